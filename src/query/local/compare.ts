// Which values are equal, and which comes first.
import { parseExact } from '../../engine/integers.js';
import type { Habits } from '../../mysql/server.js';
import { number } from '../expression.js';
import { unsupported } from '../refusal.js';
import {
  BYTEWISE,
  SESSION_COLLATION,
  type Value,
  aligned,
  collationOf,
  isExact,
  isMoment,
  literalValue,
  quote,
  shown,
  toDouble,
  toMoment,
} from './values.js';

/** What a translation knows of the server, and what it has asked of it. */
export class Dialect {
  /** The collations whose weights are needed, for text that was made here and so has no key from the server. */
  readonly collations = new Set<string>();

  /** `constants` is the collation that the session gives to a query's own texts. */
  constructor(
    readonly habits: Habits,
    private readonly constants: string,
  ) {}

  /** A call of a function in weights.ts. */
  weigh(name: 'sort_key' | 'fold_text', sql: string, collation: string): string {
    const named = collation === SESSION_COLLATION ? this.constants : collation;
    this.collations.add(named);
    return `${name}(${sql}, ${quote(named)})`;
  }
}

function keyIn(collation: string, { sql, type, key }: Value, dialect: Dialect): string {
  if (collation === BYTEWISE || type.kind === 'null') return sql;
  const isOwn = type.kind === 'text' && type.collation === collation;
  return isOwn && key !== undefined ? key : dialect.weigh('sort_key', sql, collation);
}

/** What GROUP BY, DISTINCT, MIN and MAX go by. */
export function identityOf(value: Value, dialect: Dialect): string {
  const { type, key } = value;
  if (type.kind === 'text') return keyIn(type.collation, value, dialect);
  if (type.kind !== 'opaque') return shown(value).sql;
  if (key === undefined) throw unsupported(`comparing ${type.name}`);
  return key;
}

/** An item of ORDER BY. NULL is the least value. */
export function sortOf(value: Value, isDescending: boolean, dialect: Dialect): { key: string; direction: string } {
  return {
    key: value.rank ?? identityOf(value, dialect),
    direction: isDescending ? 'DESC NULLS LAST' : 'ASC NULLS FIRST',
  };
}

/** A quoted number that meets an exact one is exact too. */
function unquoted(value: Value): Value {
  const text = value.type.kind === 'text' ? value.literal?.value.trim() : undefined;
  return text !== undefined && parseExact(text) ? literalValue(number(text)) : value;
}

/** The values as SQL that DuckDB compares as MySQL would compare them. */
export function comparable(values: Value[], dialect: Dialect): string[] {
  const present = values.filter(({ type }) => type.kind !== 'null');
  if (present.every(({ type }) => type.kind === 'text')) {
    const collation = collationOf(values);
    return values.map((value) => keyIn(collation, value, dialect));
  }
  const opaque = present.flatMap(({ type }) => (type.kind === 'opaque' ? [type.name] : []));
  if (opaque.length > 0) {
    if (opaque.length < present.length || new Set(opaque).size > 1)
      throw unsupported(`comparing ${opaque[0]} with another type`);
    return values.map((value) => identityOf(value, dialect));
  }
  if (present.some(isMoment)) {
    const moments = values.map(toMoment);
    if (moments.every(({ type }) => type.kind === 'date')) return moments.map(({ sql }) => sql);
    const full = ({ sql }: Value): string => `(${sql} || substr('0000-00-00 00:00:00.000000', length(${sql}) + 1))`;
    return moments.map(full);
  }
  const numbers = values.map(unquoted);
  return numbers.every(isExact) ? aligned(numbers).map(({ sql }) => sql) : numbers.map(toDouble);
}

/** For =, < and their kind. MariaDB first rounds each side to the decimals that it shows. */
export function compared(operator: string, left: Value, right: Value, dialect: Dialect): string {
  const sides = [left, right];
  const [a, b] = comparable(dialect.habits.comparesAsShown && sides.every(isExact) ? sides.map(shown) : sides, dialect);
  return `(${a} ${operator === '<=>' ? 'IS NOT DISTINCT FROM' : operator} ${b})`;
}
