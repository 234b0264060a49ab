// A run is what one `silca encrypt` wrote. Its record holds all that decryption needs, except the key.
import * as v from 'valibot';
import { Bytes, Count, type Format, KeyId } from '../base/document.js';
import type { Column } from '../table/columns.js';
import { Columns } from '../table/plan/schema-file.js';

export const CIPHER = 'chacha20-poly1305';

export interface Run {
  id: string;
  keyId: string;
  columns: Column[];
  /** The key of the sealed columns, wrapped to the public key. */
  dataKey?: Uint8Array;
  /** What they are sealed with. Version 1 did not say, and used AES-256-GCM. */
  cipher?: typeof CIPHER;
  /** Those of its protected ENUM and SET columns, sealed. */
  members?: Uint8Array;
  rows: number;
  /** How many rows it put in the table of blocks. */
  shared: number;
  /** A run that is signed has both: the name of its table, and an HMAC of all the rest. */
  table?: string;
  signature?: Uint8Array;
}

export const runEntries = {
  id: KeyId,
  keyId: KeyId,
  columns: Columns,
  dataKey: v.optional(Bytes),
  cipher: v.optional(v.literal(CIPHER)),
  members: v.optional(Bytes),
  rows: Count,
  shared: Count,
  table: v.optional(v.string()),
  signature: v.optional(Bytes),
};

export const RUN: Format<Run> = { name: 'silca run', version: 3, body: v.object(runEntries) };

/** A row's position is run * RUN_SPAN + block * 4096 + slot. The server numbers the runs. */
export const RUN_SPAN = 2 ** 32;

/** With more runs than this a position would not be a safe integer. */
export const MAX_RUNS = 2 ** 21;
