// What the writer key vouches for: a run's record, and each of its blocks. docs/formats.md has the bytes.
import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { type Column, isEncrypted } from '../table/columns.js';
import type { Run } from './run.js';

export const BLOCK_TAG_BYTES = 16;

/** In the table of blocks, this column has a block's tags: one for each encrypted column, in order. */
export const TAGS_COLUMN = -1;

/** Where in those the tag of a column starts. */
export function tagOffset(columns: Column[], column: number): number {
  return BLOCK_TAG_BYTES * columns.slice(0, column).filter(isEncrypted).length;
}

/** All that a record says but for its table, in one spelling. */
function contentOf({ id, keyId, columns, dataKey, cipher, members, rows, shared }: Run): string {
  const settings = columns.map((column) =>
    Object.entries(column)
      .filter(([, value]) => value !== undefined)
      .sort(([a], [b]) => (a < b ? -1 : 1)),
  );
  const [wrapped, sealed] = [dataKey, members].map((bytes) => bytes && Buffer.from(bytes).toString('hex'));
  return JSON.stringify([id, keyId, settings, wrapped, cipher, sealed, rows, shared]);
}

/** By this a home knows a record again. Signing does not change it. */
export function digestOf(run: Run): string {
  return createHash('sha256').update(contentOf(run)).digest('hex').slice(0, 32);
}

export function signatureOf(run: Run, table: string, writerKey: Uint8Array): Buffer {
  return createHmac('sha256', writerKey)
    .update(`silca run 1\n${JSON.stringify(table)}\n${contentOf(run)}`)
    .digest();
}

export function signed(run: Run, table: string, writerKey: Uint8Array): Run {
  return { ...run, table, signature: signatureOf(run, table, writerKey) };
}

/** `position` counts from the start of the run. `shared` is the block's seed or c1, and its label. */
export function tagOf(
  writerKey: Uint8Array,
  runId: string,
  column: number,
  position: number,
  shared: Uint8Array,
): Buffer {
  const hmac = createHmac('sha256', writerKey).update(`silca block 1\n${runId} ${column} ${position}\n`);
  return hmac.update(shared).digest().subarray(0, BLOCK_TAG_BYTES);
}

export function isSameTag(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}
