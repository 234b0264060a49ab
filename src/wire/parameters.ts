// The values with which a client executes a prepared statement.
import { TYPES } from '../mysql/connect/protocol.js';
import { integerBytes } from './binary.js';
import type { Charset } from './charsets.js';
import { Cursor, malformed } from './cursor.js';
import { WireError } from './errors.js';

/** The text of a number is one that SQL can have, and that of bytes is hex. */
export interface Parameter {
  type: 'null' | 'number' | 'text' | 'bytes' | 'DATE' | 'TIME' | 'TIMESTAMP';
  text: string;
}

/** What a statement keeps between the client's packets. */
export interface Binding {
  count: number;
  /** Two bytes for each parameter. A client sends them only when they change. */
  types?: Buffer;
  /** Values that were sent ahead in pieces, by their places. */
  long: Map<number, Buffer[]>;
}

const UNSIGNED = 0x80;
const BLOBS = [TYPES.bit, 249, 250, 251, 252, TYPES.geometry];

function notANumber(): WireError {
  return new WireError('ER_WRONG_ARGUMENTS', 'A parameter that is sent as a number is not one');
}

function readInteger(bytes: Buffer, isUnsigned: boolean): Parameter {
  const number = bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  return { type: 'number', text: String(isUnsigned ? number : BigInt.asIntN(8 * bytes.length, number)) };
}

/** With an exponent it stays a double. */
function double(value: number): Parameter {
  if (!Number.isFinite(value)) throw notANumber();
  return { type: 'number', text: String(value).includes('e') ? String(value) : `${value}e0` };
}

/** Parts that are zero have been left off the end. */
function partsOf(cursor: Cursor, sizes: number[]): number[] {
  const sent = new Cursor(cursor.counted());
  return sizes.map((size) => (sent.hasMore ? sent.integer(size) : 0));
}

function padded(number: number, digits = 2): string {
  return String(number).padStart(digits, '0');
}

function clock(hours: number, [minutes, seconds, micros]: number[]): string {
  return `${padded(hours)}:${padded(minutes)}:${padded(seconds)}${micros > 0 ? `.${padded(micros, 6)}` : ''}`;
}

function readMoment(cursor: Cursor, isDate: boolean): Parameter {
  const [year, month, day, hours, ...rest] = partsOf(cursor, [2, 1, 1, 1, 1, 1, 4]);
  const date = `${padded(year, 4)}-${padded(month)}-${padded(day)}`;
  return isDate ? { type: 'DATE', text: date } : { type: 'TIMESTAMP', text: `${date} ${clock(hours, rest)}` };
}

function readTime(cursor: Cursor): Parameter {
  const [isNegative, days, hours, ...rest] = partsOf(cursor, [1, 4, 1, 1, 1, 4]);
  return { type: 'TIME', text: `${isNegative ? '-' : ''}${clock(24 * days + hours, rest)}` };
}

function fromBytes(bytes: Buffer, type: number, charset: Charset): Parameter {
  const text = BLOBS.includes(type) ? undefined : charset.decode(bytes);
  if (!TYPES.decimal.includes(type))
    return text === undefined ? { type: 'bytes', text: bytes.toString('hex') } : { type: 'text', text };
  if (text === undefined || !/^-?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text)) throw notANumber();
  return { type: 'number', text };
}

function readValue(cursor: Cursor, type: number, isUnsigned: boolean, charset: Charset): Parameter {
  const size = integerBytes(type);
  if (size) return readInteger(cursor.bytes(size), isUnsigned);
  if (type === TYPES.float) return double(cursor.bytes(4).readFloatLE());
  if (type === TYPES.double) return double(cursor.bytes(8).readDoubleLE());
  if (type === TYPES.time) return readTime(cursor);
  if (TYPES.date.includes(type) || TYPES.datetime.includes(type)) return readMoment(cursor, TYPES.date.includes(type));
  return fromBytes(cursor.counted(), type, charset);
}

/** COM_STMT_EXECUTE, after the statement's number. A cursor that it asks for is not given: the rows just follow. */
export function readParameters(cursor: Cursor, binding: Binding, charset: Charset): Parameter[] {
  const { count, long } = binding;
  cursor.bytes(5);
  if (count === 0) return [];
  const nulls = cursor.bytes(Math.ceil(count / 8));
  if (cursor.integer(1) === 1) binding.types = Buffer.from(cursor.bytes(2 * count));
  const { types } = binding;
  if (!types) throw malformed();
  return Array.from({ length: count }, (_, i): Parameter => {
    const type = types[2 * i];
    const pieces = long.get(i);
    if (pieces) return fromBytes(Buffer.concat(pieces), type, charset);
    if (type === TYPES.null || nulls[i >> 3] & (1 << (i % 8))) return { type: 'null', text: '' };
    return readValue(cursor, type, (types[2 * i + 1] & UNSIGNED) !== 0, charset);
  });
}
