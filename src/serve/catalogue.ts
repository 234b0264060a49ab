// The catalogue as clients see it. The server is asked for whole lists, and for tables that it has listed, so nothing
// that a client looks for reaches it: pandas puts a query, constants and all, where a table's name belongs.
import { SilcaError } from '../base/errors.js';
import { suggest } from '../base/wording.js';
import { readTableIndexes } from '../mysql/catalog/definition.js';
import { isCompanion, isScratch, tablesOf } from '../mysql/catalog/schema.js';
import type { Snapshot } from '../mysql/catalog/snapshot.js';
import { isHangUp } from '../mysql/connect/failures.js';
import { holdsBytes } from '../mysql/connect/protocol.js';
import { identifier, literal } from '../mysql/sql.js';
import { textField } from '../query/fields.js';
import type { Session } from '../query/session.js';
import type { GivenTable } from '../query/tree.js';
import { reveal } from '../store/members.js';
import { WireError } from '../wire/errors.js';
import { Disguise } from './disguise.js';
import { type Entry, isOfPart, valueIn } from './entries.js';
import { CATALOGUE } from './settings.js';
import { ViewDisguise, isOfStub } from './view-disguise.js';

/** The tables of information_schema that are shown, by the column that names the database of each row. */
const BY_DATABASE: Record<string, string[]> = {
  TABLE_SCHEMA:
    'TABLES COLUMNS STATISTICS KEY_COLUMN_USAGE TABLE_CONSTRAINTS VIEWS PARTITIONS TABLE_PRIVILEGES COLUMN_PRIVILEGES'.split(
      ' ',
    ),
  CONSTRAINT_SCHEMA: ['REFERENTIAL_CONSTRAINTS', 'CHECK_CONSTRAINTS'],
  SCHEMA_NAME: ['SCHEMATA'],
  ROUTINE_SCHEMA: ['ROUTINES'],
  SPECIFIC_SCHEMA: ['PARAMETERS'],
  TRIGGER_SCHEMA: ['TRIGGERS'],
  EVENT_SCHEMA: ['EVENTS'],
};
const OF_SERVER = ['CHARACTER_SETS', 'COLLATIONS', 'COLLATION_CHARACTER_SET_APPLICABILITY', 'ENGINES', 'KEYWORDS'];

const OF_TABLE = ['TABLE_NAME', 'Table', 'Name', 'EVENT_OBJECT_TABLE'];

function isOwn(table: string): boolean {
  return isCompanion(table) || isScratch(table);
}

function noSuchTable(database: string, name: string, known: string[]): WireError {
  const remedy = known.length > 0 ? ` ${suggest(name.slice(0, 64), known)}` : '';
  return new WireError('ER_NO_SUCH_TABLE', `Table '${database}.${name.slice(0, 192)}' doesn't exist.${remedy}`);
}

export class Catalogue {
  /** As they were last listed. One that has gone since is the server's to refuse. */
  private names = new Set<string>();

  constructor(
    private readonly session: Session,
    readonly database: string,
    private readonly onNote: (note: string) => void,
  ) {}

  /** Throws unless the server has listed a table that clients may know by this name, in some capitals or other. */
  async checkName(name: string, snapshot: Snapshot): Promise<void> {
    if (this.names.has(name) && !isOwn(name)) return;
    const known = await this.list(snapshot);
    if (!known.some((other) => other.toLowerCase() === name.toLowerCase()))
      throw noSuchTable(this.database, name, known);
  }

  /** A table of information_schema. */
  async table(name: string, snapshot: Snapshot): Promise<GivenTable> {
    const table = name.toUpperCase();
    const column = Object.keys(BY_DATABASE).find((each) => BY_DATABASE[each].includes(table));
    if (column === undefined && !OF_SERVER.includes(table))
      throw noSuchTable(CATALOGUE, name, [...Object.values(BY_DATABASE).flat(), ...OF_SERVER]);
    const databases = table === 'SCHEMATA' ? [CATALOGUE, this.database] : [this.database];
    const filter = column ? ` WHERE ${column} IN (${databases.map(literal).join(', ')})` : '';
    const order = table === 'COLUMNS' ? ' ORDER BY TABLE_NAME, ORDINAL_POSITION' : '';
    return this.shown(`SELECT * FROM ${CATALOGUE}.${table}${filter}${order}`, snapshot);
  }

  /** The answer to a statement, with `mend` having had its way with each row. */
  async answer(
    sql: string,
    { database }: Snapshot,
    mend: (entry: Entry) => Promise<Entry | undefined> | Entry | undefined,
  ): Promise<GivenTable> {
    const { fields, rows } = await database.select(sql);
    const kept: GivenTable['rows'] = [];
    for (const row of rows) {
      const entry = await mend(Object.fromEntries(fields.map(({ name }, i) => [name, row[i]?.toString() ?? null])));
      if (entry) kept.push(fields.map(({ name }) => entry[name] ?? null));
    }
    // MySQL 8 calls some of its texts bytes.
    return { fields: fields.map((field) => (holdsBytes(field) ? textField(field.name) : field)), rows: kept };
  }

  /** The same for rows that name tables. A table that fails its check has no columns, so that the others still show. */
  async shown(sql: string, snapshot: Snapshot): Promise<GivenTable> {
    await this.list(snapshot);
    const disguises = new Map<string, Disguise | ViewDisguise | undefined | 'failed'>();
    const failed = (error: unknown): 'failed' => {
      if (!(error instanceof SilcaError) || isHangUp(error)) throw error;
      this.onNote(error.message);
      return 'failed';
    };
    return this.answer(sql, snapshot, async (entry) => {
      const table = valueIn(entry, [...OF_TABLE, `Tables_in_${this.database}`]);
      if (table === undefined) return entry;
      if (isOwn(table) || valueIn(entry, ['TRIGGER_NAME', 'Trigger'])?.startsWith('silca_fence')) return undefined;
      const isEncrypted = this.names.has(tablesOf(table).runs);
      if (!isEncrypted && !isOfStub(entry)) return entry;
      if (isEncrypted && !isOfPart(entry)) return { ...entry, TABLE_COMMENT: '', Comment: '' };
      if (!disguises.has(table)) disguises.set(table, await this.disguiseOf(table, snapshot).catch(failed));
      const disguise = disguises.get(table);
      if (disguise === 'failed') return undefined;
      return disguise ? disguise.entry(entry) : entry;
    });
  }

  /** What a SHOW that ends in a table's name says of it. */
  async about(show: string, table: string, snapshot: Snapshot): Promise<GivenTable> {
    await this.checkName(table, snapshot);
    const disguise = await this.disguiseOf(table, snapshot);
    return this.answer(`${show} ${identifier(table)}`, snapshot, (entry) => (disguise ? disguise.entry(entry) : entry));
  }

  /** Those that clients see. */
  private async list({ database }: Snapshot): Promise<string[]> {
    const names = (await database.query('SHOW TABLES')).map(String);
    this.names = new Set(names);
    return names.filter((name) => !isOwn(name));
  }

  private async disguiseOf(table: string, snapshot: Snapshot): Promise<Disguise | ViewDisguise | undefined> {
    const found = await this.session.tablesIn(snapshot).lookUp(this.session.key, table);
    if ('definition' in found) return new ViewDisguise(found);
    const { stored, names } = found;
    if (!stored) return undefined;
    reveal(stored, this.session.key);
    const { database } = snapshot;
    const indexes = await readTableIndexes(database, table, stored.columns);
    return new Disguise(stored.columns, names, indexes, database.server.habits);
  }
}
