// Arithmetic. It is exact while every operand is, with MySQL's decimals, and otherwise in floating point.
import { number } from '../expression.js';
import { unsupported } from '../refusal.js';
import { literalValue, numeric, toDouble, typeName } from './convert.js';
import { type Entries, type Entry, type Site, constantCount } from './entry.js';
import {
  type Exact,
  type Value,
  WIDE_DIGITS,
  aligned,
  double,
  exact,
  fixedScale,
  heldAt,
  integer,
  isExact,
  tenTo,
  toExact,
  tooWide,
  widened,
} from './values.js';

/** MySQL's div_precision_increment, and the digits in one of its words. */
const QUOTIENT_DECIMALS = 4;
const WORD = 9;

/** MySQL would hold 27 decimals, 36 and more. Past the first figure, only the second many more are held than shown. */
const MOST_HELD = 18;
const SPARE_DECIMALS = 9;
const LEAST_SPARE = 3;

function words(digits: number): number {
  return Math.ceil(digits / WORD) * WORD;
}

/** The decimals to hold, given MySQL's, and how many can be relied on if an operand leaves `spare` of its own. */
function holding(natural: number, scale: number, spare: number): { held: number; spare?: number } {
  const held = Math.min(natural, Math.max(MOST_HELD, scale + SPARE_DECIMALS));
  const least = Math.min(spare, held < natural ? held - scale : Infinity);
  if (least < LEAST_SPARE) throw tooWide();
  return { held, spare: least < Infinity ? least : undefined };
}

/** a * b / c, truncated. In general that takes more than 128 bits. */
function scaled(a: string, b: string, c: string, productDigits: number): string {
  if (productDigits > WIDE_DIGITS)
    return `multiply_divide(${[a, b, c].map((each) => widened(each, Infinity)).join(', ')})`;
  return `(${widened(a, productDigits)} * ${b} // ${c})`;
}

function multiply(a: Exact, b: Exact): Value {
  const x = a.type;
  const y = b.type;
  const digits = x.digits + y.digits;
  const scale = x.scale + y.scale;
  const natural = x.held + y.held;
  // A factor's error grows with the other's digits.
  const spareOf = (own: Exact['type'], other: Exact['type']): number =>
    (own.spare ?? Infinity) - (other.digits - other.held + other.scale);
  const { held, spare } = holding(natural, scale, Math.min(spareOf(x, y), spareOf(y, x)));
  if (held === natural) return exact(`(${widened(a.sql, digits)} * ${b.sql})`, scale, digits, held, spare);
  return exact(scaled(a.sql, b.sql, tenTo(natural - held), digits), scale, digits - (natural - held), held, spare);
}

export function divide(a: Exact, b: Exact): Value {
  const x = a.type;
  const y = b.type;
  const scale = x.scale + QUOTIENT_DECIMALS;
  const natural = words(Math.max(words(x.held) + words(y.held), x.held + y.held + QUOTIENT_DECIMALS));
  const inherited = y.spare === undefined ? (x.spare ?? Infinity) - QUOTIENT_DECIMALS - y.held : 0;
  const { held, spare } = holding(natural, scale, inherited);
  const shift = held - x.held + y.held;
  return exact(
    scaled(a.sql, tenTo(shift), `NULLIF(${b.sql}, 0)`, x.digits + shift),
    scale,
    x.digits + shift,
    held,
    spare,
  );
}

function additive(operator: string): (a: Exact, b: Exact) => Value {
  return (...operands) => {
    const [a, b] = aligned(operands);
    const { scale, digits, held, spare } = a.type;
    return exact(`(${widened(a.sql, digits + 1)} ${operator} ${b.sql})`, scale, digits + 1, held, spare);
  };
}

/** MySQL refuses a result that overflows. */
function finite(sql: string): string {
  return `(CASE WHEN isinf(${sql}) THEN error('overflow') ELSE ${sql} END)`;
}

function binary(onExact: (a: Exact, b: Exact) => Value, onDoubles: (a: string, b: string) => string, more = 0): Entry {
  return [
    2,
    2,
    ([a, b]) =>
      isExact(a) && isExact(b)
        ? onExact(toExact(a), toExact(b))
        : double(onDoubles(toDouble(a), toDouble(b)), fixedScale([a, b], more)),
  ];
}

function unary(onExact: (x: Exact) => Value, onDouble: (x: string) => string): Entry {
  return [1, 1, ([x]) => (isExact(x) ? onExact(toExact(x)) : double(onDouble(toDouble(x)), fixedScale([x])))];
}

/** FLOOR steps down from the truncated value, and CEIL up. */
function stepped(name: string, test: string, step: string): Entry {
  const onExact = (x: Exact): Value => {
    const rest = `${x.sql} % ${tenTo(x.type.held)}`;
    const whole = heldAt(x, 0, true);
    return exact(`(${whole.sql} ${step} CAST(${rest} ${test} 0 AS BIGINT))`, 0, whole.type.digits + 1);
  };
  const translate = ([x]: Value[], { dialect }: Site): Value =>
    isExact(x)
      ? onExact(toExact(x))
      : double(`${name}(${toDouble(x)})`, dialect.habits.fixesRoundedDoubles ? 0 : undefined);
  return [1, 1, translate];
}

/** ROUND and TRUNCATE. A double rounds to even. */
function cut(truncates: boolean): Entry[2] {
  return ([x, count], site) => {
    const places = Math.max(-30, Math.min(30, (count as Value | undefined) ? constantCount(count, site) : 0));
    const scale = Math.max(0, places);
    if (!isExact(x)) {
      const [there, back] = places < 0 ? ['/', '*'] : ['*', '/'];
      const moved = `${toDouble(x)} ${there} 1e${Math.abs(places)}`;
      return double(
        `(${truncates ? `trunc(${moved})` : `round_even(${moved}, 0)`} ${back} 1e${Math.abs(places)})`,
        site.dialect.habits.fixesRoundedDoubles ? scale : undefined,
      );
    }
    const operand = toExact(x);
    // An integer stays one, and in MySQL 8 no number gains decimals.
    const isPadded = site.dialect.habits.padsRounded && operand.type.scale > 0;
    const shownScale = isPadded ? scale : Math.min(scale, operand.type.scale);
    const result = heldAt(heldAt(operand, Math.min(places, Math.max(shownScale, 0)), truncates), shownScale);
    return exact(result.sql, shownScale, result.type.digits);
  };
}

/** A function of doubles, which is NULL outside its domain. */
function real(name: string, domain = ''): Entry {
  const translate = ([x]: Value[]): Value => {
    const operand = toDouble(x);
    return double(
      domain ? `(CASE WHEN ${operand} ${domain} THEN ${name}(${operand}) END)` : finite(`${name}(${operand})`),
    );
  };
  return [1, 1, translate];
}

function negate(args: Value[], site: Site): Value {
  const [{ literal, type }] = args;
  if (literal?.type === 'number' && type.kind === 'exact') {
    return literalValue(number(literal.value.startsWith('-') ? literal.value.slice(1) : `-${literal.value}`));
  }
  return unary(
    (x) => ({ sql: `(- ${x.sql})`, type: x.type }),
    (x) => `(- ${x})`,
  )[2](args, site);
}

function wholeQuotient(args: Value[]): Value {
  if (!args.every(isExact)) throw unsupported('DIV of floating-point numbers or text');
  const [a, b] = aligned(args);
  return exact(`(${a.sql} // NULLIF(${b.sql}, 0))`, 0, a.type.digits);
}

function remainder(...operands: Exact[]): Value {
  const [a, b] = aligned(operands);
  return { sql: `(${a.sql} % NULLIF(${b.sql}, 0))`, type: a.type };
}

function logarithm([first, second]: Value[]): Value {
  if (!(second as Value | undefined)) return real('ln', '> 0')[2]([first], {} as Site);
  const [base, x] = [first, second].map(toDouble);
  return double(`(CASE WHEN ${base} > 0 AND ${base} <> 1 AND ${x} > 0 THEN ln(${x}) / ln(${base}) END)`);
}

function binaryLogarithm([x]: Value[], site: Site): Value {
  if (site.dialect.habits.dividesForLog2) return logarithm([literalValue(number(2)), x]);
  return real('log2', '> 0')[2]([x], site);
}

const ARITHMETIC: Record<string, Entry> = {
  '+': binary(additive('+'), (a, b) => `(${a} + ${b})`),
  '-': binary(additive('-'), (a, b) => `(${a} - ${b})`),
  '*': binary(multiply, (a, b) => `(${a} * ${b})`),
  '/': binary(divide, (a, b) => `(${a} / NULLIF(${b}, 0))`, QUOTIENT_DECIMALS),
  MOD: binary(remainder, (a, b) => `(${a} % NULLIF(${b}, 0))`),
  DIV: [2, 2, wholeQuotient],
  NEGATE: [1, 1, negate],
  ABS: unary(
    (x) => ({ sql: `abs(${x.sql})`, type: x.type }),
    (x) => `abs(${x})`,
  ),
  SIGN: [1, 1, ([x]) => integer(`sign(${isExact(x) ? toExact(x).sql : toDouble(x)})`, 1)],
  FLOOR: stepped('floor', '<', '-'),
  CEIL: stepped('ceil', '>', '+'),
  ROUND: [1, 2, cut(false)],
  TRUNCATE: [2, 2, cut(true)],
  POW: [2, 2, ([a, b]) => double(`pow(${toDouble(a)}, ${toDouble(b)})`)],
  SQRT: real('sqrt', '>= 0'),
  EXP: real('exp'),
  LN: real('ln', '> 0'),
  LOG: [1, 2, logarithm],
  LOG2: [1, 1, binaryLogarithm],
  LOG10: real('log10', '> 0'),
  SIN: real('sin'),
  COS: real('cos'),
  TAN: real('tan'),
  ASIN: real('asin', 'BETWEEN -1 AND 1'),
  ACOS: real('acos', 'BETWEEN -1 AND 1'),
  ATAN: real('atan'),
  RADIANS: [1, 1, ([x]) => double(`(${toDouble(x)} * (pi() / 180))`)],
  DEGREES: [1, 1, ([x]) => double(`(${toDouble(x)} * (180 / pi()))`)],
};

/** Servers differ in how they round a moment or a time. */
function operandOf(value: Value, { name }: Site): Value {
  const isOfClock = value.type.kind === 'datetime' || value.type.kind === 'time';
  const isPlainly = ['+', '-', '*', '/'].includes(name);
  if (isOfClock && !isPlainly) throw unsupported(`${name} of ${typeName(value)}`);
  return numeric(value);
}

export const NUMBERS: Entries = Object.fromEntries(
  Object.entries(ARITHMETIC).map(([name, [least, most, translate]]): [string, Entry] => [
    name,
    [
      least,
      most,
      (args, site) =>
        translate(
          args.map((arg) => operandOf(arg, site)),
          site,
        ),
    ],
  ]),
);
