// Keeps a table from being written while it is copied. Silca's own writers wait for its lock, and a fence stops the rest.
import type { Observer } from '../../base/observer.js';
import type { Guard } from '../../encrypt/database-sink.js';
import { type DatabaseOptions, resolveAddress } from '../../mysql/connect/address.js';
import { Database } from '../../mysql/connect/connection.js';
import { takeLock } from '../../mysql/load/load.js';
import { ReadLock } from './read-lock.js';
import { Triggers } from './triggers.js';

export interface Fence extends Guard {
  /** Waits for the transactions that are writing to the table. */
  raise(): Promise<void>;
  /** Takes down what is still standing, if the server can be reached. */
  close(): Promise<void>;
}

/** Waits for the table's lock. */
export async function lockTable(options: DatabaseOptions & Observer, table: string): Promise<Fence> {
  const address = await resolveAddress(options);
  const { signal } = options;
  const database = await Database.connect(address, { loadsData: true, signal });
  try {
    await database.execute(['SET @silca_ok = 1', ...takeLock(table)]);
    if (!database.server.swapsUnderLock) return new Triggers(database, table);
    return new ReadLock(database, await Database.connect(address, { signal }), table);
  } catch (error) {
    await database.close();
    throw error;
  }
}
