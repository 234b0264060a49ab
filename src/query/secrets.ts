// Which of a query's constants are protected values: those that flow into something that meets a protected column. This
// is the only place that decides it. The printer gives them no spelling, and so whatever holds one is worked out here.
import { SilcaError } from '../base/errors.js';
import { fold } from '../table/names.js';
import type { Rivalry } from './bind/scope.js';
import { hasAggregateEntry } from './local/aggregates.js';
import { hasEntry } from './local/functions.js';
import { branchesOf, degreeOf } from './server/linear.js';
import { Printer } from './server/print.js';
import {
  type Call,
  type Expr,
  type Query,
  allItemsOf,
  handedOnBy,
  needsOf,
  operandsOf,
  ownExpressionsOf,
  protectedIn,
  sourcesOf,
} from './tree.js';

/** Each of their arguments is tested by itself. */
const CONNECTIVES = ['AND', 'OR', 'XOR', 'NOT'];

/** These give a truth, and pass on none of their arguments. */
const TESTS = [...CONNECTIVES, '=', '<>', '<', '<=', '>', '>=', '<=>', 'IN', 'BETWEEN', 'LIKE', 'IS NULL'];

/** A function that only the server has can be given no secret, so its other arguments are taken to be none. */
function passedOnBy(call: Call): Expr[] {
  if (needsOf(call).size === 0) return call.args;
  if (TESTS.includes(call.name) || !hasEntry(call.name)) return [];
  return branchesOf(call)?.results ?? call.args;
}

/** The expressions whose values become this one's, or part of it. */
function originsOf(expr: Expr): Expr[] {
  if (expr.kind === 'call') return passedOnBy(expr);
  if (expr.kind === 'aggregate') return expr.name !== 'COUNT' && hasAggregateEntry(expr.name) ? expr.args : [];
  return handedOnBy(expr);
}

class Flows {
  readonly secrets = new Set<Expr>();
  private readonly printer: Printer;
  private readonly verdicts = new Map<Expr, boolean>();
  private readonly followed = new Set<Expr>();
  private readonly visited = new Set<Expr>();

  /** `suspects` are readable, and are taken for protected. */
  constructor(
    fingerprintKey: Uint8Array,
    private readonly suspects = new Set<Expr>(),
  ) {
    this.printer = new Printer(fingerprintKey, suspects);
  }

  isProtected(expr: Expr): boolean {
    if (!this.verdicts.has(expr)) this.verdicts.set(expr, this.judge(expr));
    return this.verdicts.get(expr) as boolean;
  }

  visitQuery(query: Query): void {
    if (query.kind === 'compound') {
      for (const items of allItemsOf(query)) this.meet(items);
      for (const select of selectsOf(query)) this.visitQuery(select);
      return;
    }
    for (const source of sourcesOf(query.rows.from)) if (source.kind === 'derived') this.visitQuery(source.query);
    for (const expr of ownExpressionsOf(query)) this.visit(expr);
  }

  private judge(expr: Expr): boolean {
    if (this.printer.expression(expr) !== undefined) return false;
    if (protectedIn(expr) || this.suspects.has(expr) || expr.kind === 'subquery') return true;
    if (expr.kind === 'column' && expr.source.kind === 'given') return true;
    return (expr.kind === 'column' ? originsOf(expr) : operandsOf(expr)).some((inner) => this.isProtected(inner));
  }

  private visit(expr: Expr): void {
    if (this.visited.has(expr)) return;
    this.visited.add(expr);
    if (this.isSumOfPolynomial(expr)) return this.visitFactors(operandsOf(expr)[0]);
    for (const operand of operandsOf(expr)) this.visit(operand);
    if (expr.kind === 'call') this.visitCall(expr);
    if (expr.kind === 'aggregate') this.meet(expr.args);
    if (expr.kind !== 'subquery') return;
    this.visitQuery(expr.query);
    if (expr.args.length > 0) allItemsOf(expr.query).forEach((items, i) => this.meet([expr.args[i], ...items]));
  }

  private visitCall(call: Call): void {
    if (CONNECTIVES.includes(call.name)) return;
    const branches = branchesOf(call);
    if (!branches) return this.meet(call.args);
    if (call.name === 'CASE OF') this.meet(branches.tests);
    if (this.isProtected(call)) for (const result of branches.results) this.follow(result);
  }

  /** The server may do such a sum, and is then given its factors. They are compared with nothing. */
  private isSumOfPolynomial(expr: Expr): boolean {
    const isSum = expr.kind === 'aggregate' && ['SUM', 'AVG'].includes(expr.name) && !expr.over && !expr.isDistinct;
    return isSum && expr.args.length === 1 && degreeOf(expr.args[0], this.printer) < Infinity;
  }

  private visitFactors(expr: Expr): void {
    if (this.isProtected(expr)) operandsOf(expr).forEach((operand) => this.visitFactors(operand));
    else this.visit(expr);
  }

  private meet(values: Expr[]): void {
    if (values.some((value) => this.isProtected(value))) for (const value of values) this.follow(value);
  }

  /** A call that is protected is a meeting of its own. */
  private follow(expr: Expr): void {
    if (this.followed.has(expr) || (expr.kind === 'call' && this.isProtected(expr))) return;
    this.followed.add(expr);
    if (expr.kind === 'literal' && expr.type !== 'null') this.secrets.add(expr);
    for (const origin of originsOf(expr)) this.follow(origin);
  }
}

function selectsOf(query: Query): Query[] {
  return query.kind === 'select' ? [query] : [query.left, query.right].flatMap(selectsOf);
}

/** The name of a column of one of Silca's tables, and whether the table's description lists it. */
function inDescription(expr: Expr): { table: string; name: string; isListed: boolean } | undefined {
  if (expr.kind !== 'column' || expr.source.kind !== 'table' || !expr.source.table.stored) return undefined;
  const name = expr.source.table.names[expr.index];
  const isListed = expr.source.table.stored.columns.some((column) => fold(column.name) === fold(name));
  return { table: expr.source.name, name, isListed };
}

/** The columns that a server could have added, to catch the constants that were meant for a protected one of that name. */
function suspectsAmong(rivalries: Rivalry[], fingerprintKey: Uint8Array): Set<Expr> {
  const flows = new Flows(fingerprintKey);
  const suspects = new Set<Expr>();
  for (const { chosen, others, isJoined } of rivalries) {
    if (flows.isProtected(chosen) || !others.some((other) => flows.isProtected(other))) continue;
    const column = inDescription(chosen);
    if (column && !column.isListed && !isJoined) {
      const { table, name } = column;
      throw new SilcaError(
        'database',
        `table ${table}: column ${name} was not loaded by Silca, and takes the name of a protected value of the query`,
        `Give that value another alias, or write its table's name before it. If you mean this column, write ${table}.${name}.`,
      );
    }
    if (isJoined || !column) suspects.add(chosen);
  }
  return suspects;
}

/** The literals that must not be sent. */
export function secretsOf(query: Query, rivalries: Rivalry[], fingerprintKey: Uint8Array): Set<Expr> {
  const flows = new Flows(fingerprintKey, suspectsAmong(rivalries, fingerprintKey));
  flows.visitQuery(query);
  return flows.secrets;
}
