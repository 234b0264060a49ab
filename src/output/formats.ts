// A table or an answer as the bytes of a file.
import { type DecryptOptions, type Origin, type Read, type Rows, asCsv, readOrigin } from '../decrypt/decrypt.js';
import type { Batches } from './frames.js';
import { writeJsonLines } from './json-lines.js';
import { type FormatOptions, checkFormat } from './options.js';

/** Its library is loaded only for a file of it. */
async function* writeParquet(batches: Batches): AsyncGenerator<Uint8Array, void> {
  const loaded = await import('./parquet.js');
  yield* loaded.writeParquet(batches);
}

/** The rows of `decrypt` or `query` as a Parquet file. */
export function toParquet(batches: AsyncIterable<Rows>): AsyncGenerator<Uint8Array, void> {
  return writeParquet(batches);
}

export function inFormat(read: Read, options: FormatOptions): AsyncGenerator<Uint8Array, void> {
  const { format = 'csv', excelSafe } = options;
  checkFormat(options);
  if (format === 'csv') return asCsv(read, excelSafe);
  return (format === 'jsonl' ? writeJsonLines : writeParquet)(read({ kind: 'columns' }));
}

/** Gives a table back as a file, far sooner than from its rows. Each piece is good only until the next is asked for. */
export function decryptAs(origin: Origin, options: DecryptOptions & FormatOptions): AsyncGenerator<Uint8Array, void> {
  return inFormat((form) => readOrigin(origin, options, form), options);
}
