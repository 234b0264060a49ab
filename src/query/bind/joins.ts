// Putting the tables of FROM together.
import { infix } from '../expression.js';
import type { From } from '../parse/syntax.js';
import { refuse } from '../refusal.js';
import { type Expr, type Rows, type Select, type Sort, isWindowed, sourcesOf } from '../tree.js';
import { type Entry, ambiguous, isListed, named } from './scope.js';

type Join = Extract<From, { kind: 'join' }>;

/** Part of FROM, with its columns in the order in which `*` gives them. */
export interface Relation {
  rows: Rows;
  columns: Entry[];
  /** That of a view which stands alone. */
  order?: Sort[];
}

function visible({ columns }: Relation): Entry[] {
  return columns.filter((entry) => !entry.isMerged && isListed(entry));
}

function only(relation: Relation, name: string): Entry {
  const found = named(
    relation.columns.filter(({ isMerged }) => !isMerged),
    name,
  );
  if (found.length > 1) throw ambiguous(name, found);
  if (found.length === 0)
    throw refuse(`USING names ${name}, which one side of the join lacks`, 'Write the join with ON.');
  return found[0];
}

/** The columns of a join, and the conditions that USING or NATURAL stand for. `first` is the side that is kept whole. */
export function joinColumns(using: Join['using'], first: Relation, second: Relation): [Entry[], Expr[]] {
  const shared = (): string[] =>
    visible(first).flatMap(({ name }) => (named(visible(second), name).length > 0 ? [name] : []));
  const pairs = (using === 'natural' ? shared() : (using ?? [])).map((name) => [only(first, name), only(second, name)]);
  const isKept = (entry: Entry): boolean => pairs.some(([kept]) => kept === entry);
  const isMerged = (entry: Entry): boolean => pairs.some(([, merged]) => merged === entry);
  const columns = [
    ...first.columns.filter(isKept),
    ...first.columns.filter((entry) => !isKept(entry)),
    ...second.columns.map((entry) => (isMerged(entry) ? { ...entry, isMerged: true } : entry)),
  ];
  return [columns, pairs.map(([a, b]) => infix('=', a.value(), b.value()))];
}

export function joinRows(side: Join['side'], left: Rows, right: Rows, conditions: Expr[]): Rows {
  if (side === 'inner') {
    return {
      from: [...left.from, ...right.from],
      conditions: [...left.conditions, ...right.conditions, ...conditions],
    };
  }
  const [kept, optional] = side === 'left' ? [left, right] : [right, left];
  const joined = { from: optional.from, conditions: [...optional.conditions, ...conditions] };
  return { from: [{ kind: 'left join', left: kept.from, right: joined }], conditions: kept.conditions };
}

/** Where its rows may be missing, an expression such as COALESCE(x, 0) has to be worked out before the join. */
export function isMergeable(select: Select, isOptional: boolean): boolean {
  const { isAggregated, isDistinct, having, limit, items, rows } = select;
  if (isAggregated || isDistinct || having || limit || rows.from.length === 0 || items.some(isWindowed)) return false;
  const own = sourcesOf(rows.from);
  const isBare = items.every((item) => item.kind === 'column' && own.includes(item.source));
  return !isOptional || (isBare && new Set(items).size === items.length);
}
