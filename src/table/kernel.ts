import { Arena } from '../base/arena.js';
import { SilcaError } from '../base/errors.js';
import { count } from '../base/wording.js';
import { MAX_ROW_BYTES } from './limits.js';

type ColumnArguments = [span: number, rows: number];

/** The exports of kernel/text, which documents them. Numbers are addresses, counts and bytes. */
interface TextKernel {
  configure(delimiter: number, quoting: boolean, backslashes: number, rowLimit: number): void;
  countLines(at: number, end: number): number;
  findRecords(at: number, end: number, most: number): number;
  indexRecords(
    ...records: [at: number, end: number, most: number, spans: number, stride: number, starts: number, ...Widths]
  ): number;
  scanResult(to: number): void;
  groupNumbers(...column: [...ColumnArguments, mark: number, odd: number, groups: number]): number;
  dropDates(span: number, count: number, odd: number): number;
  placeSpans(...column: [...ColumnArguments, ...Slots, base: number]): void;
  spellUnits(...column: [...ColumnArguments, ...Slots, decimals: number, to: number]): void;
  spellDays(...column: [...ColumnArguments, ...Slots, to: number]): number;
  trimFields(...column: ColumnArguments): void;
  totalBytes(...column: ColumnArguments): number;
  parseNumbers(...column: [...ColumnArguments, mark: number, odd: number, ...Fit, values: number]): number;
  checkDates(...column: [...ColumnArguments, mark: number, odd: number]): number;
  longestField(...column: ColumnArguments): number;
  pointAtCells(...column: [...ColumnArguments, values: number, cells: number, length: number]): void;
  formatRows(...rows: [spans: number, stride: number, rows: number, kinds: number, columns: number, ...Output]): number;
  formatted(): number;
  configureJson(keys: number, tape: number, entries: number): void;
  scanJson(at: number, result: number): number;
}
type Slots = [slots: number, kinds: number];
type Widths = [width: number, required: number];
type Fit = [decimals: number, limit: number];
type Output = [position: number, step: number, base: number, sql: boolean, to: number, full: number];

/** How records and fields are marked off. */
export interface Syntax {
  delimiter: string;
  quotes: boolean;
  /** Whether a backslash escapes the next character. If this is not said, one that seems to is an error. */
  backslashes?: boolean;
}

/** In the order of Backslash in kernel/text/scan.ts. */
const BACKSLASHES = [false, undefined, true];

const FAULTS = [
  undefined,
  'unclosed quote',
  'text after quote',
  'too many',
  'too few',
  'row too long',
  'escaped quote',
] as const;
export type Fault = NonNullable<(typeof FAULTS)[number]>;

export interface ScanResult {
  records: number;
  blanks: number;
  fault?: Fault;
  faultAt: number;
  fields: number;
}

export class TextArena extends Arena<TextKernel> {
  private readonly result: number = this.allocate(20);

  constructor() {
    super(new URL('text.wasm', import.meta.url));
  }

  configure({ delimiter, quotes, backslashes }: Syntax): void {
    this.kernel.configure(delimiter.charCodeAt(0), quotes, BACKSLASHES.indexOf(backslashes), MAX_ROW_BYTES);
  }

  lastScan(): ScanResult {
    this.kernel.scanResult(this.result);
    const [records, blanks, fault, faultAt, fields] = this.integers(this.result, 5);
    return { records, blanks, fault: FAULTS[fault], faultAt, fields };
  }
}

export function describeFault(fault: Fault, line: number, fields = 0, expected = 0): SilcaError {
  const misfit = `this row has ${count(fields, 'field')}, and the table has ${count(expected, 'column')}`;
  const unquote =
    'Close the quote, or read quotes as ordinary characters with --no-quotes. If it is written \\", pass --backslashes.';
  const skip = `skip the line with --skip-lines ${line}`;
  const messages: Record<Fault, [string, string]> = {
    'unclosed quote': ['the quote that opens here is never closed', unquote],
    'text after quote': ['the quote that opens here is not closed at the end of a field', unquote],
    'too many': [misfit, `Put quotes around a field that holds the delimiter, or ${skip}.`],
    'too few': [misfit, `Complete the row, or ${skip}, or fill short rows with NULL with --pad-rows.`],
    'row too long': [`this row is over the limit of ${MAX_ROW_BYTES >> 20} MiB`, `Shorten it, or ${skip}.`],
    'escaped quote': [
      'a quote in this field has a backslash before it',
      'If backslashes are escapes, pass --backslashes. If they are ordinary characters, pass --no-backslashes.',
    ],
  };
  return new SilcaError('input', ...messages[fault]);
}
