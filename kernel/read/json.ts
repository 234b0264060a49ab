// Columns as JSON Lines. Each function returns the end of what it wrote.
import { SPAN_BYTES, endOf, startOf } from '../text/spans';
import { append, copyShort } from '../text/write';
import { hexDigit } from './output';

const LF: u8 = 0x0a;
const SPACE: u8 = 0x20;
const QUOTE: u8 = 0x22;
const PLUS: u8 = 0x2b;
const MINUS: u8 = 0x2d;
const POINT: u8 = 0x2e;
const ZERO: u8 = 0x30;
const BACKSLASH: u8 = 0x5c;
const SMALL_E: u8 = 0x65;
const CLOSE_BRACE: u8 = 0x7d;

/** The letters that stand for the bytes from 8 to 13, as in \n. There is none for 11. */
const LETTERS = memory.data<u8>([0x62, 0x74, 0x6e, 0, 0x66, 0x72]);

enum Kind {
  Text,
  Number,
  Boolean,
}

/** A column is four integers: the address of its spans, its Kind, and the span of what goes before each value. */
const COLUMN_BYTES: usize = 16;

function writeEscape(byte: u8, to: usize): usize {
  to = append(to, BACKSLASH);
  if (byte >= SPACE) return append(to, byte);
  const letter: u8 = byte >= 8 && byte <= 13 ? load<u8>(LETTERS + byte - 8) : 0;
  if (letter != 0) return append(to, letter);
  store<u32>(to, 0x303075); // u00
  to = append(to + 3, hexDigit(byte >> 4));
  return append(to, hexDigit(byte & 15) | 0x20);
}

function writeString(at: usize, end: usize, to: usize): usize {
  to = append(to, QUOTE);
  while (at < end) {
    const bytes = v128.load(at);
    v128.store(to, bytes);
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE)), i8x16.eq(bytes, i8x16.splat(BACKSLASH)));
    const odd = v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(SPACE)));
    const safe = min(<usize>ctz(i8x16.bitmask(odd) | 0x10000), end - at);
    at += safe;
    to += safe;
    if (safe == 16 || at == end) continue;
    to = writeEscape(load<u8>(at), to);
    at++;
  }
  return append(to, QUOTE);
}

function pastDigits(at: usize, end: usize): usize {
  while (at < end && <u32>load<u8>(at) - ZERO <= 9) at++;
  return at;
}

/** Whether these are digits, with perhaps a fraction and an exponent. */
function isUnsigned(start: usize, end: usize): bool {
  let at = pastDigits(start, end);
  if (at == start) return false;
  if (at < end && load<u8>(at) == POINT) {
    start = at + 1;
    at = pastDigits(start, end);
    if (at == start) return false;
  }
  if (at == end) return true;
  if ((load<u8>(at) | 0x20) != SMALL_E) return false;
  start = at + 1 + usize(load<u8>(at, 1) == PLUS || load<u8>(at, 1) == MINUS);
  return start < end && pastDigits(start, end) == end;
}

/** JSON has no leading zeros. What is no number after all becomes a string. */
function writeNumber(start: usize, end: usize, to: usize): usize {
  const sign = usize(start < end && load<u8>(start) == MINUS);
  let at = start + sign;
  if (!isUnsigned(at, end)) return writeString(start, end, to);
  while (load<u8>(at) == ZERO && pastDigits(at + 1, end) > at + 1) at++;
  store<u8>(to, MINUS);
  return copyShort(at, end - at, to + sign);
}

function writeValue(start: usize, end: usize, kind: Kind, to: usize): usize {
  if (start == 0) {
    store<u32>(to, 0x6c6c756e); // null
    return to + 4;
  }
  if (kind == Kind.Text) return writeString(start, end, to);
  const digit = <u32>load<u8>(start) - ZERO;
  if (kind != Kind.Boolean || end - start != 1 || digit > 1) return writeNumber(start, end, to);
  store<u64>(to, digit == 1 ? 0x65757274 : 0x65736c6166); // true, false
  return to + 5 - digit;
}

export function formatJson(columns: usize, count: usize, rows: usize, to: usize): usize {
  for (let offset: usize = 0; offset < rows * SPAN_BYTES; offset += SPAN_BYTES) {
    for (let column = columns; column < columns + count * COLUMN_BYTES; column += COLUMN_BYTES) {
      const span = load<usize>(column) + offset;
      to = copyShort(startOf(column + 8), endOf(column + 8) - startOf(column + 8), to);
      to = writeValue(startOf(span), endOf(span), load<i32>(column, 4), to);
    }
    to = append(append(to, CLOSE_BRACE), LF);
  }
  return to;
}
