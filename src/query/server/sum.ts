// A sum that the server does, of the encrypted columns of one table. plugin-sum.ts and sql-sum.ts spell it. For packed
// cells both go in stages, from pieces of a block up to the whole group.
import { SLOTS } from '../../engine/packed.js';
import type { StoredTable } from '../../store/description.js';
import { RUN_SPAN } from '../../store/run.js';
import type { Field } from './fields.js';
import type { Term } from './linear.js';

/** Who adds an encrypted column up: the plugin, the server's own SUM, or Silca, from fetched rows. */
export const WAYS = ['plugin', 'sql', 'fetch'] as const;
export type Way = (typeof WAYS)[number];

/** The rows and the groups of a query, as SQL. */
export interface Grouping {
  source: string;
  groups: string[];
  /** The source with one more condition. */
  narrow: (condition: string) => string;
  /** Whether it is one table, which can be read piece by piece, and gives no row twice. */
  isLone: boolean;
  /** Whether it is also all of that table, as one group. */
  isWhole: boolean;
}

/** The statement selects the fields, and then the sums. With packed cells, every field must be staged. */
export interface ServerSum {
  fields: Field[];
  terms: Term[];
  grouping: Grouping;
}

/** The rows of this many blocks are sorted or gathered in memory. */
const STRETCH_BLOCKS = 16;
const MOST_STRETCHES = 128;

/** With `sorts` the server finds the groups by sorting, and not in a temporary table. */
export function groupedSql(
  list: string[],
  { source, groups }: Pick<Grouping, 'source' | 'groups'>,
  { sorts = false } = {},
): string {
  return `SELECT ${sorts ? 'SQL_BIG_RESULT ' : ''}${list.join(', ')}${source}${groups.length > 0 ? ` GROUP BY ${groups.join(', ')}` : ''}`;
}

export function over(inner: string): string {
  return ` FROM (${inner}) AS b`;
}

/** SELECTs that each read the one before. They count from 0, and the statement itself comes after the last. */
export class Stages {
  private readonly lists: string[][];

  constructor(count: number) {
    this.lists = Array.from({ length: count }, () => []);
  }

  /** Has a stage select a value, and returns its name in the next. */
  select(stage: number, sql: string): string {
    const list = this.lists[stage];
    if (!list.includes(sql)) list.push(sql);
    return `b.c${list.indexOf(sql)}`;
  }

  /** Takes a value of the first stage up to a later one. Each stage combines it with an aggregate, or passes it on. */
  carry(first: string, to: number, combine?: string): string {
    let sql = first;
    for (let stage = 0; stage < to; stage++) {
      const name = this.select(stage, sql);
      sql = combine ? `${combine}(${name})` : name;
    }
    return sql;
  }

  /** The fields, as the statement selects them. */
  fields(fields: Field[]): string[] {
    return fields.map(
      ({ staged }) => staged?.((first, combine) => this.carry(first, this.lists.length, combine)) ?? 'NULL',
    );
  }

  /** Call these two once everything has been selected. */
  list(stage: number): string[] {
    return this.lists[stage].map((sql, i) => `${sql} AS c${i}`);
  }

  sql(stage: number, source: string, groups: string[], how?: { sorts: boolean }): string {
    return groupedSql(this.list(stage), { source, groups }, how);
  }
}

/** The positions of the blocks of a table, in order. */
export function blocksOf({ runs }: StoredTable): number[] {
  return [...runs].flatMap(([number, { rows }]) =>
    Array.from({ length: Math.ceil(rows / SLOTS) }, (_, block) => number * RUN_SPAN + block * SLOTS),
  );
}

/** Positions that cut a table into stretches of whole blocks. */
export function cutsOf(table: StoredTable): number[] {
  const blocks = blocksOf(table);
  const length = Math.max(STRETCH_BLOCKS, Math.ceil(blocks.length / MOST_STRETCHES));
  return blocks.filter((_, i) => i > 0 && i % length === 0);
}

/** The source, cut at these positions if it can be. The first piece and the last are open, so that no row is missed. */
export function stretches({ source, narrow, isLone }: Grouping, position: string, cuts: number[]): string[] {
  if (!isLone || cuts.length === 0) return [source];
  const starts = ['TRUE', ...cuts.map((cut) => `${position} >= ${cut}`)];
  const ends = [...cuts.map((cut) => `${position} < ${cut}`), 'TRUE'];
  return starts.map((start, i) => narrow(`${start} AND ${ends[i]}`));
}
