import { errorCode } from '../base/errors.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { type KnownTables, protectedColumns } from '../mysql/trust/known-tables.js';
import { about } from '../mysql/load/script.js';
import { Snapshot } from '../mysql/catalog/snapshot.js';
import type { Column } from '../table/columns.js';

/**
 * The columns of a table that is there already. A server that lied about them would be sent values in the clear, so they
 * count only if the home knows the table.
 */
export async function existingColumns(
  to: DatabaseOptions,
  table: string,
  known: KnownTables,
): Promise<Column[] | undefined> {
  const snapshot = await Snapshot.open(to);
  try {
    const found = await snapshot.database.query(`SELECT 1 FROM information_schema.TABLES WHERE ${about(table)}`);
    const stored = found.length > 0 ? (await snapshot.table(table).catch(unlessEmpty))?.stored : undefined;
    const isKnown = stored && (await known.vouchesFor(snapshot.placeOf(table), protectedColumns(stored.columns)));
    return isKnown ? stored.columns : undefined;
  } finally {
    await snapshot.close();
  }
}

function unlessEmpty(error: unknown): undefined {
  if (errorCode(error) === 'SILCA_NO_RUN') return undefined;
  throw error;
}
