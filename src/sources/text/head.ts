import { isUtf8 } from 'node:buffer';
import { SilcaError } from '../../base/errors.js';
import type { Bytes } from '../../table/bytes.js';
import { Grid } from '../../table/grid.js';
import type { Syntax } from '../../table/kernel.js';
import { MAX_COLUMNS, tooManyColumns } from '../../table/limits.js';
import { type Remark, note } from '../../table/remark.js';
import { NoRecords } from '../../table/source.js';
import type { Dialect } from '../../table/text/dialect.js';
import {
  GUESSED_WESTERN,
  UTF8,
  WESTERN,
  canonicalEncoding,
  detectEncoding,
  judge,
  notEncodedAs,
  toUtf8,
} from '../../table/text/encoding.js';
import { LineEraser, type LineRange, skippedAsAsked } from '../../table/text/lines.js';
import { USUAL_NULLS, isNumber } from '../../table/values/numbers.js';
import { commonest, detectDelimiter, parseDelimiter } from './delimiter.js';
import { type HeadRecord, extent, findStart } from './header.js';
import { splitIntoChunks } from './split.js';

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

interface TextRecord extends HeadRecord {
  lastLine: number;
  bytes: Buffer;
}

export const SAMPLE_RECORDS = 200;

/** Reads the head of the input, and settles every part of the dialect that `given` leaves open. */
export async function readHead(source: Bytes, given: Partial<Dialect>): Promise<Head> {
  const { name } = source;
  const { quotes = true, backslashes, skipLines = [], nulls = USUAL_NULLS, padRows = false } = given;
  const encoding = canonicalEncoding(given.encoding ?? detectEncoding(source.head, source.isShort));
  const declared = /^"?sep=(.)"?[,;\t]*[\r\n]/i.exec((await headText(source, encoding, [])).toString('utf8', 0, 200));
  const above = Math.max(given.skip ?? 0, declared ? 1 : 0);
  const text = await headText(source, encoding, [[1, above], ...skipLines]);
  const delimiter = parseDelimiter(
    given.delimiter ?? declared?.[1] ?? (await detectDelimiter(text, { quotes, backslashes })),
  );

  const records = await readRecords(text, source, { delimiter, quotes, backslashes });
  // dbgen writes no header, and its rows start with a key.
  const isDbgen = /\.tbl\b/.test(name) && isNumber(records[0].fields[0]);
  const hints = { name, nulls, header: given.header ?? (isDbgen ? false : undefined) };
  const { index, header, lacksFirstName, remarks } = findStart(records, {
    ...hints,
    isSkipGiven: given.skip !== undefined,
  });
  const first = records[index];
  const rows = records.slice(index + Number(header));

  // `price`, then `1,5`: that is one column with decimal commas, not a title above two columns with no names.
  const isOneColumn = index > 0 && !header && delimiter === ',' && rows.every(({ fields }) => isNumber(fields.join()));
  if (isOneColumn && given.delimiter === undefined) return readHead(source, { ...given, delimiter: ';' });

  // The header is held to the same encoding as a row, whatever the titles above it are in.
  if (header && !isUtf8(first.bytes)) {
    const isWestern = !given.encoding && judge(Buffer.concat([first, ...rows].map(({ bytes }) => bytes))) === WESTERN;
    if (!isWestern) throw notEncodedAs(UTF8).at(`${name}:${first.line}`);
    return readAsWestern(source, given);
  }

  const width = header ? first.fields.length : commonest(rows.map(({ fields }) => fields.length));
  const written = header ? first.fields.map((field) => field.trim()) : Array<string>(width).fill('');
  const names = lacksFirstName ? ['', ...written] : written;
  const filled = header ? extent(names) : Math.min(width, Math.max(...rows.map(({ fields }) => extent(fields))));
  const isSpaced = ({ fields }: HeadRecord): boolean => fields.slice(1).every((field) => /^( |$)/.test(field));
  const spaced = given.spaced ?? (header && extent(first.fields) > 1 && isSpaced(first));
  const skip = first.line - 1;
  const guessed = encoding === WESTERN && !given.encoding ? [note(GUESSED_WESTERN)] : [];
  return {
    dialect: { encoding, delimiter, quotes, backslashes, skip, header, skipLines, nulls, padRows, spaced },
    names,
    required: padRows ? 0 : filled,
    ignored: [[1, header ? first.lastLine : skip], ...skipLines],
    remarks: [...skippedAsAsked(skipLines), ...guessed, ...remarks],
  };
}

/** For text that has turned out not to be UTF-8. */
export async function readAsWestern(source: Bytes, given: Partial<Dialect>): Promise<Head> {
  const head = await readHead(source, { ...given, encoding: WESTERN });
  return { ...head, remarks: [...head.remarks, note(GUESSED_WESTERN)] };
}

async function headText(source: Bytes, encoding: string, ignored: LineRange[]): Promise<Buffer> {
  const pieces: Uint8Array[] = [];
  const text = toUtf8([source.head], encoding, source.name, !source.isShort);
  for await (const piece of new LineEraser(ignored).erase(text)) pieces.push(piece);
  return Buffer.concat(source.isShort ? [...pieces, Buffer.from('\n')] : pieces);
}

/** The first records, with all their fields. */
async function readRecords(text: Buffer, { name, isShort }: Bytes, syntax: Syntax): Promise<TextRecord[]> {
  const records: TextRecord[] = [];
  const grid = new Grid();
  for await (const chunk of splitIntoChunks([text], { ...syntax, name, maxRows: 1, isCut: !isShort })) {
    if (chunk.rows === 0 || records.length === SAMPLE_RECORDS) break;
    const bytes = Buffer.from(chunk.bytes);
    const width = 1 + bytes.reduce((sum, byte) => sum + Number(byte === syntax.delimiter.charCodeAt(0)), 0);
    grid.load({ kind: 'text', ...chunk, ...syntax, name, width, required: 0 });
    // What has no line that is text at all is not worth guessing about.
    if (records.length === 0 && bytes.includes(0)) grid.checkEncoding();
    const all = Array.from({ length: width }, (_, column) => grid.get(0, column));
    const fields = all.slice(0, all.findLastIndex((field) => field !== null) + 1).map((field) => field ?? '');
    if (extent(fields) > MAX_COLUMNS) throw tooManyColumns(extent(fields)).at(grid.place(0));
    const written = bytes.toString('latin1');
    records.push({
      line: grid.line(0),
      lastLine: chunk.firstLine + (written.match(/\r\n?|\n/g)?.length ?? 1) - 1,
      fields: fields.length > 0 ? fields.slice(0, MAX_COLUMNS) : [''],
      followsBlank: chunk.blanks > 0,
      isQuoted: written.trimStart().startsWith('"'),
      bytes,
    });
  }
  if (records.length === 0) throw noRecords(text, name, isShort);
  return records;
}

function noRecords(text: Buffer, name: string, isShort: boolean): SilcaError {
  if (isShort) {
    return new NoRecords('input', `${name}: there is no table here, only blank or skipped lines`, 'Check the input.');
  }
  if (text.toString('latin1').trim() === '') {
    return new SilcaError('input', `${name}: the first MiB has only blank or skipped lines`, 'Remove them.');
  }
  const remedy = text.includes('"')
    ? 'Close its quote, or read quotes as ordinary characters with --no-quotes.'
    : 'Check that this is a table, with a line break after each row.';
  return new SilcaError('input', `${name}:1: the first row does not end within the first MiB`, remedy);
}
