// Tables and queries of the remainder, and the names of their columns.
import { toText } from './convert.js';
import { type Value, mapSql, shown } from './values.js';

/** A table or a query, and its columns, whose SQL is just their names. */
export interface Relation {
  sql: string;
  columns: Value[];
}

export function namedColumn(value: Value, i: number): Value {
  return mapSql(value, (_, part) => `${part}${i}`);
}

export function selectList(values: Value[]): string {
  const named = values.map((value, i) => mapSql(value, (sql, part) => `${sql} AS ${part}${i}`));
  return named.flatMap(({ sql, key, rank, spelling }) => [sql, key, rank, spelling].filter(Boolean)).join(', ');
}

export function within(alias: string, column: Value): Value {
  return mapSql(column, (name) => `${alias}.${name}`);
}

export function clause(words: string, parts: string[]): string {
  return parts.length === 0 ? '' : ` ${words} ${parts.join(', ')}`;
}

/** In a temporary table, a number has just the decimals of its type. */
export function asStored(value: Value): Value {
  const { type } = value;
  const isFixed = type.kind === 'double' && type.scale !== undefined && !type.isFloat;
  return isFixed ? { sql: `CAST(${toText(value)} AS DOUBLE)`, type } : { ...shown(value), spelling: undefined };
}
