// The remainder, as one statement for DuckDB. Each expression gets its MySQL type here, from those of the fetches.
import { frameSql } from '../expression.js';
import { refuse, unsupported } from '../refusal.js';
import {
  type Aggregate,
  type Expr,
  type GroupedSource,
  type Joined,
  type LeftJoin,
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
import { type AggregateSite, applyAggregate, orderBy } from './aggregates.js';
import { identityOf, sortOf } from './compare.js';
import { literalValue, toText, toTruth } from './convert.js';
import type { Dialect } from './dialect.js';
import { applyFunction } from './functions.js';
import { connected, passesToSkip } from './optimiser.js';
import { rangeSql } from './ranges.js';
import { partsOfRecursion, recursiveRelation } from './recursion.js';
import { type Relation, asStored, clause, namedColumn, selectList, within } from './relation.js';
import { combined, distinctOn, sidesOf } from './sets.js';
import { asked, spellOutRows } from './subqueries.js';
import { type Value, shown, toExact } from './values.js';

/** A sort key is worked out beside its text, so nested choices among texts still double in length. */
const MAX_SQL_LENGTH = 64 << 20;

export class Translator {
  private readonly sources = new Map<number, Value[]>();
  private readonly recursions = new Map<string, Relation>();
  private aliases = 0;
  private depth = 0;
  private deepest = 0;

  /** `fetched` has the table that each fetch fills, or that is given, by the id of its source. */
  constructor(
    private readonly fetched: Map<number, Relation>,
    private readonly dialect: Dialect,
  ) {}

  /** Every column is text. */
  answer(query: Query): { sql: string; columns: Value[]; skippedPasses: string[] } {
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
      columns,
      skippedPasses: passesToSkip(statement.length, this.deepest),
    };
  }

  private query(query: Query): Relation {
    if (query.kind === 'select') return this.select(query);
    const sides = sidesOf(query).map((side) => this.query(side));
    return combined(query, sides, this.dialect, () => this.newAlias());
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
      sql: `SELECT ${isDistinct ? distinctOn(columns, this.dialect) : ''}${selectList(columns)} FROM (${inner})${tail}${cut}`,
      columns,
    };
  }

  private recursive(query: Query, name: string): Relation {
    const { start, step } = partsOfRecursion(query, name);
    return recursiveRelation(name, this.query(start), (itself) => {
      this.recursions.set(name, itself);
      return this.select(step);
    });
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
    switch (item.kind) {
      case 'left join':
        return this.leftJoin(item);
      case 'fetched':
      case 'given':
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

  private product(items: Joined[]): string {
    const parts = items.map((each) => this.joined(each));
    return items.length === 1 && items[0].kind !== 'left join' ? parts[0] : `(${parts.join(' CROSS JOIN ')})`;
  }

  private leftJoin(item: LeftJoin): string {
    const left = this.product(item.left);
    const right = this.product(item.right.from);
    // DuckDB lets no subquery in ON read the left side, so such a test is worked out beside that side first.
    const rightIds = sourcesOf(item.right.from).map(({ id }) => id);
    const isEarly = (test: Expr): boolean =>
      contains(test, ({ kind }) => kind === 'subquery') && rightIds.every((id) => !needsOf(test).has(id));
    const early = this.conditions(item.right.conditions.filter(isEarly));
    const tests = ['true', ...this.conditions(item.right.conditions.filter((test) => !isEarly(test)))].join(' AND ');
    if (early.length === 0) return `${left} LEFT JOIN ${right} ON ${tests}`;
    const alias = this.newAlias();
    const tested = `(${left} CROSS JOIN (SELECT ${early.join(' AND ')} AS holds) AS ${alias})`;
    return `${tested} LEFT JOIN ${right} ON ${tests} AND ${alias}.holds`;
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

  private sorts(order: Sort[]): AggregateSite['sorts'] {
    return order.map(({ value, isDescending }) => ({ value: this.value(value), isDescending }));
  }

  private aggregate({ name, args, isDistinct, order, separator, over }: Aggregate, roundsTerms: boolean): Value {
    const site = {
      ...{ name, isDistinct, roundsTerms },
      dialect: this.dialect,
      sorts: this.sorts(order),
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
      return `${start}${orderBy(this.sorts(order), this.dialect)} ${frame ? frameSql(frame) : ''}`;
    if (order.length !== 1) throw unsupported('a RANGE with offsets, but not one key,');
    const [{ value, isDescending }] = order;
    return `${start} ${rangeSql(frame, this.value(value), isDescending, this.dialect)}`;
  }

  private subquery(subquery: Subquery): Value {
    const sought = subquery.args.map((arg) => this.value(arg));
    this.depth++;
    this.deepest = Math.max(this.deepest, this.depth);
    const inner = this.query(subquery.query);
    this.depth--;
    return asked(subquery, sought, inner, this.newAlias(), this.dialect);
  }
}
