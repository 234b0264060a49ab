// Groups that are made here, of fetched rows.
import { NULL, infix, mapOperands, number } from '../expression.js';
import { hasAggregateEntry, isSimpleAggregate } from '../local/aggregates.js';
import { hasEntry, isSimple } from '../local/functions.js';
import { refuse, unsupported } from '../refusal.js';
import {
  ARRIVAL,
  type Aggregate,
  type Column,
  type Expr,
  type GroupedSource,
  type Query,
  type Rows,
  type Select,
  type Sort,
  columnOf,
  contains,
  isWindowed,
  needsOf,
  plainSelect,
  sourcesOf,
} from '../tree.js';
import type { RowStage } from './rows.js';
import type { ServerGroups } from './server-groups.js';
import { type Role, type Splitting, Stage } from './stage.js';

function aggregate(name: string, ...args: Expr[]): Aggregate {
  return { kind: 'aggregate', name, args, isDistinct: false, order: [] };
}

export class LocalGroups extends Stage {
  private readonly source: GroupedSource;
  private readonly keys: (string | undefined)[];
  private readonly columns = new Map<string, Column>();

  /** `onServer` makes the same groups there, if it can, for the readable aggregates that cannot be done here. */
  constructor(
    splitting: Splitting,
    private readonly rowStage: RowStage,
    private readonly select: Select,
    private readonly onServer?: () => ServerGroups,
  ) {
    super(splitting, rowStage.outer);
    const keys = select.groups.map(({ value }) => value);
    this.keys = keys.map((key) => splitting.identify(key));
    const varies = (key: Expr): boolean => key.kind !== 'column' || this.owns(key.source.id);
    this.source = {
      kind: 'grouped',
      id: splitting.newId(),
      rows: rowStage.rows(),
      keys: keys.map((key) => (varies(key) ? rowStage.localise(key) : NULL)),
      aggregates: [],
      hasRollup: select.hasRollup,
    };
  }

  owns(id: number): boolean {
    return this.rowStage.owns(id);
  }

  rows(): Rows {
    return { from: [this.source], conditions: [] };
  }

  /** The order of WITH ROLLUP, in which each total follows what it adds up. */
  rollupOrder(): Sort[] {
    return this.select.groups.flatMap(({ isDescending }, i) => [
      { value: this.isTotalOver(i), isDescending: false },
      { value: columnOf(this.source, i), isDescending },
    ]);
  }

  /** The place of each group's first row, if its rows are those of a fetch. */
  firstRow(): Expr | undefined {
    const source = sourcesOf(this.source.rows.from).at(0);
    if (source?.kind !== 'fetched') return undefined;
    return this.add('first row', () => aggregate('MIN', columnOf(source, ARRIVAL)));
  }

  protected find(expr: Expr, role: Role): Expr | undefined {
    const identity = this.splitting.identify(expr) as string;
    const key = this.keys.indexOf(identity);
    if (key >= 0) return columnOf(this.source, key);

    if (expr.kind === 'call' && expr.name === 'GROUPING') return this.grouping(expr.args);
    const isAggregated = needsOf(expr).has(this.select.id);
    const isReadable = this.splitting.printer.expression(expr) !== undefined && !isWindowed(expr);
    const isUnknown =
      expr.kind === 'call' ? !hasEntry(expr.name) : expr.kind === 'aggregate' && !hasAggregateEntry(expr.name);
    const isBetterSent =
      expr.kind === 'call' ? !isSimple(expr.name) : expr.kind === 'aggregate' && !isSimpleAggregate(expr.name);
    if (isAggregated && isReadable && isBetterSent && this.onServer) return this.lookUp(this.onServer(), expr);
    if (expr.kind === 'aggregate' && !expr.over) {
      if (isUnknown) throw unsupported(expr.name);
      const localised = (): Aggregate =>
        mapOperands<Column, Query, Column, Query>(expr, (operand) =>
          this.rowStage.localise(operand, 'operand'),
        ) as Aggregate;
      return this.add(identity, localised);
    }

    // A column that is no key has the value of the group's first row. So has whatever the server can make of such.
    const isKey = (inner: Expr): boolean => this.keys.includes(this.splitting.identify(inner));
    const isOwn = [...needsOf(expr)].every((id) => this.owns(id));
    const changesWithTotals = this.select.hasRollup && contains(expr, isKey);
    const isRow = expr.kind === 'call' && expr.name === 'ROW';
    const isOfRow = expr.kind === 'column' || (isReadable && isOwn && !isAggregated && !changesWithTotals && !isRow);
    // With no rows to group, an expression is still worked out, on NULLs.
    const mayHaveNoRow = this.keys.length === 0 && expr.kind === 'call' && !isUnknown;
    return isOfRow && !mayHaveNoRow
      ? this.add(identity, () => aggregate('FIRST', this.rowStage.localise(expr, role === 'operand' ? role : 'value')))
      : undefined;
  }

  protected fetchConstant(): undefined {
    return undefined;
  }

  /** A key is the same wherever it stands, and must not be taken apart. */
  protected override staysHere(expr: Expr): boolean {
    return !this.keys.includes(this.splitting.identify(expr)) && super.staysHere(expr);
  }

  private isTotalOver(key: number): Column {
    return this.add(`total ${key}`, () => aggregate('GROUPING', this.source.keys[key]));
  }

  /** A bit for each argument, which is set in the totals over it. */
  private grouping(args: Expr[]): Expr {
    const places = args.map((arg) => this.keys.indexOf(this.splitting.identify(arg)));
    if (!this.select.hasRollup || places.includes(-1))
      throw refuse('GROUPING takes only the keys of a GROUP BY WITH ROLLUP', 'Check the call.');
    return places.reduce(
      (bits: Expr, key) => infix('+', infix('*', bits, number(2)), this.isTotalOver(key)),
      number(0),
    );
  }

  private lookUp(groups: ServerGroups, expr: Expr): Expr {
    const { fetch, value, keys } = groups.lookUp(expr);
    const conditions = keys.map((key, i): Expr => infix('<=>', key, columnOf(this.source, i)));
    const query = plainSelect(this.splitting.newId(), [value], { from: [fetch.source], conditions });
    return { kind: 'subquery', test: 'scalar', args: [], query };
  }

  private add(identity: string, make: () => Aggregate): Column {
    const known = this.columns.get(identity);
    if (known) return known;
    const { source } = this;
    const made = make();
    const column = columnOf(source, source.keys.length + source.aggregates.length);
    source.aggregates.push(made);
    this.columns.set(identity, column);
    return column;
  }
}
