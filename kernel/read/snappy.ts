// Snappy's format: literals, and copies of earlier bytes. In JavaScript this takes as long as decrypting does.
import { append, copyShort } from '../text/write';

const TABLE_BITS = 12;

/** For the hash of four bytes, where such bytes last were. */
const TABLE = memory.data(4 << TABLE_BITS, 16);

const LONGEST_COPY: usize = 64;
const FARTHEST: usize = 0xffff;

function writeLiteral(start: usize, end: usize, to: usize): usize {
  if (start == end) return to;
  const lessOne = <u32>(end - start - 1);
  if (lessOne < 60) to = append(to, lessOne << 2);
  else {
    store<u32>(append(to, 63 << 2), lessOne);
    to += 5;
  }
  return copyShort(start, end - start, to);
}

function writeCopy(distance: u32, length: u32, to: usize): usize {
  if (length < 12 && distance < 2048)
    return append(append(to, 1 | ((length - 4) << 2) | ((distance >> 8) << 5)), distance);
  store<u16>(append(to, 2 | ((length - 1) << 2)), distance);
  return to + 3;
}

/** How many bytes are the same, up to `most`. */
function sameBytes(a: usize, b: usize, most: usize): usize {
  let length: usize = 0;
  for (let same: usize = 8; same == 8 && length < most; length += same)
    same = (<usize>ctz(load<u64>(a + length) ^ load<u64>(b + length))) >> 3;
  return min(length, most);
}

/** Writes at most a sixth more than it is given, and 32 bytes. Returns the end. */
export function compressSnappy(start: usize, length: usize, to: usize): usize {
  let rest = <u32>length;
  for (; rest >= 0x80; rest >>= 7) to = append(to, rest | 0x80);
  to = append(to, rest);
  memory.fill(TABLE, 0, 4 << TABLE_BITS);
  const end = start + length;
  let written = start;
  for (let at = start; at + 4 <= end;) {
    const slot = TABLE + 4 * <usize>((load<u32>(at) * 0x1e35a7bd) >> (32 - TABLE_BITS));
    const earlier = load<usize>(slot);
    store<usize>(slot, at);
    if (earlier == 0 || at - earlier > FARTHEST || load<u32>(earlier) != load<u32>(at)) {
      // The longer nothing has matched, the more is passed over.
      at += 1 + ((at - written) >> 5);
      continue;
    }
    const same = sameBytes(earlier, at, min(LONGEST_COPY, end - at));
    to = writeCopy(<u32>(at - earlier), <u32>same, writeLiteral(written, at, to));
    at += same;
    written = at;
  }
  return writeLiteral(written, end, to);
}
