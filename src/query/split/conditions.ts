// Readable conditions that only spare rows the journey. The remainder still applies the real ones.
import { infixOf, not } from '../expression.js';
import type { Expr } from '../tree.js';

/** A condition that the server can test, and that holds wherever this one does. Undefined if there is none. */
export function weakened(condition: Expr, canTest: (expr: Expr) => boolean, isNegated = false): Expr | undefined {
  if (canTest(condition)) return isNegated ? not(condition) : condition;
  if (condition.kind !== 'call') return undefined;
  const { name, args } = condition;
  if (name === 'NOT') return weakened(args[0], canTest, !isNegated);
  if (name !== 'AND' && name !== 'OR') return undefined;
  const parts = args.flatMap((arg) => weakened(arg, canTest, isNegated) ?? []);
  const needsAll = (name === 'AND') !== isNegated;
  if (parts.length === 0 || (!needsAll && parts.length < args.length)) return undefined;
  return parts.length === 1 ? parts[0] : infixOf(needsAll ? 'AND' : 'OR', parts);
}

/** Whether it may give another answer each time, so that it must be tested only once. */
export function isVolatile(expr: Expr): boolean {
  return (
    expr.kind === 'call' && /^(RAND|UUID\w*|SYSDATE|NOW|CUR\w+|UTC_\w+|LOCALTIME\w*|UNIX_TIMESTAMP)$/.test(expr.name)
  );
}
