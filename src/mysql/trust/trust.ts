import { Home, type HomeOptions } from '../../keys/home.js';
import type { Treated } from '../../table/columns.js';
import { withSnapshot } from '../catalog/snapshot.js';
import type { DatabaseOptions } from '../connect/address.js';
import { KnownTables } from './known-tables.js';
import { show } from './show.js';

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

/** Takes the server's word for a table as it is now, in place of what the home remembers. */
export async function trustTable(options: TrustOptions): Promise<TrustReport> {
  const home = new Home(options);
  const checker = await home.checker();
  return withSnapshot(options, async (snapshot) => {
    const shown = show(await snapshot.table(options.table), checker);
    const forgotten = await new KnownTables(home.paths.tables).accept(snapshot.placeOf(options.table), shown);
    return { table: options.table, protected: shown.protection, forgotten };
  });
}
