// Writing files so that a crash leaves either the whole of one or nothing that looks like one.
import { link, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorCode, explain } from '../base/errors.js';
import { PRIVATE_FILE } from '../base/files.js';
import { Draft } from './draft.js';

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
  const draft = await Draft.begin(dirname(path));
  try {
    const handle = await open(draft.path, 'wx', mode);
    try {
      await handle.writeFile(data);
      await handle.chmod(mode);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await move(draft.path, path);
  } finally {
    await draft.end();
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
