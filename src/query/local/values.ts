// MySQL's types, as DuckDB's SQL. An exact number is an integer that counts units of its last decimal, since DuckDB's
// own decimals divide and average as doubles. Any value but a number is its text, as in types/type.ts.
import { type ValueType, outputType } from '../../types/output.js';
import type { ExactType, SqlType, TextType } from '../../types/type.js';
import type { Literal } from '../expression.js';
import { refuse, unsupported } from '../refusal.js';

export interface HeldType extends ExactType {
  /** The decimals that its integer counts. A quotient holds more than it shows, as in MySQL. */
  held: number;
  /** If it holds fewer decimals than MySQL would: how many of those beyond `scale` can be relied on. */
  spare?: number;
}

export type Type =
  | Exclude<SqlType, ExactType | TextType | { kind: 'time' }>
  | HeldType
  /** Its collation `isNamed` with COLLATE, and so prevails over any other. MariaDB's JSON is a text, and its ENUM an integer. */
  | (TextType & { isNamed?: boolean; isJson?: boolean; countsExactly?: boolean })
  /** Only a column makes MySQL read a constant as a time. */
  | { kind: 'time'; scale: number; isComputed?: boolean }
  | { kind: 'truth' };

export interface Value {
  sql: string;
  type: Type;
  /** The server's sort key of a text, where it has travelled along, and a protected TIMESTAMP in UTC. */
  key?: string;
  /** What ORDER BY goes by instead: an ENUM's place in its list. */
  rank?: string;
  /** The text of a number that is not shown with the decimals of its type. */
  spelling?: string;
  literal?: Literal;
}

/** The letters that name the columns of a value, its key, its rank and its spelling. */
type Part = 'c' | 'k' | 'r' | 'p';

export type Exact = Value & { type: HeldType };

/** Stands for the collation of the query's own constants, whichever the server gives them. It yields to a column's. */
export const SESSION_COLLATION = 'session';

export const NARROW_DIGITS = 18;
export const WIDE_DIGITS = 38;
const MAX_SCALE = 30;

export const NULL_VALUE: Value = { sql: 'NULL', type: { kind: 'null' } };

/** The same with each of its pieces of SQL changed. */
export function mapSql({ sql, type, key, rank, spelling }: Value, change: (sql: string, part: Part) => string): Value {
  return {
    sql: change(sql, 'c'),
    type,
    key: key && change(key, 'k'),
    rank: rank && change(rank, 'r'),
    spelling: spelling && change(spelling, 'p'),
  };
}

export function quote(text: string): string {
  return `('${text.replaceAll("'", "''").replaceAll('\0', "' || chr(0) || '")}')`;
}

export function exact(sql: string, scale: number, digits: number, held: number = scale, spare?: number): Exact {
  if (scale > MAX_SCALE || held >= WIDE_DIGITS) throw tooWide();
  return { sql, type: { kind: 'exact', scale, held, digits, spare } };
}

export function integer(sql: string, digits = 10): Exact {
  return exact(`CAST(${sql} AS ${digits > NARROW_DIGITS ? 'HUGEINT' : 'BIGINT'})`, 0, digits);
}

export function double(sql: string, scale?: number): Value {
  return { sql, type: { kind: 'double', scale } };
}

export function truth(sql: string): Value {
  return { sql: `(${sql})`, type: { kind: 'truth' } };
}

export function textValue(sql: string, collation: string = SESSION_COLLATION): Value {
  return { sql: `(${sql})`, type: { kind: 'text', collation } };
}

export function tooWide(): Error {
  return refuse(
    `a number on the way to the answer needs more than ${WIDE_DIGITS} digits`,
    'ROUND the operands to fewer decimals, or multiply by 1e0 for an answer in floating point.',
  );
}

export function tenTo(power: number): string {
  if (power > WIDE_DIGITS) throw tooWide();
  return integer(`'1${'0'.repeat(power)}'`, power + 1).sql;
}

/** The integer, in a type in which a result of that many digits does not overflow. */
export function widened(sql: string, digits: number): string {
  return digits > NARROW_DIGITS ? `CAST(${sql} AS HUGEINT)` : sql;
}

export function isMoment({ type }: Value): boolean {
  return type.kind === 'date' || type.kind === 'datetime';
}

/** Whether arithmetic on it is exact. */
export function isExact({ type }: Value): boolean {
  return type.kind === 'exact' || type.kind === 'truth' || type.kind === 'null';
}

/** A plain number, with no leading zeros. */
export function toExact(value: Value): Exact {
  const { sql, type } = value;
  if (type.kind === 'exact') return { sql, type: { ...type, width: undefined, is: undefined } };
  if (!isExact(value)) throw unsupported(`a ${type.kind} in place of an exact number`);
  return integer(sql, 1);
}

/** The decimals that a number is shown with, if they are fixed. */
function scaleOf(value: Value): number | undefined {
  if (isExact(value)) return toExact(value).type.scale;
  return value.type.kind === 'double' ? value.type.scale : undefined;
}

/** A double is shown with fixed decimals only if all that it is made of are. */
export function fixedScale(values: Value[], more = 0): number | undefined {
  const scales = values.map(scaleOf).filter((scale) => scale !== undefined);
  return scales.length < values.length ? undefined : scales.reduce((a, b) => Math.max(a, b), -Infinity) + more;
}

/** With that many decimals held: rounded half away from zero, or with `truncates` towards it. */
export function heldAt({ sql, type }: Exact, decimals: number, truncates = false): Exact {
  const shift = decimals - type.held;
  const scale = Math.max(0, Math.min(type.scale, decimals));
  if (shift >= 0) {
    const digits = type.digits + shift;
    return exact(
      shift === 0 ? sql : `(${widened(sql, digits)} * ${tenTo(shift)})`,
      scale,
      digits,
      decimals,
      type.spare,
    );
  }
  const unit = tenTo(-shift);
  const rounded = truncates ? sql : `(${widened(sql, type.digits + 1)} + sign(${sql}) * (${unit} // 2))`;
  return exact(`(${rounded} // ${unit})`, scale, Math.max(1, type.digits + shift + 1), decimals);
}

/** As it is shown, or stored in a temporary table: without the hidden decimals of a quotient. */
export function shown(value: Value): Value {
  return value.type.kind === 'exact' && value.type.held > value.type.scale
    ? heldAt(value as Exact, value.type.scale)
    : value;
}

export function shownType({ type }: Value): ValueType {
  if (type.kind === 'truth') return { kind: 'integer' };
  if (type.kind !== 'exact') return outputType(type);
  // Rounding the hidden decimals away may carry into one more digit.
  const digits = type.digits - type.held + type.scale + Number(type.held > type.scale);
  return outputType({ kind: 'exact', scale: type.scale, digits });
}

/** The numbers with the same decimals held and shown. */
export function aligned(values: Value[]): Exact[] {
  const numbers = values.map(toExact);
  const most = (of: (type: HeldType) => number): number =>
    numbers.reduce((found, { type }) => Math.max(found, of(type)), -Infinity);
  const scale = most((type) => type.scale);
  const held = most((type) => type.held);
  const digits = most((type) => type.digits + held - type.held);
  const spare = -most((type) => -(type.spare ?? Infinity) - type.scale + scale);
  return numbers.map((number) =>
    exact(heldAt(number, held).sql, scale, digits, held, spare < Infinity ? spare : undefined),
  );
}
