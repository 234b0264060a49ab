// Turns the slots of a typed source into fields, so that every later step sees the same text as a delimited file gives.
import { SPAN_BYTES, endOf, setSpan, startOf } from './spans';
import { prepend } from './write';

const SLOT_BYTES: usize = 8;
const MINUS: u8 = 0x2d;
const POINT: u8 = 0x2e;
const ZERO: u8 = 0x30;

/** A sign, 19 digits and a point. Each number is written backwards from the end of its own room. */
const NUMBER_BYTES: usize = 24;

/** 0001-01-01 and 9999-12-31, in days since 1970. */
const FIRST_DAY: i32 = -719162;
const LAST_DAY: i32 = 2932896;

/** Points each span at the field that its slot names, counted from `base`. A `kind` of 0 is NULL. */
export function placeSpans(span: usize, rows: i32, slot: usize, kind: usize, base: usize): void {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES, slot += SLOT_BYTES) {
    if (load<u8>(kind + row) == 0) setSpan(span, 0, 0);
    else setSpan(span, base + startOf(slot), base + endOf(slot));
  }
}

/** The two digits of a number below 100, as they lie in memory. */
function twoDigits(value: u32): u16 {
  const tens = (value * 103) >> 10;
  return <u16>(0x3030 + tens + ((value - 10 * tens) << 8));
}

/** Writes the digits of `value` so that they end at `at`, and returns where they start. */
function writeBackwards(value: u64, at: usize): usize {
  // Node 20 divides 32 bits by a constant far sooner than 64.
  for (; value > 0xffffffff; value /= 10) at = prepend(at, ZERO + <u8>(value % 10));
  let rest = <u32>value;
  for (; rest >= 100; rest /= 100) {
    at -= 2;
    store<u16>(at, twoDigits(rest % 100));
  }
  store<u16>(at - 2, twoDigits(rest));
  return at - 1 - usize(rest >= 10);
}

/** Spells integers that count units of the last of at most 18 decimals. */
export function spellUnits(span: usize, rows: i32, slot: usize, kind: usize, decimals: usize, to: usize): void {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES, slot += SLOT_BYTES) {
    to += NUMBER_BYTES;
    if (load<u8>(kind + row) == 0) {
      setSpan(span, 0, 0);
      continue;
    }
    const units = load<i64>(slot);
    let at = writeBackwards(<u64>abs(units), to);
    if (decimals > 0) {
      while (to - at <= decimals) at = prepend(at, ZERO);
      for (let i = at; i < to - decimals; i++) store<u8>(i - 1, load<u8>(i));
      store<u8>(to - decimals - 1, POINT);
      at--;
    }
    if (units < 0) at = prepend(at, MINUS);
    setSpan(span, at, to);
  }
}

/** Spells days since 1970 as 2024-01-31. Returns false at one whose year has no four digits. */
export function spellDays(span: usize, rows: i32, slot: usize, kind: usize, to: usize): bool {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES, slot += SLOT_BYTES) {
    if (load<u8>(kind + row) == 0) {
      setSpan(span, 0, 0);
      continue;
    }
    const days = load<i32>(slot);
    if (days < FIRST_DAY || days > LAST_DAY) return false;
    // Years count from March 1 of the year 0, so that a leap day is the last of its year, its century and its era.
    const quarterDays = 4 * <u32>(days + 719468) + 3;
    const century = quarterDays / 146097;
    const inCentury = (quarterDays % 146097) | 3;
    const dayOfYear = (inCentury % 1461) / 4;
    const month = (5 * dayOfYear + 2) / 153;
    const year = 100 * century + inCentury / 1461 + u32(month >= 10);
    store<u16>(to, twoDigits(year / 100));
    store<u16>(to, twoDigits(year % 100), 2);
    store<u8>(to, MINUS, 4);
    store<u16>(to, twoDigits(month < 10 ? month + 3 : month - 9), 5);
    store<u8>(to, MINUS, 7);
    store<u16>(to, twoDigits(dayOfYear - (153 * month + 2) / 5 + 1), 8);
    setSpan(span, to, to + 10);
    to += 10;
  }
  return true;
}
