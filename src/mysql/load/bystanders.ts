// What a load must not take with it when it drops or empties a table: whatever the user did not name.
import { INTERNAL_COLUMN, POSITION, type Tables, scratchStem, stemSql, tablesOf } from '../catalog/schema.js';
import { about, identifier, literal } from '../sql.js';
import type { Claimant } from './plan.js';
import { checkNone, execute, exists } from './script.js';

const COMPANION_COLUMNS = { runs: ['run', 'id', 'record'], blocks: ['first_row', 'col', 'c1'] };

/** Puts one of the table's run records in @silca_record, or NULL. */
export function readRecord({ runs }: Tables): string[] {
  const text = 'CONVERT(record USING utf8mb4)';
  const select = `SELECT (SELECT ${text} FROM ${identifier(runs)} WHERE JSON_VALID(${text}) LIMIT 1) INTO @silca_record`;
  return ['SET @silca_record = NULL', ...execute(literal(select), exists(runs))];
}

/** The same for its columns, in lower case, in @silca_columns. */
function readColumns(tables: Tables): string[] {
  return [...readRecord(tables), "SET @silca_columns = LOWER(JSON_EXTRACT(@silca_record, '$.columns'))"];
}

const NAME = 'LOWER(CONVERT(COLUMN_NAME USING utf8mb4))';
const IS_RECORDED = `JSON_CONTAINS(@silca_columns, JSON_OBJECT('name', ${NAME}))`;
const IS_READABLE = `JSON_CONTAINS(@silca_columns, JSON_OBJECT('name', ${NAME}, 'treatment', 'clear'))`;
const IS_POSITION = `COLUMN_NAME = '${POSITION}'`;

/** A table of the user's may happen to have the name of a companion. */
function checkOwnCompanions(tables: Tables): string[] {
  return (['runs', 'blocks'] as const).flatMap((part) => {
    const names = COMPANION_COLUMNS[part];
    const isOurs = `SUM(COLUMN_NAME IN (${names.map(literal).join(', ')})) = ${names.length}`;
    return checkNone(
      `SELECT MIN(TABLE_NAME) FROM information_schema.COLUMNS WHERE ${about(tables[part])} HAVING NOT ${isOurs}`,
      'table % was not made by silca and its name is needed',
      'Rename it or choose another --table',
    );
  });
}

const OF_USERS =
  "TABLE_SCHEMA NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema') AND TABLE_NAME NOT REGEXP '^silca_(new|old)_'";
const BESIDE = 'FROM information_schema.TABLES WHERE TABLE_SCHEMA = place AND TABLE_NAME =';
const HAS_OWN = `EXISTS (SELECT 1 ${BESIDE} CONCAT(${stemSql('name')}, '_silca_runs'))`;

/** The search below reads the whole catalogue. Before the checks of many tables, one look may show that none needs it. */
export const LOOK_FOR_STRAYS = `SELECT COUNT(*) = 0 INTO @silca_no_strays FROM (SELECT DISTINCT TABLE_SCHEMA AS place, TABLE_NAME AS name FROM information_schema.COLUMNS WHERE ${OF_USERS} AND ${IS_POSITION}) AS candidates WHERE NOT ${HAS_OWN}`;

/**
 * Companions with no table are what DROP TABLE left, unless the table was renamed, or copied, without them. So before
 * they go, every database in sight is searched for one that lacks its own, and has this key and these columns.
 * `areDropped` is SQL.
 */
export function checkCompanions(tables: Tables, areDropped: string): string[] {
  const candidates = `SELECT TABLE_SCHEMA AS place, TABLE_NAME AS name, SUM(${IS_RECORDED}) AS shared, SUM(${IS_RECORDED} AND DATA_TYPE IN ('varbinary', 'mediumblob')) AS hidden FROM information_schema.COLUMNS WHERE ${OF_USERS} AND NOT (${about(tables.rows)}) GROUP BY 1, 2 HAVING SUM(${IS_POSITION} AND COLUMN_KEY = 'PRI')`;
  const keyId = "JSON_UNQUOTE(JSON_EXTRACT(@silca_record, '$.keyId'))";
  // A dump may have lost the comment.
  const isAlike = `(SELECT IF(TABLE_COMMENT LIKE 'silca _ %', shared AND LOCATE(${keyId}, CONVERT(TABLE_COMMENT USING utf8mb4)), hidden) ${BESIDE} name)`;
  const search = `SELECT MIN(name) INTO @silca_stray FROM (${candidates}) AS candidates WHERE ${isAlike} AND NOT ${HAS_OWN}`;
  return [
    ...checkOwnCompanions(tables),
    ...readColumns(tables),
    // A search that fails leaves this in place, and so stops the load.
    `SELECT IF(@silca_ok AND @silca_columns IS NOT NULL AND @silca_no_strays IS NOT TRUE AND ${areDropped}, '(unknown)', NULL) INTO @silca_stray`,
    ...execute(literal(search), '@silca_stray IS NOT NULL'),
    ...checkNone(
      'SELECT @silca_stray',
      'table % seems to be this one renamed or copied without its _silca_blocks and _silca_runs',
      'Rename or copy those to match it',
    ),
  ];
}

/** SQL that finds, each by its name, what else would go with a table's rows. The `others` go too. */
export function dependentsOf(table: string, others: string[] = []): Record<'foreignKey' | 'trigger', string> {
  const name = literal(table);
  const fence = scratchStem(table, 'fence');
  return {
    foreignKey: `SELECT MIN(TABLE_NAME) FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE UNIQUE_CONSTRAINT_SCHEMA = DATABASE() AND REFERENCED_TABLE_NAME = ${name} AND NOT (CONSTRAINT_SCHEMA = DATABASE() AND TABLE_NAME IN (${[table, ...others].map(literal).join(', ')}))`,
    trigger: `SELECT MIN(TRIGGER_NAME) FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() AND EVENT_OBJECT_TABLE = ${name} AND LEFT(TRIGGER_NAME, ${fence.length}) <> '${fence}'`,
  };
}

function isAmong(names: string[]): string {
  return `${NAME} IN (${["''", ...names.map((name) => literal(name.toLowerCase()))].join(', ')})`;
}

/** To replace a table is to give up the rows and columns that were loaded, and no more: not their protection either. */
export function checkReplaceable({ table, columns, readableUnasked, others }: Claimant): string[] {
  const tables = tablesOf(table);
  const { foreignKey, trigger } = dependentsOf(table, others);
  const first = (condition: string): string =>
    `SELECT MIN(IF(${condition}, COLUMN_NAME, NULL)) FROM information_schema.COLUMNS WHERE ${about(tables.rows)} HAVING SUM(${IS_POSITION})`;
  const isBrought = isAmong(columns.map(({ name }) => name));
  const isAdded = `NOT (${IS_RECORDED} OR COLUMN_NAME REGEXP '${INTERNAL_COLUMN.source}' OR ${isBrought})`;
  const isExposed = `${isAmong(readableUnasked)} AND ${IS_RECORDED} AND NOT ${IS_READABLE}`;
  return [
    ...checkCompanions(tables, 'TRUE'),
    ...checkNone(foreignKey, 'table % has a foreign key to this one', 'Use --upsert or drop that key first'),
    ...checkNone(trigger, 'trigger % would be lost with the old table', 'Use --upsert or drop it first'),
    ...checkNone(first(isAdded), 'column % was added to the table and would be lost', 'Use --upsert or drop it first'),
    ...checkNone(
      first(isExposed),
      'column % is protected and would become readable',
      'Run silca trust and encrypt again. Or name it in --seal or --clear',
    ),
  ];
}
