import type { Column } from '../table/columns.js';
import type { Run } from './run.js';

/** What decryption needs to know of an encrypted table. */
export interface TableFacts {
  /** For messages. */
  place: string;
  keyId: string;
  /** Each number has the most digits and decimals that any run gave it. */
  columns: Column[];
  runs: Map<number, Run>;
}

/** What the cells of one column of one block share. A block is named by the position of its slot 0. */
export interface StoredBlock {
  block: number;
  column: number;
  bytes: Uint8Array;
}

/** An encrypted table, in a database or a folder. */
export interface StoredTable extends TableFacts {
  /** Those that it has, of these columns and blocks. */
  blocks(columns: number[], blocks: number[]): Promise<StoredBlock[]>;
}

/** Some of them may have been deleted since. */
export function loadedRows({ runs }: TableFacts): number {
  return [...runs.values()].reduce((sum, { rows }) => sum + rows, 0);
}
