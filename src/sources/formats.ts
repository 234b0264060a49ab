// Tells a file's format by its first bytes, whatever its name.
import { SilcaError } from '../base/errors.js';
import type { Format } from '../table/source.js';

const UNPACK = 'Unpack it, and name the files that it holds.';
const EXPORT = 'Export the table as CSV, Parquet or JSON Lines.';

/** Each pattern is matched against the first bytes, read as Latin-1. */
const OTHERS: [start: RegExp, what: string, remedy: string][] = [
  [/^BZh[1-9]1AY&SY/, 'bzip2 data', 'Pipe it in: bzip2 -dc FILE | silca encrypt - --table NAME.'],
  [/^\xfd7zXZ/, 'xz data', 'Pipe it in: xz -dc FILE | silca encrypt - --table NAME.'],
  [/^\(\xb5\/\xfd/, 'zstd data', 'Pipe it in: zstd -dc FILE | silca encrypt - --table NAME.'],
  [/^.{257}ustar(\0\d\d| {2}\0)/s, 'a tar archive', UNPACK],
  [/^7z\xbc\xaf/, 'a 7-Zip archive', UNPACK],
  [/^Rar!.[^\n]\0/s, 'a RAR archive', UNPACK],
  [
    /^\xd0\xcf.\xe0\xa1\xb1/s,
    'an .xls workbook, or one with a password',
    'Save it as .xlsx with no password, or as CSV.',
  ],
  [/^PARE.*\0/s, 'an encrypted Parquet file', 'Export it again with no encryption of its own.'],
  [/^ARROW1\0/, 'an Arrow file', EXPORT],
  [/^SQLite format 3\0/, 'a SQLite database', EXPORT],
  [/^Obj.{1,3}avro\./s, 'an Avro file', EXPORT],
  [/^%PDF-\d/, 'a PDF document', EXPORT],
];

/** An object with a key. One that Python or JavaScript has printed is no JSON, but must not pass for CSV. */
const OBJECT = String.raw`\{\s*(["}]|('[^'\n]*'|\w+)\s*:)`;

/** That, or an array of objects or arrays. `[id],[name]` is a header. */
const JSON_START = new RegExp(String.raw`^\s*(${OBJECT}|\[\s*(${OBJECT}|\[\s*["\d[{-]|\]\s*$))`);

/** JSON has no comments, but JSON with some must not pass for CSV. */
const COMMENTS = /^(\s*(#|\/\/|```).*\r?\n)+/;

/** Throws if the bytes are of a format that Silca knows and does not read. */
export function detectFormat(head: Buffer): Exclude<Format, 'mysql'> {
  const start = head.toString('latin1', 0, 4096);
  const [, what, remedy] = OTHERS.find(([pattern]) => pattern.test(start)) ?? [];
  if (what && remedy) throw new SilcaError('input', `this is ${what}, which Silca does not read`, remedy);
  if (start.startsWith('PAR1') && head.includes(0)) return 'parquet';
  if (start.startsWith('PK\x03\x04')) return 'xlsx';
  // Without its zeros and its byte-order mark, the ASCII of any form of Unicode reads alike.
  const ascii = start.replaceAll('\0', '').replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, '');
  return JSON_START.test(ascii.replace(COMMENTS, '')) ? 'json' : 'text';
}
