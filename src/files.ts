// Writing files so that a crash leaves either the whole of one or nothing that looks like one.
import { randomBytes } from 'node:crypto';
import { link, open, readFile, readdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { errorCode, explain } from './errors.js';

export const PRIVATE_FILE = 0o600;
export const PRIVATE_FOLDER = 0o700;

/** A name for work in progress. It holds the process id, so that `sweep` can tell when it has been abandoned. */
export function partialName(): string {
  return `.${process.pid}-${randomBytes(6).toString('hex')}.partial`;
}

export function isPartial(name: string): boolean {
  return /^\.\d+-[0-9a-f]+\.partial$/.test(name);
}

/** Removes what dead processes left unfinished in `folder`. */
export async function sweep(folder: string): Promise<void> {
  const abandoned = (await list(folder)).filter((name) => isPartial(name) && !isAlive(parseInt(name.slice(1))));
  await Promise.all(abandoned.map((name) => rm(join(folder, name), { recursive: true, force: true })));
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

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

/** Makes the renames and removals in a folder survive a power loss. */
export async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

async function publish(path: string, data: string | Uint8Array, mode: number, move: typeof rename): Promise<void> {
  const partial = join(dirname(path), partialName());
  try {
    const handle = await open(partial, 'wx', mode);
    try {
      await handle.writeFile(data);
      await handle.chmod(mode);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await move(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
  await syncFolder(dirname(path));
}

/** Creates a file whole. Returns false, and changes nothing, if one is already there. */
export async function createFile(path: string, text: string, mode: number = PRIVATE_FILE): Promise<boolean> {
  try {
    await publish(path, text, mode, link);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw explain(error, path);
  }
}

export async function replaceFile(path: string, data: string | Uint8Array, mode: number = PRIVATE_FILE): Promise<void> {
  await publish(path, data, mode, rename).catch((error: unknown) => {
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
