// Groups that the server makes: by readable keys or fingerprints, with the sums of the encrypted columns.
import { shellWord } from '../../base/wording.js';
import { typeOf } from '../../table/columns.js';
import { formatExpression } from '../../table/values/expression.js';
import { functionCall, infix, number, raw } from '../expression.js';
import { hasEntry, isSimple } from '../local/functions.js';
import { asArithmetic, useDerived } from '../server/derived.js';
import { aggregateField, groupField, wrapped } from '../server/fields.js';
import { type LinearSum, degreeOf, isQuotient, linearSum } from '../server/linear.js';
import { cellSql, isSignedLiteral, positionSql } from '../server/print.js';
import { presenceSql } from '../server/sql-sum.js';
import type { Grouping, Way } from '../server/sum.js';
import {
  ARRIVAL,
  type Aggregate,
  type Expr,
  type Protected,
  type Rows,
  type Select,
  type TableSource,
  columnOf,
  contains,
  expressionsOf,
  isWindowed,
  needsOf,
  operandsOf,
  outputsOf,
  protectedIn,
  sourcesOf,
} from '../tree.js';
import type { Fetch } from './fetch.js';
import type { Component, RowStage } from './rows.js';
import { type Role, type Splitting, Stage } from './stage.js';

/** What it would take for the server to do all the aggregates of a SELECT. */
export interface Prospect {
  sums: Map<Aggregate, LinearSum>;
  /** The derived columns that stand in. */
  derived: Set<Protected>;
  /** Whether something rules it out. */
  isBlocked: boolean;
  /** The flags with which the sums that rule it out could have been loaded. */
  derivations: string[];
}

/** Whether the server can make the groups, whatever is then asked of them. */
export function groupingOf(
  select: Select,
  component: Component | undefined,
  { printer }: Splitting,
): Grouping | undefined {
  if (!component || select.hasRollup) return undefined;
  const keys = select.groups.map(({ value }) => value);
  const isOwn = (key: Expr): boolean => [...needsOf(key)].every((id) => component.ids.has(id));
  if (!keys.every((key) => isOwn(key) && printer.identity(key) !== undefined)) return undefined;
  const groups = keys.map((key) => (isSignedLiteral(key) ? 'NULL' : (printer.identity(key) as string)));
  const { from, conditions } = component;
  const isLone =
    from.length === 1 &&
    from[0].kind === 'table' &&
    !conditions.some((each) => contains(each, ({ kind }) => kind === 'subquery'));
  const narrow = (condition: string): string =>
    printer.rows({ from, conditions: [raw(condition), ...conditions] }) as string;
  const isWhole = isLone && conditions.length === 0 && groups.length === 0;
  return { source: printer.rows(component) as string, groups, narrow, isLone, isWhole };
}

export function prospectOf(select: Select, component: Component, { printer }: Splitting): Prospect {
  const prospect: Prospect = { sums: new Map(), derived: new Set(), isBlocked: false, derivations: [] };
  const tables = sourcesOf(component.from).filter((source) => source.kind === 'table');
  const isOwn = (expr: Expr): boolean => [...needsOf(expr)].every((id) => id === select.id || component.ids.has(id));

  const analyse = (aggregate: Aggregate): LinearSum | undefined => {
    const { name, isDistinct, args } = aggregate;
    if (!['SUM', 'AVG', 'COUNT'].includes(name) || isDistinct || args.length !== 1) return undefined;
    const [typed] = args;
    // Doubles round at each step, so only adding them one by one gives the server's last digits.
    if (contains(typed, isProtectedDouble)) return undefined;
    // A derived column is no truer than the columns that it was made of, so it stands in only where it has to.
    const needsDerived = degreeOf(typed, printer) > 1;
    const argument = needsDerived ? useDerived(typed, tables, (column) => prospect.derived.add(column)) : typed;
    const sum = linearSum(argument, typed, printer);
    if (!sum) prospect.derivations.push(...derivation(typed, tables, prospect.derivations.length));
    return sum;
  };
  const visit = (expr: Expr): void => {
    if (expr.kind === 'aggregate' && !expr.over && expr.owner === select.id) {
      if (isOwn(expr) && printer.expression(expr) !== undefined) return;
      const sum = isOwn(expr) ? analyse(expr) : undefined;
      if (sum) prospect.sums.set(expr, sum);
      prospect.isBlocked ||= !sum;
      return;
    }
    const column = protectedIn(expr);
    const isKey = select.groups.some(({ value }) => protectedIn(value) === column);
    if (column && component.ids.has(column.source.id) && !isKey) prospect.isBlocked = true;
    if (isOwn(expr) && !isWindowed(expr) && printer.expression(expr) !== undefined) return;
    [...operandsOf(expr), ...(expr.kind === 'subquery' ? expressionsOf(expr.query) : [])].forEach(visit);
  };
  outputsOf(select).forEach(visit);
  return prospect;
}

function isProtectedDouble(expr: Expr): boolean {
  const found = protectedIn(expr);
  return found !== undefined && typeOf(found.column).kind === 'double';
}

function derivation(expr: Expr, tables: TableSource[], before: number): string[] {
  return tables.flatMap((table) => {
    const arithmetic = asArithmetic(expr, table);
    return arithmetic ? [`--derive ${shellWord(`derived_${before + 1}=${formatExpression(arithmetic)}`)}`] : [];
  });
}

/** A statement can sum the columns of one table, in stages. What cannot go along gets a statement of its own. */
export class ServerGroups extends Stage {
  private readonly fetches = new Map<TableSource | 'plain', Fetch>();
  private readonly summed: TableSource[];

  constructor(
    splitting: Splitting,
    private readonly rowStage: RowStage,
    private readonly select: Select,
    private readonly grouping: Grouping,
    private readonly sums: Prospect['sums'],
    private readonly isPacked: boolean,
    private readonly way: Way,
  ) {
    super(splitting, rowStage.outer);
    const terms = [...sums].flatMap(([{ name }, sum]) => (name === 'COUNT' ? [] : sum.terms));
    this.summed = [...new Set(terms.map(({ column }) => column.source))];
  }

  owns(id: number): boolean {
    return this.rowStage.owns(id);
  }

  /** The statements' answers, joined on their keys. Call it once everything has been asked for. */
  rows(): Rows {
    // A SELECT that asks for nothing still has its groups.
    if (this.fetches.size === 0) this.fetchFor('plain').readable(aggregateField('COUNT', '*'));
    const [first, ...others] = this.fetches.values();
    const keys = others.length > 0 ? this.keysIn(first) : [];
    const conditions = others.flatMap((other) => this.keysIn(other).map((key, i): Expr => infix('<=>', key, keys[i])));
    return { from: [first, ...others].map(({ source }) => source), conditions };
  }

  /** The place of each group's first row. The server would leave the groups in that order, but sorts for a sum. */
  firstRow(): Expr {
    const term = [...this.sums.values()]
      .flatMap(({ terms }) => terms)
      .find(({ column }) => column.source === this.summed[0]);
    if (!term) return columnOf(this.carrier().source, ARRIVAL);
    return this.carrier().readable(aggregateField('MIN', positionSql(term.column)));
  }

  /** A readable expression of the groups, with the keys that find its row, for groups that are otherwise made here. */
  lookUp(expr: Expr): { fetch: Fetch; value: Expr; keys: Expr[] } {
    const fetch = this.fetchFor('plain');
    const keys = this.select.groups.map(({ value }) => this.valueIn(fetch, value));
    return { fetch, value: this.valueIn(fetch, expr), keys };
  }

  protected find(expr: Expr, role: Role): Expr | undefined {
    const sum = expr.kind === 'aggregate' ? this.sums.get(expr) : undefined;
    if (sum && expr.kind === 'aggregate') return this.total(expr.name, sum);
    const column = protectedIn(expr);
    if (column) return this.valueIn(this.carrier(), expr);

    const { printer } = this.splitting;
    if (printer.expression(expr) === undefined || isWindowed(expr) || ![...needsOf(expr)].every((id) => this.owns(id)))
      return undefined;
    const isAggregated = needsOf(expr).has(this.select.id);
    // Simple aggregates can go through the stages of a sum, and the steps above them are as well done here.
    const isSplit =
      expr.kind === 'call' && (expr.name === 'ROW' || (isAggregated && this.summed.length > 0 && isSimple(expr.name)));
    if (isSplit) return undefined;
    if (expr.kind === 'aggregate' && expr.name === 'AVG' && (role === 'operand' || this.summed.length > 0)) {
      const [total, count] = ['SUM', 'COUNT'].map((name) => this.localise({ ...expr, name }));
      return infix('/', total, count);
    }
    const isOdd = (inner: Expr): boolean =>
      inner.kind === 'subquery' ||
      (isAggregated && (isQuotient(inner) || (inner !== expr && inner.kind === 'aggregate')));
    const field = groupField(expr, printer, !contains(expr, isOdd), this.select.groups.length > 0);
    return this.fetchFor(field.staged || !this.isPacked ? (this.summed.at(0) ?? 'plain') : 'plain').readable(
      field,
      role !== 'shown',
    );
  }

  protected fetchConstant(): undefined {
    return undefined;
  }

  protected override staysHere(expr: Expr): boolean {
    const hasAverage =
      expr.kind === 'call' &&
      hasEntry(expr.name) &&
      contains(expr, (inner) => inner.kind === 'aggregate' && inner.name === 'AVG');
    return hasAverage || super.staysHere(expr);
  }

  private total(name: string, { terms, constant }: LinearSum): Expr {
    const carrier = this.carrier();
    const counted = this.way === 'sql' ? presenceSql : cellSql;
    const count = (): Expr => carrier.readable(aggregateField('COUNT', constant ?? counted(terms[0].column)));
    if (name === 'COUNT') return count();
    const base = constant === undefined ? undefined : aggregateField('SUM', constant);
    const parts = terms.map((term): Expr => this.fetchFor(term.column.source).sum(term, base?.sql));
    const orZero = (part: Expr): Expr => functionCall('COALESCE', part, number(0));
    const total = base ? parts.reduce((sum, part) => infix('+', sum, orZero(part)), carrier.readable(base)) : parts[0];
    return name === 'SUM' ? total : infix('/', total, count());
  }

  /** A key, or for a fingerprinted one the value of one of its group's rows. */
  private valueIn(fetch: Fetch, expr: Expr): Expr {
    const column = protectedIn(expr);
    if (!column)
      return fetch.readable(groupField(expr, this.splitting.printer, !needsOf(expr).has(this.select.id), true));
    const least = aggregateField(
      'MIN',
      `CONCAT(CAST(LPAD(HEX(${positionSql(column)}), 16, '0') AS BINARY), ${cellSql(column)})`,
    );
    const position = wrapped(least, (sql) => `CONV(LEFT(${sql}, 16), 16, 10)`);
    return fetch.protected(
      column,
      position,
      wrapped(least, (sql) => `SUBSTRING(${sql}, 17)`),
    );
  }

  private keysIn(fetch: Fetch): Expr[] {
    return this.select.groups.map(({ value }) => fetch.readable(groupField(value, this.splitting.printer, true, true)));
  }

  private carrier(): Fetch {
    return this.fetchFor(this.summed.at(0) ?? 'plain');
  }

  private fetchFor(table: TableSource | 'plain'): Fetch {
    const fetch =
      this.fetches.get(table) ??
      this.splitting.newFetch({ kind: 'groups', grouping: this.grouping, way: this.way }, []);
    this.fetches.set(table, fetch);
    return fetch;
  }
}
