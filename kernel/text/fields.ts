// Loops over one column. Each takes the column's first span and the number of rows. Those
// that take `odd` list there the rows that they leave to TypeScript, and return how many there are.
// Fields vary in length, so a loop over their bytes would mispredict: each is read as one vector instead.
import { SPAN_BYTES, endOf, setSpan, startOf } from './spans';

const SPACE: u8 = 0x20;
const QUOTE: u8 = 0x22;
const MINUS: u8 = 0x2d;
const POINT: u8 = 0x2e;
const ZERO: u8 = 0x30;
const MAX_PLAIN_BYTES: usize = 15;
const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
]);

// V8 rebuilds a vector constant at each use, in three instructions. Loading one takes a single instruction.
const VECTORS = memory.data<u64>(
  [
    0x3030303030303030, 0x3030303030303030, 0x7676767676767676, 0x7676767676767676, 0xf7f6f5f4f3f2f1f0,
    0xfffefdfcfbfaf9f8, 0x0a010a010a010a01, 0x0a010a010a010a01, 0x0001006400010064, 0x0001006400010064,
    0x0001271000012710, 0x0001271000012710, 0x2d30302d30303031, 0x3030, 0x0009010009090908, 0xffffffffffff0903,
  ],
  16,
);
enum Vector {
  Zeros,
  // Added to a digit's value, this sets the top bit from ten on.
  Ten,
  FromMinus16,
  Tens,
  Hundreds,
  TenThousands,
  // The least byte at each place of a date such as 2024-01-31, and by how much it may be exceeded.
  LeastDate,
  DateRange,
}

function vector(which: Vector): v128 {
  return v128.load(VECTORS + which * 16);
}

function digitAt(at: usize): u32 {
  return <u32>load<u8>(at) - ZERO;
}

function digitsAt(at: usize): v128 {
  return i8x16.sub(v128.load(at), vector(Vector.Zeros));
}

/**
 * A plain number is digits with at most one mark among them. Returns how many digits come before the mark, or 0 if the
 * field is not plain. A `mark` of 0 makes nothing plain.
 */
function plainWhole(at: usize, length: usize, mark: u32): usize {
  if (length > MAX_PLAIN_BYTES || mark == 0) return 0;
  const others = i8x16.bitmask(i8x16.add_sat_u(digitsAt(at), vector(Vector.Ten))) | (1 << (<i32>length));
  const whole = <usize>ctz(others);
  if (whole == length) return whole;
  return load<u8>(at + whole) == mark && ctz(others & (others - 1)) == <i32>length && whole + 1 < length ? whole : 0;
}

/** The `count` digits of a plain number, read as one integer. */
function plainUnits(at: usize, whole: usize, count: usize): f64 {
  // Right-aligns the digits and closes the gap of the mark. A negative index picks a zero.
  const indexes = i8x16.add(vector(Vector.FromMinus16), i8x16.splat(<i8>count));
  const digits = i8x16.swizzle(digitsAt(at), i8x16.sub(indexes, i8x16.gt_s(indexes, i8x16.splat(<i8>(whole - 1)))));
  const twos = i16x8.shr_u(i16x8.mul(digits, vector(Vector.Tens)), 8);
  const fours = i32x4.dot_i16x8_s(twos, vector(Vector.Hundreds));
  const eights = f64x2.convert_low_i32x4_s(
    i32x4.dot_i16x8_s(i16x8.narrow_i32x4_s(fours, fours), vector(Vector.TenThousands)),
  );
  return f64x2.extract_lane(eights, 0) * 1e8 + f64x2.extract_lane(eights, 1);
}

/** A plain date is `2024-01-31`, from the year 1000 on. February 29 is left to TypeScript. */
function isPlainDate(at: usize, end: usize): bool {
  if (end - at != 10) return false;
  if (v128.any_true(i8x16.sub_sat_u(i8x16.sub(v128.load(at), vector(Vector.LeastDate)), vector(Vector.DateRange))))
    return false;
  const month = digitAt(at + 5) * 10 + digitAt(at + 6);
  // Two bits for each month: its days beyond 28.
  const days: u32 = 28 + ((u32(0x3bbeecc) >> (month * 2)) & 3);
  return month - 1 < 12 && digitAt(at + 8) * 10 + digitAt(at + 9) - 1 < days;
}

// For each shape of plain number: how many there are, the row of the largest, and its first eight bytes.
const SHAPE_BYTES: usize = 16;
const SHAPE_COUNT: usize = 1024;
const SHAPES = memory.data(i32(SHAPE_COUNT * SHAPE_BYTES), 16);

/**
 * Groups plain numbers by sign, leading zero, length and place of the mark, which is all that a profile asks of them.
 * Writes a count and a row for each group to `groups`, and then a count of 0. The row holds the group's largest
 * number, going by its first eight bytes. Empty fields are passed over.
 */
export function groupNumbers(span: usize, rows: i32, mark: u32, odd: usize, groups: usize): i32 {
  const firstOdd = odd;
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    const negative = usize(load<u8>(startOf(span)) == MINUS);
    const at = startOf(span) + negative;
    const length = endOf(span) - at;
    const whole = plainWhole(at, length, mark);
    // Behind leading zeros, the first eight bytes would say too little.
    if (whole == 1 || (whole != 0 && load<u8>(at) != ZERO)) {
      const shape = SHAPES + (((length * 16 + whole) * 2 + negative) * 2 + usize(load<u8>(at) == ZERO)) * SHAPE_BYTES;
      const head = bswap(load<u64>(at));
      store<i32>(shape, load<i32>(shape) + 1);
      if (head <= load<u64>(shape, 8)) continue;
      store<i32>(shape, row, 4);
      store<u64>(shape, head, 8);
    } else if (startOf(span) != endOf(span)) {
      store<i32>(odd, row);
      odd += 4;
    }
  }
  for (let shape = SHAPES; shape < SHAPES + SHAPE_COUNT * SHAPE_BYTES; shape += SHAPE_BYTES) {
    if (load<i32>(shape) == 0) continue;
    store<u64>(groups, load<u64>(shape));
    groups += 8;
    memory.fill(shape, 0, SHAPE_BYTES);
  }
  store<i32>(groups, 0);
  return i32(odd - firstOdd) / 4;
}

/** Takes the plain dates out of a list of `count` odd rows. */
export function dropDates(span: usize, count: i32, odd: usize): i32 {
  let odds = 0;
  for (let i = 0; i < count; i++) {
    const row = load<i32>(odd + 4 * i);
    if (!isPlainDate(startOf(span + row * SPAN_BYTES), endOf(span + row * SPAN_BYTES))) odds = listRow(odd, odds, row);
  }
  return odds;
}

/**
 * Writes each plain number that fits to `values`, in units of 10^-scale, and gives it a decimal point.
 * An empty field becomes NULL, and NaN.
 */
export function parseNumbers(
  span: usize,
  rows: i32,
  mark: u32,
  odd: usize,
  scale: usize,
  limit: f64,
  values: usize,
): i32 {
  let odds = 0;
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    const negative = load<u8>(startOf(span)) == MINUS;
    const at = startOf(span) + usize(negative);
    const length = endOf(span) - at;
    const whole = plainWhole(at, length, mark);
    const count = length - usize(whole != length);
    // This wraps around if there are too many decimals.
    const padding = scale - (count - whole);
    if (whole != 0 && padding <= MAX_PLAIN_BYTES && (whole == 1 || load<u8>(at) != ZERO)) {
      const value = plainUnits(at, whole, count) * load<f64>(POWERS_OF_TEN + padding * 8);
      if (value <= limit) {
        store<f64>(values + row * 8, negative ? -value : value);
        if (mark != POINT && whole != length) store<u8>(at + whole, POINT);
        continue;
      }
    }
    store<f64>(values + row * 8, NaN);
    if (startOf(span) == endOf(span)) setSpan(span, 0, 0);
    else odds = listRow(odd, odds, row);
  }
  return odds;
}

/** An empty field becomes NULL. A `mark` of 0 makes nothing plain, as in plainWhole. */
export function checkDates(span: usize, rows: i32, mark: u32, odd: usize): i32 {
  let odds = 0;
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    if (startOf(span) == endOf(span)) setSpan(span, 0, 0);
    else if (mark == 0 || !isPlainDate(startOf(span), endOf(span))) odds = listRow(odd, odds, row);
  }
  return odds;
}

export function longestField(span: usize, rows: i32): usize {
  let longest: usize = 0;
  for (const end = span + rows * SPAN_BYTES; span < end; span += SPAN_BYTES)
    longest = max(longest, endOf(span) - startOf(span));
  return longest;
}

export function totalBytes(span: usize, rows: i32): usize {
  let total: usize = 0;
  for (const end = span + rows * SPAN_BYTES; span < end; span += SPAN_BYTES) total += endOf(span) - startOf(span);
  return total;
}

/** Replaces each field by its cell, or by NULL where its value is NaN. */
export function pointAtCells(span: usize, rows: i32, values: usize, cell: usize, length: usize): void {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES, values += 8, cell += length) {
    if (isNaN(load<f64>(values))) setSpan(span, 0, 0);
    else setSpan(span, cell, cell + length);
  }
}

/** Drops the spaces that a field starts with, unless they are inside quotes. */
export function trimFields(span: usize, rows: i32): void {
  for (const end = span + rows * SPAN_BYTES; span < end; span += SPAN_BYTES) {
    let at = startOf(span);
    if (at == 0 || load<u8>(at - 1) == QUOTE) continue;
    while (at < endOf(span) && load<u8>(at) == SPACE) at++;
    setSpan(span, at, endOf(span));
  }
}

/** Adds a row to a list that has `count` of them, and returns the new count. */
function listRow(list: usize, count: i32, row: i32): i32 {
  store<i32>(list + 4 * count, row);
  return count + 1;
}
