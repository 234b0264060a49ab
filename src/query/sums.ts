// A sum that the server can do is linear in its encrypted columns: a_0 + a_1 * x_1 + ... with readable a_i.
// Nothing is factored here. The server evaluates the expression with 0 and 1 in place of the columns, and that gives the
// a_i, the rows in which it is NULL, and its decimals, all by SQL's own rules.
import { formatExact, parseExact } from '../engine/integers.js';
import { reciprocal } from '../table/expression.js';
import { decimalsOf } from '../table/plan.js';
import { type Blind, Unreadable } from './blind.js';
import { checkOperators } from './precedence.js';
import { type Protected, columnSql } from './scope.js';
import { type Node, branchesOf, callOf, isSubquery, rewrite, some } from './syntax.js';
import { refuse } from './text.js';

export interface Sum {
  argument: Node;
  /** The encrypted columns, each with the SQL of its weight unless that is 1. */
  terms: { column: Protected; weight?: string }[];
  /** SQL that is NULL where the argument is. */
  nullness: string;
  /** The SQL of a_0. A bare column has none. */
  constant?: string;
  /** A quotient is rounded row by row, which weights cannot imitate. */
  hasQuotient: boolean;
}

/** MySQL divides by these exactly, so they may be multiplied instead. */
const EXACT_QUOTIENT_DECIMALS = 4;

export function analyseSum(argument: Node, blind: Blind): Sum {
  const { scope } = blind;
  const { query } = scope;
  const cellSql = ({ relation, column }: Protected): string => columnSql(relation, column.name);
  const columns = new Map<string, Protected>();
  if (degree(argument, blind, (column) => columns.set(cellSql(column), column)) > 1) {
    throw refuse(
      `the server cannot sum ${query.sql(argument)}, which is more than an encrypted column times readable ones`,
      "Compute it while loading, with --derive 'name=expression', or leave the other factors readable with --clear.",
    );
  }
  const bare = scope.protectedColumn(argument);
  if (bare) return { argument, terms: [{ column: bare }], nullness: cellSql(bare), hasQuotient: false };

  const substitute = (tree: Node, value: (column: Protected) => string): string =>
    query.sql(
      rewrite(tree, (node) => {
        const column = scope.protectedColumn(node);
        return column ? query.raw(`IF(${cellSql(column)} IS NULL, NULL, ${value(column)})`) : blind.attempt(node);
      }),
    );
  const multiplied = withoutExactQuotients(argument, blind);
  const at = (one?: Protected): string =>
    substitute(
      multiplied,
      (column) => `CAST(${Number(one !== undefined && cellSql(column) === cellSql(one))} AS DECIMAL(1))`,
    );
  const constant = substitute(argument, ({ column }) => `CAST(0 AS DECIMAL(38, ${Math.min(30, decimalsOf(column))}))`);
  return {
    argument,
    terms: [...columns.values()].map((column) => ({ column, weight: `(${at(column)}) - (${at()})` })),
    nullness: constant,
    constant,
    hasQuotient: some(multiplied, ({ operator }) => operator === '/'),
  };
}

function withoutExactQuotients(tree: Node, blind: Blind): Node {
  const { query } = blind.scope;
  return rewrite(tree, (node) => {
    if (isSubquery(node)) return node;
    const divisor =
      node.operator === '/' && node.right?.type === 'number' ? parseExact(query.literal(node.right) ?? '') : undefined;
    const inverse = divisor && reciprocal(divisor);
    if (!node.left || !inverse || inverse.decimals > EXACT_QUOTIENT_DECIMALS) return undefined;
    return {
      ...node,
      operator: '*',
      left: withoutExactQuotients(node.left, blind),
      right: query.raw(formatExact(inverse)),
    };
  });
}

/** The degree in the encrypted columns. Whatever is not a polynomial in them is Infinity. */
function degree(node: Node | undefined, blind: Blind, found: (column: Protected) => void): number {
  if (!node || blind.attempt(node)) return 0;
  const column = blind.scope.protectedColumn(node);
  if (column) {
    if (column.column.treatment !== 'encrypt') throw new Unreadable(column, 'a sum');
    found(column);
    return 1;
  }

  checkOperators(node);
  const of = (child: Node | undefined): number => degree(child, blind, found);
  const among = (results: (Node | undefined)[], tests: (Node | undefined)[] = []): number =>
    tests.some((test) => of(test) > 0) ? Infinity : Math.max(...results.map(of));
  if (node.type === 'case') {
    const branches = branchesOf(node);
    return among(
      branches.map(({ result }) => result),
      [node.expr, ...branches.map(({ cond }) => cond)],
    );
  }
  if (node.operator === '+' || node.operator === '-') return among([node.left, node.right, node.expr]);
  if (node.operator === '*') return of(node.left) + of(node.right);
  if (node.operator === '/') return among([node.left], [node.right]);
  const { name, args = [] } = callOf(node) ?? {};
  if (name === 'IF') return among(args.slice(1), [args[0]]);
  return name === 'COALESCE' || name === 'IFNULL' ? among(args) : Infinity;
}
