// Finds the expressions that a derived column already holds, however they are arranged: they are compared as polynomials.
import { type Exact, add, formatExact, multiply, negate, parseExact } from '../engine/integers.js';
import { type Expression, type Operator, evaluate, parseExpression, reciprocal } from '../table/expression.js';
import { fold } from '../table/names.js';
import { isDerived } from '../table/plan.js';
import { checkOperators } from './precedence.js';
import type { Relation, Scope } from './scope.js';
import { type Node, binary, isSubquery, rewrite, some } from './syntax.js';
import { refuse } from './text.js';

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

/** The node as arithmetic on the columns of one relation, if that is all it is. */
function asExpression(node: Node | undefined, relation: Relation, scope: Scope): Expression | undefined {
  if (!node) return undefined;
  const reference = scope.reference(node);
  if (reference)
    return scope.owners(node).length === 1 && scope.owners(node)[0] === relation
      ? { column: reference.name }
      : undefined;
  const constant = node.type === 'number' ? parseExact(scope.query.literal(node) ?? '') : undefined;
  if (constant) return { constant };
  const left =
    node.expr && node.operator === '-'
      ? { constant: { units: 0n, decimals: 0 } }
      : asExpression(node.left, relation, scope);
  const right = asExpression(node.right ?? node.expr, relation, scope);
  if (!left || !right) return undefined;
  if (['+', '-', '*'].includes(node.operator ?? '')) return { operator: node.operator as Operator, left, right };
  const inverse = node.operator === '/' && 'constant' in right ? reciprocal(right.constant) : undefined;
  return inverse && { operator: '*', left, right: { constant: inverse } };
}

/** A minus sign is a factor too. Each factor is bracketed, so that they can be reordered. */
function factorsOf(node: Node): Node[] {
  const { operator, left, right, expr } = node;
  if (operator === '*' && left && right) return [...factorsOf(left), ...factorsOf(right)];
  if (operator === '-' && expr) return [{ type: 'number', value: -1 }, ...factorsOf(expr)];
  return [operator ? { ...node, parentheses: true } : node];
}

function product(factors: Node[]): Node {
  return factors.reduce((left, right) => binary('*', left, right));
}

/** Replaces each expression that a derived column holds by that column. */
export function useDerived(tree: Node, scope: Scope): Node {
  const known = scope.relations.flatMap((relation) =>
    (relation.table?.stored?.columns ?? [])
      .filter(isDerived)
      .map(({ name, derive }) => ({ relation, name, form: normalForm(parseExpression(derive)) })),
  );
  const isCandidate = (node: Node): boolean =>
    node.operator !== undefined &&
    some(
      node,
      (inner) => scope.protectedColumn(inner) !== undefined,
      (inner) => !isSubquery(inner),
    );
  const columnFor = (node: Node): Node | undefined => {
    if (!isCandidate(node)) return undefined;
    const match = known.find(({ relation, form }) => {
      const expression = asExpression(node, relation, scope);
      return expression && normalForm(expression) === form;
    });
    return match && scope.refer(match.relation, match.name);
  };

  const change = (node: Node): Node | undefined => {
    if (isSubquery(node)) return node;
    if (known.length === 0 || !isCandidate(node)) return undefined;
    checkOperators(node);
    const factors = factorsOf(node);
    if (factors.length > MAX_FACTORS) return columnFor(node);
    // Some of a product's factors may be a derived column, and the others its weight. The more factors the better.
    const subsets = Array.from({ length: 2 ** factors.length - 1 }, (_, i) =>
      factors.filter((_, bit) => ((i + 1) >> bit) & 1),
    );
    for (const subset of subsets.sort((a, b) => b.length - a.length)) {
      const column = columnFor(product(subset));
      if (column)
        return product([
          column,
          ...rewrite(
            factors.filter((factor) => !subset.includes(factor)),
            change,
          ),
        ]);
    }
    return undefined;
  };
  return rewrite(tree, change);
}
