import { readDocument } from '../../base/document.js';
import { SilcaError, damaged, errorCode, newerFormat, within } from '../../base/errors.js';
import { RUN, type Run } from '../../store/run.js';
import type { StoredTable } from '../../store/table.js';
import { fold } from '../../table/names.js';
import type { Column } from '../../table/columns.js';
import { suggest } from '../../base/wording.js';
import { type Address, type DatabaseOptions, resolveAddress } from '../connect/address.js';
import { Database, DatabaseError, type FieldInfo } from '../connect/connection.js';
import { type Place, type ProtectedColumn, protectedColumns } from '../trust/known-tables.js';
import { POSITION, TABLE_VERSION, isScratch, tablesOf } from './schema.js';
import { CUT_ANSWERS, KEEP_WARNINGS, READING } from '../connect/session.js';
import { identifier, literal } from '../sql.js';
import { mayHoldCiphertext } from '../trust/strays.js';

export interface SqlTable {
  /** The names of its SQL columns. */
  names: string[];
  fields: FieldInfo[];
  /** The columns that are there, and protected. */
  protection: ProtectedColumn[];
  /** Absent for a table that Silca did not make. */
  stored?: StoredTable;
}

export function qualified(table: string, schema?: string): string {
  return schema ? `${identifier(schema)}.${identifier(table)}` : identifier(table);
}

async function beginReading(address: Address): Promise<Database> {
  const database = await Database.connect(address);
  try {
    await database.execute([KEEP_WARNINGS]).catch((error: unknown) => {
      if (errorCode(error) !== 'ER_SPECIFIC_ACCESS_DENIED_ERROR') throw error;
    });
    await database.execute([...READING, 'START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY']);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** The database at one moment. Blocks come over a second connection, since the first is busy streaming rows. */
export class Snapshot {
  private side?: Database;
  private closing?: Promise<unknown>;

  private constructor(
    readonly database: Database,
    private readonly address: Address,
  ) {}

  static async open(options: DatabaseOptions): Promise<Snapshot> {
    const address = await resolveAddress(options);
    return new Snapshot(await beginReading(address), address);
  }

  /** Throws if the server has warned that its last answer was cut short. */
  async checkWhole(): Promise<void> {
    for (const [, code] of await this.database.query('SHOW WARNINGS')) {
      const variable = CUT_ANSWERS[Number(code)];
      if (variable === undefined) continue;
      const problem = `${this.database.label}: the server cut the answer short at its ${variable}`;
      throw new SilcaError('database', problem, `Raise that with SET GLOBAL ${variable}, and ask again.`);
    }
  }

  placeOf(table: string, schema?: string): Required<Place> {
    return { server: this.address.server, database: schema ?? this.address.database, table };
  }

  async table(name: string, schema?: string): Promise<SqlTable> {
    const place = `table ${name}`;
    const inSchema = `TABLE_SCHEMA = ${schema ? literal(schema) : 'DATABASE()'}`;
    const fields = await this.database
      .describe(`SELECT * FROM ${qualified(name, schema)} LIMIT 0`)
      .catch(async (error: unknown) => {
        if (!(error instanceof DatabaseError && error.code === 'ER_NO_SUCH_TABLE')) throw error;
        const tables = await this.database.query(`SELECT TABLE_NAME FROM information_schema.TABLES WHERE ${inSchema}`);
        const known = tables
          .map(([table]) => String(table))
          .filter((table) => !isScratch(table) && !/_silca_(blocks|runs)$/.test(table));
        const remedy = known.length > 0 ? suggest(name, known) : 'Load one with `silca encrypt`.';
        throw new SilcaError('database', `${this.database.label}: there is no table named ${name}`, remedy);
      });
    const names = fields.map((field) => field.name);
    if (!names.includes(POSITION)) return { names, fields, protection: [] };

    const comments = await this.database.query(
      `SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE ${inSchema} AND TABLE_NAME = ${literal(name)}`,
    );
    const [, version] = /^silca (\d+) /.exec(String(comments.at(0)?.[0])) ?? [];
    if (Number(version) > TABLE_VERSION) throw newerFormat('table format', Number(version), TABLE_VERSION).at(place);
    const tables = tablesOf(name);
    const runs = await this.readRuns(qualified(tables.runs, schema), place);
    const first = [...runs.values()].at(0);
    if (!first)
      throw new DatabaseError('SILCA_NO_RUN', `${place}: no load of it has finished`, 'Run `silca encrypt --append`.');

    const blocks = qualified(tables.blocks, schema);
    this.side ??= await beginReading(this.address);
    const { side } = this;
    // Reading the table now keeps it from being replaced between the two connections' looks.
    await side.query(`SELECT 1 FROM ${blocks} LIMIT 1`);
    const readBlocks: StoredTable['blocks'] = async (wantedColumns, wantedBlocks) => {
      const rows = await side.query(
        `SELECT first_row, col, c1 FROM ${blocks} WHERE first_row IN (${wantedBlocks.join()}) AND col IN (${wantedColumns.join()})`,
      );
      // A copy, since a view of the driver's buffer would take all of that to a worker.
      return rows.map(([block, column, c1]) => ({
        block: Number(block),
        column: Number(column),
        bytes: new Uint8Array(Buffer.from(c1 as Buffer)),
      }));
    };
    const columns = within(place, () => mergeColumns([...runs.values()]));
    const protection = within(place, () => findProtected(columns, fields));
    return { names, fields, protection, stored: { place, keyId: first.keyId, columns, runs, blocks: readBlocks } };
  }

  async close(): Promise<void> {
    this.closing ??= Promise.all([this.database.close(), this.side?.close()]);
    await this.closing;
  }

  private async readRuns(table: string, place: string): Promise<Map<number, Run>> {
    const rows = await this.database.query(`SELECT run, record FROM ${table} ORDER BY run`).catch((error: unknown) => {
      if (!(error instanceof DatabaseError && error.code === 'ER_NO_SUCH_TABLE')) throw error;
      throw new SilcaError(
        'damaged',
        `${place}: its companion ${table} is missing`,
        'Copy or rename all three tables together.',
      );
    });
    return new Map(rows.map(([run, record]) => [Number(run), within(place, () => readDocument(RUN, String(record)))]));
  }
}

/** Columns may have been added, dropped or renamed. Two that have changed places may have been given each other's names. */
function findProtected(columns: Column[], fields: FieldInfo[]): ProtectedColumn[] {
  const places = new Map(fields.map(({ name }, place) => [fold(name), place]));
  const present = protectedColumns(columns).filter(({ name }) => places.has(fold(name)));
  let last = -1;
  for (const { name } of present) {
    const place = places.get(fold(name)) as number;
    if (place < last || !mayHoldCiphertext(fields[place])) {
      throw new SilcaError(
        'damaged',
        `column ${name} has been moved or retyped, or its name given to another`,
        'Give the protected columns back the names, types and order that they were loaded with.',
      );
    }
    last = place;
  }
  return present;
}

function mergeColumns(runs: Run[]): Column[] {
  const columns = structuredClone(runs[0].columns);
  for (const run of runs) {
    const agrees = (column: Column, i: number): boolean =>
      column.treatment === columns[i].treatment && column.type === columns[i].type;
    if (run.keyId !== runs[0].keyId || run.columns.length !== columns.length || !run.columns.every(agrees)) {
      throw damaged('its runs do not belong together');
    }
    run.columns.forEach((column, i) => {
      const merged = columns[i];
      if (merged.type !== 'number' || column.type !== 'number') return;
      merged.digits = Math.max(merged.digits, column.digits);
      merged.decimals = Math.max(merged.decimals, column.decimals);
    });
  }
  return columns;
}
