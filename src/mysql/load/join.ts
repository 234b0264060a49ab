// How a load joins a table that is in use, or creates it in place. The lock does not reach the other nodes of a cluster,
// so every step here is safe while another writer takes the same ones.
import type { PublicKey } from '../../engine/keys.js';
import { RUN_SPAN } from '../../store/run.js';
import type { Column } from '../../table/columns.js';
import { secondDecimals } from '../../table/declared.js';
import { POSITION, type Tables, createTables, signature } from '../catalog/schema.js';
import { identifier, literal } from '../sql.js';
import { describeConflict } from './conflict.js';
import { about, check, checkSaying, execute, exists } from './script.js';

/**
 * Companions with no table are what DROP TABLE left, and are emptied. No run is committed before its table exists, so
 * those that were there before the table was seen to be missing belong to no other writer.
 */
export function createIfMissing(tables: Tables, key: PublicKey, columns: Column[]): string[] {
  const create = createTables(tables, key, columns);
  const ifMissing = (sql: string): string[] => execute(literal(sql), '@silca_new');
  const ifLeft = (sql: string): string[] => execute(literal(sql), '@silca_new AND @silca_left IS NOT NULL');
  const look = `SELECT NOT ${exists(tables.rows)} INTO @silca_new`;
  return [
    look,
    'SET @silca_left = NULL',
    ...[create.runs, create.blocks].flatMap(ifMissing),
    ...ifMissing(`SELECT MAX(run) INTO @silca_left FROM ${identifier(tables.runs)}`),
    look,
    ...ifLeft(`DELETE FROM ${identifier(tables.blocks)} WHERE first_row < (@silca_left + 1) * ${RUN_SPAN}`),
    ...ifLeft(`DELETE FROM ${identifier(tables.runs)} WHERE run <= @silca_left`),
    ...ifMissing(create.rows),
  ];
}

function readComment(table: string): string {
  return `SELECT (SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE ${about(table)}) INTO @silca_comment`;
}

function commentStarts(text: string): string {
  return `LEFT(@silca_comment, ${text.length}) = ${literal(text)}`;
}

/** Checks that these rows belong in the table. */
export function checkFit(tables: Tables, key: PublicKey, columns: Column[]): string[] {
  const expected = signature(key, columns);
  // The server would round a readable number or time with too many decimals, and say nothing.
  const rounded = columns.flatMap((column, i) => {
    const decimals = column.type === 'number' ? column.decimals : secondDecimals(column.sql);
    if (column.treatment !== 'clear' || decimals === undefined) return [];
    return [`ORDINAL_POSITION = ${i + 2} AND COALESCE(NUMERIC_SCALE, DATETIME_PRECISION) < ${decimals}`];
  });
  const fits = `NOT EXISTS (SELECT 1 FROM information_schema.COLUMNS WHERE ${about(tables.rows)} AND (${['FALSE', ...rounded].join(' OR ')}))`;
  return [
    readComment(tables.rows),
    ...check(commentStarts('silca '), 'the table was not made by silca', 'Choose another --table or pass --replace'),
    ...check(commentStarts(expected.version), 'the table has a newer format version', 'Upgrade silca'),
    ...check(
      commentStarts(expected.key),
      'wrong key: the table is encrypted under another',
      'Use the home of that key',
    ),
    `SELECT (SELECT CONVERT(record USING utf8mb4) FROM ${identifier(tables.runs)} WHERE record IS NOT NULL LIMIT 1) INTO @silca_record`,
    ...checkSaying(commentStarts(expected.whole), describeConflict('@silca_record', columns)),
    ...check(
      fits,
      'the schema conflicts: a readable column has more decimals than the table holds',
      'Give every writer the same --schema',
    ),
  ];
}

/** In a transaction: keeps the table from being replaced or fenced, and checks that it has not been since `checkFit`. */
export function hold(table: string, key: PublicKey, columns: Column[]): string[] {
  return [
    ...execute(literal(`UPDATE ${identifier(table)} SET ${POSITION} = ${POSITION} WHERE FALSE`)),
    readComment(table),
    ...check(
      commentStarts(signature(key, columns).whole),
      'the table has just been replaced',
      'Run the same command again',
    ),
  ];
}
