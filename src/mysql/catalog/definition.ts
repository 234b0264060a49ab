// What a server says of a table's columns and indexes, in the terms that another table can be made with.
import type { Column } from '../../table/columns.js';
import type { Index } from '../../table/source.js';
import { usualName } from '../../types/collations.js';
import { SQL_TYPE } from '../../types/type.js';
import type { Database } from '../connect/connection.js';
import { QUOTED_NAME, about, identifier, literal, namesIn } from '../sql.js';
import { POSITION, fingerprintColumn } from './schema.js';

export interface ColumnDefinition {
  name: string;
  /** Such as `decimal`. */
  kind: string;
  scale: number;
  /** Its whole type. Undefined if that cannot be spelt safely. */
  sql?: string;
}

/** The primary key of a table of Silca's is its position, so that of the source becomes a unique index of this name. */
export const FORMER_PRIMARY = 'silca_key';

export async function readColumns(database: Database, table: string): Promise<ColumnDefinition[]> {
  const rows = await database.query(
    `SELECT COLUMN_NAME, DATA_TYPE, COLUMN_TYPE, COALESCE(COLLATION_NAME, ''), IS_NULLABLE, COALESCE(NUMERIC_SCALE, 0), EXTRA, COALESCE(/*!80003 SRS_ID, */ NULL, '') FROM information_schema.COLUMNS WHERE ${about(table)} ORDER BY ORDINAL_POSITION`,
  );
  const documents = await checkedAsJson(database, table);
  return rows.map((row) => {
    const [name, kind, type, collation, isNullable, scale, extra, srid] = row.map(String);
    const sql = [
      documents.includes(name) ? 'json' : type.replace(/ \/\*.*\*\/$/, ''),
      collation && !documents.includes(name) ? ` COLLATE ${usualName(collation)}` : '',
      nullability(kind, isNullable === 'YES'),
      srid && ` SRID ${srid}`,
      extra.includes('INVISIBLE') ? ' INVISIBLE' : '',
    ].join('');
    return { name, kind, scale: Number(scale), sql: SQL_TYPE.test(sql) ? sql : undefined };
  });
}

/** MariaDB's JSON is a text with a check, which has the column's name. */
async function checkedAsJson(database: Database, table: string): Promise<string[]> {
  if (database.server.habits.hasJson) return [];
  const isJson = "CHECK_CLAUSE = CONCAT('json_valid(`', REPLACE(CONSTRAINT_NAME, '`', '``'), '`)')";
  const rows = await database.query(
    `SELECT CONSTRAINT_NAME FROM information_schema.CHECK_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE() AND TABLE_NAME = ${literal(table)} AND ${isJson}`,
  );
  return rows.map(String);
}

export async function readColumnNames(database: Database, table: string): Promise<string[]> {
  return (await readColumns(database, table)).map(({ name }) => name);
}

/** On older servers a TIMESTAMP that is not declared NULL sets itself to the present. */
function nullability(kind: string, isNullable: boolean): string {
  if (kind === 'timestamp') return ' NULL';
  return isNullable ? '' : ' NOT NULL';
}

/** The primary key comes first. A part that is an expression has no column's name. */
export async function readIndexes(database: Database, table: string): Promise<Index[]> {
  const isInvisible = "/*!80000 IS_VISIBLE = 'NO' OR */ /*M!100600 IGNORED = 'YES' OR */ FALSE";
  const rows = await database.query(
    `SELECT INDEX_NAME, NON_UNIQUE, INDEX_TYPE, COALESCE(COLUMN_NAME, ''), COALESCE(SUB_PART, 0), COALESCE(COLLATION, ''), INDEX_COMMENT, ${isInvisible} FROM information_schema.STATISTICS WHERE ${about(table)} ORDER BY INDEX_NAME <> 'PRIMARY', INDEX_NAME, SEQ_IN_INDEX`,
  );
  const indexes = new Map<string, Index>();
  for (const row of rows) {
    const [name, isRepeatable, type, column, prefix, direction, comment, isHidden] = row.map(String);
    const special = (['fulltext', 'spatial'] as const).find((kind) => kind === type.toLowerCase());
    const kind = special ?? (isRepeatable === '0' ? 'unique' : 'plain');
    const index: Index = indexes.get(name) ?? { name: name === 'PRIMARY' ? FORMER_PRIMARY : name, kind, parts: [] };
    index.comment = comment || undefined;
    index.isInvisible = isHidden === '1' || undefined;
    const length = special ? undefined : Number(prefix) || undefined;
    index.parts.push({ column, length, isDescending: direction === 'D' || undefined });
    indexes.set(name, index);
  }
  for (const index of indexes.values()) {
    if (index.kind === 'fulltext') index.parser = await parserOf(database, table, index.name);
  }
  return [...indexes.values()];
}

/** The statement that would create a table or a view. */
export async function readDefinition(database: Database, name: string): Promise<string> {
  return String((await database.query(`SHOW CREATE TABLE ${identifier(name)}`)).at(0)?.[1]);
}

/** What a table has that no other can be made with. The check that makes a text JSON on MariaDB is part of its type. */
export async function readExtras(
  database: Database,
  table: string,
): Promise<{ checks: string[]; isPartitioned: boolean }> {
  const ofJson = new RegExp(String.raw` CHECK \(json_valid\(${QUOTED_NAME}\)\)`, 'g');
  const definition = (await readDefinition(database, table)).replace(ofJson, '');
  const ofTable = new RegExp(String.raw`^  CONSTRAINT (${QUOTED_NAME}) CHECK \(`, 'gm');
  const ofColumn = new RegExp(String.raw`^  (${QUOTED_NAME}) (?:[^'\n]|'[^'\n]*')* CHECK \(`, 'gm');
  const checks = [...definition.matchAll(ofTable), ...definition.matchAll(ofColumn)].flatMap(([, name]) =>
    namesIn(name),
  );
  return { checks, isPartitioned: /^( |\/\*!\d+ )PARTITION BY /m.test(definition) };
}

/** Only the table's whole definition tells. */
async function parserOf(database: Database, table: string, index: string): Promise<string | undefined> {
  const definition = await readDefinition(database, table);
  const line = definition.split('\n').find((each) => each.startsWith(`  FULLTEXT KEY ${identifier(index)} (`));
  return /\)(?: \/\*!\d+)? WITH PARSER `(\w+)`/.exec(line ?? '')?.[1];
}

/** The indexes of a table of Silca's but its position, with a fingerprinted column in place of its hash. */
export async function readTableIndexes(database: Database, table: string, columns: Column[]): Promise<Index[]> {
  const hashed = new Map(columns.map(({ name }, i) => [fingerprintColumn(i), name]));
  const isPosition = ({ name, parts }: Index): boolean => name === FORMER_PRIMARY && parts[0].column === POSITION;
  return (await readIndexes(database, table))
    .filter((index) => !isPosition(index))
    .map((index) => ({
      ...index,
      parts: index.parts.map((part) => ({ ...part, column: hashed.get(part.column) ?? part.column })),
    }));
}
