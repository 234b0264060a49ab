import { SilcaError, within } from '../../base/errors.js';
import { count, quoted } from '../../base/wording.js';
import { splitIntoChunks } from './split.js';
import { commonest, detectDelimiter, parseDelimiter } from './delimiter.js';
import { GUESSED_WESTERN, WESTERN, canonicalEncoding, detectEncoding, toUtf8 } from './encoding.js';
import { type HeadRecord, HeaderFinder, extent } from './header.js';
import type { Syntax } from '../kernel.js';
import { MAX_COLUMNS } from '../limits.js';
import { LineEraser, type LineRange, formatLineRange } from './lines.js';
import { USUAL_NULLS, isNumber, nullTest } from '../values/numbers.js';
import { type Remark, note } from '../source.js';
import { Grid } from '../grid.js';
import type { Bytes } from '../bytes.js';

/** How a file is written. Whatever the user leaves out is guessed. */
export interface Dialect extends Syntax {
  encoding: string;
  /** The lines above the header. */
  skip: number;
  header: boolean;
  skipLines: LineRange[];
  /** What stands for a missing number or date. */
  nulls: string[];
  padRows: boolean;
  /** Whether spaces after a delimiter belong to it, as in `a, b, c`. */
  spaced: boolean;
}

/** A dialect, and what the head of the file says under it. */
export interface Head {
  dialect: Dialect;
  /** A name for each field, empty where the file gives none. */
  names: string[];
  /** The fields that every row must have. */
  required: number;
  /** Every line that is not data. */
  ignored: LineRange[];
  remarks: Remark[];
}

const SAMPLE_RECORDS = 200;

/** Reads the head of the input, and settles every part of the dialect that `given` leaves open. */
export async function readHead(source: Bytes, given: Partial<Dialect>): Promise<Head> {
  const { quotes = true, skipLines = [], nulls = USUAL_NULLS, padRows = false } = given;
  const encoding = canonicalEncoding(
    given.encoding ?? within(source.name, () => detectEncoding(source.head, source.isShort)),
  );
  const declared = /^"?sep=(.)"?[,;\t]*[\r\n]/i.exec((await headText(source, encoding, [])).toString('utf8', 0, 200));
  const above = Math.max(given.skip ?? 0, declared ? 1 : 0);
  const text = await headText(source, encoding, [[1, above], ...skipLines]);
  const delimiter = parseDelimiter(given.delimiter ?? declared?.[1] ?? (await detectDelimiter(text, quotes)));

  const { records, ends } = await readRecords(text, source, { delimiter, quotes });
  const finder = new HeaderFinder(records, nullTest(nulls));
  const titles = given.skip === undefined ? finder.titles() : 0;
  const first = records[titles];
  // dbgen writes no header, and its rows start with a key.
  const isDbgen = /\.tbl\b/.test(source.name) && isNumber(first.fields[0]);
  const header = given.header ?? (!isDbgen && within(`${source.name}:${first.line}`, () => finder.hasHeader(titles)));

  // `price`, then `1,5`: that is one column with decimal commas, not a title above two columns with no names.
  const rows = records.slice(titles + Number(header));
  const isOneColumn = titles > 0 && !header && delimiter === ',' && rows.every(({ fields }) => isNumber(fields.join()));
  if (isOneColumn && given.delimiter === undefined) return readHead(source, { ...given, delimiter: ';' });

  const width = header ? first.fields.length : commonest(rows.map(({ fields }) => fields.length));
  const names = header ? first.fields.map((name) => name.trim()) : Array<string>(width).fill('');
  const filled = header ? extent(names) : Math.min(width, Math.max(...rows.map(({ fields }) => extent(fields))));
  const isSpaced = ({ fields }: HeadRecord): boolean => fields.slice(1).every((field) => /^( |$)/.test(field));
  const spaced = given.spaced ?? (header && extent(first.fields) > 1 && isSpaced(first));
  const skip = first.line - 1;
  const notes = skipLines.map((range) => `Skipped line ${formatLineRange(range)}, as asked.`);
  if (encoding === WESTERN && !given.encoding) notes.push(GUESSED_WESTERN);
  if (skip > 0) {
    const example = titles > 0 ? `, from ${quoted(records[0].fields[0])} on` : '';
    notes.push(`Skipped ${count(skip, 'line')} above the table${example}.`);
  }
  return {
    dialect: { encoding, delimiter, quotes, skip, header, skipLines, nulls, padRows, spaced },
    names,
    required: padRows ? 0 : filled,
    ignored: [[1, header ? ends[titles] : skip], ...skipLines],
    remarks: notes.map(note),
  };
}

async function headText(source: Bytes, encoding: string, ignored: LineRange[]): Promise<Buffer> {
  const pieces: Uint8Array[] = [];
  const text = toUtf8([source.head], encoding, source.name, !source.isShort);
  for await (const piece of new LineEraser(ignored).erase(text)) pieces.push(piece);
  return Buffer.concat(source.isShort ? [...pieces, Buffer.from('\n')] : pieces);
}

/** The first records with all their fields, and the line on which each ends. */
async function readRecords(
  text: Buffer,
  { name, isShort }: Bytes,
  syntax: Syntax,
): Promise<{ records: HeadRecord[]; ends: number[] }> {
  const records: HeadRecord[] = [];
  const ends: number[] = [];
  const grid = new Grid();
  for await (const chunk of splitIntoChunks([text], { ...syntax, name, maxRows: 1, isCut: !isShort })) {
    if (chunk.rows === 0 || records.length === SAMPLE_RECORDS) break;
    const width = 1 + chunk.bytes.reduce((sum, byte) => sum + Number(byte === syntax.delimiter.charCodeAt(0)), 0);
    grid.load({ kind: 'text', ...chunk, ...syntax, name, width, required: 0 });
    if (records.length === 0) grid.checkEncoding();
    const fields: string[] = [];
    for (let field; fields.length < width && (field = grid.get(0, fields.length)) !== null;) fields.push(field);
    if (extent(fields) > MAX_COLUMNS) {
      throw new SilcaError(
        'input',
        `${grid.place(0)}: ${count(extent(fields), 'column')} are over the limit of ${MAX_COLUMNS}`,
        'Split the table, or check the --delimiter.',
      );
    }
    records.push({ line: grid.line(0), fields: fields.slice(0, MAX_COLUMNS), followsBlank: chunk.blanks > 0 });
    ends.push(grid.line(0) + (fields.join().match(/\r\n?|\n/g)?.length ?? 0));
  }
  if (records.length > 0) return { records, ends };
  throw isShort
    ? new SilcaError('input', `${name}: there is no table here, only blank or skipped lines`, 'Check the input.')
    : new SilcaError(
        'input',
        `${name}:1: the first row does not end within the first MiB`,
        'Close its quote, or read quotes as ordinary characters with --no-quotes.',
      );
}
