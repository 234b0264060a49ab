// The answer to a prepared statement has its numbers and times in binary.
import { FLAGS, type FieldInfo, TYPES } from '../mysql/connect/protocol.js';
import { integerCoded } from '../types/integers.js';
import type { Charset } from './charsets.js';
import { WireError } from './errors.js';
import type { Outbox } from './packets.js';
import { type RowWriter, textWriter } from './replies.js';

/** The bits that say which values are NULL start at this one. */
const FIRST_NULL_BIT = 2;

const MOMENT = /^(\d{4})-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(?:\.(\d{1,6}))?)?$/;
const TIME = /^(-?)(\d+):(\d\d):(\d\d)(?:\.(\d{1,6}))?$/;

/** Undefined for a type that is not sent as an integer. */
export function integerBytes(code: number): number | undefined {
  return code === TYPES.year ? 2 : integerCoded(code)?.bytes;
}

function misfit({ name }: FieldInfo): WireError {
  return new WireError(
    'ER_DATA_OUT_OF_RANGE',
    `A value of ${name} does not fit its type. Select it with CAST(... AS CHAR).`,
  );
}

function writeInteger(out: Outbox, value: string, size: number, field: FieldInfo): void {
  if (!/^-?\d+$/.test(value)) throw misfit(field);
  const number = BigInt(value);
  const fitted = field.flags & FLAGS.unsigned ? BigInt.asUintN(8 * size, number) : BigInt.asIntN(8 * size, number);
  if (fitted !== number) throw misfit(field);
  out.integer(Number(BigInt.asUintN(8 * Math.min(size, 4), number)), Math.min(size, 4));
  if (size === 8) out.integer(Number(BigInt.asUintN(32, number >> 32n)), 4);
}

/** Parts that are zero are left off the end, at the lengths that the protocol allows. */
function writeParts(out: Outbox, parts: [value: number, size: number][], cuts: number[]): void {
  const needed = parts.findLastIndex(([value]) => value !== 0) + 1;
  const kept = parts.slice(
    0,
    cuts.find((cut) => cut >= needed),
  );
  out.integer(
    kept.reduce((sum, [, size]) => sum + size, 0),
    1,
  );
  for (const [value, size] of kept) out.integer(value, size);
}

function microsOf(decimals = ''): number {
  return Number(decimals.padEnd(6, '0'));
}

function writeMoment(out: Outbox, value: string, field: FieldInfo): void {
  const found = MOMENT.exec(value);
  if (!found) throw misfit(field);
  const small = found.slice(2, 7).map((part: string | undefined): [number, number] => [Number(part ?? 0), 1]);
  writeParts(out, [[Number(found[1]), 2], ...small, [microsOf(found[7]), 4]], [0, 3, 6, 7]);
}

function writeTime(out: Outbox, value: string, field: FieldInfo): void {
  const found = TIME.exec(value);
  if (!found) throw misfit(field);
  const [hours, minutes, seconds] = found.slice(2, 5).map(Number);
  const small = [hours % 24, minutes, seconds].map((part): [number, number] => [part, 1]);
  writeParts(out, [[found[1].length, 1], [Math.floor(hours / 24), 4], ...small, [microsOf(found[5]), 4]], [0, 5, 6]);
}

function binaryWriter(out: Outbox, field: FieldInfo, charset: Charset): (value: string) => void {
  const { columnType = -1 } = field;
  const size = integerBytes(columnType);
  if (size) return (value) => writeInteger(out, value, size, field);
  if (columnType === TYPES.float) return (value) => out.bytes(new Uint8Array(Float32Array.of(Number(value)).buffer));
  if (columnType === TYPES.double) return (value) => out.bytes(new Uint8Array(Float64Array.of(Number(value)).buffer));
  if (columnType === TYPES.time) return (value) => writeTime(out, value, field);
  if ([...TYPES.date, ...TYPES.datetime].includes(columnType)) return (value) => writeMoment(out, value, field);
  return textWriter(out, field, charset);
}

export function binaryRows(out: Outbox, fields: FieldInfo[], charset: Charset): RowWriter {
  const writers = fields.map((field) => binaryWriter(out, field, charset));
  const nulls = new Uint8Array(Math.ceil((FIRST_NULL_BIT + fields.length) / 8));
  return (row) =>
    out.packet(() => {
      nulls.fill(0);
      row.forEach((value, i) => {
        if (value === null) nulls[(FIRST_NULL_BIT + i) >> 3] |= 1 << ((FIRST_NULL_BIT + i) % 8);
      });
      out.integer(0, 1);
      out.bytes(nulls);
      row.forEach((value, i) => {
        if (value !== null) writers[i](value);
      });
    });
}

export function writePrepared(out: Outbox, id: number, columns: number, parameters: number): void {
  out.packet(() => {
    out.integer(0, 1);
    out.integer(id, 4);
    out.integer(columns, 2);
    out.integer(parameters, 2);
    out.integer(0, 3);
  });
}
