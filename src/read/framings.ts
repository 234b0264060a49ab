// The two forms in which rows arrive.
import type { Framing } from './cutter.js';

const LF = 0x0a;

/** A packet has three bytes of length and a sequence number. One of the greatest length is continued in the next. */
export const HEADER_BYTES = 4;
export const FULL_PACKET = 0xffffff;

const EOF_MARK = 0xfe;
const ERROR_MARK = 0xff;

function digitsAt(bytes: Buffer, at: number, end: number): number {
  let number = 0;
  for (; at < end && bytes[at] >= 0x30 && bytes[at] <= 0x39; at++) number = number * 10 + bytes[at] - 0x30;
  return number;
}

export function packetLength(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16);
}

/** Whether a packet that has arrived ends a result, or its list of columns. */
export function isTerminator(bytes: Uint8Array, at: number): boolean {
  const mark = bytes[at + HEADER_BYTES];
  return mark === ERROR_MARK || (mark === EOF_MARK && packetLength(bytes, at) < 9);
}

/** Lines for LOAD DATA, which start with their position. */
export const LINES: Framing = {
  name: 'lines',
  rowEnd(bytes, at, end) {
    const feed = bytes.indexOf(LF, at);
    return feed >= 0 && feed < end ? feed + 1 : -1;
  },
  positionIn: (bytes, row, end) => digitsAt(bytes, row, end),
};

/** Rows of MySQL's text protocol. Each is left as one packet, whose header is just its length. */
export const PACKETS: Framing = {
  name: 'packets',

  rowEnd(bytes, at, end, onShrink) {
    let last = at;
    while (last + HEADER_BYTES <= end && packetLength(bytes, last) === FULL_PACKET) last += HEADER_BYTES + FULL_PACKET;
    const rowEnd = last + HEADER_BYTES + packetLength(bytes, last);
    if (last + HEADER_BYTES > end || rowEnd > end || isTerminator(bytes, at)) return -1;
    if (last === at) {
      bytes[at + 3] = 0;
      return rowEnd;
    }

    let removed = 0;
    for (let header = last; header > at; header -= HEADER_BYTES + FULL_PACKET) {
      bytes.copyWithin(header, header + HEADER_BYTES, end - removed);
      removed += HEADER_BYTES;
    }
    onShrink(removed);
    bytes.writeUInt32LE(rowEnd - removed - at - HEADER_BYTES, at);
    return rowEnd - removed;
  },

  positionIn(bytes, row, end, field) {
    let at = row + HEADER_BYTES;
    for (let i = 0; i < field && at < end; i++) at = afterField(bytes, at);
    return at < end ? digitsAt(bytes, at + 1, Math.min(end, afterField(bytes, at))) : 0;
  },
};

const LENGTH_BYTES: Partial<Record<number, number>> = { 0xfc: 2, 0xfd: 3 };

/** A field is NULL (0xfb), or its length and then its bytes. A long length has 2, 3 or 8 bytes behind a mark. */
export function afterField(bytes: Buffer, at: number): number {
  const first = bytes[at];
  if (first <= 0xfb) return at + 1 + (first === 0xfb ? 0 : first);
  const lengthBytes = LENGTH_BYTES[first] ?? 8;
  if (at + 1 + lengthBytes > bytes.length) return Infinity;
  return at + 1 + lengthBytes + bytes.readUIntLE(at + 1, Math.min(lengthBytes, 6));
}
