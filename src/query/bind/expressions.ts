// Binds the names in an expression.
import { NULL, mapOperands } from '../expression.js';
import { ASSIGNMENT } from '../parse/primaries.js';
import type * as Syntax from '../parse/syntax.js';
import { refuse } from '../refusal.js';
import { type Column, type Expr, type Query, needsOf } from '../tree.js';
import { measured } from './extent.js';
import type { Rivalry, Scope } from './scope.js';

export interface Named {
  query: Query;
  names: string[];
}

/** Where an expression stands. */
export interface Site {
  scope: Scope;
  windows: Syntax.Select['windows'];
  /** Hears of each name that could have meant something else. */
  rivalries: Rivalry[];
  subquery: (query: Syntax.Query, isExists: boolean) => Named;
}

/** In GROUP_CONCAT's ORDER BY, a whole number is the position of an argument. */
function argumentAt(value: Syntax.Expr, args: Syntax.Expr[]): Syntax.Expr {
  return value.kind === 'literal' && /^\d+$/.test(value.sql) ? (args.at(Number(value.value) - 1) ?? NULL) : value;
}

/** A window with what it takes from the named one that it builds on. */
function spellOut(window: Syntax.Window, windows: Syntax.Select['windows']): Syntax.Window {
  if (window.base === undefined) return window;
  const name = window.base.toLowerCase();
  const named = windows.get(name);
  if (!named) throw refuse(`there is no window named ${window.base}`, 'Define it in a WINDOW clause.');
  const base = spellOut(named, new Map([...windows].filter(([other]) => other !== name)));
  const order = window.order.length > 0 ? window.order : base.order;
  return { partition: base.partition, order, frame: window.frame ?? base.frame };
}

function resolve(name: Syntax.Name, { scope, rivalries }: Site): Expr {
  const chosen = scope.resolve(name);
  const meanings = name.qualifiers.length === 0 && chosen.kind === 'column' ? scope.meaningsOf(name.name) : [];
  const others = meanings.filter((meaning) => meaning !== chosen);
  if (others.length > 0) rivalries.push({ chosen, others });
  return chosen;
}

export function bindExpression(expr: Syntax.Expr, site: Site): Expr {
  const { scope } = site;
  const bindOperands = (node: Extract<Syntax.Expr, { kind: 'call' | 'aggregate' }>): Expr =>
    measured(mapOperands<Syntax.Name, Syntax.Query, Column, Query>(node, (operand) => bindExpression(operand, site)));
  switch (expr.kind) {
    case 'literal':
      return expr;
    case 'name':
      return resolve(expr, site);
    case 'call':
      if (expr.name === ASSIGNMENT)
        throw refuse('a query cannot assign to a variable', 'Use a window function, or a subquery.');
      return bindOperands(expr);
    case 'subquery': {
      const args = expr.args.map((arg) => bindExpression(arg, site));
      const { query, names } = site.subquery(expr.query, expr.test === 'exists');
      if (args.length > 0 && args.length !== names.length) {
        throw refuse('a subquery has another number of columns than it is compared with', 'Give both as many.');
      }
      return { ...expr, args, query };
    }
    case 'aggregate': {
      const { aliases } = scope;
      scope.aliases = aliases === 'first' ? 'last' : aliases;
      const order = expr.order.map((sort) => ({ ...sort, value: argumentAt(sort.value, expr.args) }));
      const bound = bindOperands({ ...expr, order, over: expr.over && spellOut(expr.over, site.windows) });
      scope.aliases = aliases;
      const owner = expr.over ? scope : (scope.ownerOf(needsOf(bound)) ?? scope);
      return measured({ ...bound, owner: owner.id } as Expr);
    }
  }
}
