// Writes rows as the tuples of an INSERT, or as lines for LOAD DATA. Each starts with its position in the run.
// Vectors are stored whole and then partly overwritten, so the output needs 32 bytes of slack.
import { SPAN_BYTES, endOf, startOf } from './spans';
import { append, copyShort, prepend } from './write';

enum Kind {
  Number,
  Text,
  Binary,
  Date,
}

const APOSTROPHE: u8 = 0x27;
const BACKSLASH: u8 = 0x5c;
const TAB: u8 = 0x09;
const LF: u8 = 0x0a;

let rowsDone = 0;

/** How many rows the last formatRows wrote. */
export function formatted(): i32 {
  return rowsDone;
}

/**
 * Writes rows until they are done or the next would pass `full`, but at least one, and returns the output's end.
 * `kinds` has a byte for each column. Row i is at `position + i * step`, counted from the SQL variable
 * @b. If that is known to be `base`, all tuples but the first spare the server the addition.
 */
export function formatRows(
  spans: usize,
  stride: usize,
  rows: i32,
  kinds: usize,
  columns: usize,
  position: f64,
  step: i32,
  base: f64,
  sql: bool,
  to: usize,
  full: usize,
): usize {
  let row = 0;
  for (; row < rows; row++) {
    const start = to;
    const isAbsolute = sql && base > 0 && row > 0;
    if (sql) {
      store<u32>(to, 0x2b624028); // (@b+
      to += isAbsolute ? 1 : 4;
    }
    to = writeInteger(<u64>(isAbsolute ? base + position : position) + row * step, to);
    for (let kind = kinds, span = spans + row * SPAN_BYTES; kind < kinds + columns; kind++, span += stride) {
      to = append(to, sql ? 0x2c : TAB);
      to = sql
        ? writeLiteral(startOf(span), endOf(span), load<u8>(kind), to)
        : writeEscaped(startOf(span), endOf(span), to);
    }
    // A line ends with an empty field, by which LOAD DATA can tell that the last real one is whole.
    store<u16>(to, sql ? 0x2c29 : 0x0a09); // ), or \t\n
    to += 2;
    if (to > full && row > 0) {
      to = start;
      break;
    }
  }
  rowsDone = row;
  return to;
}

function writeInteger(value: u64, to: usize): usize {
  let end = to + 1;
  for (let rest = value; rest >= 10; rest /= 10) end++;
  for (let at = end; at > to; value /= 10) at = prepend(at, 0x30 + <u8>(value % 10));
  return end;
}

/** Text is quoted only if it is printable ASCII that no sql_mode, client or character set reads differently. */
function writeLiteral(start: usize, end: usize, kind: i32, to: usize): usize {
  if (start == 0) {
    store<u32>(to, 0x4c4c554e); // NULL
    return to + 4;
  }
  if (kind == Kind.Number) return copyShort(start, end - start, to);
  // A server reads 20240131 sooner than '2024-01-31'.
  if (kind == Kind.Date && load<u8>(start) != 0x30) {
    store<u32>(to, load<u32>(start));
    store<u16>(to, load<u16>(start, 5), 4);
    store<u16>(to, load<u16>(start, 8), 6);
    return to + 8;
  }
  if (kind != Kind.Binary) {
    store<u8>(to, APOSTROPHE);
    for (let i: usize = 0; ; i += 16) {
      const bytes = v128.load(start + i);
      v128.store(to + i, bytes, 1);
      const unprintable = i8x16.le_s(i8x16.add(bytes, i8x16.splat(1)), i8x16.splat(0x20));
      const special = v128.or(i8x16.eq(bytes, i8x16.splat(APOSTROPHE)), i8x16.eq(bytes, i8x16.splat(BACKSLASH)));
      const safe = <usize>ctz(i8x16.bitmask(v128.or(unprintable, special)) | 0x10000);
      if (start + i + safe >= end) {
        store<u8>(to + end - start, APOSTROPHE, 1);
        return to + end - start + 2;
      }
      if (safe < 16) break;
    }
    // Bare hex would be taken to be in the column's own character set.
    store<u64>(to, 0x34626d386674755f); // _utf8mb4
    to = append(to + 8, 0x20);
  }
  return writeHex(start, end, to);
}

function writeHex(start: usize, end: usize, to: usize): usize {
  const digits = i8x16(48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 65, 66, 67, 68, 69, 70);
  store<u16>(to, 0x2758); // X'
  for (let i: usize = 0; start + i < end; i += 16) {
    const bytes = v128.load(start + i);
    const high = i8x16.swizzle(digits, v128.and(i16x8.shr_u(bytes, 4), i8x16.splat(15)));
    const low = i8x16.swizzle(digits, v128.and(bytes, i8x16.splat(15)));
    v128.store(to + 2 * i, i8x16.shuffle(high, low, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23), 2);
    v128.store(to + 2 * i, i8x16.shuffle(high, low, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31), 18);
  }
  to += 2 + 2 * (end - start);
  store<u8>(to, APOSTROPHE);
  return to + 1;
}

function writeEscaped(at: usize, end: usize, to: usize): usize {
  if (at == 0) {
    store<u16>(to, 0x4e5c); // \N
    return to + 2;
  }
  while (true) {
    const bytes = v128.load(at);
    v128.store(to, bytes);
    const separators = v128.or(i8x16.eq(bytes, i8x16.splat(TAB)), i8x16.eq(bytes, i8x16.splat(LF)));
    const safe = <usize>ctz(i8x16.bitmask(v128.or(separators, i8x16.eq(bytes, i8x16.splat(BACKSLASH)))) | 0x10000);
    if (at + safe >= end) return to + end - at;
    at += safe;
    to += safe;
    if (safe == 16) continue;
    const byte = load<u8>(at);
    at++;
    store<u8>(to, BACKSLASH);
    store<u8>(to, byte == TAB ? 0x74 : byte == LF ? 0x6e : BACKSLASH, 1); // \t, \n or \\
    to += 2;
  }
}
