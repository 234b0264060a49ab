// What a subquery is asked: its one value, whether it has a row, or how its rows compare with others.
import { infix, infixOf } from '../expression.js';
import { refuse, unsupported } from '../refusal.js';
import type { Call, Expr, Subquery } from '../tree.js';
import { comparable, compared } from './compare.js';
import type { Dialect } from './dialect.js';
import { type Relation, within } from './relation.js';
import { type Value, shown, truth } from './values.js';

function isRow(expr: Expr): expr is Call {
  return expr.kind === 'call' && expr.name === 'ROW';
}

/** A comparison of rows, as comparisons of their values. */
export function spellOutRows({ name, args }: Call): Expr | undefined {
  const [first, ...others] = args;
  if (args.length < 2 || !isRow(first) || !['=', '<>', '<=>', 'IN'].includes(name)) return undefined;
  const comparisons = others.map((other): Expr => {
    if (!isRow(other) || other.args.length !== first.args.length)
      throw refuse('rows of different lengths are compared', 'Give them as many values each.');
    return infix(
      name === '<>' ? 'OR' : 'AND',
      ...first.args.map((value, i): Expr => infix(name === 'IN' ? '=' : name, value, other.args[i])),
    );
  });
  return comparisons.length === 1 ? comparisons[0] : infixOf('OR', comparisons);
}

/** `sought` is what stands before IN, ANY or ALL. */
export function asked(
  { test, operator = '' }: Subquery,
  sought: Value[],
  inner: Relation,
  alias: string,
  dialect: Dialect,
): Value {
  const from = `FROM (${inner.sql}) AS ${alias}`;
  const columns = inner.columns.map((column) => within(alias, column));
  if (test === 'exists') return truth(`EXISTS (SELECT 1 ${from})`);
  if (test === 'scalar') {
    if (columns.length > 1) throw unsupported('a subquery of several columns, outside IN,');
    const [{ sql, type, key }] = columns;
    return { sql: `(SELECT ${sql} ${from})`, type, key: key && `(SELECT ${key} ${from})` };
  }
  if (sought.length === 1) {
    const [left, right] = comparable([sought[0], columns[0]].map(shown), dialect);
    return truth(`${left} ${operator} ${test.toUpperCase()} (SELECT ${right} ${from})`);
  }
  if (test !== 'any' || operator !== '=') throw unsupported(`a row before ${operator} ${test.toUpperCase()}`);
  const equal = sought.map((value, i) => compared('=', value, columns[i], dialect)).join(' AND ');
  const some = (condition: string): string => `EXISTS (SELECT 1 ${from} WHERE ${condition})`;
  return truth(`CASE WHEN ${some(equal)} THEN true WHEN ${some(`(${equal}) IS NULL`)} THEN NULL ELSE false END`);
}
