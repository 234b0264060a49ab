// An upsert gathers its rows in a temporary table. Then, in one transaction, it updates those with the same key and adds
// the others. REPLACE or DELETE would set off foreign keys and triggers, and empty the columns that others have added.
import { POSITION } from '../catalog/schema.js';
import { about, identifier, literal } from '../sql.js';
import { dependentsOf } from './bystanders.js';
import { check, execute, quoting, withoutForeignKeyChecks } from './script.js';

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
export function createIncoming(incoming: string, table: string, stored: string[]): string[] {
  const columns = [POSITION, ...stored].map(identifier).join(', ');
  const create = `CREATE TEMPORARY TABLE ${incoming} (PRIMARY KEY (${POSITION})) ENGINE=InnoDB ROW_FORMAT=DYNAMIC SELECT ${columns} FROM ${identifier(table)} LIMIT 0`;
  // With GTIDs, MySQL 5.7 makes no temporary table in a transaction.
  return ['SET autocommit = 1', ...execute(literal(create)), 'SET autocommit = 0'];
}

/**
 * Rows that exchange the values of a second unique index cannot be updated one at a time. So with such an index they are
 * deleted first, if nothing else hangs on them. A foreign key that is out of this user's sight must not cascade either.
 */
function makeWay(pairs: string, table: string, stored: string[]): string[] {
  const count = (what: string, source: string, more = ''): string =>
    `(SELECT COUNT(${what}) FROM information_schema.${source} WHERE ${about(table)}${more})`;
  const conditions = [
    `${count('DISTINCT INDEX_NAME', 'STATISTICS', ' AND NON_UNIQUE = 0')} > 2`,
    `${count('*', 'COLUMNS', " AND LEFT(COLUMN_NAME, 10) <> 'silca_sum_'")} = ${stored.length + 1}`,
    ...Object.values(dependentsOf(table)).map((query) => `(${query}) IS NULL`),
  ];
  return [
    `SELECT ${conditions.join(' AND ')} INTO @silca_deletes`,
    ...withoutForeignKeyChecks([
      ...execute(`CONCAT(${literal(`DELETE kept FROM ${pairs}`)}, @silca_key)`, '@silca_deletes'),
      'SET @silca_deleted = ROW_COUNT()',
    ]),
  ];
}

/** A row that is updated takes the new position too, since that is what its cells belong to. */
export function merge(incoming: string, table: string, stored: string[], rows: number): string[] {
  const columns = [POSITION, ...stored].map(identifier);
  const pairs = `${incoming} AS incoming STRAIGHT_JOIN ${identifier(table)} AS kept ON `;
  const changes = columns.map((name) => `kept.${name} = incoming.${name}`).join(', ');
  const others = `${incoming} AS incoming LEFT JOIN ${identifier(table)} AS kept USING (${POSITION}) WHERE kept.${POSITION} IS NULL`;
  const values = columns.map((name) => `incoming.${name}`).join(', ');
  return [
    ...makeWay(pairs, table, stored),
    ...execute(`CONCAT(${literal(`UPDATE ${pairs}`)}, @silca_key, ${literal(` SET ${changes}`)})`),
    'SET @silca_updated = ROW_COUNT()',
    ...execute(literal(`INSERT INTO ${identifier(table)} (${columns.join(', ')}) SELECT ${values} FROM ${others}`)),
    'SET @silca_added = ROW_COUNT(), @silca_replaced = @silca_deleted + @silca_updated',
    ...check(
      `LEAST(@silca_deleted, @silca_updated, @silca_added) >= 0 AND @silca_updated + @silca_added = ${rows}`,
      'the rows could not be merged so nothing was loaded',
      'See the first error',
    ),
  ];
}
