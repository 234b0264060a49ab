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

/** A table that is to take a name. */
export interface Claimant {
  table: string;
  mode: Mode;
  columns: Column[];
  /** The names of the columns that are readable though the user has not said so. */
  readableUnasked: string[];
  /** The tables that take theirs at the same moment, if a whole database is loaded. */
  others?: string[];
}

export interface LoadPlan extends Claimant {
  key: PublicKey;
  /** The first that is unique is the key of an upsert. */
  indexes: Index[];
  sumColumns: SumColumn[];
  runId: string;
  /** What has been seen of the table beforehand: its size, and the bytes of each column's longest value. */
  bulk?: Bulk;
  longest?: number[];
}
