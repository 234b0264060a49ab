// A server's sum, spelt in plain SQL. For each group it gives one field of partial sums, which read/partials.ts reads: each
// says which slots went in, and what their cells add up to.
//
// Rows go into one partial sum only if they have the same weights, and the same cells NULL. So the server never
// multiplies, a weight costs no noise, and all the terms share one list of slots.
import { SLOTS } from '../../engine/packed.js';
import type { Parameters } from '../../engine/parameters.js';
import { type Layout, layoutFor } from '../../engine/scheme.js';
import { totalCapacity } from '../../engine/totals.js';
import { numberSql, residuesSql, sumColumn } from '../../mysql/catalog/sum-index.js';
import type { Form } from '../../read/partials.js';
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

export function sqlSumSql(sum: ServerSum, parameters: Parameters): string {
  const { terms, grouping } = sum;
  const { column } = terms[0];
  const sources = stretches(grouping, positionSql(column), cutsOf(column.table));
  const takesAll = grouping.isWhole && terms.every(({ weight }) => weight === undefined);
  return takesAll ? byRanges(sum, sources, parameters) : byBlocks(sum, sources, parameters);
}

/** How many cells of each term one partial sum may hold. */
function capacityOf(terms: Term[], parameters: Parameters): number {
  const layouts = terms.flatMap((term) => layoutsOf(term.column, parameters));
  const bound = layouts.reduce((most, layout) => Math.max(most, layout.bound), 1);
  return totalCapacity(parameters, bound);
}

/** The weight of a term, and then the total of each of its lanes. `sum` spells the sum of a number over the rows. */
function termSql({ column }: Term, weight: string, sum: (sql: string) => string, parameters: Parameters): string {
  const totals = sumIndexesOf(column, parameters).map((index, lane) =>
    index === undefined ? numberSql(residuesSql(cellSql(column), lane).map(sum)) : sum(index),
  );
  return `CONCAT_WS(',', ${weight}, ${totals.join(', ')})`;
}

function partialSql(block: string, form: Form, count: string, terms: string[], slots: string): string {
  const header = [`${block}, ',${form},', ${count}, ',', LENGTH(${slots})`, ...terms.map((sql) => `'|', ${sql}`)];
  return `CONCAT(CAST(CONCAT(${header.join(', ')}, ';') AS BINARY), ${slots})`;
}

/**
 * A stretch with no gap and no NULL is one partial sum, which takes no sorting. The server reads any other a second
 * time, to gather it by blocks.
 */
function byRanges(sum: ServerSum, sources: string[], parameters: Parameters): string {
  const { fields, terms } = sum;
  const position = positionSql(terms[0].column);
  const first = `MIN(${position})`;
  const counts = new Set(terms.map(({ column }) => `COUNT(${presenceSql(column)})`));
  const [count] = counts;
  const isRange = [
    ...[...counts].map((each) => `${each} = MAX(${position}) - ${first} + 1`),
    `${count} <= ${capacityOf(terms, parameters)}`,
  ];
  const totals = terms.map((term) => termSql(term, '1', (sql) => `SUM(${sql})`, parameters));
  const range = partialSql(`${first} DIV ${SLOTS}`, 'r', count, totals, slotSql(first));

  const stages = new Stages(1);
  const list = [...stages.fields(fields), "GROUP_CONCAT(b.partials SEPARATOR '')"];
  const byStretch = sources.map((source) => {
    const otherwise = byBlocks({ ...sum, fields: [] }, [source], parameters);
    const partials = `IF(${isRange.join(' AND ')}, ${range}, (${otherwise})) AS partials`;
    return groupedSql([...stages.list(0), partials], { source, groups: [] });
  });
  return groupedSql(list, { source: over(byStretch.join(' UNION ALL ')), groups: [] });
}

/**
 * A lone table is gathered by words of 64 slots, whose bitmaps SQL can make, and then by block. A join may give a row
 * twice, which a bitmap cannot say, so there the slots are listed.
 */
function byBlocks({ fields, terms, grouping }: ServerSum, sources: string[], parameters: Parameters): string {
  const position = positionSql(terms[0].column);
  const { isLone } = grouping;
  const blockStage = isLone ? 1 : 0;
  const last = blockStage + 1;
  const stages = new Stages(last);
  const keys = [...grouping.groups, ...kindsOf(terms)];

  const sum = (sql: string): string => stages.select(blockStage, stages.carry(`SUM(${sql})`, blockStage, 'SUM'));
  const totals = terms.map((term) => {
    if (term.weight === undefined) return termSql(term, '1', sum, parameters);
    const weight = stages.carry(term.weight, last);
    return `IF(${weight} IS NULL, '', ${termSql(term, weight, sum, parameters)})`;
  });

  const word = `${position} >> 6`;
  const block = isLone ? `${stages.select(0, word)} >> 6` : `${position} DIV ${SLOTS}`;
  const blockName = stages.select(blockStage, block);
  const count = stages.select(blockStage, stages.carry('COUNT(*)', blockStage, 'SUM'));
  const listed = isLone ? wordsSql(stages, word, position) : `GROUP_CONCAT(${slotSql(position)} SEPARATOR '')`;
  const isOver = `${count} > ${capacityOf(terms, parameters)} AND ${blockName} IS NOT NULL`;
  const checkedCount = `IF(${LARGEST_INTEGER} + (${isOver}), ${count}, 0)`;
  const partial = partialSql(blockName, isLone ? 'w' : 'l', checkedCount, totals, stages.select(blockStage, listed));
  const groups = grouping.groups.map((sql) => stages.carry(sql, last));
  const blockKeys = [block, ...keys.map((sql) => stages.carry(sql, blockStage))];
  const list = [...stages.fields(fields), `GROUP_CONCAT(${partial} SEPARATOR '')`];

  // Sorting a stretch takes half the time of gathering its words in a temporary table.
  const byWord = (source: string): string => stages.sql(0, source, [word, ...keys], { sorts: true });
  const byBlock = sources.map((source) => stages.sql(blockStage, isLone ? over(byWord(source)) : source, blockKeys));
  return groupedSql(list, { source: over(byBlock.join(' UNION ALL ')), groups });
}

/** A whole block needs no bitmap. */
function wordsSql(stages: Stages, word: string, position: string): string {
  const bits = stages.select(0, `BIT_OR(1 << (${position} & 63))`);
  const words = `GROUP_CONCAT(CHAR(${stages.select(0, word)} & 63), UNHEX(LPAD(HEX(${bits}), 16, '0')) SEPARATOR '')`;
  return `IF(${stages.carry('COUNT(*)', 1, 'SUM')} = ${SLOTS}, X'', ${words})`;
}

/** The bit above a slot makes it two bytes. */
function slotSql(position: string): string {
  return `CHAR(${position} & ${SLOTS - 1} | ${SLOTS})`;
}
