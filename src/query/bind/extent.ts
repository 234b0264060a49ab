// An alias stands for its whole expression wherever it is used, so a short text can be bound to a vast tree.
import { checkLimit } from '../limits.js';
import { type Expr, operandsOf } from '../tree.js';

interface Extent {
  terms: number;
  depth: number;
}

const LEAF: Extent = { terms: 1, depth: 0 };
const extents = new WeakMap<Expr, Extent>();

/** Gives the expression back, unless it is too large. Its operands have been through here. */
export function measured(expr: Expr): Expr {
  const extent = { ...LEAF };
  for (const operand of operandsOf(expr)) {
    const { terms, depth } = extents.get(operand) ?? LEAF;
    extent.terms += terms;
    extent.depth = Math.max(extent.depth, depth + 1);
  }
  checkLimit('terms', extent.terms);
  checkLimit('chain', extent.depth);
  extents.set(expr, extent);
  return expr;
}
