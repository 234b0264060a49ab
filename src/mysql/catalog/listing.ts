// What a database of plaintext has in it, as far as this user is shown.
import type { Database } from '../connect/connection.js';
import { readEncryptedTables, readStubNames } from './contents.js';
import { isScratch, tablesOf } from './schema.js';

export interface ListedTable {
  name: string;
  /** Only then does a snapshot cover it. */
  isTransactional: boolean;
  /** Whether it keeps the past versions of its rows, as MariaDB can. */
  isVersioned: boolean;
}

export interface Listing {
  tables: ListedTable[];
  views: string[];
  sequences: string[];
  /** The tables and views that are Silca's. */
  encrypted: string[];
}

export async function readListing(database: Database): Promise<Listing> {
  const stored = (await readEncryptedTables(database)).map(({ table }) => table);
  const stubs = await readStubNames(database);
  const ofSilca = new Set([...stubs, ...stored.flatMap((table) => Object.values<string>(tablesOf(table)))]);
  const transactional = "SELECT ENGINE FROM information_schema.ENGINES WHERE TRANSACTIONS = 'YES'";
  const rows = await database.query(
    `SELECT TABLE_NAME, TABLE_TYPE, ENGINE IN (${transactional}) FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() ORDER BY TABLE_NAME`,
  );
  const listed = rows.map((row) => row.map(String)).filter(([name]) => !ofSilca.has(name) && !isScratch(name));
  const namesOf = (wanted: string): string[] => listed.flatMap(([name, type]) => (type === wanted ? name : []));
  return {
    tables: listed
      .filter(([, type]) => type === 'BASE TABLE' || type === 'SYSTEM VERSIONED')
      .map(([name, type, hasTransactions]) => ({
        name,
        isTransactional: hasTransactions === '1',
        isVersioned: type === 'SYSTEM VERSIONED',
      })),
    views: namesOf('VIEW'),
    sequences: namesOf('SEQUENCE'),
    encrypted: [...stored, ...stubs],
  };
}

const PROGRAMS = {
  triggers: 'SELECT TRIGGER_NAME FROM information_schema.TRIGGERS WHERE TRIGGER_SCHEMA = DATABASE()',
  routines: 'SELECT ROUTINE_NAME FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = DATABASE()',
  events: 'SELECT EVENT_NAME FROM information_schema.EVENTS WHERE EVENT_SCHEMA = DATABASE()',
};

export async function readPrograms(database: Database, kind: keyof typeof PROGRAMS): Promise<string[]> {
  return (await database.query(`${PROGRAMS[kind]} ORDER BY 1`)).map(String);
}

export interface FilledColumn {
  table: string;
  column: string;
  /** If not, it has a default, an AUTO_INCREMENT or an ON UPDATE. */
  isGenerated: boolean;
}

/** The columns whose values the server supplies. */
export async function readFilledColumns(database: Database): Promise<FilledColumn[]> {
  const isGenerated = "COALESCE(GENERATION_EXPRESSION, '') <> ''";
  // MariaDB spells the lack of a default as a word.
  const hasDefault = "COLUMN_DEFAULT <> 'NULL' OR EXTRA REGEXP 'auto_increment|on update'";
  const rows = await database.query(
    `SELECT TABLE_NAME, COLUMN_NAME, ${isGenerated} FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND (${isGenerated} OR ${hasDefault}) ORDER BY TABLE_NAME, ORDINAL_POSITION`,
  );
  return rows
    .map((row) => row.map(String))
    .map(([table, column, generated]) => ({ table, column, isGenerated: generated === '1' }));
}
