// A query whose names are bound. A column is a source and an index, so no alias can shadow it. The split rewrites such
// a tree into another, the remainder, whose sources are fetches.
import type { FieldInfo } from '../mysql/connect/protocol.js';
import type { CheckedTable } from '../mysql/trust/checked.js';
import type { StoredTable } from '../store/description.js';
import type { Column as StoredColumn } from '../table/columns.js';
import type { Value } from '../table/text/csv.js';
import type * as E from './expression.js';
import { mapOperands } from './expression.js';

export interface Column {
  kind: 'column';
  source: Source;
  index: number;
}

export type Expr = E.Expression<Column, Query>;
export type Call = E.Call<Column, Query>;
export type Aggregate = E.Aggregate<Column, Query>;
export type Subquery = E.Subquery<Column, Query>;
export type Sort = E.Sort<Column, Query>;

/** A column that the server cannot read. */
export interface Protected {
  source: TableSource;
  table: StoredTable;
  /** Its place among the stored table's columns. */
  index: number;
  column: StoredColumn;
}

interface Identified {
  id: number;
  /** Its name on the server, once the whole query is bound. */
  alias?: string;
}

export interface TableSource extends Identified {
  kind: 'table';
  schema?: string;
  name: string;
  /** What the query calls it. */
  label: string;
  hints: string;
  table: CheckedTable;
  /** For each of the table's names. */
  protection: (Protected | undefined)[];
}

/** Rows that the server does not have, such as those of the port's catalogue. */
export interface GivenTable {
  fields: FieldInfo[];
  rows: Value[][];
}

export interface GivenSource extends Identified {
  kind: 'given';
  table: GivenTable;
}

export interface DerivedSource extends Identified {
  kind: 'derived';
  query: Query;
  /** The name by which the query refers to itself, if it does. */
  recursion?: string;
  /** Whether it may read the sources before it. */
  isLateral?: boolean;
}

/** JSON_TABLE, whose document may come from the sources before it. */
export interface JsonSource extends Identified {
  kind: 'json table';
  document: Expr;
  /** The text before each column's name, and after the last. */
  form: string[];
}

/** That reference. */
export interface RecursionSource extends Identified {
  kind: 'recursion';
  name: string;
}

/** In the remainder: the answer to a statement. Its id finds the fetch. */
export interface FetchedSource extends Identified {
  kind: 'fetched';
}

/** The index of a column that every fetch has: the place of each row in the answer. */
export const ARRIVAL = -1;

/** In the remainder: a row for each group. Its columns are the keys, and then the aggregates. */
export interface GroupedSource extends Identified {
  kind: 'grouped';
  rows: Rows;
  keys: Expr[];
  aggregates: Aggregate[];
  hasRollup: boolean;
}

export type Source =
  TableSource | GivenSource | DerivedSource | JsonSource | RecursionSource | FetchedSource | GroupedSource;

export interface LeftJoin {
  kind: 'left join';
  left: Joined[];
  /** Its conditions are those of the join. */
  right: Rows;
}

export type Joined = Source | LeftJoin;

/** The rows of the product of `from` that meet all the conditions. Inner joins and WHERE are both just this. */
export interface Rows {
  from: Joined[];
  conditions: Expr[];
}

export interface Select {
  kind: 'select';
  id: number;
  isDistinct: boolean;
  items: Expr[];
  rows: Rows;
  isAggregated: boolean;
  groups: Sort[];
  hasRollup: boolean;
  having?: Expr;
  order: Sort[];
  limit?: E.Limit;
}

export interface Compound {
  kind: 'compound';
  operator: 'UNION' | 'INTERSECT' | 'EXCEPT';
  keepsAll: boolean;
  left: Query;
  right: Query;
}

export type Query = Select | Compound;

export function columnOf(source: Source, index: number): Column {
  return { kind: 'column', source, index };
}

export function protectedIn(expr: Expr): Protected | undefined {
  return expr.kind === 'column' && expr.source.kind === 'table' ? expr.source.protection[expr.index] : undefined;
}

export function plainSelect(id: number, items: Expr[], rows: Rows): Select {
  return {
    kind: 'select',
    id,
    isDistinct: false,
    items,
    rows,
    isAggregated: false,
    groups: [],
    hasRollup: false,
    order: [],
  };
}

export function widthOf(query: Query): number {
  return query.kind === 'select' ? query.items.length : widthOf(query.left);
}

/** What each side of a query selects at one place. */
export function itemsAt(query: Query, index: number): Expr[] {
  return query.kind === 'select'
    ? [query.items[index]]
    : [query.left, query.right].flatMap((side) => itemsAt(side, index));
}

/** The same for each of its places. */
export function allItemsOf(query: Query): Expr[][] {
  return Array.from({ length: widthOf(query) }, (_, i) => itemsAt(query, i));
}

/** The expressions whose values an expression hands on as they are. */
export function handedOnBy(expr: Expr): Expr[] {
  if (expr.kind === 'column') return expr.source.kind === 'derived' ? itemsAt(expr.source.query, expr.index) : [];
  return expr.kind === 'subquery' && expr.test === 'scalar' ? allItemsOf(expr.query).flat() : [];
}

export function conjunctsOf(expr: Expr | undefined): Expr[] {
  if (!expr) return [];
  return expr.kind === 'call' && expr.name === 'AND' ? expr.args.flatMap(conjunctsOf) : [expr];
}

export function sourcesOf(from: Joined[]): Source[] {
  return from.flatMap((item) => (item.kind === 'left join' ? sourcesOf([...item.left, ...item.right.from]) : [item]));
}

/** The expressions directly inside, which those of a subquery's query are not. */
export function operandsOf(expr: Expr): Expr[] {
  if (expr.kind === 'literal' || expr.kind === 'column') return [];
  if (expr.kind !== 'aggregate') return expr.args;
  const sorts = [...expr.order, ...(expr.over?.order ?? [])];
  return [...expr.args, ...sorts.map(({ value }) => value), ...(expr.over?.partition ?? [])];
}

/** What a SELECT works out for each of its groups, or if it has none for each of its rows. */
export function outputsOf({ items, having, order }: Select): Expr[] {
  return [...items, ...(having ? [having] : []), ...order.map(({ value }) => value)];
}

function conditionsOf({ from, conditions }: Rows): Expr[] {
  const ofJoins = from.flatMap((item) =>
    item.kind === 'left join'
      ? [...conditionsOf({ from: item.left, conditions: [] }), ...conditionsOf(item.right)]
      : [],
  );
  return [...conditions, ...ofJoins];
}

/** The outermost expressions of a SELECT. */
export function ownExpressionsOf(select: Select): Expr[] {
  const documents = sourcesOf(select.rows.from).flatMap((each) => (each.kind === 'json table' ? [each.document] : []));
  return [...outputsOf(select), ...conditionsOf(select.rows), ...select.groups.map(({ value }) => value), ...documents];
}

/** The same with those of the queries in its FROM. */
export function expressionsOf(query: Query): Expr[] {
  if (query.kind === 'compound') return [...expressionsOf(query.left), ...expressionsOf(query.right)];
  const inFrom = sourcesOf(query.rows.from).flatMap((source) =>
    source.kind === 'derived' ? expressionsOf(source.query) : [],
  );
  return [...ownExpressionsOf(query), ...inFrom];
}

/** Whether the expression or any inside it passes the test. Subqueries are looked into only if that is asked for. */
export function contains(expr: Expr, test: (inner: Expr) => boolean, entersSubqueries = false): boolean {
  const inside = entersSubqueries && expr.kind === 'subquery' ? expressionsOf(expr.query) : [];
  return test(expr) || [...operandsOf(expr), ...inside].some((inner) => contains(inner, test, entersSubqueries));
}

/** MySQL gathers groups in a temporary table, unless an aggregate needs the rows of a group together. */
export function needsSortedRows(expr: Expr): boolean {
  return (
    expr.kind === 'aggregate' &&
    !expr.over &&
    (expr.isDistinct || ['GROUP_CONCAT', 'JSON_ARRAYAGG'].includes(expr.name))
  );
}

export function isWindowed(expr: Expr): boolean {
  return contains(expr, (inner) => inner.kind === 'aggregate' && inner.over !== undefined);
}

/** A copy in which `change` has replaced whatever branches it wants to. It does not enter a subquery's query. */
export function rewrite(expr: Expr, change: (inner: Expr) => Expr | undefined): Expr {
  const changed = change(expr);
  if (changed) return changed;
  if (expr.kind === 'literal' || expr.kind === 'column') return expr;
  if (expr.kind === 'subquery') return { ...expr, args: expr.args.map((arg) => rewrite(arg, change)) };
  return mapOperands<Column, Query, Column, Query>(expr, (operand) => rewrite(operand, change));
}

const needs = new WeakMap<Expr, Set<number>>();

/** The ids of what an expression needs from around it: its columns' sources, and its aggregates' SELECTs. */
export function needsOf(expr: Expr): Set<number> {
  const known = needs.get(expr);
  if (known) return known;
  const ids = new Set(operandsOf(expr).flatMap((operand) => [...needsOf(operand)]));
  if (expr.kind === 'column') ids.add(expr.source.id);
  if (expr.kind === 'aggregate' && expr.owner !== undefined) ids.add(expr.owner);
  if (expr.kind === 'subquery') for (const id of needsOfQuery(expr.query)) ids.add(id);
  needs.set(expr, ids);
  return ids;
}

/** The ids of a query's own SELECTs and sources. */
function idsOf(query: Query): number[] {
  if (query.kind === 'compound') return [...idsOf(query.left), ...idsOf(query.right)];
  const sources = sourcesOf(query.rows.from);
  return [
    query.id,
    ...sources.flatMap((source) => [source.id, ...(source.kind === 'derived' ? idsOf(source.query) : [])]),
  ];
}

/** It is empty unless the query is correlated. */
export function needsOfQuery(query: Query): Set<number> {
  const own = new Set(idsOf(query));
  return new Set(expressionsOf(query).flatMap((expr) => [...needsOf(expr)].filter((id) => !own.has(id))));
}

/** The ids of the other sources that a source reads. */
export function needsOfSource(source: Source): Set<number> {
  if (source.kind === 'derived') return needsOfQuery(source.query);
  return source.kind === 'json table' ? needsOf(source.document) : new Set();
}
