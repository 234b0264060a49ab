import type { Observer } from '../base/observer.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import type { Input } from '../table/bytes.js';
import type { Source } from '../table/source.js';
import { type ReadingOptions, openSource, refuseIdleFlags } from './files.js';
import { PlainTableSource } from './mysql/plain.js';

/** A file or a stream, several of them, or a plaintext table of a database. */
export type TableInput = Input | Input[] | (DatabaseOptions & { table: string });

export function isInDatabase(input: TableInput): input is DatabaseOptions & { table: string } {
  return typeof input === 'object' && 'db' in input;
}

export function openInput(input: TableInput, options: ReadingOptions & Observer): Promise<Source> {
  if (!isInDatabase(input)) return openSource(input, options);
  refuseIdleFlags('mysql', options.dialect ?? {});
  return PlainTableSource.open({ ...input, signal: options.signal }, options.dialect ?? {});
}
