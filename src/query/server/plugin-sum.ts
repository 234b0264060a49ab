// A server's sum, spelt for the plugin. It gives a ciphertext for each term.
import { SLOTS } from '../../engine/packed.js';
import { tablesOf } from '../../mysql/catalog/schema.js';
import { qualified } from '../../mysql/catalog/snapshot.js';
import type { Term } from './linear.js';
import { cellSql, positionSql } from './print.js';
import { type ServerSum, Stages, cutsOf, groupedSql, over, stretches } from './sum.js';

/** 33 MB, if none is a seed: a quarter of the default buffer pool. */
const C1S_AT_ONCE = 700;

function argumentsOf({ weight }: Term, ...others: string[]): string {
  return [...others, ...(weight === undefined ? [] : [weight])].join(', ');
}

export function wholeSumSql({ fields, terms, grouping }: ServerSum): string {
  const sums = terms.map((term) => `silca_sum(${argumentsOf(term, cellSql(term.column))})`);
  return groupedSql([...fields.map(({ sql }) => sql), ...sums], grouping);
}

/**
 * By block and group, then by group.
 *
 * A long table is taken in pieces, which changes only the speed. A loadable aggregate makes the server sort, and a
 * stretch of rows is sorted in memory. Each group reads every block's c1, so the groups are summed over a span of
 * blocks at a time, whose c1 values stay in the buffer pool from one group to the next.
 */
export function packedSumSql({ fields, terms, grouping }: ServerSum): string {
  const { column } = terms[0];
  const position = positionSql(column);
  const block = `${position} DIV ${SLOTS}`;
  const cuts = cutsOf(column.table);
  const hasSpans = cuts.length > 0 && grouping.groups.length > 0;
  const last = hasSpans ? 2 : 1;

  const stages = new Stages(last);
  const groupsAt = (stage: number): string[] => grouping.groups.map((sql) => stages.carry(sql, stage));
  const blockName = stages.select(0, block);
  const blocks = qualified(tablesOf(column.source.name).blocks, column.source.schema);
  const sumOf = (term: Term): string => {
    const cells = stages.select(0, `silca_block_sum(${argumentsOf(term, cellSql(term.column), position)})`);
    const c1 = `(SELECT c1 FROM ${blocks} WHERE first_row = ${blockName} * ${SLOTS} AND col = ${term.column.index})`;
    const sum = `silca_packed_sum(${cells}, ${c1})`;
    return hasSpans ? `silca_packed_sum(${stages.select(1, sum)})` : sum;
  };
  const groups = groupsAt(last);
  const list = [...stages.fields(fields), ...terms.map(sumOf)];

  const byBlock = stretches(grouping, position, cuts)
    .map((source) => stages.sql(0, source, [block, ...grouping.groups]))
    .join(' UNION ALL ');
  const span = `${blockName} DIV ${Math.ceil(C1S_AT_ONCE / terms.length)}`;
  const inner = hasSpans ? stages.sql(1, over(byBlock), [span, ...groupsAt(1)]) : byBlock;
  return groupedSql(list, { source: over(inner), groups });
}
