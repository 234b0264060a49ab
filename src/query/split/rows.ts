// Splits FROM and WHERE. Tables that readable conditions join are fetched together, and the rest is joined here.
import { refuse } from '../refusal.js';
import {
  type DerivedSource,
  type Expr,
  type GivenSource,
  type Joined,
  type RecursionSource,
  type Rows,
  type Select,
  columnOf,
  contains,
  isWindowed,
  needsOf,
  needsOfSource,
  plainSelect,
  protectedIn,
  sourcesOf,
} from '../tree.js';
import { isVolatile, weakened } from './conditions.js';
import type { Fetch } from './fetch.js';
import { type Role, type Splitting, Stage } from './stage.js';
import { spansTables } from './star.js';

/** Rows that the server puts together. */
export interface Component extends Rows {
  ids: Set<number>;
  /** On the side of an outer join, done here, that may be missing. Then only its bare columns can be fetched. */
  isOptional: boolean;
  fetch?: Fetch;
  /** Whether the server is asked for something that only its own join can give. */
  needsJoining?: boolean;
}

type LocalSource = DerivedSource | RecursionSource | GivenSource;

/** FROM as the remainder has it, before its conditions are turned into the remainder's. */
type Local =
  { kind: 'component'; component: Component } | LocalSource | { kind: 'left join'; left: Local[]; right: Split };

interface Split {
  from: Local[];
  conditions: Expr[];
}

function idsOf(from: Joined[]): Set<number> {
  return new Set(sourcesOf(from).map(({ id }) => id));
}

function isWithin(needs: Set<number>, ids: Set<number>): boolean {
  return [...needs].every((id) => ids.has(id));
}

export class RowStage extends Stage {
  private readonly ids: Set<number>;
  private readonly components: Component[] = [];
  private readonly derived = new Map<number, LocalSource>();
  private readonly split: Split;

  constructor(
    splitting: Splitting,
    outer: Stage | undefined,
    private readonly select: Select,
    private readonly joinsHere: boolean,
  ) {
    super(splitting, outer);
    this.ids = idsOf(select.rows.from);
    this.split = this.divide(select.rows, false);
  }

  /** All the rows, if the server can put them together with nothing left to test here. */
  get whole(): Component | undefined {
    const { from, conditions } = this.split;
    const [only] = from;
    return from.length === 1 && only.kind === 'component' && conditions.length === 0 ? only.component : undefined;
  }

  /** The one component, even if conditions are left. */
  get lone(): Component | undefined {
    const { from } = this.split;
    return from.length === 1 && from[0].kind === 'component' ? from[0].component : undefined;
  }

  owns(id: number): boolean {
    return id === this.select.id || this.ids.has(id);
  }

  /** FROM and WHERE for the remainder. */
  rows(split: Split = this.split): Rows {
    const joined = (item: Local): Joined => {
      if (item.kind === 'component') return this.fetchOf(item.component).source;
      return item.kind !== 'left join'
        ? item
        : { kind: 'left join', left: item.left.map(joined), right: this.rows(item.right) };
    };
    return { from: split.from.map(joined), conditions: split.conditions.map((condition) => this.localise(condition)) };
  }

  fetchOf(component: Component): Fetch {
    const source = this.splitting.printer.rows(component) as string;
    const tables = sourcesOf(component.from).flatMap((each) => (each.kind === 'table' ? [each.name] : []));
    component.fetch ??= this.splitting.newFetch({ kind: 'rows', source, tail: '' }, tables);
    return component.fetch;
  }

  /**
   * The fewest of this SELECT's rows that hold every value which `needs` can take in it: the tables that have those
   * columns, under their own readable conditions. Undefined if they have no condition.
   */
  candidates(needs: Set<number>): Rows | undefined {
    const component = this.components.find(({ ids, isOptional }) => !isOptional && isWithin(needs, ids));
    if (!component) return undefined;
    const from = component.from.filter((item) => [...idsOf([item])].some((id) => needs.has(id)));
    const ids = idsOf(from);
    const conditions = component.conditions.filter(
      (each) => isWithin(needsOf(each), ids) && !contains(each, isVolatile, true),
    );
    return conditions.length > 0 && from.every(({ kind }) => kind === 'table') ? { from, conditions } : undefined;
  }

  protected find(expr: Expr, role: Role): Expr | undefined {
    const derived = expr.kind === 'column' ? this.derived.get(expr.source.id) : undefined;
    if (derived && expr.kind === 'column') return columnOf(derived, expr.index);
    const component = this.components.find(({ ids }) => isWithin(needsOf(expr), ids));
    if (!component || (component.isOptional && expr.kind !== 'column')) return undefined;
    const column = protectedIn(expr);
    if (column) return this.fetchOf(component).protected(column);
    const sql = this.splitting.printer.expression(expr);
    const isRow = expr.kind === 'call' && expr.name === 'ROW';
    if (sql === undefined || isRow) return undefined;
    component.needsJoining ||= spansTables(expr);
    const isChoice = expr.kind === 'call' && ['IF', 'CASE', 'CASE OF'].includes(expr.name);
    return this.fetchOf(component).readable({ sql, isColumn: expr.kind === 'column', isChoice }, role !== 'shown');
  }

  protected fetchConstant(expr: Expr): Expr | undefined {
    const component = this.components.find(({ isOptional }) => !isOptional);
    return component && this.fetchOf(component).readable({ sql: this.splitting.printer.expression(expr) as string });
  }

  private isReadable(expr: Expr): boolean {
    return this.splitting.printer.expression(expr) !== undefined && !isWindowed(expr);
  }

  /** `before` has the ids of the server's sources that come before it. */
  private isOnServer(item: Joined, before: Set<number>): boolean {
    if (this.splitting.printer.joined(item) === undefined) return false;
    if (item.kind === 'left join') {
      const parts = [...item.left, ...item.right.from];
      return (
        this.onServer(parts, before).length === parts.length &&
        item.right.conditions.every((each) => isWithin(needsOf(each), idsOf(parts)))
      );
    }
    const needs = needsOfSource(item);
    if (!isWithin(needs, before)) return false;
    // Only a recursive query that is being done here is ever looked into.
    return item.kind === 'json table' ? needs.size > 0 : item.kind !== 'recursion';
  }

  private onServer(items: Joined[], before = new Set<number>()): Joined[] {
    const ids = new Set(before);
    const found: Joined[] = [];
    for (const item of items) {
      if (!this.isOnServer(item, ids)) continue;
      found.push(item);
      for (const id of idsOf([item])) ids.add(id);
    }
    return found;
  }

  private divide({ from, conditions }: Rows, isOptional: boolean): Split {
    const onServer = this.onServer(from);
    const serverIds = idsOf(onServer);
    const canTest = (expr: Expr): boolean =>
      onServer.length > 0 &&
      this.isReadable(expr) &&
      isWithin(needsOf(expr), serverIds) &&
      !(this.joinsHere && spansTables(expr));
    const left = conditions.filter((condition) => !canTest(condition));
    const implied = left.flatMap((condition) =>
      contains(condition, isVolatile, true) ? [] : (weakened(condition, canTest) ?? []),
    );
    const tests = [...conditions.filter(canTest), ...implied];

    // With nothing to join on here, the server may as well make the product.
    const isWhole = left.length === 0 && onServer.length === from.length;
    const lateral = sourcesOf(onServer).map((source) => new Set([source.id, ...needsOfSource(source)]));
    const links = [...tests.map(needsOf), ...lateral.filter(({ size }) => size > 1)];
    const components = (isWhole && from.length > 0 ? [onServer] : connected(onServer, links)).map(
      (part, i): Component => {
        const ids = idsOf(part);
        const own = tests.filter((test) => (needsOf(test).size === 0 ? i === 0 : isWithin(needsOf(test), ids)));
        return { from: part, conditions: [...own, ...this.carried(left, ids)], ids, isOptional };
      },
    );
    this.components.push(...components);

    const others = from
      .filter((item) => !onServer.includes(item))
      .map((item) => this.local(item, isOptional, conditions));
    return {
      from: [...components.map((component) => ({ kind: 'component' as const, component })), ...others],
      conditions: left,
    };
  }

  /** `around` has the conditions that the item's rows go on to meet. */
  private local(item: Joined, isOptional: boolean, around: Expr[]): Local {
    if (item.kind === 'left join') {
      const keptIds = idsOf(item.left);
      const isOwn = (each: Expr): boolean =>
        isWithin(needsOf(each), keptIds) && this.isReadable(each) && !contains(each, isVolatile, true);
      const left = this.divide({ from: item.left, conditions: around.filter(isOwn) }, isOptional);
      return { kind: 'left join', left: left.from, right: this.divide(item.right, true) };
    }
    if (item.kind === 'json table') {
      throw refuse(
        'beside protected columns, JSON_TABLE must read a readable column of a table that the server joins it to',
        'Use JSON_EXTRACT on a protected column, and VALUES for constants.',
      );
    }
    if (item.kind === 'given') {
      this.derived.set(item.id, item);
      return item;
    }
    if (item.kind !== 'derived' && item.kind !== 'recursion') throw new Error('a table is always on the server');
    const id = this.splitting.newId();
    const source =
      item.kind === 'recursion'
        ? { ...item, id }
        : { ...item, id, query: this.splitting.query(item.query, item.isLateral ? this : this.outer) };
    this.derived.set(item.id, source);
    return source;
  }

  /** In a correlated subquery: only rows that some row of the outer query could ask for need to travel. */
  private carried(conditions: Expr[], ids: Set<number>): Expr[] {
    const outer = this.outer instanceof RowStage ? this.outer : undefined;
    const pairs = conditions.flatMap((condition) => {
      if (!outer || condition.kind !== 'call' || condition.name !== '=' || !this.isReadable(condition)) return [];
      const isInner = (side: Expr): boolean => needsOf(side).size > 0 && isWithin(needsOf(side), ids);
      const [inner, other] = isInner(condition.args[0]) ? condition.args : condition.args.toReversed();
      const isOuter = other.kind === 'column' && outer.owns(other.source.id);
      return isInner(inner) && isOuter && !contains(inner, isVolatile) ? [{ inner, other }] : [];
    });
    const rows =
      pairs.length > 0 ? outer?.candidates(new Set(pairs.flatMap(({ other }) => [...needsOf(other)]))) : undefined;
    if (!rows) return [];
    const query = plainSelect(
      this.splitting.newId(),
      pairs.map(({ other }) => other),
      rows,
    );
    const membership: Expr = {
      kind: 'subquery',
      test: 'any',
      operator: '=',
      args: pairs.map(({ inner }) => inner),
      query,
    };
    return this.isReadable(membership) ? [membership] : [];
  }
}

/** The items in groups, such that no link has ids from two of the groups. */
function connected(items: Joined[], links: Set<number>[]): Joined[][] {
  let groups = items.map((item) => [item]);
  for (const link of links) {
    const touched = groups.filter((group) => [...idsOf(group)].some((id) => link.has(id)));
    if (touched.length > 1) groups = [touched.flat(), ...groups.filter((group) => !touched.includes(group))];
  }
  return groups.map((group) => items.filter((item) => group.includes(item)));
}
