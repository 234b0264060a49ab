// Which values are equal, and which comes first.
import { parseExact } from '../../engine/integers.js';
import type { Collation } from '../../types/collations.js';
import { type Json, jsonKey, jsonRank, readJson } from '../../types/json.js';
import { BYTEWISE } from '../../types/type.js';
import { number } from '../expression.js';
import { refuse, unsupported } from '../refusal.js';
import {
  literalValue,
  microsSql,
  numeric,
  scaleOfSeconds,
  toBytes,
  toDatetime,
  toDouble,
  toJson,
  toMoment,
  toText,
  toTime,
  typeName,
} from './convert.js';
import { Dialect } from './dialect.js';
import { scalar } from './scalars.js';
import { coerced, collationOf } from './unify.js';
import { SESSION_COLLATION, type Type, type Value, aligned, isExact, isMoment, shown } from './values.js';

/** As the server's own key arrives. */
const sortKey = scalar(
  'sort_key',
  ([text, name], { collations }) => `0x${(collations.get(name) as Collation).key(text)}`,
);
const keyOfJson = scalar('json_key', ([text]) => jsonKey(heldJson(text)));
const rankOfJson = scalar('json_rank', ([text]) => jsonRank(heldJson(text)));

export function heldJson(text: string): Json {
  const json = readJson(text);
  if (!json) throw refuse('a text that is taken for JSON is not JSON', 'Leave such rows out with CASE and JSON_VALID.');
  return json;
}

function keyIn(collation: string, value: Value, dialect: Dialect): string {
  const { type, key } = value;
  if (collation === BYTEWISE || type.kind === 'null') return toText(value);
  const isOwn = type.kind === 'text' && dialect.nameOf(type.collation) === dialect.nameOf(collation);
  return isOwn && key !== undefined ? key : sortKey(toText(value), dialect.collation(collation));
}

/** What GROUP BY, DISTINCT, MIN and MAX go by. */
export function identityOf(value: Value, dialect: Dialect): string {
  const { sql, type, key } = value;
  if (type.kind === 'text') return keyIn(type.collation, value, dialect);
  if (type.kind === 'time') return microsSql(toTime(value));
  if (type.kind === 'json') return dialect.habits.hasJson ? keyOfJson(sql) : sql;
  if (type.kind === 'other') throw unsupported(`comparing ${typeName(value)}`);
  return key ?? shown(value).sql;
}

/** An item of ORDER BY. NULL is the least value. */
export function sortOf(value: Value, isDescending: boolean, dialect: Dialect): { key: string; direction: string } {
  const rank = value.type.kind === 'json' && dialect.habits.hasJson ? rankOfJson(value.sql) : value.rank;
  // DuckDB reads a value back from its sort key if the two are the same, and a key has no negative zero.
  const own = value.type.kind === 'double' ? `(${value.sql} + 0)` : undefined;
  return {
    key: rank ?? own ?? identityOf(value, dialect),
    direction: isDescending ? 'DESC NULLS LAST' : 'ASC NULLS FIRST',
  };
}

/** A quoted number that meets an exact one is exact too. */
function unquoted(value: Value): Value {
  const text = value.type.kind === 'text' ? value.literal?.value.trim() : undefined;
  return text !== undefined && parseExact(text) ? literalValue(number(text)) : value;
}

export function isYear({ type }: Value): boolean {
  return type.kind === 'exact' && type.is === 'year';
}

/** The values as SQL that DuckDB compares as MySQL would compare them. */
export function comparable(operands: Value[], dialect: Dialect): string[] {
  const values = coerced(operands);
  const present = values.filter(({ type }) => type.kind !== 'null');
  const areAll = (...kinds: Type['kind'][]): boolean => present.every(({ type }) => kinds.includes(type.kind));
  const has = (kind: Type['kind']): boolean => present.some(({ type }) => type.kind === kind);
  const mismatch = (): Error => unsupported(`comparing ${[...new Set(present.map(typeName))].join(' with ')}`);

  if (areAll('text')) {
    const collation = collationOf(values);
    return values.map((value) => keyIn(collation, value, dialect));
  }
  if (areAll('text', 'bytes')) return values.map(toBytes);
  if (has('other') || has('json')) throw mismatch();
  if (has('time')) {
    if (!present.every(({ type, literal }) => type.kind === 'time' || literal?.type === 'text')) throw mismatch();
    const isComputed = present.some(({ type }) => type.kind === 'time' && type.isComputed);
    if (isComputed && has('text') && dialect.habits.comparesTimesAsText)
      return values.map((value) => keyIn(SESSION_COLLATION, value, dialect));
    return values.map((value) => microsSql(toTime(value)));
  }
  if (present.some(isMoment)) {
    const moments = values.map((value) => toMoment(value, true));
    if (moments.every(({ type }) => type.kind === 'date')) return moments.map(({ sql }) => sql);
    const scale = moments.reduce((most, moment) => Math.max(most, scaleOfSeconds(moment)), 0);
    return moments.map((moment) => toDatetime(moment, scale).sql);
  }
  // Whether a year or bits are compared as numbers with such a constant depends on how the server finds the rows.
  const isShort = ({ literal }: Value): boolean => literal !== undefined && !(Number(literal.value) >= 100);
  if ((present.some(isYear) && present.some(isShort)) || (has('bit') && has('text'))) throw mismatch();
  const numbers = values.map(unquoted).map(numeric);
  return numbers.every(isExact) ? aligned(numbers).map(({ sql }) => sql) : numbers.map(toDouble);
}

/** For =, < and their kind. MariaDB first rounds each side to the decimals that it shows. */
export function compared(operator: string, left: Value, right: Value, dialect: Dialect): string {
  const { habits } = dialect;
  const sides = [left, right];
  const [a, b] =
    habits.hasJson && sides.some(({ type }) => type.kind === 'json')
      ? sides.map((side) => keyOfJson(toJson(side)))
      : comparable(habits.comparesAsShown && sides.every(isExact) ? sides.map(shown) : sides, dialect);
  return `(${a} ${operator === '<=>' ? 'IS NOT DISTINCT FROM' : operator} ${b})`;
}
