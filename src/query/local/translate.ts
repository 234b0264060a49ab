// The remainder, as one statement for DuckDB. Each expression gets its MySQL type here, from those of the fetches.
import type { ValueType } from '../../types/output.js';
import { frameSql, infix, infixOf } from '../expression.js';
import { refuse, unsupported } from '../refusal.js';
import {
  type Aggregate,
  type Call,
  type Compound,
  type Expr,
  type GroupedSource,
  type Joined,
  type Query,
  type Rows,
  type Select,
  type Sort,
  type Subquery,
  contains,
  isWindowed,
  needsOf,
  needsSortedRows,
  sourcesOf,
} from '../tree.js';
import { applyAggregate } from './aggregates.js';
import { comparable, compared, identityOf, sortOf } from './compare.js';
import { literalValue, toText, toTruth } from './convert.js';
import { Dialect } from './dialect.js';
import { applyFunction } from './functions.js';
import { connected, passesToSkip } from './optimiser.js';
import { rangeSql } from './ranges.js';
import { oneStepOn, partsOfRecursion, recurring } from './recursion.js';
import { unified } from './unify.js';
import { type Value, integer, mapSql, shown, shownType, toExact, truth } from './values.js';

/** A table or a query, and its columns, whose SQL is just their names. */
export interface Relation {
  sql: string;
  columns: Value[];
}

/** A sort key is worked out beside its text, so nested choices among texts still double in length. */
const MAX_SQL_LENGTH = 64 << 20;

export function namedColumn(value: Value, i: number): Value {
  return mapSql(value, (_, part) => `${part}${i}`);
}

export function selectList(values: Value[]): string {
  const named = values.map((value, i) => mapSql(value, (sql, part) => `${sql} AS ${part}${i}`));
  return named.flatMap(({ sql, key, rank, spelling }) => [sql, key, rank, spelling].filter(Boolean)).join(', ');
}

function within(alias: string, column: Value): Value {
  return mapSql(column, (name) => `${alias}.${name}`);
}

function clause(words: string, parts: string[]): string {
  return parts.length === 0 ? '' : ` ${words} ${parts.join(', ')}`;
}

/** In a temporary table, a number has just the decimals of its type. */
function asStored(value: Value): Value {
  const { type } = value;
  const isFixed = type.kind === 'double' && type.scale !== undefined && !type.isFloat;
  return isFixed ? { sql: `CAST(${toText(value)} AS DOUBLE)`, type } : { ...shown(value), spelling: undefined };
}

function isRow(expr: Expr): expr is Call {
  return expr.kind === 'call' && expr.name === 'ROW';
}

/** A comparison of rows, as comparisons of their values. */
function spellOutRows({ name, args }: Call): Expr | undefined {
  const [first, ...others] = args;
  if (args.length < 2 || !isRow(first) || !['=', '<>', '<=>', 'IN'].includes(name)) return undefined;
  const comparisons = others.map((other): Expr => {
    if (!isRow(other) || other.args.length !== first.args.length)
      throw refuse('rows of different lengths are compared', 'Give them as many values each.');
    return infix(
      name === '<>' ? 'OR' : 'AND',
      ...first.args.map((value, i): Expr => infix(name === 'IN' ? '=' : name, value, other.args[i])),
    );
  });
  return comparisons.length === 1 ? comparisons[0] : infixOf('OR', comparisons);
}

/** A run of UNIONs is one. A DISTINCT one takes in all that come before it. */
function sidesOf({ operator, keepsAll, left, right }: Compound): Query[] {
  const continues =
    operator === 'UNION' && left.kind === 'compound' && left.operator === 'UNION' && (left.keepsAll || !keepsAll);
  return continues ? [...sidesOf({ ...left, keepsAll }), right] : [left, right];
}

export class Translator {
  private readonly sources = new Map<number, Value[]>();
  private readonly recursions = new Map<string, Relation>();
  private aliases = 0;
  private depth = 0;
  private deepest = 0;

  /** `fetched` has the table that each fetch fills, by the id of its source. */
  constructor(
    private readonly fetched: Map<number, Relation>,
    private readonly dialect: Dialect,
  ) {}

  /** Every column is text. */
  answer(query: Query): { sql: string; types: ValueType[]; skippedPasses: string[] } {
    const { sql, columns } = this.query(query);
    const texts = columns.map((column) => {
      if (['bit', 'bytes', 'other'].includes(column.type.kind)) return column.sql;
      if (column.type.kind !== 'double' || !this.dialect.habits.showsNegativeZero) return toText(column);
      // MySQL shows the sign of a negative zero.
      return `(CASE WHEN ${column.sql} = 0 AND signbit(${column.sql}) THEN '-' ELSE '' END || ${toText(column)})`;
    });
    const statement = `SELECT ${texts.join(', ')} FROM (${sql})`;
    return {
      sql: statement,
      types: columns.map(shownType),
      skippedPasses: passesToSkip(statement.length, this.deepest),
    };
  }

  private query(query: Query): Relation {
    return query.kind === 'select' ? this.select(query) : this.compound(query);
  }

  private select({ items, rows, order, isDistinct, limit }: Select): Relation {
    const source = this.rows(rows);
    const isStored = isDistinct || items.some(isWindowed);
    const values = items
      .map((item) => this.value(item))
      .map((value) => (isDistinct ? shown(value) : value))
      .map((value) => (isStored ? { ...value, spelling: undefined } : value));
    const mayShowNumber = isDistinct && order.length > 0 && this.dialect.habits.storesKeysBare;
    if (mayShowNumber && values.some(({ type }) => type.kind === 'bit'))
      throw unsupported('BIT under DISTINCT with ORDER BY');
    const sorts = order.map(({ value, isDescending }) => sortOf(this.value(value), isDescending, this.dialect));
    const inner = `SELECT ${[selectList(values), ...sorts.map(({ key }, i) => `${key} AS s${i}`)].join(', ')}${source}`;
    const columns = values.map(namedColumn);
    const tail = clause(
      'ORDER BY',
      sorts.map(({ direction }, i) => `s${i} ${direction}`),
    );
    const bound = (count: bigint): bigint => (count < 2n ** 61n ? count : 2n ** 61n);
    const cut = limit ? ` LIMIT ${bound(limit.count)} OFFSET ${bound(limit.offset)}` : '';
    return {
      sql: `SELECT ${isDistinct ? this.distinctOn(columns) : ''}${selectList(columns)} FROM (${inner})${tail}${cut}`,
      columns,
    };
  }

  private distinctOn(columns: Value[]): string {
    return `DISTINCT ON (${columns.map((column) => identityOf(column, this.dialect)).join(', ')}) `;
  }

  private compound(compound: Compound): Relation {
    const { operator, keepsAll } = compound;
    const sides = sidesOf(compound).map((side) => this.query(side));
    const stacks = sides[0].columns.map((_, i) => {
      const stack = unified(sides.map((side) => shown(side.columns[i])));
      return stack.every(({ key }) => key) ? stack : stack.map((value) => ({ ...value, key: undefined }));
    });
    const selects = sides.map(
      ({ sql }, side) => `SELECT ${selectList(stacks.map((stack) => stack[side]))} FROM (${sql})`,
    );
    const columns = stacks.map(([value], i) => namedColumn(value, i));
    if (operator === 'UNION') {
      return {
        sql: `SELECT ${keepsAll ? '' : this.distinctOn(columns)}* FROM (${selects.join(' UNION ALL ')})`,
        columns,
      };
    }
    if (keepsAll) throw unsupported(`${operator} ALL`);
    const [first, second] = selects;
    const a = this.newAlias();
    const b = this.newAlias();
    const same = columns.map((column) =>
      [a, b].map((alias) => identityOf(within(alias, column), this.dialect)).join(' IS NOT DISTINCT FROM '),
    );
    const test = `${operator === 'EXCEPT' ? 'NOT ' : ''}EXISTS (SELECT 1 FROM (${second}) AS ${b} WHERE ${same.join(' AND ')})`;
    return { sql: `SELECT ${this.distinctOn(columns)}* FROM (${first}) AS ${a} WHERE ${test}`, columns };
  }

  /** Each row also has the number of steps that led to it, in a last column. */
  private recursive(query: Query, name: string): Relation {
    const { start, step } = partsOfRecursion(query, name);
    const first = this.query(start);
    const values = [...first.columns.map((column) => recurring(column, column)), integer('0')];
    const columns = values.map(namedColumn);
    this.recursions.set(name, { sql: name, columns });
    const next = this.select(step);
    const later = columns.slice(0, -1).map((column, i) => recurring(next.columns[i], column));
    const steps = `SELECT ${selectList([...later, oneStepOn(next.columns[later.length])])} FROM (${next.sql})`;
    const definition = `SELECT ${selectList(values)} FROM (${first.sql}) UNION ALL ${steps}`;
    return { sql: `WITH RECURSIVE ${name} AS (${definition}) SELECT * FROM ${name}`, columns: columns.slice(0, -1) };
  }

  /** ` FROM ... WHERE ...`, or nothing. */
  private rows({ from, conditions }: Rows): string {
    const tables = from.map((item) => this.joined(item));
    return (
      clause('FROM', tables) + (conditions.length > 0 ? ` WHERE ${connected('AND', this.conditions(conditions))}` : '')
    );
  }

  private conditions(conditions: Expr[]): string[] {
    return conditions.map((condition) => toTruth(this.value(condition)));
  }

  private joined(item: Joined): string {
    const product = (items: Joined[]): string => {
      const parts = items.map((each) => this.joined(each));
      return items.length === 1 && items[0].kind !== 'left join' ? parts[0] : `(${parts.join(' CROSS JOIN ')})`;
    };
    switch (item.kind) {
      case 'left join': {
        const left = product(item.left);
        const right = product(item.right.from);
        // DuckDB lets no subquery in ON read the left side, so such a test is worked out beside that side first.
        const rightIds = sourcesOf(item.right.from).map(({ id }) => id);
        const isEarly = (test: Expr): boolean =>
          contains(test, ({ kind }) => kind === 'subquery') && rightIds.every((id) => !needsOf(test).has(id));
        const early = this.conditions(item.right.conditions.filter(isEarly));
        const tests = ['true', ...this.conditions(item.right.conditions.filter((test) => !isEarly(test)))].join(
          ' AND ',
        );
        if (early.length === 0) return `${left} LEFT JOIN ${right} ON ${tests}`;
        const alias = this.newAlias();
        const tested = `(${left} CROSS JOIN (SELECT ${early.join(' AND ')} AS holds) AS ${alias})`;
        return `${tested} LEFT JOIN ${right} ON ${tests} AND ${alias}.holds`;
      }
      case 'fetched':
        return this.register(item.id, this.fetched.get(item.id) as Relation);
      case 'grouped':
        return this.register(item.id, this.grouped(item));
      case 'derived': {
        // The server stores such a table before it reads it.
        const { sql, columns } = item.recursion ? this.recursive(item.query, item.recursion) : this.query(item.query);
        const stored = columns.map(asStored);
        return this.register(item.id, {
          sql: `(SELECT ${selectList(stored)} FROM (${sql}))`,
          columns: stored.map(namedColumn),
        });
      }
      case 'recursion':
        return this.register(item.id, this.recursions.get(item.name) as Relation);
      case 'table':
      case 'json table':
        throw new Error('the remainder reads no table of the server');
    }
  }

  private register(id: number, { sql, columns }: Relation): string {
    const alias = this.newAlias();
    this.sources.set(
      id,
      columns.map((column) => within(alias, column)),
    );
    return `${sql} AS ${alias}`;
  }

  private newAlias(): string {
    this.aliases++;
    return `t${this.aliases}`;
  }

  private grouped({ rows, keys, aggregates, hasRollup }: GroupedSource): Relation {
    const source = this.rows(rows);
    const keyValues = keys.map((key) => shown(hasRollup ? this.rolledUp(key) : this.value(key)));
    const identities = keyValues.map((key) =>
      `(${identityOf(key, this.dialect)})`.replace(/^\(NULL\)$/, 'CAST(NULL AS BIGINT)'),
    );
    const keyColumns = keyValues.map(({ sql, type, key, rank }, i): Value => {
      const first = (of: string): string =>
        hasRollup ? `(CASE WHEN grouping(${identities[i]}) = 0 THEN first(${of}) END)` : `first(${of})`;
      return { sql: first(sql), type, key: key && first(key), rank: rank && first(rank) };
    });
    const needsSorting = hasRollup || aggregates.some(needsSortedRows);
    const values = [...keyColumns, ...aggregates.map((each) => this.aggregate(each, keys.length > 0 && !needsSorting))];
    // With no rows, MySQL has no total either.
    const grouping = hasRollup
      ? ` GROUP BY ROLLUP (${identities.join(', ')}) HAVING count(*) > 0`
      : clause('GROUP BY', identities);
    const list = [...(values.length > 0 ? [selectList(values)] : []), 'count(*)'].join(', ');
    return { sql: `(SELECT ${list}${source}${grouping})`, columns: values.map(namedColumn) };
  }

  private rolledUp(key: Expr): Value {
    const value = this.value(key);
    // MySQL shows it as a number, and MariaDB gives the totals the bits of the row before.
    if (value.type.kind === 'bit') throw unsupported('BIT as a key of WITH ROLLUP');
    return value.type.kind === 'exact' && this.dialect.habits.storesKeysBare ? toExact(value) : value;
  }

  private value(expr: Expr): Value {
    const value = this.translate(expr);
    if (value.sql.length > MAX_SQL_LENGTH)
      throw refuse('an expression is too intricate', 'Work part of it out in a subquery in FROM with a LIMIT.');
    return value;
  }

  private translate(expr: Expr): Value {
    switch (expr.kind) {
      case 'literal':
        return literalValue(expr);
      case 'column':
        return (this.sources.get(expr.source.id) as Value[]).at(expr.index) as Value;
      case 'aggregate':
        return this.aggregate(expr, true);
      case 'subquery':
        return this.subquery(expr);
      case 'call': {
        const spelt = spellOutRows(expr);
        if (spelt) return this.value(spelt);
        return applyFunction(
          expr.args.map((arg) => this.value(arg)),
          { dialect: this.dialect, name: expr.name, detail: expr.detail },
        );
      }
    }
  }

  private orderBy(order: Sort[]): string {
    const sorts = order.map(({ value, isDescending }) => sortOf(this.value(value), isDescending, this.dialect));
    return clause(
      'ORDER BY',
      sorts.map(({ key, direction }) => `CASE WHEN true THEN ${key} END ${direction}`),
    );
  }

  private aggregate({ name, args, isDistinct, order, separator, over }: Aggregate, roundsTerms: boolean): Value {
    const site = {
      ...{ name, isDistinct, roundsTerms },
      dialect: this.dialect,
      order: this.orderBy(order),
      sorts: order.map(({ value, isDescending }) => ({ value: this.value(value), isDescending })),
      over: over ? ` OVER (${this.window(over)})` : '',
      separator: separator?.value ?? ',',
    };
    return applyAggregate(
      args.map((arg) => this.value(arg)),
      site,
    );
  }

  private window({ partition, order, frame }: NonNullable<Aggregate['over']>): string {
    const keys = partition.map((key) => identityOf(this.value(key), this.dialect));
    const start = clause('PARTITION BY', keys);
    if (frame?.unit !== 'RANGE' || !frame.bounds.some(({ offset }) => offset))
      return `${start}${this.orderBy(order)} ${frame ? frameSql(frame) : ''}`;
    if (order.length !== 1) throw unsupported('a RANGE with offsets, but not one key,');
    const [{ value, isDescending }] = order;
    return `${start} ${rangeSql(frame, this.value(value), isDescending, this.dialect)}`;
  }

  private subquery({ test, operator = '', args, query }: Subquery): Value {
    const sought = args.map((arg) => this.value(arg));
    this.depth++;
    this.deepest = Math.max(this.deepest, this.depth);
    const inner = this.query(query);
    this.depth--;
    const alias = this.newAlias();
    const from = `FROM (${inner.sql}) AS ${alias}`;
    const columns = inner.columns.map((column) => within(alias, column));
    if (test === 'exists') return truth(`EXISTS (SELECT 1 ${from})`);
    if (test === 'scalar') {
      if (columns.length > 1) throw unsupported('a subquery of several columns, outside IN,');
      const [{ sql, type, key }] = columns;
      return { sql: `(SELECT ${sql} ${from})`, type, key: key && `(SELECT ${key} ${from})` };
    }
    if (sought.length === 1) {
      const [left, right] = comparable([sought[0], columns[0]].map(shown), this.dialect);
      return truth(`${left} ${operator} ${test.toUpperCase()} (SELECT ${right} ${from})`);
    }
    if (test !== 'any' || operator !== '=') throw unsupported(`a row before ${operator} ${test.toUpperCase()}`);
    const equal = sought.map((value, i) => compared('=', value, columns[i], this.dialect)).join(' AND ');
    const some = (condition: string): string => `EXISTS (SELECT 1 ${from} WHERE ${condition})`;
    return truth(`CASE WHEN ${some(equal)} THEN true WHEN ${some(`(${equal}) IS NULL`)} THEN NULL ELSE false END`);
  }
}
