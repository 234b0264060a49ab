// Adds and drops the sum indexes of a table that is loaded. The server does it all, and nobody needs a key.
import { within } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import { LABEL_BYTES, LANES_OFFSET } from '../engine/label.js';
import { readColumnNames, readColumns } from '../mysql/catalog/definition.js';
import { tablesOf } from '../mysql/catalog/schema.js';
import { withSnapshot } from '../mysql/catalog/snapshot.js';
import { type SumColumn, isSumColumnOf, sumColumnsOf, summable, withSumIndex } from '../mysql/catalog/sum-index.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import { Database } from '../mysql/connect/connection.js';
import { addMissingSumColumns } from '../mysql/load/indexes.js';
import { takeLock } from '../mysql/load/load.js';
import { identifier } from '../mysql/sql.js';
import { columnsOf } from '../store/description.js';
import type { Column } from '../table/columns.js';
import { notEncrypted } from './describe.js';

export interface SumIndexOptions extends DatabaseOptions, Observer {
  table: string;
  /** Names, one to an item or several with commas between. */
  columns: string[];
}

export interface SumIndexReport {
  table: string;
  /** The columns that have a sum index now. */
  sumIndexes: string[];
}

/** `places` are those of the columns that were named. */
type Change = (database: Database, columns: Column[], places: number[]) => Promise<void>;

async function storedColumns(options: SumIndexOptions): Promise<Column[]> {
  const { claim } = await withSnapshot(options, (snapshot) => snapshot.table(options.table));
  if (!claim) throw notEncrypted(options.table);
  return within(claim.place, () => columnsOf(claim.runs));
}

/** It takes its turn with the table's loads. */
async function alter(options: SumIndexOptions, change: Change): Promise<SumIndexReport> {
  const { table, signal } = options;
  const database = await Database.connect(await resolveAddress(options), { signal });
  try {
    await database.execute(['SET @silca_ok = 1', ...takeLock(table)]);
    const columns = await storedColumns(options);
    // Whole ciphertexts are BLOBs.
    const isPacked = (await readColumns(database, table)).some(
      ({ name, kind }) =>
        kind === 'varbinary' && columns.some((column) => column.name === name && column.treatment === 'encrypt'),
    );
    await change(database, columns, summable(columns, options.columns, isPacked));
    return { table, sumIndexes: withSumIndex(columns, await readColumnNames(database, table)) };
  } finally {
    await database.close();
  }
}

async function mostLanes(database: Database, table: string, place: number): Promise<number> {
  const lanes = `ASCII(SUBSTRING(c1, ${LANES_OFFSET - LABEL_BYTES}, 1))`;
  const [[most]] = await database.query(
    `SELECT MAX(${lanes}) FROM ${identifier(tablesOf(table).blocks)} WHERE col = ${place}`,
  );
  return Math.max(1, Number(most));
}

/** The server copies the table to do so, and writers wait meanwhile. */
export function addSumIndex(options: SumIndexOptions): Promise<SumIndexReport> {
  const { table } = options;
  return alter(options, async (database, columns, places) => {
    const wanted: SumColumn[] = [];
    for (const place of places)
      wanted.push(...sumColumnsOf(columns[place], place, await mostLanes(database, table, place)));
    await database.execute(addMissingSumColumns(table, wanted));
  });
}

export function dropSumIndex(options: SumIndexOptions): Promise<SumIndexReport> {
  const { table } = options;
  return alter(options, async (database, _, places) => {
    const names = (await readColumnNames(database, table)).filter((name) =>
      places.some((place) => isSumColumnOf(place, name)),
    );
    const drops = names.map((name) => `DROP ${identifier(name)}`);
    if (drops.length > 0) await database.execute([`ALTER TABLE ${identifier(table)} ${drops.join(', ')}`]);
  });
}
