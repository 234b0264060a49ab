// Finds the expressions that a derived column already holds, however they are arranged: they are compared as polynomials.
import { type Exact, add, formatExact, multiply, negate, parseExact } from '../../engine/integers.js';
import { type Expression, evaluate, parseExpression, reciprocal } from '../../table/values/expression.js';
import { fold } from '../../table/names.js';
import { isDerived } from '../../table/columns.js';
import { infix, number } from '../expression.js';
import { refuse } from '../refusal.js';
import { type Expr, type Protected, type TableSource, columnOf, contains, protectedIn, rewrite } from '../tree.js';

/** Coefficients by monomial. A monomial is the sorted JSON list of its columns. */
type Polynomial = Map<string, Exact>;

const MAX_FACTORS = 8;
const MAX_TERMS = 100_000;

/** Equal for equal polynomials in the same columns. A column that cancels is still listed, since its NULLs count. */
function normalForm(expression: Expression): string {
  const columns = new Set<string>();
  const polynomial = evaluate<Polynomial>(expression, {
    column: (name) => {
      columns.add(fold(name));
      return new Map([[JSON.stringify([fold(name)]), { units: 1n, decimals: 0 }]]);
    },
    constant: (value) => new Map([['[]', value]]),
    combine: (operator, left, right) => {
      const result: Polynomial = new Map();
      const put = (monomial: string, value: Exact): unknown =>
        result.set(monomial, add(result.get(monomial) ?? { units: 0n, decimals: 0 }, value));
      if (left.size * right.size > MAX_TERMS) throw refuse('an expression is too intricate', 'Simplify it.');
      if (operator !== '*') {
        left.forEach((value, monomial) => put(monomial, value));
        right.forEach((value, monomial) => put(monomial, operator === '-' ? negate(value) : value));
        return result;
      }
      for (const [a, x] of left) {
        for (const [b, y] of right)
          put(JSON.stringify([a, b].flatMap((m) => JSON.parse(m) as string[]).sort()), multiply(x, y));
      }
      return result;
    },
  });
  const spell = (value: Exact): string => formatExact(value, value.decimals + 1).replace(/\.?0*$/, '');
  const terms = [...polynomial].filter(([, { units }]) => units !== 0n);
  return JSON.stringify([terms.map(([monomial, value]) => spell(value) + monomial).sort(), [...columns].sort()]);
}

/** The expression as arithmetic on the columns of one table, if that is all it is. */
export function asArithmetic(expr: Expr, source: TableSource): Expression | undefined {
  if (expr.kind === 'column') return expr.source === source ? { column: source.table.names[expr.index] } : undefined;
  const constant = expr.kind === 'literal' && expr.type === 'number' ? parseExact(expr.value) : undefined;
  if (constant) return { constant };
  if (expr.kind !== 'call' || expr.args.length === 0) return undefined;
  const { name, args } = expr.name === 'NEGATE' ? { name: '-', args: [number(0), ...expr.args] } : expr;
  const [left, right] = args.map((arg) => asArithmetic(arg, source));
  if (!left || !right) return undefined;
  if (name === '+' || name === '-' || name === '*') return { operator: name, left, right };
  const inverse = name === '/' && 'constant' in right ? reciprocal(right.constant) : undefined;
  return inverse && { operator: '*', left, right: { constant: inverse } };
}

/** A minus sign is a factor too. */
function factorsOf(expr: Expr): Expr[] {
  if (expr.kind === 'call' && expr.name === '*') return expr.args.flatMap(factorsOf);
  return expr.kind === 'call' && expr.name === 'NEGATE' ? [number(-1), ...factorsOf(expr.args[0])] : [expr];
}

function product(factors: Expr[]): Expr {
  return factors.reduce((left, right) => infix('*', left, right));
}

/** Replaces each expression that a derived column holds by that column, and tells `onUse`. */
export function useDerived(tree: Expr, sources: TableSource[], onUse: (derived: Protected) => void): Expr {
  // A column that was rounded holds something else.
  const known = sources.flatMap((source) =>
    source.protection.flatMap((found, index) =>
      found && isDerived(found.column) && !found.column.round
        ? [{ found, column: columnOf(source, index), form: normalForm(parseExpression(found.column.derive)) }]
        : [],
    ),
  );
  const isCandidate = (expr: Expr): boolean =>
    expr.kind === 'call' && contains(expr, (inner) => protectedIn(inner) !== undefined);
  const columnFor = (expr: Expr): Expr | undefined => {
    const match = known.find(({ found, form }) => {
      const arithmetic = isCandidate(expr) ? asArithmetic(expr, found.source) : undefined;
      return arithmetic && normalForm(arithmetic) === form;
    });
    if (match) onUse(match.found);
    return match?.column;
  };

  const change = (expr: Expr): Expr | undefined => {
    if (known.length === 0 || !isCandidate(expr)) return expr;
    const factors = factorsOf(expr);
    if (factors.length > MAX_FACTORS) return columnFor(expr);
    // Some of a product's factors may be a derived column, and the others its weight. The more factors the better.
    const places = [...factors.keys()];
    const subsets = Array.from({ length: 2 ** factors.length - 1 }, (_, i) =>
      places.filter((bit) => ((i + 1) >> bit) & 1),
    );
    for (const subset of subsets.sort((a, b) => b.length - a.length)) {
      const column = columnFor(product(subset.map((place) => factors[place])));
      const others = factors.filter((_, place) => !subset.includes(place));
      if (column) return product([column, ...others.map((other) => rewrite(other, change))]);
    }
    return undefined;
  };
  return rewrite(tree, change);
}
