import { unsupported } from '../refusal.js';
import { numeric, toDouble } from './convert.js';
import { Dialect } from './dialect.js';
import { type Value, heldAt, isExact, toExact } from './values.js';

/** What a translation is given beside its arguments. */
export interface Site {
  dialect: Dialect;
  name: string;
  detail?: string;
}

/** How an operator or a function is spelt for DuckDB, after the least and the most arguments that it takes. */
export type Entry = [least: number, most: number, translate: (args: Value[], site: Site) => Value];
export type Entries = Partial<Record<string, Entry>>;

/** An argument that counts something, as a BIGINT. A text is read up to its point. */
export function toCount(operand: Value): string {
  const value = numeric(operand);
  const isCut = operand.type.kind === 'text';
  const whole = isCut ? `trunc(${value.sql})` : `round_even(${toDouble(value)}, 0)`;
  return `CAST(${isExact(value) ? heldAt(toExact(value), 0).sql : whole} AS BIGINT)`;
}

/** An argument that settles the type of the result, and so has to be written out. */
export function constantCount({ literal }: Value, { name }: Site): number {
  if (!literal || !/^-?\d{1,9}$/.test(literal.value))
    throw unsupported(`${name} with anything but a whole constant there`);
  return Number(literal.value);
}
