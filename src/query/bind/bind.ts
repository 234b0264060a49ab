// From a query as it was written to its bound tree. Stars, aliases, positions, USING, named windows, WITH and views are
// all spelt out, and a subquery in FROM that only picks rows and columns is merged into the query around it.
import { isInternal } from '../../mysql/catalog/schema.js';
import { strayCiphertext } from '../../mysql/trust/checked.js';
import { fold } from '../../table/names.js';
import { type Limit, number } from '../expression.js';
import { checkLimit } from '../limits.js';
import type { TableName } from '../parse/survey.js';
import type * as Syntax from '../parse/syntax.js';
import { refuse } from '../refusal.js';
import {
  type DerivedSource,
  type Expr,
  type GivenSource,
  type GivenTable,
  type Sort,
  type Source,
  type TableSource,
  columnOf,
  conjunctsOf,
  contains,
  isWindowed,
  operandsOf,
  outputsOf,
  plainSelect,
  sourcesOf,
} from '../tree.js';
import { type Named, bindExpression } from './expressions.js';
import type { Found, ParsedView } from './find.js';
import { type Relation, isMergeable, joinColumns, joinRows } from './joins.js';
import { type Aliases, type Entry, type Rivalry, Scope, isListed, isQualifiedBy } from './scope.js';

/** What is in sight of a query: the SELECTs around it, and the relation that each name of a WITH makes. */
interface Context {
  scope?: Scope;
  defined: Map<string, (alias: string, isOptional: boolean) => Relation>;
}

/** The same inside one SELECT. */
interface Inside extends Context {
  scope: Scope;
  windows: Syntax.Select['windows'];
}

interface Tail {
  order: Syntax.Sort[];
  limit?: Limit;
}

export class Binder {
  /** Whether the query reads a protected column, or would show or join on one of Silca's own if it were sent as it is. */
  needsRewriting = false;
  readonly rivalries: Rivalry[] = [];
  readonly givens: GivenSource[] = [];
  /** Nothing has looked into these, so they could hold anything. */
  private readonly unusedDefinitions = new Set<Syntax.Definition>();
  private readonly openViews = new Set<ParsedView>();
  private lastId = 0;
  private lastRank = 0;

  constructor(private readonly findTable: (name: TableName) => Found) {}

  /** For a source or a SELECT. */
  newId(): number {
    this.lastId++;
    checkLimit('sources', this.lastId);
    return this.lastId;
  }

  bind(query: Syntax.Query): Named {
    const bound = this.body(query, { defined: new Map() });
    this.needsRewriting ||= this.unusedDefinitions.size > 0;
    return bound;
  }

  /** Nothing reads the columns of a query under EXISTS. */
  private body(body: Syntax.Body, context: Context, isExists = false): Named {
    if (body.kind === 'select') return this.select(body, { order: [] }, context, isExists);
    if (body.kind === 'compound') {
      const [left, right] = [body.left, body.right].map((side) => this.body(side, context));
      if (left.names.length !== right.names.length) {
        throw refuse(`the sides of ${body.operator} have different numbers of columns`, 'Give them as many each.');
      }
      return { query: { ...body, left: left.query, right: right.query }, names: left.names };
    }

    const inner = body.definitions.reduce((before, each) => this.define(each, body.isRecursive, before), context);
    if (body.body.kind === 'select') return this.select(body.body, body, inner, isExists);
    const whole = this.body(body.body, inner);
    return body.order.length > 0 || body.limit ? this.sorted(whole, body, inner) : whole;
  }

  private define(definition: Syntax.Definition, mayRecur: boolean, context: Context): Context {
    const { name, query } = definition;
    const withName = (relation: (alias: string, isOptional: boolean) => Relation): Context => ({
      ...context,
      defined: new Map([...context.defined, [name.toLowerCase(), relation]]),
    });
    this.unusedDefinitions.add(definition);
    return withName((alias, isOptional) => {
      this.unusedDefinitions.delete(definition);
      let recursion: string | undefined;
      const itself = (innerAlias: string): Relation => {
        let first: Syntax.Body = query.body;
        while (first.kind === 'compound') first = first.left;
        if (first === query.body)
          throw refuse(`${name} refers to itself, and is not a UNION`, 'Make it one, or rename it.');
        recursion ??= `r${this.newId()}`;
        const names = definition.names ?? this.body(first, context).names;
        return this.relationOf({ kind: 'recursion', id: this.newId(), name: recursion }, names, [innerAlias]);
      };
      const bound = this.body(query, mayRecur ? withName(itself) : context);
      return this.derived(bound, definition.names, alias, isOptional, { recursion });
    });
  }

  /** ORDER BY and LIMIT after brackets or a UNION apply to its columns. */
  private sorted({ query, names }: Named, tail: Tail, context: Context): Named {
    const scope = new Scope(this.newId(), context.scope);
    const { rows, columns } = this.relationOf({ kind: 'derived', id: this.newId(), query }, names, []);
    scope.columns = columns;
    scope.items = columns;
    const items = columns.map(({ value }) => value());
    const order = this.sorts(tail.order, 'first', { ...context, scope, windows: new Map() });
    return { query: { ...plainSelect(scope.id, items, rows), order, limit: tail.limit }, names };
  }

  private select(syntax: Syntax.Select, tail: Tail, context: Context, isExists: boolean): Named {
    const scope = new Scope(this.newId(), context.scope);
    const inside = { ...context, scope, windows: syntax.windows };
    // A named window is bound only where it is used.
    this.needsRewriting ||= syntax.windows.size > 0;
    const from: Relation = syntax.from
      ? this.from(syntax.from, inside, syntax.hasRollup)
      : { rows: { from: [], conditions: [] }, columns: [] };
    scope.columns = from.columns;
    for (const { id } of sourcesOf(from.rows.from)) scope.sources.add(id);
    const where = syntax.where && this.expression(syntax.where, inside);
    const rows = { from: from.rows.from, conditions: [...from.rows.conditions, ...conjunctsOf(where)] };

    const isStarUnread = isExists && !syntax.isDistinct && syntax.groups.length === 0 && tail.order.length === 0;
    for (const item of syntax.items) {
      if (item.kind === 'star') {
        scope.items.push(...(isStarUnread ? [this.entry('1', number(1))] : this.star(item.qualifiers, scope)));
        continue;
      }
      // Only a subquery or a window may use the alias of an earlier item, which a server checks for itself.
      scope.aliases = 'last';
      scope.items.push(this.entry(item.name, this.expression(item.value, inside)));
    }
    const items = scope.items.map(({ value }) => value());
    const groups = this.sorts(syntax.groups, 'last', inside);
    scope.grouped = groups.map(({ value }) => value);
    scope.aliases = 'first';
    const having = syntax.having && this.expression(syntax.having, inside);
    scope.grouped = [];
    const order = this.sorts(tail.order, 'first', inside);

    const { isDistinct, hasRollup } = syntax;
    const select = {
      ...plainSelect(scope.id, items, rows),
      isDistinct,
      groups,
      hasRollup,
      having,
      order,
      limit: tail.limit,
    };
    const isOwn = (expr: Expr): boolean => expr.kind === 'aggregate' && !expr.over && expr.owner === scope.id;
    if (
      [...rows.conditions, ...groups.map(({ value }) => value)].some(
        (expr) => contains(expr, isOwn) || isWindowed(expr),
      )
    ) {
      throw refuse('an aggregate or a window function is used in WHERE, ON or GROUP BY', 'Filter groups with HAVING.');
    }
    select.isAggregated = groups.length > 0 || outputsOf(select).some((expr) => contains(expr, isOwn, true));
    if (order.length === 0 && !select.isAggregated && !isDistinct) select.order = from.order ?? [];
    return { query: select, names: scope.items.map(({ name }) => name) };
  }

  private star(qualifiers: string[], { columns }: Scope): Entry[] {
    const all =
      qualifiers.length === 0
        ? columns.filter(({ isMerged }) => !isMerged)
        : columns.filter((entry) => isQualifiedBy(entry, qualifiers)).sort((a, b) => a.rank - b.rank);
    if (all.length === 0)
      throw refuse(`${[...qualifiers, '*'].join('.')} stands for no column`, 'Check the tables in FROM.');
    this.needsRewriting ||= all.some((entry) => entry.isInternal);
    return all.filter(isListed);
  }

  /** A bare name is looked up as `aliases` says, and a whole number is the position of an item. */
  private sorts(sorts: Syntax.Sort[], aliases: Aliases, inside: Inside): Sort[] {
    const { scope } = inside;
    return sorts.map(({ value, isDescending }) => {
      scope.aliases = value.kind === 'name' ? aliases : 'last';
      if (value.kind !== 'literal' || !/^\d+$/.test(value.sql))
        return { value: this.expression(value, inside), isDescending };
      const item = Number(value.value) > 0 ? scope.items.at(Number(value.value) - 1) : undefined;
      if (item) return { value: item.value(), isDescending };
      throw refuse(
        `there is no column ${value.value} in the select list`,
        `Give a number from 1 to ${scope.items.length}.`,
      );
    });
  }

  /**
   * A part `isOptional` if its columns may be made NULL: by an outer join, or in the totals of WITH ROLLUP. A lateral one
   * can read the columns `before` it.
   */
  private from(from: Syntax.From, inside: Inside, isOptional: boolean, before: Entry[] = []): Relation {
    const { scope } = inside;
    scope.columns = before;
    if (from.kind === 'derived') {
      const { isLateral, names, alias } = from;
      const bound = this.body(from.query, { defined: inside.defined, scope: isLateral ? scope : scope.outer });
      return this.derived(bound, names, alias, isOptional, { isLateral });
    }
    if (from.kind === 'json table') {
      const document = this.expression(from.document, inside);
      const source: Source = { kind: 'json table', id: this.newId(), document, form: from.form };
      return this.relationOf(source, from.names, [undefined, from.alias]);
    }
    if (from.kind === 'table') {
      const defined = from.schema === undefined ? inside.defined.get(from.name.toLowerCase()) : undefined;
      return defined?.(from.alias ?? from.name, isOptional) ?? this.table(from, isOptional);
    }

    const left = this.from(from.left, inside, isOptional || from.side === 'right', before);
    const beforeRight = from.side === 'right' ? before : [...before, ...left.columns];
    const right = this.from(from.right, inside, isOptional || from.side === 'left', beforeRight);
    const [first, second] = from.side === 'right' && from.using ? [right, left] : [left, right];
    const [columns, equalities] = joinColumns(from.using, first, second);
    this.needsRewriting ||= from.using === 'natural' && columns.some((entry) => entry.isInternal);
    for (const [chosen, other] of equalities.map(operandsOf))
      this.rivalries.push({ chosen, others: [other], isJoined: true });
    scope.columns = columns;
    const on = from.on && this.expression(from.on, inside);
    return { rows: joinRows(from.side, left.rows, right.rows, [...equalities, ...conjunctsOf(on)]), columns };
  }

  private table(
    { schema, name, alias, hints }: Extract<Syntax.From, { kind: 'table' }>,
    isOptional: boolean,
  ): Relation {
    const table = this.findTable({ schema, name });
    const label = alias ?? name;
    if ('rows' in table) return this.given(table, [schema, label]);
    if ('query' in table) return this.view(table, label, isOptional);
    const { stored, names, strays } = table;
    const source: TableSource = { kind: 'table', id: this.newId(), schema, name, label, hints, table, protection: [] };
    const indexes = new Map(stored?.columns.map((column, index) => [fold(column.name), index]));
    source.protection = names.map((each) => {
      const index = indexes.get(fold(each)) ?? -1;
      const column = stored?.columns[index];
      return stored && column && column.treatment !== 'clear' ? { source, table: stored, index, column } : undefined;
    });

    const { rows, columns } = this.relationOf(source, names, [schema, label]);
    const guarded = (entry: Entry, index: number): Entry => ({
      ...entry,
      isInternal: stored && isInternal(entry.name),
      isInvisible: table.invisible.includes(entry.name),
      value: () => {
        if (strays.some((stray) => fold(stray) === fold(entry.name))) throw strayCiphertext(name, entry.name);
        this.needsRewriting ||= source.protection[index] !== undefined;
        return entry.value();
      },
    });
    return { rows, columns: columns.map(guarded) };
  }

  /** Unlike a subquery in FROM, it passes its order on. So what it is sorted by are columns too, which have no names. */
  private view(view: ParsedView, alias: string, isOptional: boolean): Relation {
    if (this.openViews.has(view))
      throw refuse(`view ${alias} refers to itself`, 'Encrypt its database again, with --replace.');
    this.needsRewriting = true;
    this.openViews.add(view);
    const { query } = this.body(view.query, { defined: new Map() });
    this.openViews.delete(view);
    const sorts = query.kind === 'select' ? query.order : [];
    const keys = sorts.map(({ value }) => value);
    const names = [...view.names, ...keys.map(() => '')];
    const widened = query.kind === 'select' ? { ...query, items: [...query.items, ...keys] } : query;
    const { rows, columns } = this.derived({ query: widened, names }, undefined, alias, isOptional, {});
    const order = sorts.map((sort, i) => ({ ...sort, value: columns[view.names.length + i].expr }));
    return { rows, columns: columns.slice(0, view.names.length), order };
  }

  private given(table: GivenTable, qualifiers: Entry['qualifiers']): Relation {
    const source: GivenSource = { kind: 'given', id: this.newId(), table };
    this.givens.push(source);
    this.needsRewriting = true;
    return this.relationOf(
      source,
      table.fields.map(({ name }) => name),
      qualifiers,
    );
  }

  private derived(
    bound: Named,
    renamed: string[] | undefined,
    alias: string,
    isOptional: boolean,
    traits: Pick<DerivedSource, 'recursion' | 'isLateral'>,
  ): Relation {
    const { query } = bound;
    const names = renamed ?? bound.names;
    if (names.length !== bound.names.length) {
      throw refuse(`${alias} has another number of columns than of names`, 'Give a name for each column.');
    }
    if (query.kind === 'select' && isMergeable(query, isOptional)) {
      return {
        rows: query.rows,
        columns: query.items.map((item, i) => this.entry(names[i], item, [undefined, alias])),
      };
    }
    const source: DerivedSource = { kind: 'derived', id: this.newId(), query, ...traits };
    return this.relationOf(source, names, [undefined, alias]);
  }

  private relationOf(source: Source, names: string[], qualifiers: Entry['qualifiers']): Relation {
    const columns = names.map((name, index) => this.entry(name, columnOf(source, index), qualifiers));
    return { rows: { from: [source], conditions: [] }, columns };
  }

  private entry(name: string, value: Expr, qualifiers: Entry['qualifiers'] = []): Entry {
    this.lastRank++;
    return { name, qualifiers, expr: value, value: () => value, rank: this.lastRank };
  }

  private expression(expr: Syntax.Expr, inside: Inside): Expr {
    const subquery = (query: Syntax.Query, isExists: boolean): Named => this.body(query, inside, isExists);
    return bindExpression(expr, { ...inside, rivalries: this.rivalries, subquery });
  }
}
