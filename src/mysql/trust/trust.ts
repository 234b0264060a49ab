import { wrongKey } from '../../engine/scheme.js';
import { Home, type HomeOptions } from '../../keys/home.js';
import type { Treated } from '../../table/columns.js';
import type { DatabaseOptions } from '../connect/address.js';
import { KnownTables } from './known-tables.js';
import { withSnapshot } from '../catalog/snapshot.js';

export interface TrustOptions extends HomeOptions, DatabaseOptions {
  table: string;
}

export interface TrustReport {
  table: string;
  /** What the server says is protected now. */
  protected: Treated[];
  /** What the home remembered as protected, and no longer does. */
  forgotten: Treated[];
}

/** Takes the server's word for which columns of a table are protected, in place of what the home remembers. */
export async function trustTable(options: TrustOptions): Promise<TrustReport> {
  const home = new Home(options);
  const key = await home.publicKey();
  return withSnapshot(options, async (snapshot) => {
    const { stored, protection } = await snapshot.table(options.table);
    if (stored && stored.keyId !== key.id) throw wrongKey(stored.keyId, key.id).at(stored.place);
    const forgotten = await new KnownTables(home.paths.tables).accept(
      snapshot.placeOf(options.table),
      protection,
      stored?.columns,
    );
    return { table: options.table, protected: protection, forgotten };
  });
}
