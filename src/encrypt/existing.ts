// What the destination and the home already know of a table.
import { SilcaError } from '../base/errors.js';
import { readColumnNames, readTableIndexes } from '../mysql/catalog/definition.js';
import { type Snapshot, withSnapshot } from '../mysql/catalog/snapshot.js';
import { withSumIndex } from '../mysql/catalog/sum-index.js';
import { resolveAddress } from '../mysql/connect/address.js';
import { isHangUp } from '../mysql/connect/failures.js';
import { exists } from '../mysql/load/script.js';
import { type Place, protectedColumns } from '../mysql/trust/entry.js';
import type { KnownTables } from '../mysql/trust/known-tables.js';
import { NO_PRECEDENT, type Precedent } from '../table/plan/precedent.js';
import type { Destination, EncryptOptions } from './options.js';

export async function placeOf(to: Destination, table: string): Promise<Place> {
  const address = 'db' in to ? await resolveAddress(to) : undefined;
  return { server: address?.server, database: address?.database, table };
}

/** Undefined if there is no such table. One that is damaged shows nothing either, and can still be replaced. */
async function shownBy(
  snapshot: Snapshot,
  table: string,
): Promise<Pick<Precedent, 'columns' | 'indexes' | 'sumIndexes'> | undefined> {
  const { database } = snapshot;
  const [[isThere]] = await database.query(`SELECT ${exists(table)}`);
  if (Number(isThere) === 0) return undefined;
  const facts = await snapshot.recorded(table).catch((error: unknown) => {
    if (error instanceof SilcaError && !isHangUp(error)) return undefined;
    throw error;
  });
  if (!facts) return undefined;
  const { columns } = facts;
  const indexes = await readTableIndexes(database, table, columns);
  return { columns, indexes, sumIndexes: withSumIndex(columns, await readColumnNames(database, table)) };
}

export async function findPrecedent(
  table: string,
  known: KnownTables,
  { to, mode = 'create', signal }: EncryptOptions,
): Promise<Precedent> {
  const place = await placeOf(to, table);
  const isAsked = mode !== 'create' && 'db' in to;
  const shown = isAsked ? await withSnapshot({ ...to, signal }, (snapshot) => shownBy(snapshot, table)) : undefined;
  const { latest, layout = [], strongest, isOfThisPlace } = await known.recall(place, shown?.columns);
  const columns = shown?.columns ?? layout;
  const elsewhere = protectedColumns(strongest);
  switch (mode) {
    case 'create':
      // A new table of this name is the same one only if it is in the very same place.
      return { ...NO_PRECEDENT, known: isOfThisPlace ? elsewhere : [], elsewhere };
    case 'replace':
      return { ...NO_PRECEDENT, ...shown, known: strongest, columns };
    case 'append':
    case 'upsert':
      // A table that is there refuses rows that are protected otherwise, so the likeliest guess will do.
      if (shown || !('db' in to)) return { ...NO_PRECEDENT, known: latest, columns, isJoined: true, elsewhere };
      return { ...NO_PRECEDENT, known: strongest, columns };
  }
}
