// Turns a bound expression into one of the remainder. The server works out each largest part that it can.
import { mapOperands } from '../expression.js';
import { hasEntry } from '../local/functions.js';
import { refuse, unsupported } from '../refusal.js';
import { branchesOf, isQuotient } from '../server/linear.js';
import type { Printer } from '../server/print.js';
import { type Column, type Expr, type Query, contains, needsOf, plainSelect } from '../tree.js';
import type { Fetch } from './fetch.js';

/** What every part of a split can ask of the whole. */
export interface Splitting {
  printer: Printer;
  /** Equal for equal expressions. */
  identify(expr: Expr): string | undefined;
  newId(): number;
  newFetch(shape: Fetch['shape'], tables: string[]): Fetch;
  /** A subquery, or a query in FROM. */
  query(query: Query, outer?: Stage): Query;
}

/** An `operand` is beside a protected value. What is only `shown` needs no sort key. */
export type Role = 'operand' | 'value' | 'shown';

/** These pass on the hidden decimals of a quotient, as choices do. */
const ARITHMETIC = ['+', '-', '*', '/', 'DIV', 'MOD', 'NEGATE', 'GREATEST', 'LEAST', 'NULLIF'];

/** These round their first argument with those in view. */
const ROUNDERS = ['ABS', 'FLOOR', 'CEIL', 'ROUND', 'TRUNCATE'];

/** The rows of a SELECT, or its groups: whichever an expression is being worked out for. */
export abstract class Stage {
  constructor(
    protected readonly splitting: Splitting,
    readonly outer: Stage | undefined,
  ) {}

  /** Whether an id is that of this SELECT, or of one of its sources. */
  abstract owns(id: number): boolean;

  /** The expression as a column that this stage has or can fetch, if it is one. It needs something of this SELECT. */
  protected abstract find(expr: Expr, role: Role): Expr | undefined;

  /** The same for a readable expression that needs nothing, such as NOW(). */
  protected abstract fetchConstant(expr: Expr): Expr | undefined;

  localise(expr: Expr, role: Role = 'value'): Expr {
    if (expr.kind === 'literal' && (expr.type !== 'bytes' || role === 'operand')) return expr;
    const needs = [...needsOf(expr)];
    if (needs.length > 0 && !needs.some((id) => this.owns(id))) {
      if (!this.outer) throw refuse('an aggregate or an alias is used where it means nothing', 'Move it to HAVING.');
      return this.outer.localise(expr, role);
    }
    const isReadable = this.splitting.printer.expression(expr) !== undefined;
    if (isReadable && needs.length === 0) return this.constant(expr, role);
    if (isReadable && role === 'operand' && this.staysHere(expr)) return this.fromOperands(expr, role);
    return (
      (needs.length > 0 ? this.find(expr, role) : undefined) ?? this.fromOperands(expr, isReadable ? role : 'operand')
    );
  }

  /** Works the outermost step out here. */
  protected fromOperands(expr: Expr, role: Role): Expr {
    const inner = role === 'shown' ? 'value' : role;
    switch (expr.kind) {
      case 'literal':
        return expr;
      case 'column':
        throw refuse('a column is used where it means nothing', 'Check the subqueries and their aliases.');
      case 'subquery':
        return {
          ...expr,
          args: expr.args.map((arg) => this.localise(arg, 'operand')),
          query: this.splitting.query(expr.query, this),
        };
      case 'aggregate':
        if (!expr.over)
          throw refuse(`${expr.name} is used inside another aggregate`, 'Put the inner one in a subquery.');
        return mapOperands<Column, Query, Column, Query>(expr, (operand) => this.localise(operand));
      case 'call': {
        if (!hasEntry(expr.name)) throw unsupported(expr.name);
        // The tests of a choice are compared with nothing protected, unless they are protected themselves.
        const tests = expr.name === 'CASE OF' ? [] : (branchesOf(expr)?.tests ?? []);
        const isLogic = ['AND', 'OR', 'XOR', 'NOT'].includes(expr.name);
        return {
          ...expr,
          args: expr.args.map((arg) => this.localise(arg, isLogic || tests.includes(arg) ? 'value' : inner)),
        };
      }
    }
  }

  /** A quotient keeps the decimals that it hides, and a row is no value that could be fetched. */
  protected staysHere(expr: Expr): boolean {
    if (expr.kind !== 'call') return false;
    if (ROUNDERS.includes(expr.name)) return expr.args.slice(0, 1).some((arg) => this.staysHere(arg));
    const passesOn = ARITHMETIC.includes(expr.name) || branchesOf(expr) !== undefined;
    return expr.name === 'ROW' || (passesOn && contains(expr, isQuotient));
  }

  private constant(expr: Expr, role: Role): Expr {
    const isTranslated = expr.kind === 'call' && hasEntry(expr.name) && expr.args.length > 0;
    if (role === 'operand' && isTranslated) return this.fromOperands(expr, role);
    // A subquery has to be there for a SELECT that finds no rows, so it gets a statement of its own.
    if (expr.kind === 'subquery') return this.alone(expr);
    return this.fetchConstant(expr) ?? this.alone(expr);
  }

  private alone(expr: Expr): Expr {
    const fetch = this.splitting.newFetch({ kind: 'rows', source: '', tail: '' }, []);
    const item = fetch.readable({ sql: this.splitting.printer.expression(expr) as string });
    const query = plainSelect(this.splitting.newId(), [item], { from: [fetch.source], conditions: [] });
    return { kind: 'subquery', test: 'scalar', args: [], query };
  }
}
