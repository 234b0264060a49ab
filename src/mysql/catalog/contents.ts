// What Silca has put in a database, as far as the server lists it.
import { SilcaError } from '../../base/errors.js';
import type { Database } from '../connect/connection.js';
import { isScratch, tablesOf } from './schema.js';
import { stubColumn } from './stub.js';

export interface Contents {
  tables: string[];
  views: string[];
}

/** By name, each with the key that its comment names. A dump may have lost that. */
export async function readEncryptedTables(database: Database): Promise<{ table: string; keyId?: string }[]> {
  const found = await database.query(
    'SELECT TABLE_NAME, TABLE_COMMENT FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() ORDER BY TABLE_NAME',
  );
  const all = new Set(found.map(([table]) => String(table)));
  return found
    .map(([table, comment]) => ({ table: String(table), keyId: /^silca \d (\S*)/.exec(String(comment))?.[1] }))
    .filter(({ table, keyId }) => !isScratch(table) && (keyId !== undefined || all.has(tablesOf(table).runs)));
}

/** Throws if there is no table. */
export async function readContents(database: Database): Promise<Contents> {
  const tables = (await readEncryptedTables(database)).map(({ table }) => table);
  if (tables.length === 0)
    throw new SilcaError('usage', `${database.label}: there is no encrypted table here`, 'Check the database in --db.');
  return { tables, views: await readStubNames(database) };
}

export async function readStubNames(database: Database): Promise<string[]> {
  const stubs = await database.query(
    `SELECT TABLE_NAME FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND COLUMN_NAME = '${stubColumn(0)}' ORDER BY TABLE_NAME`,
  );
  return stubs.map(String).filter((name) => !isScratch(name));
}
