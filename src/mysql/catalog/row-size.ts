// How much of an InnoDB page a row takes, in the DYNAMIC format. A row has to fit in half of one.
import type { Parameters } from '../../engine/parameters.js';
import type { Column } from '../../table/columns.js';
import { storedTypes } from './schema.js';

/** With the default page of 16 kB. */
export const MAX_RECORD_BYTES = 8125;
export const MAX_SQL_COLUMNS = 1017;

/** The record's header, the position, the transaction's id and the undo pointer. */
const FRAME_BYTES = 5 + 8 + 6 + 7;

/** A longer value of a column that can hold over 255 bytes may move out of the page, and leaves a pointer. */
const MOST_KEPT_BYTES = 40;
const POINTER_BYTES = 20 + 2;

/** The least room that a value takes in the page, given its length. A NULL takes none. */
export type Footprint = (length: number) => number;

/** Nine digits take four bytes, and two take one. */
function decimalBytes(digits: number): number {
  return 4 * Math.floor(digits / 9) + Math.ceil((digits % 9) / 2);
}

export function measure(sqlType: string): { footprint: Footprint; most: number } {
  const [name] = sqlType.toUpperCase().split(/[( ]/);
  const [size = 0, scale = 0] = sqlType.match(/\d+/g)?.map(Number) ?? [];
  const fixedSizes: Partial<Record<string, number>> = {
    BOOLEAN: 1,
    TINYINT: 1,
    SMALLINT: 2,
    ENUM: 2,
    INT: 4,
    FLOAT: 4,
    DOUBLE: 8,
    DATETIME: 5 + Math.ceil(size / 2),
    TIMESTAMP: 4 + Math.ceil(size / 2),
    BIGINT: 8,
    DATE: 3,
    BINARY: size,
    DECIMAL: decimalBytes(size - scale) + decimalBytes(scale),
  };
  const fixed = fixedSizes[name];
  if (fixed !== undefined) return { footprint: () => fixed, most: fixed };

  const capacity = { VARBINARY: size, VARCHAR: 4 * size, CHAR: 4 * size }[name] ?? Infinity;
  if (capacity <= 255) return { footprint: (length) => length + 1, most: capacity + 1 };
  return {
    footprint: (length) => (length > MOST_KEPT_BYTES ? POINTER_BYTES : length + 1),
    most: MOST_KEPT_BYTES + 1,
  };
}

export interface RecordShape {
  /** What every row takes, even one of NULLs. */
  frame: number;
  /** For each stored column after the position. */
  footprints: Footprint[];
  /** What the widest conceivable row takes. */
  most: number;
}

export function recordShape(columns: Column[], parameters: Parameters): RecordShape {
  const measures = storedTypes(columns, parameters).map(measure);
  const frame = FRAME_BYTES + Math.ceil(measures.length / 8);
  return {
    frame,
    footprints: measures.map(({ footprint }) => footprint),
    most: measures.reduce((sum, { most }) => sum + most, frame),
  };
}
