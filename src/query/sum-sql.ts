// The SQL that has the plugin add up the encrypted columns of one table.
import { SLOTS } from '../engine/packed.js';
import { POSITION, tablesOf } from '../mysql/schema.js';
import { qualified } from '../mysql/snapshot.js';
import { RUN_SPAN } from '../store/run.js';
import type { StoredTable } from '../store/table.js';
import { type Fetch, collationKey } from './inputs.js';
import { columnSql } from './scope.js';
import type { Sum } from './sums.js';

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

/** 33 MB: a quarter of the default buffer pool. */
const TRANCHE_C1S = 700;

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

/**
 * The same for packed cells, in stages: by block and group, then by group. Every fetch must be staged.
 *
 * A long table with groups is taken in pieces, which changes only the speed. A loadable aggregate makes the server
 * sort, and a stretch of rows is sorted in memory. Each group reads every block's c1, and a tranche of blocks stays in
 * the buffer pool from one group to the next.
 */
export function packedSumSql(fetches: Fetch[], terms: Sum['terms'], { source, groups, narrow }: Grouping): string {
  const { relation, table } = terms[0].column;
  const position = columnSql(relation, POSITION);
  const block = `${position} DIV ${SLOTS}`;
  const cuts = groups.length > 0 ? stretchStarts(table).slice(1) : [];

  // Value i is named ci at every stage. `second` combines those of blocks, and `third` those of tranches.
  const values: { first: string; second: string; third: string }[] = [];
  const stage = (first: string, second: (name: string) => string, third = second): string => {
    let i = values.findIndex((value) => value.first === first);
    if (i < 0) values.push({ first, second: second(`b.c${(i = values.length)}`), third: third(`b.c${i}`) });
    return values[i][cuts.length > 0 ? 'third' : 'second'];
  };
  const gather = (first: string, combine = ''): string =>
    stage(first, (name) => (combine ? `${combine}(${name})` : name));
  const [blockName, ...groupNames] = [block, ...groups].map((sql) => gather(sql));
  const blocks = qualified(tablesOf(relation.name).blocks, relation.schema);
  const list = [
    ...fetches.map(({ staged }) => staged?.(gather) ?? 'NULL'),
    ...groupNames.map(collationKey),
    ...terms.map(({ column, weight }) =>
      stage(
        `silca_block_sum(${[columnSql(relation, column.column.name), position, weight ?? []].flat().join(', ')})`,
        (cells) =>
          `silca_packed_sum(${cells}, (SELECT c1 FROM ${blocks} WHERE first_row = ${blockName} * ${SLOTS} AND col = ${column.index}))`,
        (sums) => `silca_packed_sum(${sums})`,
      ),
    ),
  ];

  const named = (which: 'first' | 'second'): string[] => values.map((value, i) => `${value[which]} AS c${i}`);
  const over = (inner: string, by: string[]): Grouping => ({ source: `FROM (${inner}) AS b`, groups: by });
  const within = (start?: number, end?: number): string =>
    [start && `${position} >= ${start}`, end && `${position} < ${end}`].filter(Boolean).join(' AND ');
  const stretches =
    narrow && cuts.length > 0 ? [undefined, ...cuts].map((start, i) => narrow(within(start, cuts.at(i)))) : [source];
  let inner = stretches
    .map((part) => groupedSql(named('first'), { source: part, groups: [block, ...groups] }))
    .join(' UNION ALL ');
  if (cuts.length > 0) {
    const tranche = `${blockName} DIV ${Math.ceil(TRANCHE_C1S / terms.length)}`;
    inner = groupedSql(named('second'), over(inner, [tranche, ...groupNames]));
  }
  return groupedSql(list, over(inner, groupNames));
}

/** Positions that cut a table into stretches of whole blocks. */
function stretchStarts({ runs }: StoredTable): number[] {
  const blocks = [...runs].flatMap(([number, { rows }]) =>
    Array.from({ length: Math.ceil(rows / SLOTS) }, (_, block) => number * RUN_SPAN + block * SLOTS),
  );
  const length = Math.max(STRETCH_BLOCKS, Math.ceil(blocks.length / MOST_STRETCHES));
  return blocks.filter((_, i) => i % length === 0);
}
