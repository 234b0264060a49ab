// Reading files and writing streams, with errors that users can act on.
import { readFile, readdir } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { errorCode, explain } from './errors.js';

export const PRIVATE_FILE = 0o600;
export const PRIVATE_FOLDER = 0o700;

/** Gives undefined where the file does not exist, or no longer does. */
export async function ifPresent<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw explain(error);
  }
}

export async function list(folder: string): Promise<string[]> {
  return (await ifPresent(readdir(folder))) ?? [];
}

export async function readText(path: string): Promise<string> {
  return readFile(path, 'utf8').catch((error: unknown) => {
    throw explain(error, path);
  });
}

/** Resolves once the stream has taken the data, which is the backpressure. */
export function write(output: Writable, data: Uint8Array | string): Promise<void> {
  // The callback gets the error. Without a listener it would be thrown as well.
  if (output.listenerCount('error') === 0) output.on('error', () => undefined);
  return new Promise((resolve, reject) => {
    output.write(data, (error) => (error ? reject(explain(error, 'the output')) : resolve()));
  });
}

/** The same as `ifPresent`, for work that does not wait. */
export function nowIfPresent<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw explain(error);
  }
}
