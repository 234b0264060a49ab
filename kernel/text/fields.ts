// Loops over one column. Each takes the column's first span, the distance between rows and the number of rows. Those
// that take `odd` list there the rows that are neither empty nor plain, and return how many there are.
import { endOf, setSpan, startOf } from './spans';

const MINUS: u8 = 0x2d;
const POINT: u8 = 0x2e;
const MAX_PLAIN_DIGITS: usize = 15;
const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
]);

// What readPlain found. `wholeDigits` is 0 for 0.5.
let units: i64 = 0;
let wholeDigits: usize = 0;
let decimals: usize = 0;

function digitAt(at: usize): u32 {
  return <u32>load<u8>(at) - 0x30;
}

/** A plain number is `-12.50`: no padding, no grouping, no leading zero. A `mark` of 0 makes nothing plain. */
function readPlain(at: usize, end: usize, mark: u8): bool {
  const negative = load<u8>(at) == MINUS;
  const first = at + <usize>negative;
  let value: i64 = 0;
  for (at = first; at < end && digitAt(at) < 10; at++) value = value * 10 + digitAt(at);
  const whole = at - first;
  const zeroLed = digitAt(first) == 0;
  if (whole == 0 || (zeroLed && whole > 1) || mark == 0) return false;
  let fraction: usize = 0;
  if (at < end) {
    if (load<u8>(at++) != mark || at == end) return false;
    for (fraction = end - at; at < end && digitAt(at) < 10; at++) value = value * 10 + digitAt(at);
  }
  units = negative ? -value : value;
  wholeDigits = whole - <usize>zeroLed;
  decimals = fraction;
  return at == end && whole + fraction <= MAX_PLAIN_DIGITS;
}

/** A plain date is `2024-01-31`, from the year 1000 on. February 29 is left to the slow path. */
function isPlainDate(at: usize, end: usize): bool {
  const least = i8x16(0x31, 0x30, 0x30, 0x30, 0x2d, 0x30, 0x30, 0x2d, 0x30, 0x30, 0, 0, 0, 0, 0, 0);
  const range = i8x16(8, 9, 9, 9, 0, 1, 9, 0, 3, 9, -1, -1, -1, -1, -1, -1);
  if (end - at != 10 || v128.any_true(i8x16.sub_sat_u(i8x16.sub(v128.load(at), least), range))) return false;
  const month = digitAt(at + 5) * 10 + digitAt(at + 6);
  const day = digitAt(at + 8) * 10 + digitAt(at + 9);
  // Two bits for each month: its days beyond 28.
  const days: u32 = 28 + (((<u32>0x3bbeecc) >> (month * 2)) & 3);
  return month - 1 < 12 && day - 1 < days;
}

/** Writes ten tallies of the empty and plain fields to `to`, in the order of PLAIN_TALLIES in src/table/profile.ts. */
export function profileColumn(span: usize, stride: usize, rows: i32, mark: u8, odd: usize, to: usize): i32 {
  let odds = 0;
  let numbers = 0;
  let dates = 0;
  let fractions = 0;
  let unsure = 0;
  let negatives = 0;
  let bytes: usize = 0;
  let mostDigits: usize = 0;
  let mostDecimals: usize = 0;
  let magnitude: f64 = 0;
  for (let row = 0; row < rows; row++, span += stride) {
    const at = startOf(span);
    const end = endOf(span);
    bytes += end - at;
    if (at == end) continue;
    if (mark != 0 && isPlainDate(at, end)) dates++;
    else if (readPlain(at, end, mark)) {
      numbers++;
      fractions += <i32>(decimals > 0);
      // 1.234 is a number under the other decimal mark too.
      unsure += <i32>(decimals == 3 && wholeDigits - 1 < 3);
      negatives += <i32>(units < 0);
      mostDigits = max(mostDigits, wholeDigits);
      mostDecimals = max(mostDecimals, decimals);
      const size = abs(<f64>units) / load<f64>(POWERS_OF_TEN + decimals * 8);
      if (size > magnitude) magnitude = size;
    } else store<i32>(odd + 4 * odds++, row);
  }
  store<f64>(to, numbers);
  store<f64>(to, dates, 8);
  store<f64>(to, fractions, 16);
  store<f64>(to, fractions - unsure, 24);
  store<f64>(to, unsure, 32);
  store<f64>(to, negatives, 40);
  store<f64>(to, bytes, 48);
  store<f64>(to, mostDigits, 56);
  store<f64>(to, mostDecimals, 64);
  store<f64>(to, magnitude, 72);
  return odds;
}

/**
 * Writes each plain number that fits to `values`, in units of its last decimal, and gives it a decimal point.
 * An empty field becomes NULL, and NaN.
 */
export function parseNumbers(
  span: usize,
  stride: usize,
  rows: i32,
  mark: u8,
  odd: usize,
  maxDigits: usize,
  scale: usize,
  limit: f64,
  values: usize,
): i32 {
  let odds = 0;
  for (let row = 0; row < rows; row++, span += stride, values += 8) {
    const at = startOf(span);
    const end = endOf(span);
    if (at == end) {
      setSpan(span, 0, 0);
      store<f64>(values, NaN);
      continue;
    }
    if (readPlain(at, end, mark) && wholeDigits <= maxDigits && scale - decimals <= MAX_PLAIN_DIGITS) {
      const value = <f64>units * load<f64>(POWERS_OF_TEN + (scale - decimals) * 8);
      if (abs(value) <= limit) {
        store<f64>(values, value);
        if (decimals > 0) store<u8>(end - decimals - 1, POINT);
        continue;
      }
    }
    store<i32>(odd + 4 * odds++, row);
  }
  return odds;
}

/** An empty field becomes NULL. A `mark` of 0 makes nothing plain, as in readPlain. */
export function checkDates(span: usize, stride: usize, rows: i32, mark: u8, odd: usize): i32 {
  let odds = 0;
  for (let row = 0; row < rows; row++, span += stride) {
    if (startOf(span) == endOf(span)) setSpan(span, 0, 0);
    else if (mark == 0 || !isPlainDate(startOf(span), endOf(span))) store<i32>(odd + 4 * odds++, row);
  }
  return odds;
}

export function longestField(span: usize, stride: usize, rows: i32): usize {
  let longest: usize = 0;
  for (let row = 0; row < rows; row++, span += stride) longest = max(longest, endOf(span) - startOf(span));
  return longest;
}

/** Replaces each field by its cell, or by NULL where its value is NaN. */
export function pointAtCells(span: usize, stride: usize, rows: i32, values: usize, cell: usize, length: usize): void {
  for (let row = 0; row < rows; row++, span += stride, values += 8, cell += length) {
    if (isNaN(load<f64>(values))) setSpan(span, 0, 0);
    else setSpan(span, cell, cell + length);
  }
}
