// A value of one type where another is wanted. A pair of types that has no entry here is refused.
import { parseExact } from '../../engine/integers.js';
import { characterSetOf } from '../../types/collations.js';
import { jsonDouble, readJson } from '../../types/json.js';
import {
  MOST_SCALE,
  isOnCalendar,
  readMoment,
  readTime,
  spellDate,
  spellMoment,
  spellTime,
} from '../../types/moments.js';
import { nameOf } from '../../types/type.js';
import { bytesIn, integerIn, momentIn, spellBytes } from '../constants.js';
import { type Literal, number } from '../expression.js';
import { refuse, unsupported } from '../refusal.js';
import { scalar } from './scalars.js';
import {
  NULL_VALUE,
  type Type,
  type Value,
  WIDE_DIGITS,
  double,
  exact,
  integer,
  isExact,
  isMoment,
  quote,
  shown,
  tenTo,
  textValue,
  toExact,
  tooWide,
} from './values.js';

export type MomentValue = Value & { type: { kind: 'date' } | { kind: 'datetime'; scale: number } };
export type TimeValue = Value & { type: Extract<Type, { kind: 'time' }> };

export function typeName({ type }: Value): string {
  return type.kind === 'truth' ? 'a number' : nameOf(type);
}

function inPlaceOf(value: Value, wanted: string): Error {
  return unsupported(`${typeName(value)} in place of ${wanted}`);
}

export function literalValue(literal: Literal): Value {
  const { type, value } = literal;
  switch (type) {
    case 'null':
      return NULL_VALUE;
    case 'text':
      return { ...textValue(quote(value)), literal };
    case 'date':
      return { ...momentOf(value), literal };
    case 'time':
      return { ...timeOf(value), literal };
    case 'bytes': {
      const bytes = bytesIn(literal);
      if (!bytes) throw unsupported('a constant in another character set');
      return { sql: quote(spellBytes(bytes)), type: { kind: 'bytes' }, literal };
    }
    case 'number': {
      const read = parseExact(value);
      if (!read) return { ...double(`CAST(${quote(value)} AS DOUBLE)`), literal };
      const digits = read.units.toString().length;
      if (digits > WIDE_DIGITS) throw tooWide();
      return { ...exact(integer(`'${read.units}'`, digits).sql, read.decimals, digits), literal };
    }
  }
}

function momentOf(text: string): MomentValue {
  const moment = momentIn(text);
  if (!moment) throw refuse('a date meets something that is not one', "Write it as '2024-01-31'.");
  const { hasTime, scale } = moment;
  if (!hasTime) return { sql: quote(spellDate(moment)), type: { kind: 'date' } };
  return { sql: quote(spellMoment(moment, scale)), type: { kind: 'datetime', scale } };
}

function timeOf(text: string): TimeValue {
  const time = readTime(text);
  if (!time) throw refuse('a time meets something that is not one', "Write it as '09:30:00'.");
  return { sql: quote(spellTime(time.micros, time.scale)), type: { kind: 'time', scale: time.scale } };
}

/** A text is read as far as it is a number. */
const LEADING_NUMBER = String.raw`^\s*([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)`;

function leadingNumber(sql: string): Value {
  return double(`CAST(regexp_replace(regexp_extract(${sql}, '${LEADING_NUMBER}', 1), '^$', '0') AS DOUBLE)`);
}

const jsonNumber = scalar('json_number', ([text]) => {
  const json = readJson(text);
  if (json?.kind === 'boolean') return Number(json.text === 'true');
  if (json?.kind === 'number') return json.text;
  if (json?.kind === 'string' && parseExact(json.value)) return json.value;
  throw unsupported('JSON that is no number, in place of one,');
});

/** The number that a value stands for: exact, or floating-point. */
export function numeric(value: Value): Value {
  const { sql, type, rank, literal } = value;
  switch (type.kind) {
    case 'exact':
    case 'double':
    case 'truth':
    case 'null':
      return value;
    case 'text':
      if (type.list && rank === undefined)
        throw unsupported('what was made of an ENUM or a SET, in place of a number,');
      if (rank === undefined) return leadingNumber(sql);
      return type.countsExactly ? integer(rank, 20) : double(`CAST(${rank} AS DOUBLE)`);
    case 'bit':
      return integer(`CAST(${sql} AS UBIGINT)`, String(2n ** BigInt(type.bits)).length);
    case 'date':
    case 'datetime':
    case 'time': {
      const scale = type.kind === 'date' ? 0 : type.scale;
      const digits = `regexp_replace(${sql}, '(\\d)[-:. ]', '\\1', 'g')`;
      return exact(integer(digits, 14 + scale).sql, scale, 14 + scale);
    }
    case 'json':
      return double(`CAST(${jsonNumber(sql)} AS DOUBLE)`);
    case 'bytes':
    case 'other': {
      const whole = literal && integerIn(literal);
      if (whole === undefined) throw inPlaceOf(value, 'a number');
      return literalValue(number(String(whole)));
    }
  }
}

export function toDouble(operand: Value): string {
  const value = numeric(operand);
  const { sql } = value;
  if (value.type.kind === 'double') return sql;
  const { held, digits } = toExact(value).type;
  // One division of two exact doubles rounds rightly, and so does reading the digits.
  const divided = `(CAST(${sql} AS DOUBLE) / 1e${held})`;
  const read = `CAST(CAST(${sql} AS VARCHAR) || 'e-${held}' AS DOUBLE)`;
  if (held > 22) return read;
  return digits <= 15 ? divided : `(CASE WHEN abs(${sql}) < ${2 ** 53} THEN ${divided} ELSE ${read} END)`;
}

export function toTruth(value: Value): string {
  if (value.type.kind === 'truth') return value.sql;
  if (value.type.kind === 'json') throw inPlaceOf(value, 'a condition');
  return `(${numeric(value).sql} <> 0)`;
}

export function toText(value: Value): string {
  if (value.spelling !== undefined) return value.spelling;
  const { sql, type } = shown(value);
  switch (type.kind) {
    case 'exact': {
      const unit = tenTo(type.scale);
      const fraction = `lpad(CAST(abs(${sql}) % ${unit} AS VARCHAR), ${type.scale}, '0')`;
      const decimal = `(CASE WHEN ${sql} < 0 THEN '-' ELSE '' END || CAST(abs(${sql}) // ${unit} AS VARCHAR) || '.' || ${fraction})`;
      const text = type.scale === 0 ? `CAST(${sql} AS VARCHAR)` : decimal;
      return type.width === undefined ? text : `(repeat('0', ${type.width} - length(${text})) || ${text})`;
    }
    case 'double':
      return `spell_double(${sql}, ${type.scale ?? -1}, ${type.isFloat ?? false})`;
    case 'truth':
      return `CAST(CAST(${sql} AS INTEGER) AS VARCHAR)`;
    case 'null':
      return 'CAST(NULL AS VARCHAR)';
    case 'bit':
    case 'bytes':
    case 'other':
      throw inPlaceOf(value, 'a text');
    case 'text':
    case 'json':
    case 'date':
    case 'datetime':
    case 'time':
      return sql;
  }
}

const latinBytes = scalar('latin1_bytes', ([text]) => {
  if (/[^\0-\x7f\xa0-\xff]/.test(text)) throw unsupported('taking the bytes of such a character in latin1');
  return spellBytes(Buffer.from(text, 'latin1'));
});

/** As 0x and hex. A text has the bytes of its own character set. */
export function toBytes(value: Value): string {
  const { sql, type } = value;
  if (type.kind === 'bytes' || type.kind === 'bit') return sql;
  const characterSet = type.kind === 'text' && type.collation.includes('_') ? characterSetOf(type.collation) : 'utf8';
  if (characterSet === 'latin1') return latinBytes(sql);
  if (!/^(utf8|ascii)/.test(characterSet)) throw unsupported(`taking the bytes of a text in ${characterSet}`);
  return `('0x' || hex(${toText(value)}))`;
}

function oddMoment(): Error {
  return refuse(
    'a text that is taken for a date or a time is in no form that Silca reads as the server would',
    'Read it with STR_TO_DATE, or leave such rows out with CASE.',
  );
}

/** What is plainly no date is NULL to a function. A comparison makes something else of it. */
const momentOfText = scalar('moment', ([text, isCompared]) => {
  const moment = readMoment(text);
  if (moment && (isOnCalendar(moment) || moment.month * moment.day === 0)) return spellMoment(moment, MOST_SCALE);
  if (isCompared === 'false' && (moment || !/\d/.test(text))) return undefined;
  throw oddMoment();
});

/** A date, or a date and time. */
export function toMoment(value: Value, isCompared = false): MomentValue {
  const { type, literal } = value;
  if (isMoment(value)) return value as MomentValue;
  if (type.kind === 'null') return { sql: toText(value), type: { kind: 'date' } };
  if (literal?.type === 'text' || literal?.type === 'number') return momentOf(literal.value);
  const isReadable = type.kind === 'text' || (isExact(value) && !isCompared && !('is' in type && type.is === 'year'));
  if (!isReadable) throw inPlaceOf(value, 'a date');
  return { sql: momentOfText(toText(value), isCompared), type: { kind: 'datetime', scale: MOST_SCALE } };
}

export function scaleOfSeconds({ type }: Value): number {
  return type.kind === 'datetime' || type.kind === 'time' ? type.scale : 0;
}

/** With that many decimals of a second. Any others are cut off. */
export function toDatetime({ sql, type }: MomentValue, scale: number): MomentValue {
  const full = `${sql} || substr('0000-00-00 00:00:00.000000', length(${sql}) + 1)`;
  const isSame = type.kind === 'datetime' && type.scale === scale;
  return { sql: isSame ? sql : `left(${full}, ${scale > 0 ? 20 + scale : 19})`, type: { kind: 'datetime', scale } };
}

/** A time, or the time of day of a moment. */
export function toTime(value: Value): TimeValue {
  const { type, literal } = value;
  if (type.kind === 'time') return value as TimeValue;
  if (literal?.type === 'text' && !readMoment(literal.value)?.hasTime) return timeOf(literal.value);
  if (!isMoment(value) && type.kind !== 'null' && literal?.type !== 'text') throw inPlaceOf(value, 'a time');
  const moment = toMoment(value);
  const scale = scaleOfSeconds(moment);
  return { sql: `substr(${toDatetime(moment, scale).sql}, 12)`, type: { kind: 'time', scale, isComputed: true } };
}

const microsOfTime = scalar('time_micros', ([text]) => readTime(text)?.micros);
const timeOfMicros = scalar('time', ([micros, scale]) => spellTime(Number(micros), Number(scale)));

export function microsSql({ sql }: TimeValue): string {
  return `CAST(${microsOfTime(sql)} AS BIGINT)`;
}

export function timeValue(micros: string, scale: number): TimeValue {
  return { sql: timeOfMicros(micros, scale), type: { kind: 'time', scale, isComputed: true } };
}

const jsonOfText = scalar('json_string', ([text]) => JSON.stringify(text));
const jsonOfDouble = scalar('json_double', ([text], { habits }) =>
  habits.hasJson ? jsonDouble(Number(text)) : jsonDouble(Number(text)).replace(/\.0$/, ''),
);

/** The JSON that stands for a value. A text becomes a string, and is not read. */
export function toJson(value: Value): string {
  const { sql, type } = value;
  if (type.kind === 'json' || type.kind === 'null') return toText(value);
  if (type.kind === 'text' && type.isJson) return sql;
  if (type.kind === 'truth') return `CAST(${sql} AS VARCHAR)`;
  if (/^(TRUE|FALSE)$/.test(value.literal?.sql ?? '')) return `CAST(${sql} <> 0 AS VARCHAR)`;
  if (type.kind === 'exact' && type.width === undefined) return toText(value);
  if (type.kind === 'double' && !type.isFloat && type.scale === undefined) return jsonOfDouble(sql);
  if (type.kind === 'text') return jsonOfText(sql);
  throw inPlaceOf(value, 'JSON');
}
