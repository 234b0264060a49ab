// The steps that DuckDB's SQL cannot do as MySQL does. DuckDB calls back for them, a value at a time.
import { abs, parseExact, tenTo, unitsAt } from '../../engine/integers.js';
import type { Habits } from '../../mysql/server.js';
import type { Collation } from '../../types/collations.js';
import { spellDouble } from '../../types/doubles.js';
import type { Zone } from '../../types/zones.js';
import { refuse } from '../refusal.js';
import { WIDE_DIGITS, tooWide } from './values.js';

/** What has been learnt of the server for a query. A zone that it does not know is there, and undefined. */
export interface Context {
  habits: Habits;
  collations: Map<string, Collation>;
  zones: Map<string, Zone | undefined>;
}

/** It takes texts, none of them NULL, and undefined is NULL. */
type Work = (args: string[], context: Context) => string | number | bigint | boolean | undefined;

const works = new Map<string, Work>();

/** Names a step, and returns what spells a call of it. The call gives a text. */
export function scalar(name: string, work: Work): (...args: (string | number | boolean)[]) => string {
  works.set(name, work);
  return (...args) => `compute('${name}'${args.map((arg) => `, CAST(${arg} AS VARCHAR)`).join('')})`;
}

export function compute([name, ...args]: string[], context: Context): string | null {
  return (works.get(name) as Work)(args, context)?.toString() ?? null;
}

function fitting(units: bigint): bigint {
  if (abs(units) >= tenTo(WIDE_DIGITS)) throw tooWide();
  return units;
}

export function multiplyDivide(a: bigint, b: bigint, c: bigint): bigint {
  return fitting((a * b) / c);
}

/** The number that a text starts with, in units of that many decimals. */
export function exactUnits(text: string, scale: number): bigint {
  const [, mantissa = '0', exponent = '0'] = /^\s*([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,3}))?/i.exec(text) ?? [];
  const { units, decimals } = parseExact(mantissa) ?? { units: 0n, decimals: 0 };
  return fitting(unitsAt({ units, decimals: decimals - Number(exponent) }, scale));
}

/** A `scale` of -1 stands for none. */
export function spellFinite(value: number, scale: number, isFloat: boolean): string {
  if (!Number.isFinite(value)) throw refuse('a floating-point result is out of range', 'Use smaller operands.');
  return spellDouble(value, scale < 0 ? undefined : scale, isFloat);
}
