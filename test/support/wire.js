// Rows as a server sends them and as an output folder has them, written afresh for the tests.
import { Cutter } from '../../dist/read/cutter.js';
import { LINES, PACKETS } from '../../dist/read/framings.js';

function littleEndian(value, length) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes.subarray(0, length);
}

export function lengthPrefixed(value) {
  if (value === null) return Buffer.of(0xfb);
  const bytes = Buffer.from(value);
  const { length } = bytes;
  if (length < 0xfb) return Buffer.concat([Buffer.of(length), bytes]);
  const [mark, size] = length < 2 ** 16 ? [0xfc, 2] : length < 2 ** 24 ? [0xfd, 3] : [0xfe, 8];
  return Buffer.concat([Buffer.of(mark), littleEndian(length, size), bytes]);
}

export function packet(payload) {
  const parts = [];
  for (let at = 0; at <= payload.length; at += 0xffffff) {
    const part = payload.subarray(at, at + 0xffffff);
    parts.push(littleEndian(part.length, 3), Buffer.of(7), part);
  }
  return Buffer.concat(parts);
}

const ESCAPES = { '\t': '\\t', '\n': '\\n', '\\': '\\\\' };
const escaped = (value) =>
  Buffer.from(value)
    .toString('latin1')
    .replace(/[\t\n\\]/g, (mark) => ESCAPES[mark]);

export const ENCODERS = {
  packets: (row) => packet(Buffer.concat(row.map(lengthPrefixed))),
  lines: (row) =>
    Buffer.from(`${row.map((value) => `${value === null ? '\\N' : escaped(value)}\t`).join('')}\n`, 'latin1'),
};

/** The batches of bytes that arrive `step` at a time. */
export function cut(framing, bytes, fields, { step = 65_536, positions = [] } = {}) {
  const cutter = new Cutter({ packets: PACKETS, lines: LINES }[framing], fields, positions, []);
  const batches = [];
  for (let at = 0; at < bytes.length; at += step) batches.push(...cutter.push(bytes.subarray(at, at + step)));
  return [...batches, cutter.cut()];
}
