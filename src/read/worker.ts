// Decodes a batch for each task. The tables and blocks that it needs it asks of the main thread, over the task's port.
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
}

export type Request = 'tables' | Parameters<FetchBlocks>;

export type Form = { kind: 'columns' } | { kind: 'csv'; isExcelSafe: boolean };

export interface ReadTask {
  /** The same for all the tasks of one reader, which have the same tables. */
  reader: string;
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

const { key } = setUp<ReadSetup>(() => {
  for (const decoder of decoders.keys()) decoder.wipe();
  wipeKey(key);
});

/** While one task waits for its blocks another may start, so each has a decoder to itself. Each knows one reader's tables. */
const decoders = new Map<Decoder, string | undefined>();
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

/** A reader that has been left closes its port, and then no answer comes. */
async function ask<Answer>(port: MessagePort, request: Request): Promise<Answer> {
  port.postMessage(request);
  return new Promise((resolve, reject) => {
    const abandon = (): void => reject(new Error('the reader has gone'));
    port.once('close', abandon);
    port.once('message', (answer: Answer) => {
      port.off('close', abandon);
      resolve(answer);
    });
  });
}

export default serve(async ({ reader, raw, recipes, form, port, spare }: ReadTask): Promise<ReadResult> => {
  const fetch: FetchBlocks = (...request) => ask<StoredBlock[]>(port, request);
  const decoder = idle.pop() ?? new Decoder(key, []);
  try {
    if (decoders.get(decoder) !== reader) {
      decoders.set(decoder, undefined);
      decoder.turnTo(await ask<TableFacts[]>(port, 'tables'));
      decoders.set(decoder, reader);
    }
    if (form.kind === 'columns') return shareColumns(await decoder.toColumns(raw, recipes, fetch), spare);
    const { rows, csv } = await decoder.toCsv(raw, recipes, fetch, form.isExcelSafe);
    const [shared] = share([csv], spare);
    return { batch: { rows, csv: shared }, buffer: shared.buffer as SharedArrayBuffer };
  } finally {
    idle.push(decoder);
    port.close();
  }
});
