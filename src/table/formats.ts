// Tells a file's format by its first bytes, whatever its name.
import { SilcaError } from '../base/errors.js';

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
  [/^ARROW1\0/, 'an Arrow file', EXPORT],
  [/^SQLite format 3\0/, 'a SQLite database', EXPORT],
  [/^Obj.{1,3}avro\./s, 'an Avro file', EXPORT],
  [/^%PDF-\d/, 'a PDF document', EXPORT],
];

/** Throws if the bytes are of a format that Silca knows and does not read. */
export function refuseOtherFormats(head: Buffer): void {
  const start = head.toString('latin1', 0, 512);
  const [, what, remedy] = OTHERS.find(([pattern]) => pattern.test(start)) ?? [];
  if (what && remedy) throw new SilcaError('input', `this is ${what}, which Silca does not read`, remedy);
}
