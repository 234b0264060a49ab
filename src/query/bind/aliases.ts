// Names the sources of a bound query for the server. An alias depends only on the table, and on how many of its kind are
// in sight, so the same rows have the same SQL wherever in the query they are asked for.
import { type Expr, type Query, type Source, needsOfQuery, operandsOf, ownExpressionsOf, sourcesOf } from '../tree.js';

/** How many sources in sight have each stem. */
type Sight = Map<string, number>;

export function giveAliases(whole: Query): void {
  const stems = new Map<string, string>();
  const visited = new Set<Expr>();

  const stemOf = (source: Source): string => {
    if (source.kind !== 'table') return 'q';
    const table = JSON.stringify([source.schema, source.name]);
    if (!stems.has(table)) stems.set(table, `t${stems.size + 1}`);
    return stems.get(table) as string;
  };

  const visitExpression = (expr: Expr, sight: Sight): void => {
    if (visited.has(expr)) return;
    visited.add(expr);
    for (const operand of operandsOf(expr)) visitExpression(operand, sight);
    if (expr.kind === 'subquery') visitQuery(expr.query, sight);
  };

  const visitQuery = (query: Query, outer: Sight): void => {
    if (query.kind === 'compound') {
      for (const side of [query.left, query.right]) visitQuery(side, outer);
      return;
    }
    // A query that needs nothing from around it may hide those names.
    const sight: Sight = new Map(needsOfQuery(query).size > 0 ? outer : []);
    const sources = sourcesOf(query.rows.from);
    for (const source of sources) {
      const stem = stemOf(source);
      const count = (sight.get(stem) ?? 0) + 1;
      sight.set(stem, count);
      source.alias = count === 1 ? stem : `${stem}_${count}`;
    }
    for (const source of sources) if (source.kind === 'derived') visitQuery(source.query, sight);
    for (const expr of ownExpressionsOf(query)) visitExpression(expr, sight);
  };

  visitQuery(whole, new Map());
}
