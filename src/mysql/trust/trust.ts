import { wrongKey } from '../../engine/scheme.js';
import { Home, type HomeOptions } from '../../keys/home.js';
import type { DatabaseOptions } from '../connect/address.js';
import type { ProtectedColumn } from './entry.js';
import { KnownTables } from './known-tables.js';
import { Snapshot } from '../catalog/snapshot.js';

export interface TrustOptions extends HomeOptions, DatabaseOptions {
  table: string;
}

export interface TrustReport {
  table: string;
  /** What the server says is protected now. */
  protected: ProtectedColumn[];
  /** What the home remembered as protected, and no longer does. */
  forgotten: ProtectedColumn[];
}

/** Takes the server's word for which columns of a table are protected, in place of what the home remembers. */
export async function trustTable(options: TrustOptions): Promise<TrustReport> {
  const home = new Home(options);
  const key = await home.publicKey();
  const snapshot = await Snapshot.open(options);
  try {
    const { stored, protection } = await snapshot.table(options.table);
    if (stored && stored.keyId !== key.id) throw wrongKey(stored.keyId, key.id).at(stored.place);
    const forgotten = await new KnownTables(home.paths.tables).accept(
      snapshot.placeOf(options.table),
      protection,
      stored?.columns,
    );
    return { table: options.table, protected: protection, forgotten };
  } finally {
    await snapshot.close();
  }
}
