import { BYTEWISE, type SqlType, parseType } from '../types/type.js';
import type { Dialect } from './text/dialect.js';
import type { DateOrder } from './values/dates.js';
import type { DecimalMark } from './values/numbers.js';

export const TREATMENTS = ['encrypt', 'clear', 'seal', 'fingerprint'] as const;
export type Treatment = (typeof TREATMENTS)[number];

/** What messages call a column under each treatment. */
export const STATES: Record<Treatment, string> = {
  encrypt: 'encrypted',
  seal: 'sealed',
  fingerprint: 'fingerprinted',
  clear: 'readable',
};

interface Named {
  /** Its name in SQL. */
  name: string;
  /** Its name in the file, where MySQL could not take that as it is. */
  header?: string;
  treatment: Treatment;
  /** The type that its source gave it. It has that in the database if it is readable, and means that if it is not. */
  sql?: string;
  /** How its fingerprints are made, if not from the spelling of its values. types/fingerprints.ts has the rules. */
  rule?: string;
}

export interface NumberColumn extends Named {
  type: 'number';
  /** The most digits before and after the decimal mark. */
  digits: number;
  decimals: number;
  /** With none, a number that the two marks read differently is an error. */
  decimalMark?: DecimalMark;
  /** Rounds a number with more decimals, which is otherwise an error. */
  round?: boolean;
  /** The expression that it is computed from. Derived columns come after those of the file. */
  derive?: string;
}

export interface DateColumn extends Named {
  type: 'date';
  /** With none, a date that the two orders read differently is an error. */
  order?: DateOrder;
}

export interface TextColumn extends Named {
  type: 'text';
  /** The most bytes. It matters only for a readable column. */
  length: number;
  /** Whether it holds times that had a zone in their file, and are in UTC. */
  utc?: boolean;
}

/** Its `type` says how a file's fields are read and stored. `typeOf` says what they mean. */
export type Column = NumberColumn | DateColumn | TextColumn;

/** A column as far as its protection goes. */
export type Treated = Pick<Column, 'name' | 'treatment'>;

/** Everything about how a file is read and protected. `silca schema` prints it. */
export interface Plan {
  table: string;
  dialect: Dialect;
  columns: Column[];
}

export function typeOf(column: Column): SqlType {
  const own = column.sql === undefined ? undefined : parseType(column.sql);
  if (column.type === 'date') return { kind: 'date' };
  if (column.type === 'text') return own ?? { kind: 'text', collation: BYTEWISE };
  if (own?.kind === 'double') return own;
  const { digits, decimals } = column;
  return { ...(own?.kind === 'exact' ? own : {}), kind: 'exact', scale: decimals, digits: digits + decimals };
}

/** The type that the column has in the database, if it is readable and brought its own. */
export function declaredType({ treatment, sql }: Column): string | undefined {
  return treatment === 'clear' ? sql : undefined;
}

export function isInvisible({ sql = '' }: Column): boolean {
  return sql.endsWith(' INVISIBLE');
}

export function isDerived(column: Column): column is NumberColumn & { derive: string } {
  return column.type === 'number' && column.derive !== undefined;
}

export function isEncrypted(column: Column): column is NumberColumn & { treatment: 'encrypt' } {
  return column.treatment === 'encrypt' && column.type === 'number';
}

export function isSealed({ treatment }: Column): boolean {
  return treatment === 'seal' || treatment === 'fingerprint';
}

/** Whether the server stores all its values in the same number of bytes. */
export function hasFixedSize({ treatment, type }: Column): boolean {
  return treatment === 'clear' && type !== 'text';
}

/** How many of the columns come from the file. */
export function fileWidth(columns: Column[]): number {
  return columns.filter((column) => !isDerived(column)).length;
}

/** The indexes of the fingerprinted columns. Their hashes are stored in this order, after all the other columns. */
export function fingerprinted(columns: Column[]): number[] {
  return [...columns.keys()].filter((index) => columns[index].treatment === 'fingerprint');
}

export function decimalsOf(column?: Column): number {
  return column?.type === 'number' ? column.decimals : 0;
}
