// What a query could give away or get wrong, as far as its text shows.
import type { Usage } from '../mysql/catalog.js';
import { fold } from '../table/names.js';
import { type FromItem, type Node, type Query, type Select, isNode, isSubquery, some } from './syntax.js';

const CONSTANT = /string|number|bigint|bool|date|time/;

export function usageOf({ tree, text }: Query): Usage {
  const names = new Set<string>();
  const positions = new Set<unknown>();
  const mention = (name: unknown): void => void names.add(fold(text.real(String(isNode(name) ? name.value : name))));
  const visit = (node: Node): boolean => {
    if (node.type === 'column_ref') mention(node.column);
    (node as FromItem).using?.forEach(mention);
    if (isSubquery(node)) for (const position of positionsIn(node as Select)) positions.add(position);
    return false;
  };
  some(tree, visit);
  const isConstant = (node: Node): boolean => CONSTANT.test(String(node.type)) && !positions.has(node);
  return { mentions: (column) => names.has('*') || names.has(fold(column)), hasConstants: some(tree, isConstant) };
}

/** The numbers that count rows or columns, and are compared with nothing. */
function positionsIn({ groupby, orderby, limit }: Select): Node[] {
  const sorted = orderby?.map(({ expr }) => expr) ?? [];
  return [...(groupby?.columns ?? []), ...sorted, ...(limit?.value ?? [])].filter(({ type }) => type === 'number');
}
