// The SQL that has the plugin add up the encrypted columns of one table.
import { SLOTS } from '../engine/packed.js';
import { POSITION, tablesOf } from '../mysql/schema.js';
import { qualified } from '../mysql/snapshot.js';
import { type Fetch, collationKey } from './inputs.js';
import { columnSql } from './scope.js';
import type { Sum } from './sums.js';

/** The rows and the groups of a query, as SQL. */
export interface Grouping {
  source: string;
  groups: string[];
}

export function groupedSql(list: string[], { source, groups }: Grouping): string {
  return `SELECT ${list.join(', ')} ${source}${groups.length > 0 ? ` GROUP BY ${groups.join(', ')}` : ''}`;
}

/** Selects the fetches, then each group's key, then a ciphertext for each term. */
export function wholeSumSql(fetches: Fetch[], terms: Sum['terms'], grouping: Grouping): string {
  const sums = terms.map(
    ({ column, weight }) =>
      `silca_sum(${[columnSql(column.relation, column.column.name), weight ?? []].flat().join(', ')})`,
  );
  return groupedSql([...fetches.map(({ sql }) => sql), ...grouping.groups.map(collationKey), ...sums], grouping);
}

/** The same for packed cells, in two stages: by group and block, then by group. Every fetch must be staged. */
export function packedSumSql(fetches: Fetch[], terms: Sum['terms'], { source, groups }: Grouping): string {
  const { relation } = terms[0].column;
  const position = columnSql(relation, POSITION);
  const block = `${position} DIV ${SLOTS}`;
  const firsts: string[] = [];
  const carry = (sql: string): string => `b.c${firsts.includes(sql) ? firsts.indexOf(sql) : firsts.push(sql) - 1}`;

  const outerGroups = groups.map(carry);
  const blocks = qualified(tablesOf(relation.name).blocks, relation.schema);
  const list = [
    ...fetches.map(({ staged }) => staged?.(carry) ?? 'NULL'),
    ...outerGroups.map(collationKey),
    ...terms.map(({ column, weight }) => {
      const cells = carry(
        `silca_block_sum(${[columnSql(relation, column.column.name), position, weight ?? []].flat().join(', ')})`,
      );
      return `silca_packed_sum(${cells}, (SELECT c1 FROM ${blocks} WHERE first_row = ${carry(block)} * ${SLOTS} AND col = ${column.index}))`;
    }),
  ];
  const inner = groupedSql(
    firsts.map((sql, i) => `${sql} AS c${i}`),
    { source, groups: [...groups, block] },
  );
  return groupedSql(list, { source: `FROM (${inner}) AS b`, groups: outerGroups });
}
