// The recursive queries that can be done here: those that count through numbers or dates, as a calendar does.
import { refuse } from '../refusal.js';
import { type Query, type Select, type Source, columnOf, sourcesOf } from '../tree.js';
import { scaleOfSeconds } from './convert.js';
import { type Relation, namedColumn, selectList } from './relation.js';
import { scalar } from './scalars.js';
import { NARROW_DIGITS, type Value, integer, isMoment, shown } from './values.js';

/** Ten times what a server allows by default. */
const MOST_STEPS = 10_000;

function beyondReach(): Error {
  return refuse(
    'a recursive query that reads or meets protected values must be one step, after UNION ALL, on whole numbers or dates',
    'CAST its first values to SIGNED or DATE. Or recur over readable columns, and join the others to the result.',
  );
}

const endless = scalar('endless', () => {
  throw refuse(`a recursive query has not ended after ${MOST_STEPS} steps`, 'Give it a condition that ends it.');
});

/** The step also selects the column after the last, which counts the steps. */
export function partsOfRecursion(query: Query, name: string): { start: Query; step: Select } {
  const referenceIn = (side: Query): Source[] =>
    side.kind === 'select'
      ? sourcesOf(side.rows.from).filter((source) => source.kind === 'recursion' && source.name === name)
      : [side.left, side.right].flatMap(referenceIn);
  if (query.kind !== 'compound' || query.operator !== 'UNION' || !query.keepsAll) throw beyondReach();
  const { left: start, right: step } = query;
  const references = referenceIn(step);
  if (step.kind !== 'select' || step.limit || references.length !== 1 || referenceIn(start).length > 0)
    throw beyondReach();
  return { start, step: { ...step, items: [...step.items, columnOf(references[0], step.items.length)] } };
}

/** A value in the type that the query's first rows have given its column. */
function recurring(value: Value, column: Value): Value {
  const { type } = column;
  const { sql, type: own } = shown(value);
  if (own.kind === 'exact' && type.kind === 'exact' && own.scale === 0 && type.scale === 0)
    return integer(sql, NARROW_DIGITS);
  if (!isMoment(value) || own.kind !== type.kind || scaleOfSeconds(value) !== scaleOfSeconds(column))
    throw beyondReach();
  return { sql, type };
}

function oneStepOn({ sql }: Value): Value {
  return integer(`CASE WHEN ${sql} < ${MOST_STEPS} THEN ${sql} + 1 ELSE length(${endless(sql)}) END`);
}

/** Each row also has the number of steps that led to it, in a last column. */
export function recursiveRelation(name: string, first: Relation, stepFrom: (itself: Relation) => Relation): Relation {
  const values = [...first.columns.map((column) => recurring(column, column)), integer('0')];
  const columns = values.map(namedColumn);
  const next = stepFrom({ sql: name, columns });
  const later = columns.slice(0, -1).map((column, i) => recurring(next.columns[i], column));
  const steps = `SELECT ${selectList([...later, oneStepOn(next.columns[later.length])])} FROM (${next.sql})`;
  const definition = `SELECT ${selectList(values)} FROM (${first.sql}) UNION ALL ${steps}`;
  return { sql: `WITH RECURSIVE ${name} AS (${definition}) SELECT * FROM ${name}`, columns: columns.slice(0, -1) };
}
