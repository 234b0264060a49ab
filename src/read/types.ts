// What the strings of a result's column stand for, for the outputs that have types.
import { FLAGS, INTEGER_DIGITS, TYPES, type FieldInfo } from '../mysql/connect/protocol.js';
import type { Column } from '../table/columns.js';
import { BOOLEAN, isFloatingType, secondDecimals } from '../table/declared.js';

export type ValueType =
  /** An integer fits 64 bits, a boolean is 1 or 0, and bytes are text that starts with 0x. */
  | { kind: 'integer' | 'double' | 'boolean' | 'date' | 'timestamp' | 'text' }
  /** `digits` includes the decimals. */
  | { kind: 'decimal'; digits: number; decimals: number };

export const TEXT: ValueType = { kind: 'text' };

const INTEGER_ROOM = 18;

export function exactType(digits: number, decimals: number): ValueType {
  return decimals === 0 && digits <= INTEGER_ROOM ? { kind: 'integer' } : { kind: 'decimal', digits, decimals };
}

export function typeOfColumn(column: Column): ValueType {
  if (column.sql === BOOLEAN) return { kind: 'boolean' };
  if (isFloatingType(column.sql)) return { kind: 'double' };
  if (column.type === 'number') return exactType(column.digits + column.decimals, column.decimals);
  return secondDecimals(column.sql) === undefined ? { kind: column.type } : { kind: 'timestamp' };
}

export function typeOfField({ columnType = -1, columnLength = 0, decimals, flags }: FieldInfo): ValueType {
  const digits = INTEGER_DIGITS[columnType];
  if (digits) return flags & FLAGS.unsigned ? exactType(digits + 1, 0) : { kind: 'integer' };
  if (TYPES.decimal.includes(columnType)) return exactType(columnLength, decimals);
  if (columnType === TYPES.float || columnType === TYPES.double) return { kind: 'double' };
  if (TYPES.date.includes(columnType)) return { kind: 'date' };
  return TYPES.datetime.includes(columnType) ? { kind: 'timestamp' } : TEXT;
}
