// UNION, INTERSECT and EXCEPT.
import { unsupported } from '../refusal.js';
import type { Compound, Query } from '../tree.js';
import { identityOf } from './compare.js';
import type { Dialect } from './dialect.js';
import { type Relation, namedColumn, selectList, within } from './relation.js';
import { unified } from './unify.js';
import { type Value, shown } from './values.js';

/** A run of UNIONs is one. A DISTINCT one takes in all that come before it. */
export function sidesOf({ operator, keepsAll, left, right }: Compound): Query[] {
  const continues =
    operator === 'UNION' && left.kind === 'compound' && left.operator === 'UNION' && (left.keepsAll || !keepsAll);
  return continues ? [...sidesOf({ ...left, keepsAll }), right] : [left, right];
}

export function distinctOn(columns: Value[], dialect: Dialect): string {
  return `DISTINCT ON (${columns.map((column) => identityOf(column, dialect)).join(', ')}) `;
}

export function combined(
  { operator, keepsAll }: Compound,
  sides: Relation[],
  dialect: Dialect,
  newAlias: () => string,
): Relation {
  const stacks = sides[0].columns.map((_, i) => {
    const stack = unified(sides.map((side) => shown(side.columns[i])));
    return stack.every(({ key }) => key) ? stack : stack.map((value) => ({ ...value, key: undefined }));
  });
  const selects = sides.map(
    ({ sql }, side) => `SELECT ${selectList(stacks.map((stack) => stack[side]))} FROM (${sql})`,
  );
  const columns = stacks.map(([value], i) => namedColumn(value, i));
  if (operator === 'UNION') {
    return {
      sql: `SELECT ${keepsAll ? '' : distinctOn(columns, dialect)}* FROM (${selects.join(' UNION ALL ')})`,
      columns,
    };
  }
  if (keepsAll) throw unsupported(`${operator} ALL`);
  const [first, second] = selects;
  const a = newAlias();
  const b = newAlias();
  const same = columns.map((column) =>
    [a, b].map((alias) => identityOf(within(alias, column), dialect)).join(' IS NOT DISTINCT FROM '),
  );
  const test = `${operator === 'EXCEPT' ? 'NOT ' : ''}EXISTS (SELECT 1 FROM (${second}) AS ${b} WHERE ${same.join(' AND ')})`;
  return { sql: `SELECT ${distinctOn(columns, dialect)}* FROM (${first}) AS ${a} WHERE ${test}`, columns };
}
