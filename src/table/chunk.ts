// Whole rows on their way from a source to a worker: the work of one thread for one block.
import type { Syntax } from './kernel.js';
import type { DateOrder } from './values/dates.js';
import type { DecimalMark } from './values/numbers.js';

/** How one file writes the values of a column, where the files of a table differ. */
export interface Spelling {
  decimalMark?: DecimalMark;
  order?: DateOrder;
}

export interface Constant {
  value: string | null;
}

interface Rows {
  /** The file, for messages. */
  name: string;
  bytes: Uint8Array;
  rows: number;
  width: number;
  firstLine: number;
  /** For each column of the table, its field in this file, or the value that all the file's rows have there. */
  order?: (number | Constant)[];
  spellings?: Spelling[];
}

/** Delimited text that ends with a line break. Fields beyond `width` must be empty. */
export interface TextChunk extends Rows, Syntax {
  kind: 'text';
  /** The fields that a row must have. The others are NULL where it has none. */
  required: number;
  /** Whether a space after a delimiter is part of the delimiter. */
  spaced?: boolean;
}

/** A slot holds the start and the end of a field among the chunk's bytes, or a number of days, or of units. */
export type SlotKind = 'span' | 'days' | { decimals: number };

export const SLOT_BYTES = 8;

/** What a cell holds: nothing, what someone wrote, or a number or a date in Silca's own spelling. */
export const CELL = { null: 0, written: 1, typed: 2 } as const;

/** The bytes are a slot for each cell, column by column, then a byte of CELL for each, then the fields. */
export interface CellChunk extends Rows {
  kind: 'cells';
  /** The rows that each column has room for. */
  capacity: number;
  slots: SlotKind[];
  /** Where rows do not follow each other line by line. */
  lines?: number[];
}

export type Chunk = TextChunk | CellChunk;
