import type { Column } from '../table/plan.js';
import type { Run } from './run.js';

/** An encrypted table, in a database or a folder, as far as decryption needs to know it. */
export interface StoredTable {
  /** For messages. */
  place: string;
  keyId: string;
  /** Each number has the most decimals that any run gave it. */
  columns: Column[];
  runs: Map<number, Run>;
  /** c1 of a column for each of some blocks, which are named by the position of their slot 0. */
  shared(column: number, blocks: number[]): Promise<Map<number, Uint8Array>>;
}
