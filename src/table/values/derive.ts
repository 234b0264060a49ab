// Computes the numbers of a chunk: those in the file, and those derived from them.
import { tenTo } from '../../engine/integers.js';
import { type Expression, type Operator, resultDecimals, evaluate, parseExpression } from './expression.js';
import { type Column, type NumberColumn, isDerived } from '../columns.js';
import type { Numbers, Normaliser } from './normalise.js';

/** Normalises every column of the loaded grid, and returns the numbers of those that have any. */
export function readColumns(normaliser: Normaliser, columns: Column[], rows: number): (Numbers | undefined)[] {
  const numbers = new Map<string, Numbers | undefined>();
  columns.forEach((column, index) => {
    if (!isDerived(column)) {
      numbers.set(column.name, normaliser.normalise(column, index));
      return;
    }
    const result = compute(parseExpression(column.derive), (name) => numbers.get(name) as Numbers, rows);
    numbers.set(column.name, fitted(result, column, index, normaliser));
  });
  return [...numbers.values()];
}

/** The largest magnitude, leaving NULLs aside. */
function magnitude(floats: Float64Array): number {
  let largest = 0;
  for (let i = 0; i < floats.length; i++) if (Math.abs(floats[i]) > largest) largest = Math.abs(floats[i]);
  return largest;
}

function fromExact(units: (bigint | null)[], decimals: number): Numbers {
  return {
    decimals,
    floats: Float64Array.from(units, (value) => (value === null ? NaN : Number(value))),
    exact: () => units,
  };
}

function compute(expression: Expression, column: (name: string) => Numbers, rows: number): Numbers {
  return evaluate<Numbers>(expression, {
    column,
    constant: ({ units, decimals }) => ({
      decimals,
      floats: new Float64Array(rows).fill(Number(units)),
      exact: () => Array<bigint>(rows).fill(units),
    }),
    combine,
  });
}

/** Works in f64s where every step is certain to be a safe integer, and in bigints where not. */
function combine(operator: Operator, left: Numbers, right: Numbers): Numbers {
  const decimals = resultDecimals(operator, left.decimals, right.decimals);
  const a = left.floats;
  const b = right.floats;
  const [scaleA, scaleB] = [left, right].map((side) => (operator === '*' ? 1n : tenTo(decimals - side.decimals)));
  const signedB = operator === '-' ? -scaleB : scaleB;
  const mostA = Math.max(1, magnitude(a)) * Number(scaleA);
  const mostB = Math.max(1, magnitude(b)) * Number(scaleB);

  if ((operator === '*' ? mostA * mostB : mostA + mostB) > Number.MAX_SAFE_INTEGER) {
    const others = right.exact();
    const units = left.exact().map((x, row) => {
      const y = others[row];
      if (x === null || y === null) return null;
      return operator === '*' ? x * y : x * scaleA + y * signedB;
    });
    return fromExact(units, decimals);
  }
  const floats = new Float64Array(a.length);
  const factorA = Number(scaleA);
  const factorB = Number(signedB);
  if (operator === '*') for (let i = 0; i < a.length; i++) floats[i] = a[i] * b[i];
  else for (let i = 0; i < a.length; i++) floats[i] = a[i] * factorA + b[i] * factorB;
  return { decimals, floats, exact: () => Array.from(floats, (float) => (Number.isNaN(float) ? null : BigInt(float))) };
}

function fitted(result: Numbers, column: NumberColumn, index: number, normaliser: Normaliser): Numbers {
  if (result.decimals === column.decimals && magnitude(result.floats) <= normaliser.limit(column)) return result;
  const units = result.exact().map((value, row) => {
    if (value === null) return null;
    let fit: bigint | null = null;
    normaliser.attempt(row, index, () => {
      fit = normaliser.fit({ units: value, decimals: result.decimals }, column);
    });
    return fit;
  });
  return fromExact(units, column.decimals);
}
