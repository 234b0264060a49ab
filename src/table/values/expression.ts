// The arithmetic of --derive: sums, differences and products of columns and decimals, all exact.
import { type Exact, formatExact, parseExact, tenTo } from '../../engine/integers.js';
import { SilcaError } from '../../base/errors.js';

export type Operator = '+' | '-' | '*';
export type Expression =
  { column: string } | { constant: Exact } | { operator: Operator; left: Expression; right: Expression };

const TOKEN = /\s*(`(?:[^`]|``)+`|[\d.]+(?![\p{L}_\d])|[\p{L}\p{M}\p{N}_$]+|\S)/guy;
const MAX_TOKENS = 500;

/** 1 / x, if that is a finite decimal. */
export function reciprocal({ units, decimals }: Exact): Exact | undefined {
  for (let places = 0; units !== 0n && places <= 20; places++) {
    const scaled = tenTo(places + decimals);
    if (scaled % units === 0n) return { units: scaled / units, decimals: places };
  }
  return undefined;
}

/** `resolve` turns a name into what it stands for. */
export function parseExpression(
  text: string,
  resolve: (name: string) => Expression = (column) => ({ column }),
): Expression {
  const tokens = [...text.matchAll(TOKEN)].map((match) => match[1]);
  const fail = (problem: string): never => {
    throw new SilcaError(
      'usage',
      `cannot read the expression ${text.slice(0, 200)}: ${problem}`,
      'Use columns, numbers, + - * and brackets, as in price*(1-discount). Put an unusual name in `backticks`.',
    );
  };

  const factor = (): Expression => {
    const token = tokens.shift() ?? fail('it ends too soon');
    if (token === '-') return { operator: '-', left: { constant: { units: 0n, decimals: 0 } }, right: factor() };
    if (token === '(') {
      const inner = sum();
      return tokens.shift() === ')' ? inner : fail('a bracket is not closed');
    }
    const constant = parseExact(token);
    if (constant) return { constant };
    if (/^`.+`$/s.test(token)) return resolve(token.slice(1, -1).replaceAll('``', '`'));
    return /^[\p{L}\p{N}_$]/u.test(token) ? resolve(token) : fail(`${token} is out of place`);
  };
  const divisor = (): Expression => {
    const operand = factor();
    const constant = 'constant' in operand ? reciprocal(operand.constant) : undefined;
    return constant ? { constant } : fail('only division by a number such as 100 or 8 is exact');
  };
  const product = (): Expression => {
    let left = factor();
    while (tokens[0] === '*' || tokens[0] === '/') {
      left = { operator: '*', left, right: tokens.shift() === '*' ? factor() : divisor() };
    }
    return left;
  };
  const sum = (): Expression => {
    let left = product();
    while (tokens[0] === '+' || tokens[0] === '-')
      left = { operator: tokens.shift() as Operator, left, right: product() };
    return left;
  };

  if (tokens.length > MAX_TOKENS) fail('it is too long');
  const expression = sum();
  return tokens.length === 0 ? expression : fail(`${tokens[0]} is out of place`);
}

export interface Algebra<T> {
  column(name: string): T;
  constant(value: Exact): T;
  combine(operator: Operator, left: T, right: T): T;
}

export function evaluate<T>(expression: Expression, algebra: Algebra<T>): T {
  if ('column' in expression) return algebra.column(expression.column);
  if ('constant' in expression) return algebra.constant(expression.constant);
  return algebra.combine(expression.operator, evaluate(expression.left, algebra), evaluate(expression.right, algebra));
}

/** One spelling for each expression, which `parseExpression` reads back. */
export function formatExpression(expression: Expression): string {
  const text = evaluate<string>(expression, {
    column: (name) => (/^[a-z_]\w*$/i.test(name) ? name : `\`${name.replaceAll('`', '``')}\``),
    constant: (value) => formatExact(value),
    combine: (operator, left, right) => `(${left} ${operator} ${right})`,
  });
  return 'operator' in expression ? text.slice(1, -1) : text;
}

/** The decimals of a result, as in SQL. */
export function resultDecimals(operator: Operator, left: number, right: number): number {
  return operator === '*' ? left + right : Math.max(left, right);
}

/** The columns that an expression uses. */
export function operandsOf(expression: Expression): string[] {
  return evaluate<string[]>(expression, {
    column: (name) => [name],
    constant: () => [],
    combine: (_, left, right) => [...left, ...right],
  });
}
