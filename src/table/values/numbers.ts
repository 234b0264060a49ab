// Numbers as people and spreadsheets write them.
import { type Exact, tenTo } from '../../engine/integers.js';

export type DecimalMark = '.' | ',';

export interface Reading extends Exact {
  /** It looks like a code: `007`, `003.1`, or a telephone number with its plus sign. */
  isCode: boolean;
  isPercent: boolean;
  currency?: string;
}

/** What stands for a missing value in a column of numbers or dates, in lower case. */
export const USUAL_NULLS = 'na n/a n.a. #n/a null (null) \\n nan none nil . .. ... * ** *** - -- – — ?'.split(' ');

/** Tells a missing value, whatever its case and padding. */
export function nullTest(marks: string[]): (text: string) => boolean {
  const known = new Set(['', ...marks.map((mark) => mark.trim().toLowerCase())]);
  return (text) => known.has(text.trim().toLowerCase());
}

const CODES =
  'USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|MXN|ZAR|kr\\.?|zł|Kč|Ft|Fr\\.|Rs\\.?';
// A code made of letters must stand apart from the digits, or CAD001 would be a price.
const CURRENCY = new RegExp(`(?:\\b[A-Z]{1,2}(?=[$¥]))?\\p{Sc}|(?<![\\w])(?:${CODES})(?![\\w])`, 'u');
const PARTS = /^([+(-]*)\s*([\d.,][\d.,'’\s]*?)(?:e([+-]?\d{1,3}))?\s*([%)-]*)$/i;
const SIGNS: Record<string, bigint | undefined> = { '': 1n, '+': 1n, '-': -1n, '()': -1n };

/** Groups of three, or India's groups of two, with one and the same separator throughout. */
function digitsPattern(mark: string, separators: string): RegExp {
  const grouped = `[1-9]\\d{0,2}([${separators}])(?:(?:\\d{3}\\2)*|(?:\\d{2}\\2)+)\\d{3}`;
  return new RegExp(`^(\\d*|${grouped})(?:[${mark}](\\d*))?$`);
}
const SPACES = " \u00a0\u202f\u2009'’";
const DIGITS: Record<DecimalMark, RegExp> = {
  '.': digitsPattern('.', `,${SPACES}`),
  ',': digitsPattern(',', `.${SPACES}`),
};

/** Longer than any number of 38 digits needs, and short enough that no pattern here takes long. */
const MAX_LENGTH = 400;

export function readNumber(field: string, mark: DecimalMark): Reading | undefined {
  let text = field.trim();
  if (text.length > MAX_LENGTH) return undefined;
  // Full-width digits and signs.
  text = text.replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC'));
  const currency = /[^\d.,-]/.test(text) ? CURRENCY.exec(text)?.[0] : undefined;
  if (currency && text.split(currency).every((side) => /\d/.test(side))) return undefined;
  if (currency) text = text.replace(CURRENCY, '').replace(/^\s+|\s+(?=[()+-]|$)/g, '');
  text = text.replace(/[−–]/g, '-');
  // A dash after the mark is how prices with no cents are written, as in 12,-
  text = text.replace(/(?<=\d[.,])--?(?=\s*\)?$)/, '');
  // The accounting format writes zero as a dash.
  if (currency && text === '-') text = '0';

  const [, before = '', body = '', exponent = '0', after = ''] = PARTS.exec(text) ?? [];
  const [, whole = '', , fraction = ''] = DIGITS[mark].exec(body) ?? [];
  const isPercent = after.includes('%');
  const sign = SIGNS[before + after.replace('%', '')];
  if (sign === undefined || whole + fraction === '' || (sign < 0n && before.length > 1)) return undefined;

  const decimals = fraction.length - Number(exponent) + (isPercent ? 2 : 0);
  const units = sign * BigInt(whole.replace(/\D/g, '') + fraction);
  return {
    units: decimals < 0 ? units * tenTo(-decimals) : units,
    decimals: Math.max(decimals, 0),
    isCode: /^(0\d+([.,]\d+)?|\+\d[\d ]{9,})$/.test(text) && !currency,
    isPercent,
    currency,
  };
}

export function otherMark(mark: DecimalMark): DecimalMark {
  return mark === '.' ? ',' : '.';
}

/** Under either decimal mark. */
export function isNumber(field: string): boolean {
  return (readNumber(field, '.') ?? readNumber(field, ',')) !== undefined;
}

/** A field such as 1.234.567, which could as well be a version, an address or a telephone number. */
export function isDotted(field: string): boolean {
  return /^\s*[1-9]\d{0,2}(\.\d{3}){2,}\s*$/.test(field);
}
