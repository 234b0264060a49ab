// Functions of text, and CAST.
import { unsupported } from '../refusal.js';
import { type Entries, type Entry, type Site, constantCount, toCount } from './entry.js';
import {
  BYTEWISE,
  type Value,
  WIDE_DIGITS,
  collationOf,
  double,
  exact,
  heldAt,
  integer,
  isExact,
  tenTo,
  textValue,
  toDouble,
  toExact,
  toMoment,
  toText,
} from './values.js';

/** A function that gives text. `kinds` has a letter for each argument: t for a text, and n for a count. */
function ofText(kinds: string, spell: (...args: string[]) => string, least: number = kinds.length): Entry {
  const translate = (args: Value[]): Value => {
    const operands = args.map((arg, i) => (kinds[i] === 't' ? toText(arg) : toCount(arg)));
    return textValue(spell(...operands), collationOf(args.filter((_, i) => kinds[i] === 't')));
  };
  return [least, kinds.length, translate];
}

function atLeastZero(count: string): string {
  return `(${count} * CAST(${count} > 0 AS BIGINT))`;
}

/** A start of 0, or before the text begins, gives nothing. */
function substring(text: string, start: string, length?: string): string {
  const rest = `substr(${text}, ${start})`;
  const part = length === undefined ? rest : `left(${rest}, ${atLeastZero(length)})`;
  return `CASE WHEN ${start} = 0 OR ${start} < -length(${text}) THEN left(${part}, 0) ELSE ${part} END`;
}

function padded(name: string): Entry {
  return ofText('tnt', (text, length, pad) => {
    const isPossible = `${length} >= 0 AND (${pad} <> '' OR ${length} <= length(${text}))`;
    return `CASE WHEN ${isPossible} THEN ${name}(${text}, CAST(${length} AS INTEGER), ${pad}) END`;
  });
}

function trim(args: Value[], { detail: side }: Site): Value {
  const text = toText(args[args.length - 1]);
  const mark = args.length > 1 ? toText(args[0]) : "' '";
  const run = `'(?:' || regexp_escape(${mark}) || ')*'`;
  const start = side === 'TRAILING' ? text : `regexp_replace(${text}, '^' || ${run}, '')`;
  return textValue(side === 'LEADING' ? start : `regexp_replace(${start}, ${run} || '$', '')`, collationOf(args));
}

function substringIndex(text: string, mark: string, count: string): string {
  const parts = `string_split(${text}, ${mark})`;
  const kept = `CASE WHEN ${count} > 0 THEN ${parts}[1:${count}] ELSE ${parts}[greatest(${count}, -len(${parts})):] END`;
  const joined = `list_reduce(${kept}, lambda a, b: a || ${mark} || b)`;
  return `CASE WHEN ${text} || ${mark} || ${count} IS NULL THEN NULL WHEN ${count} = 0 OR ${mark} = '' THEN '' ELSE ${joined} END`;
}

/** The place of the needle in the haystack, counting from 1. */
function locate([needle, haystack]: Value[], { dialect }: Site): Value {
  const collation = collationOf([needle, haystack]);
  const folded = (value: Value): string =>
    collation === BYTEWISE ? toText(value) : dialect.weigh('fold_text', toText(value), collation);
  return integer(`instr(${folded(haystack)}, ${folded(needle)})`);
}

function concatWith([separator, ...parts]: Value[]): Value {
  const joined = `concat_ws(${[separator, ...parts].map(toText).join(', ')})`;
  return textValue(joined, collationOf([separator, ...parts]));
}

/** As FORMAT does: rounded, with commas between the thousands. */
function format([x, count]: Value[], site: Site): Value {
  const places = Math.max(0, Math.min(30, constantCount(count, site)));
  const rounded = isExact(x) ? exact(heldAt(toExact(x), places).sql, places, WIDE_DIGITS) : undefined;
  const digits = toText(rounded ?? double(`(round_even(${toDouble(x)} * 1e${places}, 0) / 1e${places})`, places));
  const whole = `reverse(regexp_replace(reverse(split_part(${digits}, '.', 1)), '(\\d{3})\\B', '\\1,', 'g'))`;
  return textValue(`${whole} || regexp_extract(${digits}, '\\.\\d*')`);
}

/** A number too large for the type becomes the largest that fits. */
function toDecimal(x: Value, precision: number, scale: number): Value {
  const source = isExact(x)
    ? heldAt(toExact(x), scale).sql
    : `exact_units(${x.type.kind === 'text' ? x.sql : toText(double(toDouble(x)))}, ${scale})`;
  if (precision > WIDE_DIGITS) return exact(source, scale, precision);
  const most = `(${tenTo(precision)} - 1)`;
  return exact(
    `(CASE WHEN abs(${source}) > ${most} THEN sign(${source}) * ${most} ELSE ${source} END)`,
    scale,
    precision,
  );
}

/** A negative number wraps around when it is made unsigned. */
function toInteger(x: Value, isUnsigned: boolean): Value {
  if (x.type.kind === 'text')
    return toInteger(toDecimal(textValue(`regexp_extract(${x.sql}, '^\\s*[+-]?\\d*')`), 19, 0), isUnsigned);
  const whole = `CAST(${toCount(x)} AS HUGEINT)`;
  const wraps = !isExact(x) || toExact(x).type.scale === 0;
  const unsigned = wraps ? `${whole} + ${2n ** 64n}` : '0';
  const negative = isUnsigned ? unsigned : whole;
  return integer(`CASE WHEN ${whole} < 0 THEN ${negative} ELSE ${whole} END`, 20);
}

function cast([x]: Value[], { detail: type = '' }: Site): Value {
  const sizes = type.match(/\d+/g)?.map(Number) ?? [];
  if (/^DEC(IMAL)?(\([\d,]+\))?$/.test(type)) return toDecimal(x, sizes.at(0) ?? 10, sizes.at(1) ?? 0);
  if (/^((UN)?SIGNED( INT(EGER)?)?|INT(EGER)?)$/.test(type)) return toInteger(x, type.startsWith('UNSIGNED'));
  if (type === 'DOUBLE' || type === 'REAL') return double(toDouble(x));
  if (type === 'DATE') return { sql: `left(${toMoment(x).sql}, 10)`, type: { kind: 'date' } };
  if (type === 'DATETIME') return { sql: `left(${toMoment(x).sql} || ' 00:00:00', 19)`, type: { kind: 'datetime' } };
  if (!/^CHAR(\(\d+\))?$/.test(type)) throw unsupported(`CAST to ${type}`);
  const collation = collationOf([x]) === BYTEWISE ? BYTEWISE : undefined;
  return textValue(type === 'CHAR' ? toText(x) : `left(${toText(x)}, ${sizes[0]})`, collation);
}

export const TEXTS: Entries = {
  CAST: [1, 1, cast],
  CONCAT: [1, Infinity, (args) => textValue(args.map(toText).join(' || '), collationOf(args))],
  CONCAT_WS: [2, Infinity, concatWith],
  FORMAT: [2, 2, format],
  LENGTH: [1, 1, ([x]) => integer(`strlen(${toText(x)})`)],
  CHAR_LENGTH: [1, 1, ([x]) => integer(`length(${toText(x)})`)],
  // No server gives the sharp s a capital.
  UPPER: ofText(
    't',
    (text) =>
      `list_reduce(list_transform(string_split(${text}, 'ß'), lambda part: upper(part)), lambda a, b: a || 'ß' || b)`,
  ),
  LOWER: ofText('t', (text) => `lower(${text})`),
  LEFT: ofText('tn', (text, count) => `left(${text}, ${atLeastZero(count)})`),
  RIGHT: ofText('tn', (text, count) => `right(${text}, ${atLeastZero(count)})`),
  SUBSTRING: ofText('tnn', substring, 2),
  SUBSTRING_INDEX: ofText('ttn', substringIndex),
  TRIM: [1, 2, trim],
  LTRIM: ofText('t', (text) => `ltrim(${text}, ' ')`),
  RTRIM: ofText('t', (text) => `rtrim(${text}, ' ')`),
  LPAD: padded('lpad'),
  RPAD: padded('rpad'),
  REPLACE: ofText('ttt', (text, from, to) => `replace(${text}, ${from}, ${to})`),
  REPEAT: ofText('tn', (text, count) => `repeat(${text}, ${count})`),
  LOCATE: [2, 2, locate],
  INSTR: [2, 2, (args, site) => locate(args.toReversed(), site)],
};
