// A table's foreign keys. They are read from its definition, since information_schema may hide them from a mere reader.
import type { Database } from '../connect/connection.js';
import { QUOTED_NAME, namesIn } from '../sql.js';
import { readDefinition } from './definition.js';

export interface ForeignKey {
  name: string;
  table: string;
  columns: string[];
  parent: string;
  /** Only if the parent is in another database. */
  parentDatabase?: string;
  parentColumns: string[];
  /** Such as ` ON DELETE CASCADE`. */
  actions: string;
}

const NAMES = `(?:${QUOTED_NAME}[,.]? ?)+`;
const ACTION = ' ON (?:DELETE|UPDATE) (?:RESTRICT|CASCADE|SET NULL|SET DEFAULT|NO ACTION)';
const LINE = new RegExp(
  String.raw`^  CONSTRAINT (${QUOTED_NAME}) FOREIGN KEY \((${NAMES})\) REFERENCES (${NAMES})\((${NAMES})\)((?:${ACTION})*)`,
  'gm',
);

export async function readForeignKeys(database: Database, table: string): Promise<ForeignKey[]> {
  const definition = await readDefinition(database, table);
  return [...definition.matchAll(LINE)].map((found) => {
    const [[name], columns, path, parentColumns] = found.slice(1, 5).map(namesIn);
    const [parent, parentDatabase] = [path[path.length - 1], path.at(-2)];
    return { name, table, columns, parent, parentDatabase, parentColumns, actions: found[5] };
  });
}

/** The names that are taken. A database has each only once, in whatever capitals. */
export async function readForeignKeyNames(database: Database): Promise<Set<string>> {
  const rows = await database.query(
    'SELECT CONSTRAINT_NAME FROM information_schema.KEY_COLUMN_USAGE WHERE TABLE_SCHEMA = DATABASE() AND REFERENCED_TABLE_NAME IS NOT NULL',
  );
  return new Set(rows.map((row) => String(row).toLowerCase()));
}
