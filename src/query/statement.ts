// A SELECT with its shorthand spelt out: stars, aliases and positions become the expressions that they stand for.
import { POSITION } from '../mysql/schema.js';
import { fold } from '../table/names.js';
import type { Scope } from './scope.js';
import { type Node, type Select, hasAggregate, isAggregate, isSubquery, rewrite } from './syntax.js';
import { refuse } from './text.js';

export interface Statement {
  items: { name: string; expr: Node; alias?: string | null }[];
  groups: Node[];
  having?: Node;
  order: { expr: Node; isDescending: boolean }[];
  offset: number;
  limit: number;
  isDistinct: boolean;
  isAggregated: boolean;
}

export function resolveStatement(select: Select, scope: Scope): Statement {
  const { text } = scope.query;
  if (select._orderby || select._limit) throw refuse('brackets around the SELECT are not supported', 'Leave them out.');
  const typed = text.selectItems();
  const items = select.columns.flatMap(({ expr, as }, i) => {
    const reference = scope.reference(expr);
    if (reference?.name === '*' && expr.column === '*') return expandStar(select, scope, reference.qualifier);
    return [{ name: as ? text.real(as) : (reference?.name ?? typed.at(i) ?? scope.query.sql(expr)), expr, alias: as }];
  });
  const aliases = new Map(select.columns.flatMap(({ expr, as }) => (as ? [[fold(text.real(as)), expr] as const] : [])));
  // A column that is selected bare lends its name, which settles it even if several tables have one.
  for (const { name, expr } of items)
    if (scope.reference(expr) && !aliases.has(fold(name))) aliases.set(fold(name), expr);
  const aliased = (node: Node): Node | undefined => {
    const { qualifier, name } = scope.reference(node) ?? {};
    const expr = name !== undefined && qualifier === undefined ? aliases.get(fold(name)) : undefined;
    // A subquery is known by its node, which this copy shares.
    return expr && { ...expr, parentheses: expr.parentheses || expr.operator !== undefined };
  };
  const positioned = (node: Node): Node | undefined => {
    if (node.type !== 'number' || !/^\d+$/.test(scope.query.literal(node) ?? '')) return undefined;
    const item = Number(node.value) > 0 ? items.at(Number(node.value) - 1) : undefined;
    if (item) return item.expr;
    throw refuse(
      `there is no column ${scope.query.literal(node)} in the select list`,
      `Give a number from 1 to ${items.length}.`,
    );
  };
  /** Inside an aggregate or a subquery a name is never an alias of this SELECT. */
  const resolve = (tree: Node, prefersAlias: (node: Node) => boolean): Node =>
    rewrite(tree, (node) => {
      if (isAggregate(node) || isSubquery(node)) return node;
      return scope.owners(node).length !== 1 || prefersAlias(node) ? aliased(node) : undefined;
    });
  // A number in GROUP BY or ORDER BY would be read as a position again.
  const unlessNumber = (node: Node): Node => (node.type === 'number' ? { type: 'null', value: null } : node);

  const groups = (select.groupby?.columns ?? []).map((node) =>
    unlessNumber(positioned(node) ?? resolve(node, () => false)),
  );
  const isUngrouped = (node: Node): boolean =>
    !groups.some((group) => fold(scope.reference(group)?.name ?? '') === fold(scope.reference(node)?.name ?? ''));
  const isAggregated = groups.length > 0 || hasAggregate([select.columns, select.having, select.orderby]);
  const bounds = (select.limit?.value ?? []).map((node) => Number(scope.query.literal(node)));
  if (bounds.some((bound) => !(bound >= 0))) throw refuse('LIMIT takes whole numbers', 'Write them out.');
  const [limit = Infinity, offset = 0] = select.limit?.seperator === ',' ? bounds.toReversed() : bounds;
  return {
    items,
    groups,
    having: select.having ? resolve(select.having, isUngrouped) : undefined,
    order: (select.orderby ?? []).map(({ expr, type }) => ({
      expr: unlessNumber(
        positioned(expr) ?? aliased(expr) ?? resolve(expr, (node) => isAggregated && isUngrouped(node)),
      ),
      isDescending: type?.toUpperCase() === 'DESC',
    })),
    offset,
    limit,
    isDistinct: select.distinct?.toUpperCase() === 'DISTINCT',
    isAggregated,
  };
}

function expandStar(select: Select, scope: Scope, qualifier?: string): Statement['items'] {
  const relations = scope.relations.filter(({ alias }) => qualifier === undefined || alias === qualifier);
  const mergesColumns = qualifier === undefined && select.from?.some(({ using }) => using);
  if (mergesColumns || relations.length === 0 || relations.some(({ table }) => !table)) {
    throw refuse('* cannot be expanded here', 'Name the columns that you need.');
  }
  return relations.flatMap((relation) => {
    const { names = [], stored } = relation.table ?? {};
    const own = names.filter((name) => !stored || (name !== POSITION && !/^silca_fp_\d+$/.test(name)));
    return own.map((name) => ({ name, expr: scope.refer(relation, name) }));
  });
}
