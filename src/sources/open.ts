import { SilcaError } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import type { Input } from '../table/bytes.js';
import type { Source } from '../table/source.js';
import { aimedAt } from '../table/text/lines.js';
import { type ReadingOptions, openSource, refuseFileOptions } from './files.js';
import { PlainTableSource } from './mysql/plain.js';

/** A file or a stream, several of them, or a plaintext table of a database. */
export type TableInput = Input | Input[] | (DatabaseOptions & { table: string });

export function isInDatabase(input: TableInput): input is DatabaseOptions & { table: string } {
  return typeof input === 'object' && 'db' in input;
}

export function openInput(input: TableInput, options: ReadingOptions & Observer): Promise<Source> {
  if (!isInDatabase(input)) return openSource(input, options);
  refuseFileOptions(options);
  return PlainTableSource.open({ ...input, signal: options.signal }, options.dialect ?? {});
}

/** The failure of a job on several files, with any advice to skip lines aimed at the file that has them. */
export function aimedFailure(error: unknown, input: TableInput): unknown {
  if (!(error instanceof SilcaError) || !Array.isArray(input) || input.length < 2) return error;
  const file = input.find((each) => typeof each === 'string' && error.problem.startsWith(`${each}:`));
  return typeof file === 'string' ? new SilcaError(error.kind, error.problem, aimedAt(file, error.remedy)) : error;
}
