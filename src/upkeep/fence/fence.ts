// Keeps tables from being written while they are copied. Silca's own writers wait for their locks, and a fence stops the rest.
import type { Observer } from '../../base/observer.js';
import { type DatabaseOptions, resolveAddress } from '../../mysql/connect/address.js';
import { Database } from '../../mysql/connect/connection.js';
import type { Move } from '../../mysql/load/swap.js';
import { ReadLock } from './read-lock.js';
import { Triggers } from './triggers.js';

export interface Fence {
  /** Waits for the transactions that are writing to the tables. */
  raise(): Promise<void>;
  /** The last step before the copies take their places. It throws if a table has been written to. */
  beforeSwap(moves: Move[]): Promise<void>;
  /** Takes down what is still standing, if the server can be reached. */
  close(): Promise<void>;
}

/** `lead` holds the tables' locks, and is to swap them. */
export async function fenceFor(lead: Database, tables: string[], options: DatabaseOptions & Observer): Promise<Fence> {
  if (!lead.server.swapsUnderLock) return new Triggers(lead, tables);
  const holder = await Database.connect(await resolveAddress(options), { signal: options.signal });
  return new ReadLock(lead, holder, tables);
}
