// MySQL's types, as DuckDB's SQL. An exact number is an integer that counts units of its last decimal, since DuckDB's
// own decimals divide and average as doubles. A date is its text, which sorts rightly and can hold a zero date.
import { parseExact } from '../../engine/integers.js';
import { TEXT, type ValueType, exactType } from '../../read/types.js';
import { asMoment } from '../dates.js';
import type { Literal } from '../expression.js';
import { refuse, unsupported } from '../refusal.js';

export interface ExactType {
  kind: 'exact';
  /** The decimals that it shows. */
  scale: number;
  /** The decimals that its integer counts. A quotient holds more than it shows, as in MySQL. */
  held: number;
  /** Its integer has no more digits than this. Beyond 38, DuckDB refuses an overflow. */
  digits: number;
  /** If it holds fewer decimals than MySQL would: how many of those beyond `scale` can be relied on. */
  spare?: number;
}

export type Type =
  | ExactType
  /** With a `scale` it is shown with that many decimals. */
  | { kind: 'double'; scale?: number; isFloat?: boolean }
  | { kind: 'text'; collation: string }
  | { kind: 'truth' | 'date' | 'datetime' | 'null' }
  /** TIME, bytes and the like, which can be shown, and compared with their own kind through a key. */
  | { kind: 'opaque'; name: string };

export interface Value {
  sql: string;
  type: Type;
  /** The server's sort key, where it has travelled along. */
  key?: string;
  /** What ORDER BY goes by instead: an ENUM's place in its list. */
  rank?: string;
  literal?: Literal;
}

export type Exact = Value & { type: ExactType };

/** Protected text has no collation, and nor has anything made of it. */
export const BYTEWISE = 'bytewise';

/** Stands for the collation of the query's own constants, whichever the server gives them. It yields to a column's. */
export const SESSION_COLLATION = 'session';

export const NARROW_DIGITS = 18;
export const WIDE_DIGITS = 38;
const MAX_SCALE = 30;

export const NULL_VALUE: Value = { sql: 'NULL', type: { kind: 'null' } };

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

export function literalValue(literal: Literal): Value {
  const { type, value } = literal;
  if (type === 'null') return NULL_VALUE;
  if (type === 'bytes') throw unsupported('a constant in hex, in bits, in another character set or of type TIME');
  if (type === 'text') return { ...textValue(quote(value)), literal };
  if (type === 'date') return { ...momentOf(value), literal };
  const number = parseExact(value);
  if (!number) return { ...double(`CAST(${quote(value)} AS DOUBLE)`), literal };
  const digits = number.units.toString().length;
  if (digits > WIDE_DIGITS) throw tooWide();
  return { ...exact(integer(`'${number.units}'`, digits).sql, number.decimals, digits), literal };
}

function momentOf(text: string): Value {
  const moment = asMoment(text);
  if (moment === undefined) throw refuse('a date meets something that is not one', "Write it as '2024-01-31'.");
  return { sql: quote(moment), type: { kind: moment.includes(' ') ? 'datetime' : 'date' } };
}

export function isMoment({ type }: Value): boolean {
  return type.kind === 'date' || type.kind === 'datetime';
}

/** Whether arithmetic on it is exact. */
export function isExact({ type }: Value): boolean {
  return type.kind === 'exact' || type.kind === 'truth' || type.kind === 'null';
}

export function toExact(value: Value): Exact {
  if (value.type.kind === 'exact') return value as Exact;
  if (!isExact(value)) throw unsupported(`a ${value.type.kind} in place of an exact number`);
  return integer(value.sql, 1);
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
  // Rounding the hidden decimals away may carry into one more digit.
  if (type.kind === 'exact')
    return exactType(type.digits - type.held + type.scale + Number(type.held > type.scale), type.scale);
  if (type.kind === 'double' || type.kind === 'date') return { kind: type.kind };
  if (type.kind === 'datetime') return { kind: 'timestamp' };
  return type.kind === 'truth' ? { kind: 'integer' } : TEXT;
}

/** The numbers with the same decimals held and shown. */
export function aligned(values: Value[]): Exact[] {
  const numbers = values.map(toExact);
  const most = (of: (type: ExactType) => number): number =>
    numbers.reduce((found, { type }) => Math.max(found, of(type)), -Infinity);
  const scale = most((type) => type.scale);
  const held = most((type) => type.held);
  const digits = most((type) => type.digits + held - type.held);
  const spare = -most((type) => -(type.spare ?? Infinity) - type.scale + scale);
  return numbers.map((number) =>
    exact(heldAt(number, held).sql, scale, digits, held, spare < Infinity ? spare : undefined),
  );
}

/** A text is read as far as it is a number. */
const LEADING_NUMBER = String.raw`^\s*([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)`;

export function toDouble(value: Value): string {
  const { sql, type } = value;
  if (type.kind === 'double') return sql;
  if (type.kind === 'text') {
    return `CAST(regexp_replace(regexp_extract(${sql}, '${LEADING_NUMBER}', 1), '^$', '0') AS DOUBLE)`;
  }
  const { held, digits } = toExact(value).type;
  // One division of two exact doubles rounds rightly, and so does reading the digits.
  const divided = `(CAST(${sql} AS DOUBLE) / 1e${held})`;
  const read = `CAST(CAST(${sql} AS VARCHAR) || 'e-${held}' AS DOUBLE)`;
  if (held > 22) return read;
  return digits <= 15 ? divided : `(CASE WHEN abs(${sql}) < ${2 ** 53} THEN ${divided} ELSE ${read} END)`;
}

export function toTruth(value: Value): string {
  if (value.type.kind === 'truth') return value.sql;
  if (isMoment(value)) return `(${value.sql} > '0000-00-00 00:00:00.000000')`;
  return `(${isExact(value) ? value.sql : toDouble(value)} <> 0)`;
}

export function toText(value: Value): string {
  const { sql, type } = shown(value);
  switch (type.kind) {
    case 'exact': {
      if (type.scale === 0) return `CAST(${sql} AS VARCHAR)`;
      const unit = tenTo(type.scale);
      const fraction = `lpad(CAST(abs(${sql}) % ${unit} AS VARCHAR), ${type.scale}, '0')`;
      return `(CASE WHEN ${sql} < 0 THEN '-' ELSE '' END || CAST(abs(${sql}) // ${unit} AS VARCHAR) || '.' || ${fraction})`;
    }
    case 'double':
      return `spell_double(${sql}, ${type.scale ?? -1}, ${type.isFloat ?? false})`;
    case 'truth':
      return `CAST(CAST(${sql} AS INTEGER) AS VARCHAR)`;
    case 'null':
      return 'CAST(NULL AS VARCHAR)';
    case 'opaque':
      if (type.name !== 'TIME') throw unsupported(`${type.name} as text`);
      return sql;
    case 'text':
    case 'date':
    case 'datetime':
      return sql;
  }
}

/** A date, or a date and time. Text must be a constant. */
export function toMoment(value: Value): Value {
  const { type, literal } = value;
  if (isMoment(value)) return value;
  if (type.kind === 'null') return { sql: toText(value), type: { kind: 'date' } };
  if (literal) return momentOf(literal.value);
  throw unsupported(`a ${type.kind === 'text' ? 'text' : 'number'} in place of a date`);
}

/** The collation of text that is made of these values, or in which they are compared. */
export function collationOf(values: Value[]): string {
  const collations = new Set(values.flatMap(({ type }) => (type.kind === 'text' ? [type.collation] : [])));
  if (collations.has(BYTEWISE)) return BYTEWISE;
  collations.delete(SESSION_COLLATION);
  const binary = [...collations].find((name) => name.endsWith('_bin'));
  if (collations.size > 1 && !binary) throw unsupported(`a mix of the collations ${[...collations].join(' and ')}`);
  return binary ?? [...collations].at(0) ?? SESSION_COLLATION;
}

/** The values in the one type that a choice among them, or a UNION of them, has. */
export function unified(values: Value[]): Value[] {
  const present = values.filter(({ type }) => type.kind !== 'null');
  const all = (test: (value: Value) => boolean): boolean => present.every(test);
  if (present.length === 0) return values;
  const [{ type: first }] = present;
  if (all(isExact)) return aligned(values);
  if (all((value) => isExact(value) || value.type.kind === 'double')) {
    const scale = fixedScale(present);
    return values.map((value) => double(toDouble(value), scale));
  }
  const isLikeFirst = ({ type }: Value): boolean =>
    type.kind === 'opaque' && first.kind === 'opaque' ? type.name === first.name : type.kind === first.kind;
  if (first.kind !== 'text' && all(isLikeFirst)) {
    return values.map(({ sql, type, key }) => ({ sql, type: first, key: type.kind === 'null' ? 'NULL' : key }));
  }
  if (all(isMoment)) {
    const timed = ({ sql, type }: Value): string => (type.kind === 'date' ? `(${sql} || ' 00:00:00')` : sql);
    return values.map((value) => ({ sql: timed(value), type: { kind: 'datetime' } }));
  }
  const collation = collationOf(values);
  const keeps = ({ type }: Value): boolean => type.kind === 'text' && type.collation === collation;
  return values.map((value) => ({ ...textValue(toText(value), collation), key: keeps(value) ? value.key : undefined }));
}
