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
  /** Why it must not be opened, if it has been checked and has failed. */
  fault?: string;
}

/** Gets those that a table has, of these columns and blocks. */
export type ReadBlocks = (columns: number[], blocks: number[]) => Promise<StoredBlock[]>;

/** What a server or a folder says of an encrypted table. description.ts checks it. */
export interface Claim extends Pick<TableFacts, 'place' | 'runs'> {
  uncheckedBlocks: ReadBlocks;
}

/** Some of them may have been deleted since. */
export function loadedRows({ runs }: Pick<TableFacts, 'runs'>): number {
  return [...runs.values()].reduce((sum, { rows }) => sum + rows, 0);
}

/** Finds one of these by its block and column. */
export function indexBlocks(stored: StoredBlock[]): (block: number, column: number) => Partial<StoredBlock> {
  const found = new Map(stored.map((each) => [`${each.block} ${each.column}`, each]));
  return (block, column) => found.get(`${block} ${column}`) ?? {};
}
