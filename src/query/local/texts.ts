// Functions of text.
import { characterSetOf } from '../../types/collations.js';
import { BYTEWISE } from '../../types/type.js';
import { refuse, unsupported } from '../refusal.js';
import { toDouble, toText } from './convert.js';
import { type Entries, type Entry, type Site, constantCount, toCount } from './entry.js';
import { collationOf, textOf } from './unify.js';
import { type Value, WIDE_DIGITS, double, exact, heldAt, integer, isExact, textValue, toExact } from './values.js';

/** A function that gives text. `kinds` has a letter for each argument: t for a text, and n for a count. */
function ofText(kinds: string, spell: (...args: string[]) => string, least: number = kinds.length): Entry {
  const translate = (args: Value[]): Value => {
    const operands = args.map((arg, i) => (kinds[i] === 't' ? toText(arg) : toCount(arg)));
    return textOf(
      spell(...operands),
      args.filter((_, i) => kinds[i] === 't'),
    );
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
  return textOf(side === 'LEADING' ? start : `regexp_replace(${start}, ${run} || '$', '')`, args);
}

function substringIndex(text: string, mark: string, count: string): string {
  const parts = `string_split(${text}, ${mark})`;
  const kept = `CASE WHEN ${count} > 0 THEN ${parts}[1:${count}] ELSE ${parts}[greatest(${count}, -len(${parts})):] END`;
  const joined = `list_reduce(${kept}, lambda a, b: a || ${mark} || b)`;
  return `CASE WHEN ${text} || ${mark} || ${count} IS NULL THEN NULL WHEN ${count} = 0 OR ${mark} = '' THEN '' ELSE ${joined} END`;
}

function concatWith([separator, ...parts]: Value[]): Value {
  const joined = `concat_ws(${[separator, ...parts].map(toText).join(', ')})`;
  return textOf(joined, [separator, ...parts]);
}

/** As FORMAT does: rounded, with commas between the thousands. */
function format([x, count]: Value[], site: Site): Value {
  const places = Math.max(0, Math.min(30, constantCount(count, site)));
  const rounded = isExact(x) ? exact(heldAt(toExact(x), places).sql, places, WIDE_DIGITS) : undefined;
  const digits = toText(rounded ?? double(`(round_even(${toDouble(x)} * 1e${places}, 0) / 1e${places})`, places));
  const whole = `reverse(regexp_replace(reverse(split_part(${digits}, '.', 1)), '(\\d{3})\\B', '\\1,', 'g'))`;
  return textValue(`${whole} || regexp_extract(${digits}, '\\.\\d*')`);
}

function inserted(text: string, start: string, length: string, part: string): string {
  const rest = `CASE WHEN ${length} < 0 THEN '' ELSE substr(${text}, ${start} + ${length}) END`;
  const isMissing = `${text} || ${start} || ${length} || ${part} IS NULL`;
  const isOutside = `${start} < 1 OR ${start} > length(${text})`;
  return `CASE WHEN ${isMissing} THEN NULL WHEN ${isOutside} THEN ${text} ELSE left(${text}, ${start} - 1) || ${part} || ${rest} END`;
}

function collate([x]: Value[], { detail = '' }: Site): Value {
  const collation = detail.toLowerCase();
  const own = x.type.kind === 'text' && x.type.collation.includes('_') ? characterSetOf(x.type.collation) : 'utf8mb4';
  if (!/^\w+$/.test(collation) || characterSetOf(collation) !== own)
    throw refuse(`${detail} is no collation of ${own}`, `Name one that starts with ${own}.`);
  return { sql: toText(x), type: { kind: 'text', collation, isNamed: true } };
}

function convert([x]: Value[], { detail, dialect }: Site): Value {
  if (detail !== 'UTF8MB4') throw unsupported(`CONVERT to ${detail}`);
  return textValue(toText(x), collationOf([x]) === BYTEWISE ? BYTEWISE : dialect.constants);
}

function characters([x]: Value[]): Value {
  const isBytes = x.type.kind === 'bytes';
  return integer(isBytes ? `length(${x.sql}) // 2 - 1` : `length(${toText(x)})`);
}

export const TEXTS: Entries = {
  COLLATE: [1, 1, collate],
  'CONVERT USING': [1, 1, convert],
  CONCAT: [1, Infinity, (args) => textOf(args.map(toText).join(' || '), args)],
  CONCAT_WS: [2, Infinity, concatWith],
  FORMAT: [2, 2, format],
  CHAR_LENGTH: [1, 1, characters],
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
  INSERT: ofText('tnnt', inserted),
  REVERSE: ofText('t', (text) => `array_to_string(list_reverse(string_split(${text}, '')), '')`),
};
