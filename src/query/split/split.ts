// Divides a bound query between the server and the remainder. It sees no data, so no statement can depend on any.
import type { Habits } from '../../mysql/server.js';
import { isDerived } from '../../table/columns.js';
import type { LinearSum } from '../server/linear.js';
import { Printer } from '../server/print.js';
import type { Grouping, Way } from '../server/sum.js';
import {
  type Aggregate,
  type Expr,
  type Query,
  type Select,
  type Sort,
  conjunctsOf,
  contains,
  expressionsOf,
  isWindowed,
  needsOf,
  needsSortedRows,
  operandsOf,
  outputsOf,
} from '../tree.js';
import { isVolatile } from './conditions.js';
import { Fetch } from './fetch.js';
import { LocalGroups } from './local-groups.js';
import { RowStage } from './rows.js';
import { type Prospect, ServerGroups, groupingOf, prospectOf } from './server-groups.js';
import type { Splitting, Stage } from './stage.js';
import { type Star, starOf } from './star.js';

/** A SELECT whose sums the server is to do. */
export interface SumUse {
  select: number;
  grouping: Grouping;
  sums: LinearSum[];
}

export interface SplitOptions {
  printer: Printer;
  newId: () => number;
  isPacked: boolean;
  /** For each SELECT, by its id. One that is not listed is hoped to have the plugin. */
  ways: Map<number, Way>;
  /** The ids of the SELECTs whose tables are fetched one by one. */
  joinedHere: Set<number>;
  sortsGroups: Habits['sortsGroups'];
}

export class Splitter implements Splitting {
  readonly printer: Printer;
  readonly newId: () => number;
  readonly fetches: Fetch[] = [];
  readonly sumUses: SumUse[] = [];
  /** By the id of its SELECT, each join whose rows are all held here, and which could as well be done here. */
  readonly stars = new Map<number, Star>();
  readonly notes = new Set<string>();
  readonly remainder: Query;
  /** Whether some part of the query may give another answer each time. */
  readonly isVolatile: boolean;
  private readonly identifier = new Printer();

  constructor(
    query: Query,
    private readonly options: SplitOptions,
  ) {
    this.printer = options.printer;
    this.newId = options.newId;
    this.isVolatile = expressionsOf(query).some((expr) => contains(expr, isVolatile, true));
    this.remainder = query.kind === 'select' ? this.select(query, undefined, true) : this.query(query);
  }

  identify(expr: Expr): string | undefined {
    return this.identifier.expression(expr);
  }

  newFetch(shape: Fetch['shape'], tables: string[]): Fetch {
    const fetch = new Fetch(this.newId(), shape, tables);
    this.fetches.push(fetch);
    return fetch;
  }

  query(query: Query, outer?: Stage): Query {
    if (query.kind === 'select') return this.select(query, outer, false);
    return { ...query, left: this.query(query.left, outer), right: this.query(query.right, outer) };
  }

  private select(select: Select, outer: Stage | undefined, isOutermost: boolean): Select {
    const rowStage = new RowStage(this, outer, select, this.options.joinedHere.has(select.id));
    const groups = select.isAggregated ? this.groupsOf(select, rowStage) : undefined;
    const stage = groups ?? rowStage;
    const tail = groups ? select : this.leftOfTail(select, rowStage, isOutermost);

    const role = isOutermost && !select.isDistinct ? 'shown' : 'value';
    const items = select.items.map((item) => stage.localise(item, role));
    const having = conjunctsOf(select.having).map((condition) => stage.localise(condition));
    const sorts = (order: Sort[]): Sort[] =>
      order.flatMap((sort) => (sort.value.kind === 'literal' ? [] : [{ ...sort, value: stage.localise(sort.value) }]));
    const order = sorts(tail.order);
    // Where no other order is asked for, rows come as the server would leave them: by their window, or by their groups.
    if (outer === undefined || select.limit !== undefined) {
      if (select.order.length === 0) order.push(...sorts(windowOrder(select)));
      if (groups) order.push(...(this.groupOrder(select, groups) ?? sorts(select.groups)));
    }
    const { from, conditions } = stage.rows();
    if (groups instanceof LocalGroups) this.noteStar(select, rowStage);
    return {
      ...select,
      items,
      rows: { from, conditions: [...conditions, ...having] },
      isAggregated: false,
      groups: [],
      hasRollup: false,
      having: undefined,
      order,
      limit: tail.limit,
    };
  }

  private noteStar({ id }: Select, { lone }: RowStage): void {
    const star = lone && !lone.needsJoining ? starOf(lone, this.printer) : undefined;
    if (star) this.stars.set(id, star);
  }

  /** Undefined where the groups come in the order of their keys. */
  private groupOrder(select: Select, groups: ServerGroups | LocalGroups): Sort[] | undefined {
    if (groups instanceof LocalGroups && select.hasRollup) return groups.rollupOrder();
    const isSorted =
      this.options.sortsGroups ||
      select.order.length > 0 ||
      select.groups.some(({ isDescending }) => isDescending) ||
      outputsOf(select).some((expr) => contains(expr, needsSortedRows));
    const first = isSorted || select.groups.length === 0 ? undefined : groups.firstRow();
    return first && [{ value: first, isDescending: false }];
  }

  /** The server sorts and limits single rows when it can, so that a long answer streams and a short one stays short. */
  private leftOfTail(select: Select, rowStage: RowStage, isOutermost: boolean): Pick<Select, 'order' | 'limit'> {
    const { lone, whole } = rowStage;
    const { order, limit } = select;
    if (!lone || select.isDistinct || outputsOf(select).some(isWindowed)) return select;
    const isOwn = ({ value }: Sort): boolean => [...needsOf(value)].every((id) => lone.ids.has(id));
    const isLimited = whole !== undefined && select.having === undefined;
    // A subquery is worked out by a join, which keeps no order.
    const keepsOrder =
      isOutermost &&
      !select.rows.conditions.concat(outputsOf(select)).some((expr) => this.hasLocalSubquery(expr, lone.ids));
    if (!order.every(isOwn) || !(keepsOrder || (isLimited && limit && order.length === 0))) return select;
    const tail = this.printer.tail({ order, limit: isLimited ? limit : undefined });
    const fetch = rowStage.fetchOf(lone);
    if (tail === undefined || fetch.shape.kind !== 'rows') return select;
    fetch.shape = { ...fetch.shape, tail };
    return { order: [], limit: isLimited ? undefined : limit };
  }

  private hasLocalSubquery(expr: Expr, ids: Set<number>): boolean {
    const isFetched =
      this.printer.expression(expr) !== undefined &&
      needsOf(expr).size > 0 &&
      [...needsOf(expr)].every((id) => ids.has(id));
    return !isFetched && contains(expr, ({ kind }) => kind === 'subquery');
  }

  private groupsOf(select: Select, rowStage: RowStage): ServerGroups | LocalGroups {
    const { whole } = rowStage;
    const grouping = groupingOf(select, whole, this);
    if (!grouping || !whole) return new LocalGroups(this, rowStage, select);
    const way = this.options.ways.get(select.id) ?? 'plugin';
    const onServer = (sums: Prospect['sums'] = new Map()): ServerGroups =>
      new ServerGroups(this, rowStage, select, grouping, sums, this.options.isPacked, way);

    const { sums, derived, isBlocked, derivations } = prospectOf(select, whole, this);
    const summed = [...sums].flatMap(([{ name }, sum]) => (name === 'COUNT' ? [] : [sum]));
    if (isBlocked || (summed.length > 0 && way === 'fetch')) {
      rowStage.fetchOf(whole).advice = derivations;
      return new LocalGroups(this, rowStage, select, () => {
        whole.needsJoining = true;
        return onServer();
      });
    }
    if (summed.length > 0) this.sumUses.push({ select: select.id, grouping, sums: summed });
    for (const { column } of derived) {
      if (!isDerived(column)) continue;
      this.notes.add(
        `The derived column ${column.name} stands in for ${column.derive}, as that was when it was loaded.`,
      );
    }
    return onServer(sums);
  }
}

function windowOrder({ items }: Select): Sort[] {
  const windowsIn = (expr: Expr): Aggregate['over'][] =>
    expr.kind === 'aggregate' && expr.over ? [expr.over] : operandsOf(expr).flatMap(windowsIn);
  const last = items.flatMap(windowsIn).at(-1);
  return last ? [...last.partition.map((value) => ({ value, isDescending: false })), ...last.order] : [];
}
