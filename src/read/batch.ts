// What goes into the read path and what comes out. All of it is plain data, which can pass between threads.
import type { Fields } from '../engine/sealer.js';
import { type FieldInfo, holdsBytes } from '../mysql/connect/protocol.js';
import type { Value } from '../table/text/csv.js';

/** Whole rows, as a server sends them or as an output folder has them. */
export interface RawBatch {
  framing: 'packets' | 'lines';
  bytes: Uint8Array;
  rows: number;
  fields: number;
  /** How many blocks of packed cells its rows come from. */
  blocks: number;
}

/** A protected column of one of the reader's tables, and the fields that hold its rows' positions and ciphertexts. */
export interface Origin {
  table: number;
  column: number;
  position: number;
  field: number;
}

/** Numbers as integers of that many bytes, in units of that many decimals. */
export interface Integers {
  width: 8 | 16;
  decimals: number;
}

/** How to get one column of the result from the fields of a row. It comes out as text, unless it asks for `integers`. */
export type ColumnRecipe = { integers?: Integers } &
  /** A number is given at least `decimals`. */
  (
    | { kind: 'text'; field: number; decimals?: number }
    /** It comes out as 0x and hex. */
    | { kind: 'bytes'; field: number }
    /** Text or bytes, among which there may be ciphertexts that stand alone. */
    | { kind: 'loose'; field: number; isBinary: boolean; place: string }
    /** One of the terms whose partial sums share a field. `columns` has that of each term. */
    | { kind: 'summed'; field: number; table: number; columns: number[]; term: number }
    | ({ kind: 'encrypted' } & Origin)
    | ({ kind: 'sealed' } & Origin)
  );

/** For a field with nothing to decrypt, of which the server has given this `info`. */
export function plainRecipe(info: FieldInfo | undefined, field: number): ColumnRecipe {
  return { kind: holdsBytes(info) ? 'bytes' : 'text', field };
}

export interface TextColumn extends Fields {
  kind: 'text';
}

/** Laid out as a DECIMAL vector of DuckDB is. */
export interface NumberColumn {
  kind: 'number';
  decimals: number;
  width: 8 | 16;
  /** Little-endian integers, in units of the last decimal. */
  units: Uint8Array;
  /** A bit for each row, lowest first, that is set unless it is NULL. It has whole words of 64 bits. */
  present: Uint8Array;
}

export type DecodedColumn = TextColumn | NumberColumn;

export interface ColumnBatch {
  rows: number;
  columns: DecodedColumn[];
}

export interface CsvBatch {
  rows: number;
  csv: Uint8Array;
}

/** The strings of rows `first` up to `end`, of a batch whose columns are all text. */
export function rowsOf({ rows, columns }: ColumnBatch, first = 0, end: number = rows): Value[][] {
  const result = Array.from({ length: end - first }, () => Array<Value>(columns.length));
  columns.forEach((column, index) => {
    if (column.kind !== 'text') throw new Error('a column of integers has no strings');
    const { spans } = column;
    const bytes = Buffer.from(column.bytes.buffer, column.bytes.byteOffset, column.bytes.length);
    for (let row = first; row < end; row++) {
      result[row - first][index] =
        spans[2 * row] === 0 ? null : bytes.toString('utf8', spans[2 * row], spans[2 * row + 1]);
    }
  });
  return result;
}
