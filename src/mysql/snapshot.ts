import { readDocument } from '../document.js';
import { SilcaError, damaged, errorCode, newerFormat, within } from '../errors.js';
import { RUN, type Run } from '../store/run.js';
import type { StoredTable } from '../store/table.js';
import type { Column } from '../table/plan.js';
import { suggest } from '../wording.js';
import { type Address, type DatabaseOptions, resolveAddress } from './address.js';
import { type Batch, Database, DatabaseError } from './connection.js';
import { POSITION, TABLE_VERSION, tablesOf } from './schema.js';
import { CUT_ANSWERS, KEEP_WARNINGS, READING } from './session.js';
import { identifier, literal } from './sql.js';

export interface SqlTable {
  /** The names of its SQL columns. */
  names: string[];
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

  private constructor(
    readonly database: Database,
    private readonly address: Address,
  ) {}

  static async open(options: DatabaseOptions): Promise<Snapshot> {
    const address = await resolveAddress(options);
    return new Snapshot(await beginReading(address), address);
  }

  /** A result in batches. The last is held back until the server is known not to have cut the answer short. */
  async *stream(sql: string): AsyncGenerator<Batch> {
    let held: Batch | undefined;
    for await (const batch of this.database.stream(sql)) {
      if (held) yield held;
      held = batch;
    }
    for (const [, code] of await this.database.query('SHOW WARNINGS')) {
      const variable = CUT_ANSWERS[Number(code)];
      if (variable === undefined) continue;
      const problem = `${this.database.label}: the server cut the answer short at its ${variable}`;
      throw new SilcaError('database', problem, `Raise that with SET GLOBAL ${variable}, and ask again.`);
    }
    if (held) yield held;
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
          .filter((table) => !/^silca_(new|old)_|_silca_(blocks|runs)$/.test(table));
        const remedy = known.length > 0 ? suggest(name, known) : 'Load one with `silca encrypt`.';
        throw new SilcaError('database', `${this.database.label}: there is no table named ${name}`, remedy);
      });
    const names = fields.map((field) => field.name);
    if (!names.includes(POSITION)) return { names };

    const comments = await this.database.query(
      `SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE ${inSchema} AND TABLE_NAME = ${literal(name)}`,
    );
    const [, version] = /^silca (\d+) /.exec(String(comments.at(0)?.[0])) ?? [];
    if (Number(version) > TABLE_VERSION) throw newerFormat('table format', Number(version), TABLE_VERSION).at(place);
    const tables = tablesOf(name);
    const runs = await this.readRuns(qualified(tables.runs, schema), place);
    const first = [...runs.values()].at(0);
    if (!first)
      throw new SilcaError('database', `${place}: no load of it has finished`, 'Run `silca encrypt --append`.');

    const blocks = qualified(tables.blocks, schema);
    const side = (this.side ??= await beginReading(this.address));
    // Reading the table now keeps it from being replaced between the two connections' looks.
    await side.query(`SELECT 1 FROM ${blocks} LIMIT 1`);
    const shared: StoredTable['shared'] = async (column, wanted) => {
      const rows = await side.query(
        `SELECT first_row, c1 FROM ${blocks} WHERE col = ${column} AND first_row IN (${wanted.join()})`,
      );
      return new Map(rows.map(([block, c1]) => [Number(block), c1 as Buffer]));
    };
    const columns = within(place, () => mergeColumns([...runs.values()]));
    return { names, stored: { place, keyId: first.keyId, columns, runs, shared } };
  }

  async close(): Promise<void> {
    await Promise.all([this.database.close(), this.side?.close()]);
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
      if (merged.type === 'number' && column.type === 'number')
        merged.decimals = Math.max(merged.decimals, column.decimals);
    });
  }
  return columns;
}
