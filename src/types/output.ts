// What the strings of a result's column stand for, in JSON and Parquet.
import { type SqlType, isBinary } from './type.js';

export type ValueType =
  /** An integer fits 64 bits, and a boolean is 1 or 0. */
  | { kind: 'integer' | 'double' | 'boolean' | 'date' }
  | { kind: 'timestamp'; isUtc?: boolean }
  /** Bytes are text that starts with 0x. */
  | { kind: 'text'; isBytes?: boolean }
  /** `digits` includes the decimals. */
  | { kind: 'decimal'; digits: number; decimals: number };

export const TEXT: ValueType = { kind: 'text' };

const INTEGER_ROOM = 18;

export function outputType(type: SqlType): ValueType {
  if (type.kind === 'double' || type.kind === 'date') return { kind: type.kind };
  if (type.kind === 'datetime') return { kind: 'timestamp' };
  if (type.kind !== 'exact') return isBinary(type) ? { kind: 'text', isBytes: true } : TEXT;
  if (type.is === 'boolean') return { kind: 'boolean' };
  const { digits, scale: decimals } = type;
  return decimals === 0 && digits <= INTEGER_ROOM ? { kind: 'integer' } : { kind: 'decimal', digits, decimals };
}
