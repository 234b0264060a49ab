// The parser keeps operators in their order but does not always bind them as SQL does. That is harmless in what goes
// back to the server as text, and must be put right in what is evaluated here.
import { type Node, callOf, operatorOf } from './syntax.js';
import { refuse } from './text.js';

const LOGICAL: Record<string, string | undefined> = { AND: 'AND', '&&': 'AND', OR: 'OR' };
const UNSURE = /^(XOR|\|\||[&|^]|<<|>>)$/;

/** Operands with the operators between them, as far as the next brackets. */
function flatten(node: Node, isTop: boolean): (Node | string)[] {
  const operator = operatorOf(node) ?? '';
  if (node.parentheses && !isTop) return [node];
  if (node.left && node.right && LOGICAL[operator])
    return [...flatten(node.left, false), LOGICAL[operator], ...flatten(node.right, false)];
  if (operator !== 'NOT' || !node.expr) return [liftNot(node) ?? node];
  const [first, ...rest] = flatten(node.expr, false);
  return [{ ...node, expr: first as Node }, ...rest];
}

/** The parser takes `NOT (a) > b` for a call of NOT on the left of the comparison. */
function liftNot(node: Node): Node | undefined {
  const { left } = node;
  if (!left || left.parentheses) return undefined;
  const call = callOf(left);
  const operand = call?.name === 'NOT' ? { ...call.args[0], parentheses: true } : liftNot(left)?.expr;
  return operand && { type: 'unary_expr', operator: 'NOT', expr: { ...node, left: operand } };
}

function bind(parts: (Node | string)[]): Node {
  const at = parts.includes('OR') ? parts.lastIndexOf('OR') : parts.lastIndexOf('AND');
  if (at < 0) return parts[0] as Node;
  return {
    type: 'binary_expr',
    operator: parts[at] as string,
    left: bind(parts.slice(0, at)),
    right: bind(parts.slice(at + 1)),
  };
}

/** Refuses the operators whose binding is not put right here. */
export function checkOperators(node: Node | undefined, isTop = true): void {
  if (!node?.operator || (node.parentheses && !isTop)) return;
  if (UNSURE.test(operatorOf(node) ?? '')) {
    throw refuse(
      `${node.operator} is not supported beside a protected column`,
      'Put it in brackets with its readable operands.',
    );
  }
  for (const child of [node.left, node.right, node.expr]) checkOperators(child, false);
}

/** The node with NOT above AND above OR. */
export function rebind(node: Node): Node {
  checkOperators(node);
  return bind(flatten(node, true));
}
