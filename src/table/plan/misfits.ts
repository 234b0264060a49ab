import { SLOTS } from '../../engine/packed.js';
import type { Parameters } from '../../engine/parameters.js';
import { SilcaError } from '../../base/errors.js';
import { quoted } from '../../base/wording.js';
import type { Source } from '../source.js';
import { readColumns } from '../values/derive.js';
import { formatLineRange } from '../text/lines.js';
import { type Column, fileWidth } from '../columns.js';
import { Grid } from '../grid.js';
import { mendOrProtect } from '../values/remedies.js';
import { NotANumber, Normaliser, type Rules } from '../values/normalise.js';

interface Misfit {
  line: number;
  column: number;
  field: string;
  /** Whether the rest of its row is empty. */
  isAlone: boolean;
  error: SilcaError;
}

/** A file, and the line of its first row. */
interface Start {
  name: string;
  line: number;
  /** Whether it can have a title or a note. */
  hasLines: boolean;
}

/** Enough to see a pattern, for each column. Fewer are shown. */
const MOST_COLLECTED = 25;
const MOST_SHOWN = 5;

export function rulesFor({ dialect, isRereadable }: Source, hasSchema = false): Rules {
  const basis = isRereadable ? 'file' : 'head';
  return { nulls: dialect.nulls, basis: hasSchema ? 'schema' : basis };
}

/** Tries a plan that the profile casts doubt on, and throws one message that names the fields that do not fit. */
export async function reportMisfits(source: Source, columns: Column[], parameters: Parameters): Promise<void> {
  const grid = new Grid();
  const normaliser = new Normaliser(grid, rulesFor(source), parameters);
  const width = fileWidth(columns);
  const found = columns.map((): Misfit[] => []);
  normaliser.onMisfit = (row, column, error) => {
    if (found[column].length >= MOST_COLLECTED) return;
    const field = column < width ? (grid.get(row, column) ?? '') : '';
    const isEmpty = (_: Column, i: number): boolean => i === column || i >= width || !grid.length(row, i);
    found[column].push({ line: grid.line(row), column, field, isAlone: width > 1 && columns.every(isEmpty), error });
  };
  let start: Start | undefined;
  for await (const chunk of source.chunks({ maxRows: SLOTS, width, reach: source.isRereadable ? 'all' : 'head' })) {
    // One file's misfits are enough for a message.
    if (chunk.name !== start?.name && found.some((misfits) => misfits.length > 0)) break;
    grid.load(chunk);
    if (chunk.name !== start?.name)
      start = { name: chunk.name, line: grid.line(0), hasLines: ['text', 'xlsx'].includes(source.format) };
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
  const names = [...new Set(bad.map(({ column }) => columns[column].name))];
  const mend = mendOrProtect(
    bad.map(({ field }) => field),
    names,
    'file',
  );
  if (!start.hasLines) return new SilcaError('input', problem, mend);
  if (lines.length > 2 && length < MOST_COLLECTED && lines.length * 4 >= length * 3) {
    const range = formatLineRange(top);
    return new SilcaError('input', problem, `If lines ${range} are notes, pass --skip-lines ${range}. If not: ${mend}`);
  }
  if (bad.length < MOST_COLLECTED && bad.every(({ isAlone }) => isAlone)) {
    const subject = lines.length === 1 ? `line ${lines[0]} is a note` : `lines ${lines.join(', ')} are notes`;
    return new SilcaError('input', problem, `If ${subject}, pass --skip-lines ${lines.join()}. If not: ${mend}`);
  }
  if (length === 1 && bad.length > 1) {
    const remedy = `If line ${top[0]} is the header, pass --skip ${top[0] - 1} --header. If it is a note, pass --skip-lines ${top[0]}. If not: ${mend}`;
    return new SilcaError('input', problem, remedy);
  }
  return new SilcaError('input', problem, mend);
}
