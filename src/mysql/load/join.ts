// How a load joins a table that is in use, or creates it in place. The lock does not reach the other nodes of a cluster,
// so every step here is safe while another writer takes the same ones.
import type { PublicKey } from '../../engine/keys.js';
import { RUN_SPAN } from '../../store/run.js';
import { type Column, isDerived, typeOf } from '../../table/columns.js';
import { POSITION, type Tables, signature } from '../catalog/schema.js';
import { about, identifier, literal } from '../sql.js';
import { readRecord } from './bystanders.js';
import { describeConflict } from './conflict.js';
import { createCompanions, createRows } from './create.js';
import type { LoadPlan } from './plan.js';
import { check, checkNone, checkSaying, execute, exists } from './script.js';

/**
 * Companions with no table are what DROP TABLE left, and are emptied. No run is committed before its table exists, so
 * those that were there before the table was seen to be missing belong to no other writer.
 */
export function createIfMissing(tables: Tables, plan: LoadPlan): string[] {
  const ifLeft = (sql: string): string[] => execute(literal(sql), '@silca_new AND @silca_left IS NOT NULL');
  const look = `SELECT NOT ${exists(tables.rows)} INTO @silca_new`;
  return [
    look,
    'SET @silca_left = NULL',
    ...createCompanions(tables, '@silca_new'),
    ...execute(literal(`SELECT MAX(run) INTO @silca_left FROM ${identifier(tables.runs)}`), '@silca_new'),
    look,
    ...ifLeft(`DELETE FROM ${identifier(tables.blocks)} WHERE first_row < (@silca_left + 1) * ${RUN_SPAN}`),
    ...ifLeft(`DELETE FROM ${identifier(tables.runs)} WHERE run <= @silca_left`),
    ...createRows(tables.rows, plan, '@silca_new'),
  ];
}

function commentOf(table: string): string {
  return `(SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE ${about(table)})`;
}

function signatureStarts(text: string): string {
  return `LEFT(@silca_signature, ${text.length}) = ${literal(text)}`;
}

/** A dump may leave the comment out. The record then says enough to stand in for it. */
function signatureOfRecord(key: PublicKey, columns: Column[]): string {
  const recorded = (path: string): string => `JSON_UNQUOTE(JSON_EXTRACT(@silca_record, '$.${path}'))`;
  const isSame = (path: string, value: string): string =>
    `CAST(LOWER(COALESCE(${recorded(path)}, '')) AS BINARY) = CAST(LOWER(${literal(value)}) AS BINARY)`;
  const agreements = columns.flatMap((column, i) => {
    const { name, treatment, type, rule = '' } = column;
    const settings = { name, treatment, type, rule, derive: isDerived(column) ? column.derive : '' };
    return Object.entries(settings).map(([setting, value]) => isSame(`columns[${i}].${setting}`, value));
  });
  const agrees = [
    `JSON_LENGTH(@silca_record, '$.columns') = ${columns.length}`,
    isSame('keyId', key.id),
    ...agreements,
  ];
  const { version, whole } = signature(key, columns);
  return `IF(${agrees.join(' AND ')}, '${whole}', CONCAT('${version}', ${recorded('keyId')}, ' '))`;
}

/** Checks that these rows belong in the table. */
export function checkFit(tables: Tables, key: PublicKey, columns: Column[]): string[] {
  const expected = signature(key, columns);
  // The server would round a readable number or time with too many decimals, and say nothing.
  const rounded = columns.flatMap((column) => {
    const type = typeOf(column);
    const ofSeconds = type.kind === 'datetime' || type.kind === 'time' ? type.scale : undefined;
    const decimals = column.type === 'number' ? column.decimals : ofSeconds;
    if (column.treatment !== 'clear' || decimals === undefined) return [];
    return [`COLUMN_NAME = ${literal(column.name)} AND COALESCE(NUMERIC_SCALE, DATETIME_PRECISION) < ${decimals}`];
  });
  const fits = `NOT EXISTS (SELECT 1 FROM information_schema.COLUMNS WHERE ${about(tables.rows)} AND (${['FALSE', ...rounded].join(' OR ')}))`;
  const hasPosition = `EXISTS (SELECT 1 FROM information_schema.COLUMNS WHERE ${about(tables.rows)} AND COLUMN_NAME = '${POSITION}')`;
  return [
    ...readRecord(tables),
    `SELECT CONVERT(${commentOf(tables.rows)} USING utf8mb4) INTO @silca_comment`,
    `SELECT IF(@silca_comment LIKE 'silca _ %' OR NOT ${hasPosition}, @silca_comment, ${signatureOfRecord(key, columns)}) INTO @silca_signature`,
    ...check(signatureStarts('silca '), 'the table was not made by silca', 'Choose another --table or pass --replace'),
    ...check(signatureStarts(expected.version), 'the table has a newer format version', 'Upgrade silca'),
    ...check(
      signatureStarts(expected.key),
      'wrong key: the table is encrypted under another',
      'Use the home of that key',
    ),
    ...checkSaying(signatureStarts(expected.whole), describeConflict('@silca_record', columns)),
    ...check(
      fits,
      'the schema conflicts: a readable column has more decimals than the table holds',
      'Give every writer the same --schema',
    ),
  ];
}

/** A text's decimals of a second show only as its rows are read, so this comes after them. */
export function checkSeconds(table: string, columns: Column[], decimals: number[]): string[] {
  const rounded = columns.flatMap(({ name }, i) =>
    decimals[i] > 0 ? `COLUMN_NAME = ${literal(name)} AND DATETIME_PRECISION < ${decimals[i]}` : [],
  );
  if (rounded.length === 0) return [];
  return checkNone(
    `SELECT MIN(COLUMN_NAME) FROM information_schema.COLUMNS WHERE ${about(table)} AND (${rounded.join(' OR ')})`,
    'a time in column % has more decimals than the table holds so nothing was loaded',
    'Widen the column with ALTER TABLE or shorten the times',
  );
}

/** In a transaction: keeps the table from being replaced or fenced, and checks that it has not been since `checkFit`. */
export function hold(table: string): string[] {
  const isSame = `CAST(${commentOf(table)} AS BINARY) = CAST(@silca_comment AS BINARY)`;
  return [
    ...execute(literal(`UPDATE ${identifier(table)} SET ${POSITION} = ${POSITION} WHERE FALSE`)),
    ...check(isSame, 'the table has just been replaced', 'Run the same command again'),
  ];
}
