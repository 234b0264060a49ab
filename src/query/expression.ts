// Expressions, before and after their names are bound. `Leaf` is what refers to a column, and `Q` what a subquery is.

export interface Literal {
  kind: 'literal';
  /** `bytes` are written in hex or bits, or with a character set. */
  type: 'number' | 'text' | 'date' | 'time' | 'bytes' | 'null';
  value: string;
  sql: string;
}

/** An operator or a function. */
export interface Call<Leaf, Q> {
  kind: 'call';
  /** In capitals, and the same for all its spellings. */
  name: string;
  args: Expression<Leaf, Q>[];
  /** How the server spells it: the text before each argument, and after the last. */
  form: string[];
  /** What it has beside its arguments: the type of a CAST, the unit of an interval, the side of a TRIM. */
  detail?: string;
}

export interface Sort<Leaf, Q> {
  value: Expression<Leaf, Q>;
  isDescending: boolean;
}

export interface Window<Leaf, Q> {
  /** The named window that it builds on. */
  base?: string;
  partition: Expression<Leaf, Q>[];
  order: Sort<Leaf, Q>[];
  /** As in ROWS BETWEEN 1 PRECEDING AND CURRENT ROW. */
  frame?: Frame;
}

export interface Frame {
  unit: 'ROWS' | 'RANGE';
  /** An offset goes before the words that have one. */
  bounds: { offset?: Offset; words: string }[];
}

/** With a `unit` it is an INTERVAL. */
export interface Offset {
  amount: Literal;
  unit?: string;
}

/** A function of many rows: those of a group, or with `over` those of a window. COUNT(*) has no argument. */
export interface Aggregate<Leaf, Q> {
  kind: 'aggregate';
  name: string;
  args: Expression<Leaf, Q>[];
  isDistinct: boolean;
  /** For a percentile it is that of WITHIN GROUP. */
  order: Sort<Leaf, Q>[];
  separator?: Literal;
  over?: Window<Leaf, Q>;
  /** The id of the SELECT whose rows it takes, once it is bound. */
  owner?: number;
}

/** With `any` or `all`, each row of the query is compared with `args`. IN is `= ANY`. */
export interface Subquery<Leaf, Q> {
  kind: 'subquery';
  test: 'scalar' | 'exists' | 'any' | 'all';
  operator?: string;
  args: Expression<Leaf, Q>[];
  query: Q;
}

export type Expression<Leaf, Q> = Literal | Call<Leaf, Q> | Aggregate<Leaf, Q> | Subquery<Leaf, Q> | Leaf;

export interface Limit {
  offset: bigint;
  count: bigint;
}

export const NULL: Literal = { kind: 'literal', type: 'null', value: '', sql: 'NULL' };

export function number(value: string | number): Literal {
  return { kind: 'literal', type: 'number', value: String(value), sql: String(value) };
}

/** The session has backslash escapes on. */
export function text(value: string): Literal {
  return { kind: 'literal', type: 'text', value, sql: `'${value.replace(/['\\]/g, '\\$&').replaceAll('\0', '\\0')}'` };
}

/** The form of `open a, b close`. */
export function listForm(open: string, count: number, close: string, separator = ', '): string[] {
  return count === 0 ? [open + close] : [open, ...Array<string>(count - 1).fill(separator), close];
}

export function infix<Leaf, Q>(name: string, ...args: Expression<Leaf, Q>[]): Call<Leaf, Q> {
  return infixOf(name, args);
}

/** The same for more operands than the stack has room for. */
export function infixOf<Leaf, Q>(name: string, args: Expression<Leaf, Q>[]): Call<Leaf, Q> {
  return { kind: 'call', name, args, form: listForm('(', args.length, ')', ` ${name} `) };
}

export function functionCall<Leaf, Q>(name: string, ...args: Expression<Leaf, Q>[]): Call<Leaf, Q> {
  return { kind: 'call', name, args, form: listForm(`${name}(`, args.length, ')') };
}

export function not<Leaf, Q>(operand: Expression<Leaf, Q>): Call<Leaf, Q> {
  return { kind: 'call', name: 'NOT', args: [operand], form: ['(NOT ', ')'] };
}

/** The same node with each expression directly inside it changed. The query of a subquery is left as it is. */
export function mapOperands<A, QA, B, QB>(
  node: Call<A, QA> | Aggregate<A, QA>,
  change: (operand: Expression<A, QA>) => Expression<B, QB>,
): Call<B, QB> | Aggregate<B, QB> {
  const args = node.args.map((arg) => change(arg));
  if (node.kind === 'call') return { ...node, args };
  const sorts = (order: Sort<A, QA>[]): Sort<B, QB>[] => order.map((sort) => ({ ...sort, value: change(sort.value) }));
  const over = node.over && {
    ...node.over,
    partition: node.over.partition.map((key) => change(key)),
    order: sorts(node.over.order),
  };
  return { ...node, args, order: sorts(node.order), over };
}

function offsetSql({ amount, unit }: Offset): string {
  return unit === undefined ? amount.sql : `INTERVAL ${amount.sql} ${unit}`;
}

export function frameSql({ unit, bounds }: Frame, offset: (written: Offset) => string = offsetSql): string {
  const [start, end] = bounds.map((bound) => (bound.offset ? `${offset(bound.offset)} ${bound.words}` : bound.words));
  return `${unit} BETWEEN ${start} AND ${end}`;
}

/** SQL for the server, as it stands. */
export function raw<Leaf, Q>(sql: string): Call<Leaf, Q> {
  return { kind: 'call', name: 'RAW', args: [], form: [sql] };
}
