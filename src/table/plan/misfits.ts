import { SLOTS } from '../../engine/packed.js';
import type { Parameters } from '../../engine/parameters.js';
import { SilcaError } from '../../base/errors.js';
import { quoted, shellWord } from '../../base/wording.js';
import type { Source } from '../source.js';
import { readColumns } from '../values/derive.js';
import { formatLineRange } from '../text/lines.js';
import { type Column, fileWidth } from '../columns.js';
import { Grid } from '../grid.js';
import { NotANumber, Normaliser } from '../values/normalise.js';

interface Misfit {
  line: number;
  column: number;
  field: string;
  error: SilcaError;
}

/** A file, and the line of its first row. */
interface Start {
  name: string;
  line: number;
}

/** Enough to see a pattern, for each column. Fewer are shown. */
const MOST_COLLECTED = 25;
const MOST_SHOWN = 5;

/** Tries a plan that the profile casts doubt on, and throws one message that names the fields that do not fit. */
export async function reportMisfits(source: Source, columns: Column[], parameters: Parameters): Promise<void> {
  const grid = new Grid();
  const normaliser = new Normaliser(grid, source.dialect.nulls, parameters);
  const width = fileWidth(columns);
  const found = columns.map((): Misfit[] => []);
  normaliser.onMisfit = (row, column, error) => {
    if (found[column].length >= MOST_COLLECTED) return;
    const field = column < width ? (grid.get(row, column) ?? '') : '';
    found[column].push({ line: grid.line(row), column, field, error });
  };
  let start: Start | undefined;
  for await (const chunk of source.chunks({ maxRows: SLOTS, width, reach: source.isRereadable ? 'all' : 'head' })) {
    // One file's misfits are enough for a message.
    if (chunk.name !== start?.name && found.some((misfits) => misfits.length > 0)) break;
    grid.load(chunk);
    if (chunk.name !== start?.name) start = { name: chunk.name, line: grid.line(0) };
    grid.checkEncoding();
    readColumns(normaliser, columns, grid.rows);
    if (found.some((misfits) => misfits.length >= MOST_COLLECTED)) break;
  }

  const misfits = found.flat().sort((a, b) => a.line - b.line);
  if (!start || misfits.length === 0) return;
  const bad = misfits.filter(({ error }) => error instanceof NotANumber);
  const { line, error } = bad[0] ?? misfits[0];
  throw (bad.length > 0 ? nameBadFields(bad, columns, start) : error).at(`${start.name}:${line}`);
}

function nameBadFields(bad: Misfit[], columns: Column[], start: Start): SilcaError {
  const [first, ...others] = bad;
  const shown = others.slice(0, MOST_SHOWN).map(({ field, line, column }) => {
    return `${quoted(field)}${column === first.column ? '' : ` in ${columns[column].name}`} on line ${line}`;
  });
  const more = others.length === 0 ? '' : `; nor ${shown.join(', ')}${others.length > MOST_SHOWN ? ' and more' : ''}`;
  const problem = first.error.problem + more;

  const lines = [...new Set(bad.map(({ line }) => line))];
  const top: [number, number] = [start.line, lines[lines.length - 1]];
  const length = top[1] - top[0] + 1;
  if (lines.length > 2 && length < MOST_COLLECTED && lines.length * 4 >= length * 3) {
    const range = formatLineRange(top);
    return new SilcaError(
      'input',
      problem,
      `If lines ${range} are notes, pass --skip-lines ${range}. If not, fix the values.`,
    );
  }
  if (length === 1 && bad.length > 1) {
    const remedy = `If line ${top[0]} is the header, pass --skip ${top[0] - 1}. If it is a note, pass --skip-lines ${top[0]}.`;
    return new SilcaError('input', problem, remedy);
  }
  const names = shellWord([...new Set(bad.map(({ column }) => columns[column].name))].join());
  const mark = bad.every(({ field }) => field === first.field && /^\s*[a-z#/!?._-]{1,16}\s*$/i.test(field))
    ? ` If it marks a missing value, pass --null ${shellWord(first.field.trim())}.`
    : '';
  const fix = `Fix the value${others.length > 0 ? 's' : ''}`;
  return new SilcaError('input', problem, `${fix}, or leave the column readable with --clear ${names}.${mark}`);
}
