// The few steps that DuckDB's SQL cannot do as MySQL does.
import { abs, parseExact, tenTo, unitsAt } from '../../engine/integers.js';
import { refuse } from '../refusal.js';
import { WIDE_DIGITS, tooWide } from './values.js';

/** MySQL writes a double out in full while its point is within this many places of its first digit. */
const MOST_PLACES = 15;
const FLOAT_DIGITS = 6;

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

/** With a `scale` of -1 it has the fewest digits that read back as it. */
export function spellDouble(value: number, scale: number, isFloat: boolean): string {
  if (!Number.isFinite(value)) throw refuse('a floating-point result is out of range', 'Use smaller operands.');
  const sign = value < 0 ? '-' : '';
  const rounded = isFloat && scale < 0 ? Number(value.toPrecision(FLOAT_DIGITS)) : value;
  const [mantissa, exponent] = Math.abs(rounded).toExponential().split('e');
  const digits = mantissa.replace('.', '');
  const point = Number(exponent) + 1;
  // Digits beyond those that tell it from its neighbours are shown as zeros.
  if (scale >= 0 && digits.length - point > scale) return value.toFixed(scale);
  if (scale < 0 && (point <= -MOST_PLACES || (point > MOST_PLACES && digits.length <= point)))
    return `${sign}${mantissa}e${Number(exponent)}`;
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '0';
  const fraction = (point > 0 ? digits.slice(point) : '0'.repeat(-point) + digits).padEnd(Math.max(0, scale), '0');
  return `${sign}${whole}${fraction ? `.${fraction}` : ''}`;
}
