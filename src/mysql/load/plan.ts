import type { PublicKey } from '../../engine/keys.js';
import type { Column } from '../../table/columns.js';
import type { Index } from '../../table/source.js';
import type { SumColumn } from '../catalog/sum-index.js';

export type Mode = 'create' | 'append' | 'upsert' | 'replace';

/** How much a load holds. */
export interface Bulk {
  rows: number;
  /** Of its blocks, and of its values in the columns that have no fixed size. */
  bytes: number;
}

export interface LoadPlan {
  table: string;
  mode: Mode;
  key: PublicKey;
  columns: Column[];
  /** The names of the columns that are readable though the user has not said so. */
  readableUnasked: string[];
  /** The first that is unique is the key of an upsert. */
  indexes: Index[];
  sumColumns: SumColumn[];
  runId: string;
  /** What has been seen of the table beforehand: its size, and the bytes of each column's longest value. */
  bulk?: Bulk;
  longest?: number[];
}
