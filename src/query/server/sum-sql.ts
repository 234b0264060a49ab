// The SQL that has the plugin add up the encrypted columns of one table.
import { SLOTS } from '../../engine/packed.js';
import { tablesOf } from '../../mysql/catalog/schema.js';
import { qualified } from '../../mysql/catalog/snapshot.js';
import { RUN_SPAN } from '../../store/run.js';
import type { StoredTable } from '../../store/table.js';
import type { Field } from './fields.js';
import type { Term } from './linear.js';
import { cellSql, positionSql } from './print.js';

/** The rows and the groups of a query, as SQL. */
export interface Grouping {
  source: string;
  groups: string[];
  /** The source with one more condition, if it is a lone table and so can be read piece by piece. */
  narrow?: (condition: string) => string;
}

/** The rows of this many blocks are sorted in memory. */
const STRETCH_BLOCKS = 16;
const MOST_STRETCHES = 128;

/** 33 MB, if none is a seed: a quarter of the default buffer pool. */
const C1S_AT_ONCE = 700;

export function groupedSql(list: string[], { source, groups }: Grouping): string {
  return `SELECT ${list.join(', ')}${source}${groups.length > 0 ? ` GROUP BY ${groups.join(', ')}` : ''}`;
}

function over(inner: string, groups: string[]): Grouping {
  return { source: ` FROM (${inner}) AS b`, groups };
}

function argumentsOf({ weight }: Term, ...others: string[]): string {
  return [...others, ...(weight === undefined ? [] : [weight])].join(', ');
}

/** Selects the fields, and then a ciphertext for each term. */
export function wholeSumSql(fields: Field[], terms: Term[], grouping: Grouping): string {
  const sums = terms.map((term) => `silca_sum(${argumentsOf(term, cellSql(term.column))})`);
  return groupedSql([...fields.map(({ sql }) => sql), ...sums], grouping);
}

/** The values that pass through the stages of a packed sum. Value i is named ci at every stage. */
class Stages {
  /** `first` is for a block, `second` combines blocks, and `third` combines what that gives for spans of blocks. */
  private readonly values: { first: string; second: string; third: string }[] = [];

  constructor(private readonly last: 'second' | 'third') {}

  /** Returns the SQL of the value at the last stage. */
  add(first: string, second: (name: string) => string, third = second): string {
    const known = this.values.find((value) => value.first === first);
    if (known) return known[this.last];
    const name = `b.c${this.values.length}`;
    const value = { first, second: second(name), third: third(name) };
    this.values.push(value);
    return value[this.last];
  }

  list(stage: 'first' | 'second'): string[] {
    return this.values.map((value, i) => `${value[stage]} AS c${i}`);
  }
}

/**
 * The same for packed cells, in stages: by block and group, then by group. Every field must be staged.
 *
 * A long table is taken in pieces, which changes only the speed. A loadable aggregate makes the server sort, and a
 * stretch of rows is sorted in memory. Each group reads every block's c1, so the groups are summed over a span of
 * blocks at a time, whose c1 values stay in the buffer pool from one group to the next.
 */
export function packedSumSql(fields: Field[], terms: Term[], grouping: Grouping): string {
  const { column } = terms[0];
  const position = positionSql(column);
  const block = `${position} DIV ${SLOTS}`;
  const cuts = stretchStarts(column.table).slice(1);
  const hasSpans = cuts.length > 0 && grouping.groups.length > 0;

  const stages = new Stages(hasSpans ? 'third' : 'second');
  const gather = (first: string, combine?: string): string =>
    stages.add(first, (name) => (combine ? `${combine}(${name})` : name));
  const [blockName, ...groupNames] = [block, ...grouping.groups].map((sql) => gather(sql));
  const blocks = qualified(tablesOf(column.source.name).blocks, column.source.schema);
  const sumOf = (term: Term): string => {
    const c1 = `(SELECT c1 FROM ${blocks} WHERE first_row = ${blockName} * ${SLOTS} AND col = ${term.column.index})`;
    return stages.add(
      `silca_block_sum(${argumentsOf(term, cellSql(term.column), position)})`,
      (cells) => `silca_packed_sum(${cells}, ${c1})`,
      (sums) => `silca_packed_sum(${sums})`,
    );
  };
  const list = [...fields.map(({ staged }) => staged?.(gather) ?? 'NULL'), ...terms.map(sumOf)];

  const byBlock = stretches(grouping, position, cuts)
    .map((source) => groupedSql(stages.list('first'), { source, groups: [block, ...grouping.groups] }))
    .join(' UNION ALL ');
  if (!hasSpans) return groupedSql(list, over(byBlock, groupNames));
  const span = `${blockName} DIV ${Math.ceil(C1S_AT_ONCE / terms.length)}`;
  const bySpan = groupedSql(stages.list('second'), over(byBlock, [span, ...groupNames]));
  return groupedSql(list, over(bySpan, groupNames));
}

/** The source, cut at these positions if it can be. The first piece and the last are open, so that no row is missed. */
function stretches({ source, narrow }: Grouping, position: string, cuts: number[]): string[] {
  if (!narrow || cuts.length === 0) return [source];
  const starts = ['TRUE', ...cuts.map((cut) => `${position} >= ${cut}`)];
  const ends = [...cuts.map((cut) => `${position} < ${cut}`), 'TRUE'];
  return starts.map((start, i) => narrow(`${start} AND ${ends[i]}`));
}

/** Positions that cut a table into stretches of whole blocks. */
function stretchStarts({ runs }: StoredTable): number[] {
  const blocks = [...runs].flatMap(([number, { rows }]) =>
    Array.from({ length: Math.ceil(rows / SLOTS) }, (_, block) => number * RUN_SPAN + block * SLOTS),
  );
  const length = Math.max(STRETCH_BLOCKS, Math.ceil(blocks.length / MOST_STRETCHES));
  return blocks.filter((_, i) => i % length === 0);
}
