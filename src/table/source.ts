// What every form of table comes down to. The planner and the encrypter know a table only as a Source.
import { SilcaError } from '../base/errors.js';
import type { Progress } from '../base/observer.js';
import type { Chunk } from './chunk.js';
import type { Remark } from './remark.js';
import type { Dialect } from './text/dialect.js';
import type { Verdict } from './text/encoding.js';

/** What messages call each form. */
export const FORMAT_NAMES = {
  text: 'delimited text',
  json: 'JSON',
  xlsx: 'a workbook',
  parquet: 'Parquet',
  mysql: 'a table of a database',
} as const;

export type Format = keyof typeof FORMAT_NAMES;

/** A column as its source has it. */
export interface Field {
  /** Empty where the source gives none. */
  name: string;
  /** Absent where only the values can tell. */
  type?: 'number' | 'boolean' | 'date' | 'timestamp' | 'text' | 'bytes';
  /** A number has at least so many. */
  decimals?: number;
  /** Its type in the database that it comes from, or JSON for what is nested. */
  sql?: string;
  /** Of what is nested. */
  holdsNumbers?: boolean;
  /** Whether its times had a zone. */
  isUtc?: boolean;
  /** Whether it is known to hold only NULLs, and so says nothing of its type. */
  isEmpty?: boolean;
}

/** A file with nothing in it, not even the names of columns. Among several, it is passed over. */
export class NoRecords extends SilcaError {}

export interface Index {
  name: string;
  kind: 'plain' | 'unique' | 'fulltext' | 'spatial';
  /** With a `length`, only so many characters of the column count. */
  parts: { column: string; length?: number; isDescending?: boolean }[];
  /** What splits the texts of a full-text index into words. */
  parser?: string;
  comment?: string;
  /** Whether the server keeps it up, and does not use it. */
  isInvisible?: boolean;
}

export interface Pass {
  maxRows: number;
  /** The head is what a pipe has shown so far, and about as much of any other source. */
  reach: 'head' | 'all';
  /** Only so many fields are wanted, and the others must be empty. */
  width?: number;
  /** Only these columns will be looked at, so the source may give NULL for the others. */
  only?: number[];
  signal?: AbortSignal;
}

/** What a source can say of a whole column, sooner than a pass could. */
export interface Bounds {
  /** A number's largest absolute value. */
  magnitude?: string;
  /** In bytes. */
  longest: number;
  bytes: number;
}

export interface Measures {
  rows: number;
  /** A column with no bounds has to be read. */
  columns: (Bounds | undefined)[];
}

export interface Source {
  readonly name: string;
  readonly format: Format;
  readonly fields: Field[];
  readonly dialect: Dialect;
  readonly remarks: Remark[];
  /** Those that it has in the database that it comes from. */
  readonly indexes?: Index[];
  readonly sumIndexes?: string[];
  /** Whether the head is all there is. */
  readonly isShort: boolean;
  /** Whether all of it can be looked at before it is encrypted. */
  readonly isRereadable: boolean;
  /** The blank rows that the last pass skipped. */
  readonly blanks: number;

  /** No chunk is empty, and each is good only until the next is asked for. */
  chunks(pass: Pass): AsyncGenerator<Chunk>;
  /** How far the current pass has come. */
  progress(): Omit<Progress, 'activity'>;
  measure?(signal?: AbortSignal): Promise<Measures>;
  /** Hears how a pass found the text to be encoded. Returns whether it will be read differently now. */
  reconsider?(verdicts: Verdict[]): Promise<boolean>;
  /** Lets go of what the next pass can get again, so that thousands of files can wait their turn. */
  pause?(): Promise<void>;
  close(): Promise<void>;
}

/** The bounds of a column of numbers, from the largest of them without its sign. */
export function boundsOfNumbers(magnitude: string, rows: number): Bounds {
  return { magnitude, longest: magnitude.length + 1, bytes: magnitude.length * rows };
}

export function boundsOfDates(rows: number): Bounds {
  return { longest: 10, bytes: 10 * rows };
}
