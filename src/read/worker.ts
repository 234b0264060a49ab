// Decodes a batch for each task. The blocks that it needs it asks of the main thread, over the task's port.
import { once } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { type SecretKey, wipeKey } from '../engine/keys.js';
import type { StoredBlock, TableFacts } from '../store/table.js';
import { share } from '../threads/buffers.js';
import { serve } from '../threads/serve.js';
import { setUp } from '../threads/setup.js';
import type { ColumnBatch, ColumnRecipe, CsvBatch, DecodedColumn, RawBatch } from './batch.js';
import { Decoder, type FetchBlocks } from './decoder.js';

export interface ReadSetup {
  key: SecretKey;
  tables: TableFacts[];
}

export type Form = { kind: 'columns' } | { kind: 'csv'; isExcelSafe: boolean };

export interface ReadTask {
  raw: RawBatch;
  recipes: ColumnRecipe[];
  form: Form;
  port: MessagePort;
  /** A buffer for the result, to save making one. */
  spare?: SharedArrayBuffer;
}

export interface ReadResult {
  batch: ColumnBatch | CsvBatch;
  buffer: SharedArrayBuffer;
}

const { key, tables } = setUp<ReadSetup>(() => {
  for (const decoder of decoders) decoder.wipe();
  wipeKey(key);
});

/** While one task waits for its blocks another may start, so each has a decoder to itself. */
const decoders = new Set<Decoder>();
const idle: Decoder[] = [];

function shareColumns({ rows, columns }: ColumnBatch, spare?: SharedArrayBuffer): ReadResult {
  const bytesOf = ({ buffer, byteOffset, byteLength }: Int32Array): Uint8Array =>
    new Uint8Array(buffer, byteOffset, byteLength);
  // What has to be aligned comes first.
  const aligned = columns.map((column) => (column.kind === 'text' ? bytesOf(column.spans) : column.present));
  const others = columns.map((column) => (column.kind === 'text' ? column.bytes : column.units));
  const parts = share([...aligned, ...others], spare);
  const shared = columns.map((column, i): DecodedColumn => {
    const first = parts[i];
    const second = parts[columns.length + i];
    if (column.kind === 'number') return { ...column, present: first, units: second };
    return { kind: 'text', spans: new Int32Array(first.buffer, first.byteOffset, 2 * rows), bytes: second };
  });
  return { batch: { rows, columns: shared }, buffer: parts[0].buffer as SharedArrayBuffer };
}

export default serve(async ({ raw, recipes, form, port, spare }: ReadTask): Promise<ReadResult> => {
  const fetch: FetchBlocks = async (...request) => {
    port.postMessage(request);
    return ((await once(port, 'message')) as [StoredBlock[]])[0];
  };
  const decoder = idle.pop() ?? new Decoder(key, tables);
  decoders.add(decoder);
  try {
    if (form.kind === 'columns') return shareColumns(await decoder.toColumns(raw, recipes, fetch), spare);
    const { rows, csv } = await decoder.toCsv(raw, recipes, fetch, form.isExcelSafe);
    const [shared] = share([csv], spare);
    return { batch: { rows, csv: shared }, buffer: shared.buffer as SharedArrayBuffer };
  } finally {
    idle.push(decoder);
    port.close();
  }
});
