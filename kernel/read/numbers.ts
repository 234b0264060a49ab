// From cells to numbers. While a column is decrypted, each row has a wide integer in `units`, and a byte in `scales`
// that says how many decimals that counts: runs may differ. A list of `count` row numbers picks the rows of one block.
import { SPAN_BYTES, endOf, setSpan, startOf } from '../text/spans';
import { append, copyShort, prepend } from '../text/write';
import { WIDE_BYTES, isNarrow, multiplyAddWide, negateWide, storeWide, takeDigit } from './wide';

const MINUS: u8 = 0x2d;
const POINT: u8 = 0x2e;
const ZERO: u8 = 0x30;

/** Digits are written backwards from here. A number has at most 39, and a scale is below 256. */
const DIGITS_END = memory.data(256 + 64) + 256;

/** Copies the listed rows' cells one after another. Returns false unless each has `length` bytes. */
export function gatherCells(span: usize, list: usize, count: i32, length: usize, to: usize): bool {
  for (let i = 0; i < count; i++, to += length) {
    const cell = span + load<u32>(list + i * 4) * SPAN_BYTES;
    if (endOf(cell) - startOf(cell) != length) return false;
    for (let at: usize = 0; at < length; at += 16) v128.store(to + at, v128.load(startOf(cell) + at));
  }
  return true;
}

/** Joins the listed rows' digits, which lie lane after lane, least significant first. Returns false on an overflow. */
export function storeLanes(
  digits: usize,
  lanes: i32,
  radix: f64,
  scale: u8,
  list: usize,
  count: i32,
  units: usize,
  scales: usize,
): bool {
  for (let i = 0; i < count; i++) {
    const row = load<u32>(list + i * 4);
    const at = units + row * WIDE_BYTES;
    store<u8>(scales + row, scale);
    storeWide(at, load<i64>(digits + ((lanes - 1) * count + i) * 8));
    for (let lane = lanes - 2; lane >= 0; lane--) {
      if (!multiplyAddWide(at, <u64>radix, load<i64>(digits + (lane * count + i) * 8))) return false;
    }
  }
  return true;
}

enum Fault {
  None,
  TooWide,
  NotANumber,
}

/** Reads numbers that are spelt out. Beyond `decimals` there may be only zeros. */
export function parseNumbers(span: usize, rows: i32, decimals: i32, units: usize, scales: usize): Fault {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES, units += WIDE_BYTES) {
    if (startOf(span) == 0) continue;
    const isNegative = load<u8>(startOf(span)) == MINUS;
    const start = startOf(span) + usize(isNegative);
    if (start >= endOf(span)) return Fault.NotANumber;
    const isShort = endOf(span) - start <= 18;
    let short: i64 = 0;
    let scale = -1;
    storeWide(units, 0);
    for (let at = start; at < endOf(span); at++) {
      const digit = <u32>load<u8>(at) - ZERO;
      if (load<u8>(at) == POINT && scale < 0) scale = 0;
      else if (digit > 9 || (scale == decimals && digit != 0)) return Fault.NotANumber;
      else if (scale < decimals) {
        scale += i32(scale >= 0);
        if (isShort) short = short * 10 + digit;
        else if (!multiplyAddWide(units, 10, digit)) return Fault.TooWide;
      }
    }
    if (isShort) storeWide(units, short);
    if (isNegative) negateWide(units);
    store<u8>(scales + row, max(scale, 0));
  }
  return Fault.None;
}

/** Writes the digits of |x| so that they end at DIGITS_END, and returns their start. It spoils x. */
function writeDigits(at: usize): usize {
  let start = DIGITS_END;
  if (load<i64>(at, 8) < 0) negateWide(at);
  while (load<u64>(at, 8) != 0) start = prepend(start, ZERO + takeDigit(at));
  for (let rest = load<u64>(at); rest != 0; rest /= 10) start = prepend(start, ZERO + <u8>(rest % 10));
  return start;
}

/** Points each span that is not NULL at its number, written with `decimals`, which no scale exceeds. Returns the end. */
export function formatNumbers(span: usize, rows: i32, units: usize, scales: usize, decimals: usize, to: usize): usize {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES, units += WIDE_BYTES) {
    if (startOf(span) == 0) continue;
    const start = to;
    const scale: usize = load<u8>(scales + row);
    store<u8>(to, MINUS);
    to += usize(load<i64>(units, 8) < 0);
    let digits = writeDigits(units);
    while (digits >= DIGITS_END - scale) digits = prepend(digits, ZERO);
    to = copyShort(digits, DIGITS_END - scale - digits, to);
    if (decimals > 0) {
      to = append(to, POINT);
      to = copyShort(DIGITS_END - scale, scale, to);
      for (let i = scale; i < decimals; i++) to = append(to, ZERO);
    }
    setSpan(span, start, to);
  }
  return to;
}

/**
 * Writes each row's number in units of `decimals`, which no scale exceeds, as an integer of 8 or 16 bytes, and sets a
 * bit in `present` for each that is not NULL. Returns false if one does not fit.
 */
export function storeUnits(
  span: usize,
  rows: i32,
  units: usize,
  scales: usize,
  decimals: usize,
  width: usize,
  to: usize,
  present: usize,
): bool {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES, units += WIDE_BYTES, to += width) {
    if (startOf(span) == 0) {
      v128.store(to, i64x2.splat(0));
      continue;
    }
    store<u8>(present + (row >> 3), i32(load<u8>(present + (row >> 3))) | (1 << (row & 7)));
    for (let scale: usize = load<u8>(scales + row); scale < decimals; scale++) {
      if (!multiplyAddWide(units, 10, 0)) return false;
    }
    if (width < WIDE_BYTES && !isNarrow(units)) return false;
    v128.store(to, v128.load(units));
  }
  return true;
}

/**
 * Gives numbers that are spelt out at least `decimals` decimals, and takes the sign off a zero. A field that is not a
 * number is left alone. Returns the end of what it wrote.
 */
export function padDecimals(span: usize, rows: i32, decimals: usize, to: usize): usize {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    let start = startOf(span);
    const end = endOf(span);
    if (start == end) continue;
    const isNegative = load<u8>(start) == MINUS;
    const isFull = decimals == 0 || (end - start > decimals && load<u8>(end - decimals - 1) == POINT);
    if (isFull && !isNegative) continue;

    let point = end;
    let isNumber = end > start + usize(isNegative);
    let isZero = true;
    for (let at = start + usize(isNegative); at < end; at++) {
      const byte = load<u8>(at);
      if (byte == POINT && point == end) point = at;
      else if (<u32>byte - ZERO > 9) isNumber = false;
      else if (byte != ZERO) isZero = false;
    }
    if (!isNumber) continue;
    if (isNegative && isZero) start++;
    const padded = to;
    to = copyShort(start, end - start, to);
    if (point == end && decimals > 0) to = append(to, POINT);
    for (let has: usize = point == end ? 0 : end - point - 1; has < decimals; has++) to = append(to, ZERO);
    setSpan(span, padded, to);
  }
  return to;
}
