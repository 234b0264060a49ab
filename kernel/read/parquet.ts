// A column in Parquet's plain encodings, which leave NULLs out. Each function returns the end of what it wrote, or 0 at
// a value that is not one of its type.
import { SPAN_BYTES, endOf, startOf } from '../text/spans';
import { copyShort } from '../text/write';
import { WIDE_BYTES, isNarrow, multiplyAddWide, negateWide, storeWide } from './wide';

const SPACE: u8 = 0x20;
const MINUS: u8 = 0x2d;
const POINT: u8 = 0x2e;
const ZERO: u8 = 0x30;
const COLON: u8 = 0x3a;

const UNITS = memory.data(16, 16);
const MONTH_DAYS = memory.data<u8>([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);

/** So many digits fit in 64 bits. */
const FULL_FACTOR: u64 = 1000000000000000000;
const NO_DATE: i32 = i32.MIN_VALUE;

function setBit(bits: usize, index: i32, isSet: bool): void {
  const at = bits + (index >> 3);
  const before: i32 = (index & 7) == 0 ? 0 : load<u8>(at);
  store<u8>(at, before | (i32(isSet) << (index & 7)));
}

/** A bit for each row, which is set unless it is NULL. */
export function packPresence(span: usize, rows: i32, to: usize): usize {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) setBit(to, row, startOf(span) != 0);
  return to + ((rows + 7) >> 3);
}

export function packBooleans(span: usize, rows: i32, to: usize): usize {
  let count = 0;
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    if (startOf(span) == 0) continue;
    const digit = <u32>load<u8>(startOf(span)) - ZERO;
    if (endOf(span) - startOf(span) != 1 || digit > 1) return 0;
    setBit(to, count, digit == 1);
    count++;
  }
  return to + ((count + 7) >> 3);
}

/** Each has its length before it. */
export function packTexts(span: usize, rows: i32, to: usize): usize {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    if (startOf(span) == 0) continue;
    const length = endOf(span) - startOf(span);
    store<u32>(to, length);
    to = copyShort(startOf(span), length, to + 4);
  }
  return to;
}

/** Leaves the number in UNITS. Returns false if it has other digits than `decimals` allow, or more than `digits`. */
function readUnits(at: usize, end: usize, decimals: i32, digits: i32): bool {
  const isNegative = at < end && load<u8>(at) == MINUS;
  at += usize(isNegative);
  if (at == end) return false;
  storeWide(UNITS, 0);
  let part: u64 = 0;
  let factor: u64 = 1;
  let significant = 0;
  let isFraction = false;
  for (; at < end || decimals > 0; at++) {
    const byte = at < end ? load<u8>(at) : ZERO;
    isFraction = isFraction || at >= end;
    if (byte == POINT && !isFraction) {
      isFraction = true;
      continue;
    }
    const digit = <u32>byte - ZERO;
    if (isFraction && decimals == 0 && digit == 0) continue;
    if (digit > 9 || (isFraction && decimals == 0)) return false;
    decimals -= i32(isFraction);
    significant += i32(significant > 0 || digit > 0);
    part = 10 * part + digit;
    factor *= 10;
    if (factor < FULL_FACTOR) continue;
    multiplyAddWide(UNITS, factor, part);
    part = 0;
    factor = 1;
  }
  multiplyAddWide(UNITS, factor, part);
  if (isNegative) negateWide(UNITS);
  return significant <= digits;
}

/** Integers of 8 bytes, lowest first, or of 16, highest first. */
export function packUnits(span: usize, rows: i32, decimals: i32, digits: i32, width: usize, to: usize): usize {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    if (startOf(span) == 0) continue;
    if (!readUnits(startOf(span), endOf(span), decimals, digits)) return 0;
    if (width == WIDE_BYTES) {
      store<u64>(to, bswap(load<u64>(UNITS, 8)));
      store<u64>(to, bswap(load<u64>(UNITS)), 8);
    } else if (isNarrow(UNITS)) store<u64>(to, load<u64>(UNITS));
    else return 0;
    to += width;
  }
  return to;
}

/** The number that so many digits spell, or -1. */
function numberAt(at: usize, length: usize): i32 {
  let value = 0;
  for (const end = at + length; at < end; at++) {
    const digit = <u32>load<u8>(at) - ZERO;
    if (digit > 9) return -1;
    value = 10 * value + digit;
  }
  return value;
}

/** The days since 1970 of a date such as 2024-01-31. */
function daysAt(at: usize): i32 {
  const year = numberAt(at, 4);
  const month = numberAt(at + 5, 2);
  const day = numberAt(at + 8, 2);
  if (year < 0 || month < 1 || month > 12 || load<u8>(at, 4) != MINUS || load<u8>(at, 7) != MINUS) return NO_DATE;
  const hasLeapDay = month == 2 && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  if (day < 1 || day > i32(load<u8>(MONTH_DAYS + month - 1)) + i32(hasLeapDay)) return NO_DATE;
  // Years count from March, so that a leap day is the last of its year, and from -400, so that none is negative.
  const years = year + 400 - i32(month < 3);
  const dayOfYear = (153 * (month < 3 ? month + 9 : month - 3) + 2) / 5 + day - 1;
  return 365 * years + years / 4 - years / 100 + years / 400 + dayOfYear - 865565;
}

export function packDays(span: usize, rows: i32, to: usize): usize {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    if (startOf(span) == 0) continue;
    const days = endOf(span) - startOf(span) == 10 ? daysAt(startOf(span)) : NO_DATE;
    if (days == NO_DATE) return 0;
    store<i32>(to, days);
    to += 4;
  }
  return to;
}

/** The microseconds of what follows a date: nothing, or a time such as ` 12:00:00.25`. If it is neither, -1. */
function microsecondsAt(at: usize, length: usize): i64 {
  if (length == 0) return 0;
  if (length < 9 || length > 16 || load<u8>(at) != SPACE || load<u8>(at, 3) != COLON || load<u8>(at, 6) != COLON)
    return -1;
  const hours = numberAt(at + 1, 2);
  const minutes = numberAt(at + 4, 2);
  const seconds = numberAt(at + 7, 2);
  let fraction = length > 9 ? numberAt(at + 10, length - 10) : 0;
  if ((hours | minutes | seconds | fraction) < 0 || (length > 9 && load<u8>(at, 9) != POINT)) return -1;
  for (; length < 16; length++) fraction *= 10;
  return <i64>((hours * 60 + minutes) * 60 + seconds) * 1000000 + fraction;
}

export function packMicroseconds(span: usize, rows: i32, to: usize): usize {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    if (startOf(span) == 0) continue;
    const length = endOf(span) - startOf(span);
    if (length < 10) return 0;
    const days = daysAt(startOf(span));
    const time = microsecondsAt(startOf(span) + 10, length - 10);
    if (days == NO_DATE || time < 0) return 0;
    store<i64>(to, <i64>days * 86400000000 + time);
    to += 8;
  }
  return to;
}
