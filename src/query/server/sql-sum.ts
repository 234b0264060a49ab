// A server's sum, spelt in plain SQL. For each group it gives one field of partial sums, which read/partials.ts reads: for
// each block, which slots went in, and what their cells add up to.
//
// Rows go into one partial sum only if they have the same weights, and the same cells NULL. So the server never
// multiplies, a weight costs no noise, and all the terms share one list of slots.
import { SLOTS } from '../../engine/packed.js';
import type { Parameters } from '../../engine/parameters.js';
import { type Layout, layoutFor } from '../../engine/scheme.js';
import { totalCapacity } from '../../engine/totals.js';
import { numberSql, residuesSql, sumColumn } from '../../mysql/catalog/sum-index.js';
import { isEncrypted } from '../../table/columns.js';
import type { Protected } from '../tree.js';
import type { Term } from './linear.js';
import { cellSql, positionSql, siblingSql } from './print.js';
import { type ServerSum, Stages, cutsOf, groupedSql, over, stretches } from './sum.js';

/** Which cells are NULL is one integer. */
export const MOST_TERMS = 60;

/** One more than this overflows, which is how plain SQL can refuse a sum in mid-statement. */
const LARGEST_INTEGER = '18446744073709551615';

/** The column's layout in each run. */
function layoutsOf({ table, index }: Protected, parameters: Parameters): Layout[] {
  const columns = [...table.runs.values()]
    .filter(({ rows }) => rows > 0)
    .map((run) => run.columns[index])
    .filter(isEncrypted);
  return columns.map((column) => layoutFor(parameters, column));
}

/** For each lane of a column, its sum index if it has one. */
export function sumIndexesOf(column: Protected, parameters: Parameters): (string | undefined)[] {
  const lanes = layoutsOf(column, parameters).reduce((most, layout) => Math.max(most, layout.lanes), 1);
  return Array.from({ length: lanes }, (_, lane) => {
    const name = sumColumn(column.index, lane);
    return column.source.table.names.includes(name) ? siblingSql(column, name) : undefined;
  });
}

/** What is NULL just where the cell is. With a sum index the cell itself need not be sorted. */
export function presenceSql(column: Protected): string {
  const index = sumColumn(column.index, 0);
  return column.source.table.names.includes(index) ? siblingSql(column, index) : cellSql(column);
}

/** What rows must share to go into one partial sum, beside their group and their block. */
export function kindsOf(terms: Term[]): string[] {
  const nulls = [...new Set(terms.map(({ column }) => presenceSql(column)))].map(
    (sql, i) => `${2n ** BigInt(i)} * (${sql} IS NULL)`,
  );
  return [nulls.join(' + '), ...new Set(terms.flatMap(({ weight }) => weight ?? []))];
}

/**
 * A lone table is gathered by words of 64 slots, whose bitmaps SQL can make, and then by block. A join may give a row
 * twice, which a bitmap cannot say, so there the slots are listed.
 */
export function sqlSumSql({ fields, terms, grouping }: ServerSum, parameters: Parameters): string {
  const { column } = terms[0];
  const position = positionSql(column);
  const { isLone } = grouping;
  const blockStage = isLone ? 1 : 0;
  const last = blockStage + 1;
  const stages = new Stages(last);
  const keys = [...grouping.groups, ...kindsOf(terms)];

  const totalsOf = (term: Term): string[] =>
    sumIndexesOf(term.column, parameters).map((index, lane) => {
      const sum = (sql: string): string => stages.select(blockStage, stages.carry(`SUM(${sql})`, blockStage, 'SUM'));
      return index === undefined ? numberSql(residuesSql(cellSql(term.column), lane).map(sum)) : sum(index);
    });
  const termSql = (term: Term): string => {
    const totals = totalsOf(term).join(', ');
    if (term.weight === undefined) return `CONCAT_WS(',', 1, ${totals})`;
    const weight = stages.carry(term.weight, last);
    return `IF(${weight} IS NULL, '', CONCAT_WS(',', ${weight}, ${totals}))`;
  };

  const word = `${position} >> 6`;
  const block = isLone ? `${stages.select(0, word)} >> 6` : `${position} DIV ${SLOTS}`;
  const count = stages.select(blockStage, stages.carry('COUNT(*)', blockStage, 'SUM'));
  const slots = stages.select(blockStage, isLone ? wordsSql(stages, word, position) : listSql(position));
  const bound = terms
    .flatMap((term) => layoutsOf(term.column, parameters))
    .reduce((most, layout) => Math.max(most, layout.bound), 1);
  const blockName = stages.select(blockStage, block);
  const isOver = `${count} > ${totalCapacity(parameters, bound)} AND ${blockName} IS NOT NULL`;
  const header = [
    `${blockName}, ',${isLone ? 'w' : 'l'},'`,
    `IF(${LARGEST_INTEGER} + (${isOver}), ${count}, 0), ','`,
    `LENGTH(${slots})`,
    ...terms.map((term) => `'|', ${termSql(term)}`),
  ];
  const partials = `GROUP_CONCAT(CAST(CONCAT(${header.join(', ')}, ';') AS BINARY), ${slots} SEPARATOR '')`;
  const groups = grouping.groups.map((sql) => stages.carry(sql, last));
  const blockKeys = [block, ...keys.map((sql) => stages.carry(sql, blockStage))];
  const list = [...stages.fields(fields), partials];

  // Sorting a stretch takes half the time of gathering its words in a temporary table.
  const byWord = (source: string): string => stages.sql(0, source, [word, ...keys], { sorts: true });
  const byBlock = stretches(grouping, position, cutsOf(column.table)).map((source) =>
    stages.sql(blockStage, isLone ? over(byWord(source)) : source, blockKeys),
  );
  return groupedSql(list, { source: over(byBlock.join(' UNION ALL ')), groups });
}

/** A whole block needs no bitmap. */
function wordsSql(stages: Stages, word: string, position: string): string {
  const bits = stages.select(0, `BIT_OR(1 << (${position} & 63))`);
  const words = `GROUP_CONCAT(CHAR(${stages.select(0, word)} & 63), UNHEX(LPAD(HEX(${bits}), 16, '0')) SEPARATOR '')`;
  return `IF(${stages.carry('COUNT(*)', 1, 'SUM')} = ${SLOTS}, X'', ${words})`;
}

/** The bit above a slot makes it two bytes. */
function listSql(position: string): string {
  return `GROUP_CONCAT(CHAR(${position} & ${SLOTS - 1} | ${SLOTS}) SEPARATOR '')`;
}
