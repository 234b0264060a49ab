// How large a query may be. docs/queries.md states these. Below them, the work grows in step with the query.
import { grouped } from '../base/wording.js';
import { refuse } from './refusal.js';

const LIMITS = {
  length: {
    most: 16_000_000,
    unit: 'characters',
    remedy: 'Load the long values into a table, and join that.',
  },
  list: {
    most: 200_000,
    unit: 'items in one list',
    remedy: 'Load the values into a table, and use IN (SELECT ...).',
  },
  nesting: {
    most: 200,
    unit: 'levels of brackets, calls and subqueries',
    remedy: 'Take out the brackets that it does not need, or run it in parts.',
  },
  chain: {
    most: 1000,
    unit: 'operators, joins or UNIONs that each take the result of the one before',
    remedy: 'Put brackets around every hundred terms, or run it in parts.',
  },
  terms: {
    most: 1_000_000,
    unit: 'terms in one expression, once its aliases are spelt out',
    remedy: 'Give a subquery in FROM a LIMIT, so that its columns are worked out once.',
  },
  sources: {
    most: 5000,
    unit: 'tables and subqueries, counting each use of a WITH',
    remedy: 'Run it in parts.',
  },
};

export function checkLimit(name: keyof typeof LIMITS, amount: number): void {
  const { most, unit, remedy } = LIMITS[name];
  if (amount > most) throw refuse(`the query has over ${grouped(most)} ${unit}`, remedy);
}
