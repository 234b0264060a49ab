// A whole database, given back as a file for each table. They are plaintext, so none is written under another name first.
import { mkdir, open, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { SilcaError, explain } from '../base/errors.js';
import { PRIVATE_FILE, PRIVATE_FOLDER, list } from '../base/files.js';
import { observerOf } from '../base/observer.js';
import { openTableIn } from '../decrypt/database.js';
import { type DecryptOptions, type Read, readSource } from '../decrypt/decrypt.js';
import { wipeKey } from '../engine/keys.js';
import { Home } from '../keys/home.js';
import { readContents } from '../mysql/catalog/contents.js';
import { withSnapshot } from '../mysql/catalog/snapshot.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { capThreads } from '../threads/pool.js';
import { inFormat } from './formats.js';
import { type FormatOptions, checkFormat } from './options.js';

export interface DecryptDatabaseOptions extends DatabaseOptions, DecryptOptions, FormatOptions {
  /** The folder for the files. */
  out: string;
}

export interface DecryptedTable {
  table: string;
  path: string;
}

/** The server chooses the names, so none may lead out of the folder, hide in it, or pass for a flag. */
function fileNameOf(table: string, extension: string): string {
  const escape = (character: string): string =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');
  return `${table.replace(/^[.-]|[\p{Cc}/\\%:*?"<>|]/gu, escape)}.${extension}`;
}

/** Decrypts every encrypted table as it is at one moment. After a failure none of the files is left. */
export async function decryptDatabase(options: DecryptDatabaseOptions): Promise<DecryptedTable[]> {
  checkFormat(options);
  const home = new Home(options);
  const known = new KnownTables(home.paths.tables, options.onNote);
  const settings = { ...options, threads: capThreads(options.threads, options.onNote) };
  const key = await home.secretKey();
  try {
    return await withSnapshot(options, async (snapshot) => {
      const { tables } = await readContents(snapshot.database);
      // Once a table has been looked at, the server lets nobody replace it.
      for (const table of tables) await snapshot.table(table);
      const readerOf = (table: string): Read =>
        async function* (form) {
          const source = await openTableIn(snapshot, table, key, known, settings);
          yield* readSource(source, observerOf(table, options), form);
        };
      return writeFiles(tables, (table) => inFormat(readerOf(table), options), options);
    });
  } finally {
    wipeKey(key);
  }
}

async function writeFiles(
  tables: string[],
  contentOf: (table: string) => AsyncIterable<Uint8Array>,
  { out, format = 'csv' }: DecryptDatabaseOptions,
): Promise<DecryptedTable[]> {
  const names = tables.map((table) => fileNameOf(table, format));
  const taken = (await list(out)).find((name) => names.includes(name));
  if (taken !== undefined)
    throw new SilcaError('storage', `${join(out, taken)} exists already`, 'Choose another --out.');
  const files: DecryptedTable[] = [];
  let isNew = false;
  try {
    isNew = (await mkdir(out, { recursive: true, mode: PRIVATE_FOLDER })) !== undefined;
    for (const [i, table] of tables.entries()) {
      const path = join(out, names[i]);
      const handle = await open(path, 'wx', PRIVATE_FILE);
      files.push({ table, path });
      try {
        for await (const bytes of contentOf(table)) await handle.writeFile(bytes);
      } finally {
        await handle.close();
      }
    }
    return files;
  } catch (error) {
    for (const { path } of files) await rm(path, { force: true });
    if (isNew) await rmdir(out).catch(() => undefined);
    throw explain(error, out);
  }
}
