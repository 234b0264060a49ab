// An upsert gathers its rows in a temporary table, and then swaps them for those with the same key in one transaction.
// REPLACE would do it in one step, but would also delete a row that clashes in some other unique index.
import { POSITION } from '../catalog/schema.js';
import { identifier, literal } from '../sql.js';
import { about, check, execute, quoting } from './script.js';

export const INCOMING = 'silca_incoming';

/** The key is the columns named, or else the table's one unique index. */
export function findKey(table: string, names: string[] | undefined): string[] {
  if (names) {
    const matches = names.map(identifier).map((name) => `kept.${name} = incoming.${name}`);
    return [`SET @silca_key = ${literal(matches.join(' AND '))}`];
  }
  const column = quoting('COLUMN_NAME');
  const matches = `GROUP_CONCAT(CONCAT('kept.', ${column}, ' = incoming.', ${column}) SEPARATOR ' AND ')`;
  return [
    `SELECT IF(COUNT(DISTINCT INDEX_NAME) = 1, ${matches}, NULL) INTO @silca_key FROM information_schema.STATISTICS WHERE ${about(table)} AND NON_UNIQUE = 0 AND INDEX_NAME <> 'PRIMARY'`,
    ...check('@silca_key IS NOT NULL', 'the table has no unique key or more than one', 'Name the key with --unique'),
  ];
}

/** `stored` are the SQL columns after the position. */
export function createIncoming(table: string, stored: string[]): string[] {
  const columns = [POSITION, ...stored].map(identifier).join(', ');
  const create = `CREATE TEMPORARY TABLE ${INCOMING} ENGINE=InnoDB ROW_FORMAT=DYNAMIC SELECT ${columns} FROM ${identifier(table)} LIMIT 0`;
  return [
    ...check(
      `(SELECT COUNT(*) FROM information_schema.COLUMNS WHERE ${about(table)}) = ${stored.length + 1}`,
      'the table has a column that silca did not load and its values would be lost',
      'Move that column to a table of its own',
    ),
    // With GTIDs, MySQL 5.7 makes no temporary table in a transaction.
    'SET autocommit = 1',
    `DROP TEMPORARY TABLE IF EXISTS ${INCOMING}`,
    ...execute(literal(create)),
    'SET autocommit = 0',
  ];
}

export function merge(table: string, stored: string[], rows: number): string[] {
  const columns = [POSITION, ...stored].map(identifier).join(', ');
  const remove = `DELETE kept FROM ${INCOMING} AS incoming STRAIGHT_JOIN ${identifier(table)} AS kept ON `;
  return [
    ...execute(`CONCAT(${literal(remove)}, @silca_key)`),
    'SET @silca_replaced = ROW_COUNT()',
    ...execute(literal(`INSERT INTO ${identifier(table)} (${columns}) SELECT ${columns} FROM ${INCOMING}`)),
    'SET @silca_merged = ROW_COUNT()',
    ...check(
      `@silca_replaced >= 0 AND @silca_merged = ${rows}`,
      'the rows could not be merged so nothing was loaded',
      'See the first error',
    ),
  ];
}
