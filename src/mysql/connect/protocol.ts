// How the protocol describes the columns of a result.
import { integerCoded } from '../../types/integers.js';
import { MOST_SCALE } from '../../types/moments.js';
import { type ValueType, outputType } from '../../types/output.js';
import { BYTEWISE, type SqlType, YEAR } from '../../types/type.js';

export const TYPES = {
  decimal: [0, 246],
  float: 4,
  double: 5,
  null: 6,
  date: [10, 14],
  datetime: [7, 12],
  time: 11,
  year: 13,
  bit: 16,
  vector: 242,
  json: 245,
  geometry: 255,
};
export const FLAGS = { blob: 16, unsigned: 32, zerofill: 64, binary: 128, enum: 256, set: 2048 };

/** A double with this many decimals has no fixed number. */
export const NOT_FIXED = 31;

/** What a server says of a column of a result. */
export interface FieldInfo {
  name: string;
  /** The column of a table that it shows. */
  origin?: Record<'schema' | 'alias' | 'table' | 'column', string>;
  characterSet?: number;
  columnLength?: number;
  columnType?: number;
  flags: number;
  decimals: number;
}

export const BINARY_CHARSET = 63;

/** utf8mb4, in which Silca reads all text. */
export const TEXT_CHARSET = 45;

/** VARCHAR, BIT, VECTOR, the four BLOBs, VAR_STRING, STRING and GEOMETRY, as the protocol numbers them. */
const STRING_TYPES = [15, 16, 242, 249, 250, 251, 252, 253, 254, 255];

/** Whether the column's values are bytes, and not text. Numbers and dates have the binary character set too. */
export function holdsBytes(field: FieldInfo | undefined): boolean {
  return field?.characterSet === BINARY_CHARSET && STRING_TYPES.includes(field.columnType ?? 0);
}

export function isIntegerField({ columnType }: FieldInfo): boolean {
  return integerCoded(columnType) !== undefined;
}

export function isSignedInteger(field: FieldInfo): boolean {
  return isIntegerField(field) && !(field.flags & FLAGS.unsigned);
}

/** The protocol does not say what a text's `collation` is. A TIMESTAMP comes in the session's zone, as any other moment. */
export function typeOfField(field: FieldInfo, collation: string = BYTEWISE): SqlType {
  const { columnType = -1, columnLength = 0, decimals, flags } = field;
  const width = flags & FLAGS.zerofill ? columnLength : undefined;
  const integer = integerCoded(columnType);
  if (integer) return { kind: 'exact', scale: 0, digits: integer.length, width };
  if (columnType === TYPES.year) return YEAR;
  if (TYPES.decimal.includes(columnType)) return { kind: 'exact', scale: decimals, digits: columnLength, width };
  if (columnType === TYPES.float || columnType === TYPES.double)
    return { kind: 'double', isFloat: columnType === TYPES.float, scale: decimals < NOT_FIXED ? decimals : undefined };
  if (TYPES.date.includes(columnType)) return { kind: 'date' };
  if (TYPES.datetime.includes(columnType)) return { kind: 'datetime', scale: Math.min(decimals, MOST_SCALE) };
  if (columnType === TYPES.time) return { kind: 'time', scale: Math.min(decimals, MOST_SCALE) };
  if (columnType === TYPES.null) return { kind: 'null' };
  if (columnType === TYPES.bit) return { kind: 'bit', bits: Math.min(columnLength, 64) };
  if (columnType === TYPES.json) return { kind: 'json' };
  if (columnType === TYPES.geometry) return { kind: 'other', name: 'geometry', isBinary: true };
  if (columnType === TYPES.vector) return { kind: 'other', name: 'vector', isBinary: true };
  if (holdsBytes(field)) return { kind: 'bytes' };
  const list = flags & (FLAGS.enum | FLAGS.set) ? { isSet: (flags & FLAGS.set) > 0 } : undefined;
  return { kind: 'text', collation, list };
}

/** A signed integer fits 64 bits, however many digits it has. */
export function outputOfField(field: FieldInfo): ValueType {
  return isSignedInteger(field) ? { kind: 'integer' } : outputType(typeOfField(field));
}
