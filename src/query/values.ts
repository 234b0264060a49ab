// SQL's values and arithmetic, for the parts of a query that need the key.
import { type Exact, abs, add, compare, formatExact, multiply, negate, tenTo, unitsAt } from '../engine/integers.js';
import type { FieldInfo } from '../mysql/connection.js';
import type { Value } from '../table/csv.js';
import { readDate } from '../table/dates.js';
import { readNumber } from '../table/numbers.js';
import { refuse } from './text.js';

/** A quotient keeps more decimals than it shows, as in MySQL. */
export interface Numeric extends Exact {
  shown: number;
  /** How it is spelt, if it is floating-point. */
  float?: string;
}

/** Binary values are strings of one character for each byte. */
export type Datum = Numeric | string | null;

/** MySQL's div_precision_increment, and the digits in one of its words. */
const QUOTIENT_DECIMALS = 4;
const WORD = 9;

// The protocol's codes for DECIMAL and the integers, and for FLOAT and DOUBLE.
const EXACT_TYPES = [0, 1, 2, 3, 8, 9, 13, 246];
const FLOAT_TYPES = [4, 5];

export function numeric(value: Exact, shown: number = value.decimals): Numeric {
  return { units: value.units, decimals: value.decimals, shown };
}

export function toNumeric(datum: Numeric | string): Numeric {
  if (typeof datum !== 'string') return datum;
  const number = readNumber(datum, '.');
  if (number) return numeric(number);
  throw refuse('a text is used as a number', 'Use a number there, or cast a readable column to DECIMAL.');
}

export function floating(value: number): Numeric | null {
  return Number.isFinite(value) ? { ...toNumeric(String(value)), float: String(value) } : null;
}

export function toFloat(value: Exact): number {
  return Number(formatExact(value));
}

/** What SQL does in place of exact arithmetic once an operand is floating-point. */
export const FLOATING: Record<string, ((a: number, b: number) => number) | undefined> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
};

export function fromField(field: Value, { columnType = -1 }: FieldInfo): Datum {
  if (field === null) return null;
  if (FLOAT_TYPES.includes(columnType)) return floating(Number(field));
  return EXACT_TYPES.includes(columnType) ? toNumeric(field) : field;
}

export function show(datum: Datum): Value {
  return datum === null || typeof datum === 'string' ? datum : (datum.float ?? formatExact(datum, datum.shown));
}

export function truth(holds: boolean | null): Datum {
  return holds === null ? null : numeric({ units: BigInt(holds), decimals: 0 });
}

export function isTrue(datum: Datum): boolean | null {
  return datum === null ? null : toNumeric(datum).units !== 0n;
}

/** NULL comes first. Protected text has no collation: it goes by its code points. */
export function order(a: Datum, b: Datum): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (typeof a === 'string' && typeof b === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return compare(toNumeric(a), toNumeric(b));
}

export function divide(a: Numeric, b: Numeric): Numeric | null {
  if (b.units === 0n) return null;
  const words = (digits: number): number => Math.ceil(digits / WORD) * WORD;
  const decimals = words(Math.max(words(a.decimals) + words(b.decimals), a.decimals + b.decimals + QUOTIENT_DECIMALS));
  const units = (a.units * tenTo(decimals - a.decimals + b.decimals)) / b.units;
  return { units, decimals, shown: a.shown + QUOTIENT_DECIMALS };
}

function wholeQuotient(a: Numeric, b: Numeric): Exact {
  const decimals = Math.max(a.decimals, b.decimals);
  return { units: unitsAt(a, decimals) / unitsAt(b, decimals), decimals: 0 };
}

function remainder(a: Numeric, b: Numeric): Numeric | null {
  return b.units === 0n ? null : numeric(add(a, negate(multiply(b, wholeQuotient(a, b)))), Math.max(a.shown, b.shown));
}

/** Cuts to a number of decimals, which may be negative. `step` says how far to go from the truncated value. */
function cut(x: Numeric, places: Numeric | undefined, step: (rest: bigint, unit: bigint) => bigint): Numeric {
  const wanted = Math.max(-65, Math.min(30, Number(places ? unitsAt(places, 0) : 0n)));
  const unit = tenTo(Math.max(0, x.decimals - wanted));
  const rest = x.units % unit;
  return { units: x.units - rest + step(rest, unit) * unit, decimals: x.decimals, shown: Math.max(0, wanted) };
}

const sign = (units: bigint): bigint => BigInt(units > 0n) - BigInt(units < 0n);
const extreme =
  (direction: number) =>
  (...args: Numeric[]): Numeric =>
    numeric(
      args.reduce((best, next) => (compare(next, best) * direction > 0 ? next : best)),
      Math.max(...args.map(({ shown }) => shown)),
    );

/** Operators and functions that are NULL if any argument is, with their least and most arguments. */
export const ARITHMETIC: Record<
  string,
  [least: number, most: number, (...args: Numeric[]) => Numeric | null] | undefined
> = {
  '+': [2, 2, (a, b) => numeric(add(a, b), Math.max(a.shown, b.shown))],
  '-': [2, 2, (a, b) => numeric(add(a, negate(b)), Math.max(a.shown, b.shown))],
  '*': [2, 2, (a, b) => numeric(multiply(a, b), a.shown + b.shown)],
  '/': [2, 2, divide],
  '%': [2, 2, remainder],
  MOD: [2, 2, remainder],
  DIV: [2, 2, (a, b) => (b.units === 0n ? null : numeric(wholeQuotient(a, b)))],
  ABS: [1, 1, (x) => numeric({ ...x, units: abs(x.units) }, x.shown)],
  SIGN: [1, 1, (x) => numeric({ units: sign(x.units), decimals: 0 })],
  ROUND: [1, 2, (x, places) => cut(x, places, (rest, unit) => (2n * abs(rest) >= unit ? sign(rest) : 0n))],
  TRUNCATE: [2, 2, (x, places) => cut(x, places, () => 0n)],
  FLOOR: [1, 1, (x) => cut(x, undefined, (rest) => -BigInt(rest < 0n))],
  CEIL: [1, 1, (x) => cut(x, undefined, (rest) => BigInt(rest > 0n))],
  CEILING: [1, 1, (x) => cut(x, undefined, (rest) => BigInt(rest > 0n))],
  GREATEST: [2, Infinity, extreme(1)],
  LEAST: [2, Infinity, extreme(-1)],
};

export const COMPARISONS: Record<string, ((sign: number) => boolean) | undefined> = {
  '=': (sign) => sign === 0,
  '<>': (sign) => sign !== 0,
  '!=': (sign) => sign !== 0,
  '<': (sign) => sign < 0,
  '<=': (sign) => sign <= 0,
  '>': (sign) => sign > 0,
  '>=': (sign) => sign >= 0,
};

/** A literal that meets a protected date, in the form in which dates are stored. A time after midnight is kept. */
export function asDate(text: string): string {
  const [, day = '', time] = /^\s*(.*?)(?:[ T](\d\d?:[\d:.]+))?\s*$/s.exec(text) ?? [];
  const { dmy, mdy } = readDate(day.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3'));
  if (!dmy || dmy !== mdy)
    throw refuse('a date is compared with something that is not one', "Write it as '2024-01-31'.");
  return time && /[1-9]/.test(time) ? `${dmy} ${time}` : dmy;
}
