// A sum that the server can do is linear in its encrypted columns: a_0 + a_1 * x_1 + ... with readable a_i.
// Nothing is factored here. The server evaluates the expression with 0 and 1 in place of the columns, and that gives the
// a_i, the rows in which it is NULL, and its decimals, all by SQL's own rules.
import { formatExact, parseExact } from '../../engine/integers.js';
import { reciprocal } from '../../table/values/expression.js';
import { decimalsOf } from '../../table/columns.js';
import { infix, number, raw } from '../expression.js';
import { type Expr, type Protected, contains, protectedIn, rewrite } from '../tree.js';
import { type Printer, cellSql } from './print.js';

/** An encrypted column, with the SQL of its weight unless that is 1. */
export interface Term {
  column: Protected;
  weight?: string;
}

export interface LinearSum {
  terms: Term[];
  /** The SQL of a_0, which is NULL where the argument is and has its decimals. A bare column has none. */
  constant?: string;
  /** A quotient is rounded row by row, which weights cannot imitate. */
  hasQuotient: boolean;
}

/** MySQL divides by these exactly, so they may be multiplied instead. */
const EXACT_QUOTIENT_DECIMALS = 4;

export function isQuotient(expr: Expr): boolean {
  return expr.kind === 'call' && expr.name === '/';
}

/** The arguments that a choice may give as its result, and the others. Undefined if the call is not a choice. */
export function branchesOf<Arg>({
  name,
  args,
}: {
  name: string;
  args: Arg[];
}): { results: Arg[]; tests: Arg[] } | undefined {
  const split = (isResult: (i: number) => boolean): { results: Arg[]; tests: Arg[] } => ({
    results: args.filter((_, i) => isResult(i)),
    tests: args.filter((_, i) => !isResult(i)),
  });
  if (name === 'COALESCE' || name === 'IFNULL') return split(() => true);
  if (name === 'IF') return split((i) => i > 0);
  if (name === 'CASE') return split((i) => i % 2 === 1 || i === args.length - 1);
  return name === 'CASE OF' ? split((i) => (i > 0 && i % 2 === 0) || i === args.length - 1) : undefined;
}

/** The degree in the encrypted columns, which it adds to `found`. Whatever is not a polynomial in them has Infinity. */
export function degreeOf(expr: Expr, printer: Printer, found = new Set<Protected>()): number {
  if (printer.expression(expr) !== undefined) return 0;
  const column = protectedIn(expr);
  if (column?.column.treatment === 'encrypt') {
    found.add(column);
    return 1;
  }
  if (expr.kind !== 'call') return Infinity;

  const of = (operand: Expr): number => degreeOf(operand, printer, found);
  const among = ({ results, tests }: { results: Expr[]; tests: Expr[] }): number =>
    tests.some((test) => of(test) > 0) ? Infinity : Math.max(...results.map(of));
  const { name, args } = expr;
  if (name === '+' || name === '-' || name === 'NEGATE') return among({ results: args, tests: [] });
  if (name === '*') return of(args[0]) + of(args[1]);
  if (name === '/') return among({ results: [args[0]], tests: [args[1]] });
  const branches = branchesOf(expr);
  return branches ? among(branches) : Infinity;
}

function withoutExactQuotients(tree: Expr): Expr {
  return rewrite(tree, (expr) => {
    if (expr.kind !== 'call' || !isQuotient(expr)) return undefined;
    const [dividend, divisor] = expr.args;
    const exact = divisor.kind === 'literal' && divisor.type === 'number' ? parseExact(divisor.value) : undefined;
    const inverse = exact && reciprocal(exact);
    if (!inverse || inverse.decimals > EXACT_QUOTIENT_DECIMALS) return undefined;
    return infix('*', withoutExactQuotients(dividend), number(formatExact(inverse)));
  });
}

/** `typed` is the argument as it was written, which settles its decimals, where a derived column stands in for part. */
export function linearSum(argument: Expr, typed: Expr, printer: Printer): LinearSum | undefined {
  const columns = new Set<Protected>();
  if (degreeOf(argument, printer, columns) !== 1) return undefined;
  const bare = protectedIn(argument);
  if (bare && writtenDecimals(typed) === decimalsOf(bare.column))
    return { terms: [{ column: bare }], hasQuotient: false };

  const substitute = (tree: Expr, value: (column: Protected) => string): string => {
    const readable = rewrite(tree, (expr) => {
      const column = protectedIn(expr);
      if (column) return raw(`IF(${cellSql(column)} IS NULL, NULL, ${value(column)})`);
      return printer.expression(expr) === undefined ? undefined : expr;
    });
    return printer.expression(readable) as string;
  };
  const multiplied = withoutExactQuotients(argument);
  const at = (one?: Protected): string =>
    substitute(multiplied, (column) => `CAST(${Number(column === one)} AS DECIMAL(1))`);
  const zero = ({ column }: Protected): string => `CAST(0 AS DECIMAL(38, ${Math.min(30, decimalsOf(column))}))`;
  return {
    terms: [...columns].map((column) => ({ column, weight: `${at(column)} - ${at()}` })),
    constant: typed === argument ? substitute(argument, zero) : `(${at()} + 0 * ${substitute(typed, zero)})`,
    hasQuotient: contains(multiplied, isQuotient),
  };
}

/** The decimals that SQL gives to arithmetic on protected columns and numbers. NaN for anything else. */
function writtenDecimals(expr: Expr): number {
  if (expr.kind === 'literal') return parseExact(expr.value)?.decimals ?? NaN;
  const column = protectedIn(expr);
  if (column) return decimalsOf(column.column);
  if (expr.kind !== 'call' || !['+', '-', '*', 'NEGATE'].includes(expr.name)) return NaN;
  const decimals = expr.args.map(writtenDecimals);
  return expr.name === '*' ? decimals[0] + decimals[1] : Math.max(...decimals);
}
