// Bits, which are those of an unsigned integer of 64, and bytes.
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { unsupported } from '../refusal.js';
import { numeric, scaleOfSeconds, toBytes, toText } from './convert.js';
import { type Entries, type Entry, type Site, constantCount } from './entry.js';
import { scalar } from './scalars.js';
import { type Value, heldAt, integer, isExact, textValue, toExact } from './values.js';

const SPAN = `CAST('${2n ** 64n}' AS HUGEINT)`;
export const ALL_BITS = `(${SPAN} - 1)`;

export function unsignedValue(sql: string): Value {
  return integer(sql, 20);
}

/** A negative number wraps around. Servers differ in what they make of one that does not fit. */
export function toBits(value: Value): string {
  const operand = numeric(value);
  if (!isExact(operand) || scaleOfSeconds(value) > 0)
    throw unsupported('taking the bits of anything but an exact number');
  const whole = `CAST(${heldAt(toExact(operand), 0).sql} AS HUGEINT)`;
  const fits = `${whole} >= -(${SPAN} // 2) AND ${whole} < ${SPAN}`;
  return `(CASE WHEN NOT (${fits}) THEN error('overflow') ELSE (${whole} + ${SPAN}) % ${SPAN} END)`;
}

function bitwise(spell: (...operands: string[]) => string, count = 2): Entry {
  return [count, count, (args) => unsignedValue(spell(...args.map(toBits)))];
}

const shifted = scalar('shift', ([bits, count, direction]) => {
  if (BigInt(count) >= 64n) return 0;
  return BigInt.asUintN(64, direction === 'left' ? BigInt(bits) << BigInt(count) : BigInt(bits) >> BigInt(count));
});

export function bufferOf(bytes: string): Buffer {
  return Buffer.from(bytes.slice(2), 'hex');
}

const digest = scalar('digest', ([bytes, name]) => createHash(name).update(bufferOf(bytes)).digest('hex'));
const checksum = scalar('crc32', ([bytes]) => crc32(bufferOf(bytes)));

function sha2([x, size]: Value[], site: Site): Value {
  const bits = constantCount(size, site) || 256;
  if (![224, 256, 384, 512].includes(bits)) throw unsupported(`SHA2 of ${bits} bits`);
  return textValue(digest(toBytes(x), `'sha${bits}'`));
}

function hex([x]: Value[]): Value {
  const isNumber = isExact(x) || x.type.kind === 'bit';
  if (x.type.kind === 'double') throw unsupported('HEX of a floating-point number');
  return textValue(isNumber ? `hex(CAST(${toBits(x)} AS UBIGINT))` : `substr(${toBytes(x)}, 3)`);
}

function unhex([x]: Value[]): Value {
  const digits = `upper(${toText(x)})`;
  const even = `repeat('0', length(${digits}) % 2) || ${digits}`;
  return {
    sql: `(CASE WHEN regexp_full_match(${digits}, '[0-9A-F]*') THEN '0x' || ${even} END)`,
    type: { kind: 'bytes' },
  };
}

/** The number of the first bytes: one, or those of the first character. */
function firstBytes([x]: Value[], { name }: Site): Value {
  const isWhole = name === 'ORD' && x.type.kind === 'text';
  const bytes = isWhole ? toBytes({ ...x, sql: `left(${x.sql}, 1)` }) : `left(${toBytes(x)}, 4)`;
  return integer(`'0x0' || substr(${bytes}, 3)`);
}

export const BITS: Entries = {
  '&': bitwise((a, b) => `${a} & ${b}`),
  '|': bitwise((a, b) => `${a} | ${b}`),
  '^': bitwise((a, b) => `xor(${a}, ${b})`),
  '~': bitwise((a) => `${ALL_BITS} - ${a}`, 1),
  '<<': bitwise((a, b) => shifted(a, b, "'left'")),
  '>>': bitwise((a, b) => shifted(a, b, "'right'")),
  BIT_COUNT: [1, 1, ([x]) => integer(`bit_count(${toBits(x)})`, 2)],
  BINARY: [1, 1, ([x]) => ({ sql: toBytes(x), type: { kind: 'bytes' } })],
  LENGTH: [1, 1, ([x]) => integer(`length(${toBytes(x)}) // 2 - 1`)],
  HEX: [1, 1, hex],
  UNHEX: [1, 1, unhex],
  ASCII: [1, 1, firstBytes],
  ORD: [1, 1, firstBytes],
  MD5: [1, 1, ([x]) => textValue(digest(toBytes(x), "'md5'"))],
  SHA1: [1, 1, ([x]) => textValue(digest(toBytes(x), "'sha1'"))],
  SHA2: [2, 2, sha2],
  CRC32: [1, 1, ([x]) => integer(checksum(toBytes(x)))],
};
