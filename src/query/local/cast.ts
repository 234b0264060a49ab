// CAST.
import { BYTEWISE } from '../../types/type.js';
import { unsupported } from '../refusal.js';
import { dateOf } from './calendar.js';
import { withSecondDecimals } from './clock.js';
import { numeric, scaleOfSeconds, toBytes, toDouble, toJson, toMoment, toText, toTime } from './convert.js';
import { documentOf, jsonValue } from './documents.js';
import { type Entry, type Site, toCount } from './entry.js';
import { collationOf } from './unify.js';
import {
  type Value,
  WIDE_DIGITS,
  double,
  exact,
  heldAt,
  integer,
  isExact,
  tenTo,
  textValue,
  toExact,
} from './values.js';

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

/** A negative number wraps around when it is made unsigned. MariaDB makes 0 of any but an integer. */
function toInteger(x: Value, isUnsigned: boolean, site: Site): Value {
  if (x.type.kind === 'text' && x.rank === undefined)
    return toInteger(toDecimal(textValue(`regexp_extract(${x.sql}, '^\\s*[+-]?\\d*')`), 19, 0), isUnsigned, site);
  if (scaleOfSeconds(x) > 0) throw unsupported('CAST of a time with decimals to an integer');
  const whole = `CAST(${toCount(numeric(x))} AS HUGEINT)`;
  const wraps = site.dialect.habits.wrapsDecimals || (isExact(x) && toExact(x).type.scale === 0);
  const unsigned = wraps ? `${whole} + ${2n ** 64n}` : '0';
  const negative = isUnsigned ? unsigned : whole;
  return integer(`CASE WHEN ${whole} < 0 THEN ${negative} ELSE ${whole} END`, 20);
}

function cast([x]: Value[], site: Site): Value {
  const { detail: type = '' } = site;
  const sizes = type.match(/\d+/g)?.map(Number) ?? [];
  const isPlainText = x.type.kind === 'text' && x.rank === undefined;
  if (/^DEC(IMAL)?(\([\d,]+\))?$/.test(type))
    return toDecimal(isPlainText ? x : numeric(x), sizes.at(0) ?? 10, sizes.at(1) ?? 0);
  if (/^((UN)?SIGNED( INT(EGER)?)?|INT(EGER)?)$/.test(type)) return toInteger(x, type.startsWith('UNSIGNED'), site);
  if (type === 'DOUBLE' || type === 'REAL') return double(toDouble(x));
  if (type === 'FLOAT')
    return { sql: `CAST(CAST(${toDouble(x)} AS FLOAT) AS DOUBLE)`, type: { kind: 'double', isFloat: true } };
  if (type === 'DATE') return dateOf(x);
  if (/^DATETIME(\([0-6]\))?$/.test(type)) return withSecondDecimals(toMoment(x), sizes.at(0) ?? 0, site);
  if (/^TIME(\(|$)/.test(type) && x.type.kind === 'time' && x.type.scale > (sizes.at(0) ?? 0))
    throw unsupported('CAST of a TIME to fewer decimals');
  if (/^TIME(\([0-6]\))?$/.test(type)) return withSecondDecimals(toTime(x), sizes.at(0) ?? 0, site);
  if (type === 'BINARY') return { sql: toBytes(x), type: { kind: 'bytes' } };
  if (type === 'JSON') return jsonValue(x.type.kind === 'text' ? documentOf(x) : toJson(x));
  // A view has the character set written out. Numbers and times are spelt alike in all of these.
  const charsets = ['exact', 'double', 'date', 'datetime', 'time'].includes(x.type.kind)
    ? 'UTF8|UTF8MB3|UTF8MB4|LATIN1'
    : 'UTF8MB4';
  const [isText, length] =
    new RegExp(String.raw`^CHAR(?:\((\d+)\))?(?: ?CHAR(?:ACTER )?SET (?:${charsets}))?$`).exec(type) ?? [];
  if (!isText) throw unsupported(`CAST to ${type}`);
  const collation = collationOf([x]) === BYTEWISE ? BYTEWISE : undefined;
  return textValue(length ? `left(${toText(x)}, ${length})` : toText(x), collation);
}

export const CAST: Entry = [1, 1, cast];
