import { isDeepStrictEqual } from 'node:util';
import { readDocument } from '../../base/document.js';
import { SilcaError, errorCode, newerFormat, within } from '../../base/errors.js';
import type { Observer } from '../../base/observer.js';
import type { Recent } from '../../base/recent.js';
import { suggest } from '../../base/wording.js';
import { RUN, type Run } from '../../store/run.js';
import type { Claim, ReadBlocks } from '../../store/table.js';
import { type DatabaseOptions, resolveAddress } from '../connect/address.js';
import type { Database } from '../connect/connection.js';
import { DatabaseError } from '../connect/failures.js';
import type { FieldInfo } from '../connect/protocol.js';
import { Readers, type Use } from '../connect/readers.js';
import { CUT_ANSWERS, ENOUGH_WARNINGS } from '../connect/session.js';
import { about, identifier, inSchema } from '../sql.js';
import { type Place } from '../trust/entry.js';
import { POSITION, TABLE_VERSION, isCompanion, isScratch, tablesOf } from './schema.js';
import { readStub, stubColumn } from './stub.js';

export interface SqlTable {
  /** The names of its SQL columns. */
  names: string[];
  fields: FieldInfo[];
  /** Those of them that `*` leaves out. */
  invisible: string[];
  /** Absent for a table that Silca did not make. */
  claim?: Claim;
  /** Its record, if it is the stub of a sealed view. */
  sealedView?: string;
}

/** What a server has said of a table. Only one that Silca made has records and runs. */
export interface Look extends Pick<SqlTable, 'fields' | 'invisible'> {
  visible: FieldInfo[];
  records?: string[][];
  runs?: Map<number, Run>;
}

export function qualified(table: string, schema?: string): string {
  return schema ? `${identifier(schema)}.${identifier(table)}` : identifier(table);
}

/** The database at one moment. Blocks come over a second connection, since the first is busy streaming rows. */
export class Snapshot {
  private side?: Promise<Database>;
  private closing?: Promise<unknown>;

  private constructor(
    readonly database: Database,
    private readonly readers: Readers,
    private signal?: AbortSignal,
    private readonly looks?: Recent<Look>,
  ) {}

  static async open(options: DatabaseOptions & Pick<Observer, 'signal'>): Promise<Snapshot> {
    return Snapshot.take(new Readers(await resolveAddress(options)), { signal: options.signal });
  }

  /** `looks` are those of earlier snapshots. */
  static async take(readers: Readers, use: Use, looks?: Recent<Look>): Promise<Snapshot> {
    return new Snapshot(await readers.begin(use), readers, use.signal, looks);
  }

  /** For another statement that is to see the same moment. */
  async resume(use: Use): Promise<void> {
    this.signal = use.signal;
    await this.readers.resume(this.database, use);
    await this.side?.then(
      (side) => side.heed(use.signal),
      () => undefined,
    );
  }

  /** Throws if the server has warned that its last answer was cut short. */
  async checkWhole(): Promise<void> {
    const { database } = this;
    for (const [, code] of await database.query('SHOW WARNINGS')) {
      const variable = CUT_ANSWERS[Number(code)];
      if (variable === undefined) continue;
      const problem = `${database.label}: the server cut the answer short at its ${variable}`;
      throw new DatabaseError('SILCA_CUT', problem, `Raise that with SET GLOBAL ${variable}, and ask again.`);
    }
    if (database.server.keptWarnings >= ENOUGH_WARNINGS) return;
    const [[given, kept]] = await database.query('SELECT @@warning_count, @@max_error_count');
    if (Number(given) <= Number(kept) || Number(kept) >= ENOUGH_WARNINGS) return;
    throw new SilcaError(
      'database',
      `${database.label}: the server may have cut the answer short, and has not kept the warning that would say so`,
      `Run SET GLOBAL max_error_count = ${ENOUGH_WARNINGS}, and ask again.`,
    );
  }

  placeOf(table: string, schema?: string): Required<Place> {
    const { server, database } = this.readers.address;
    return { server, database: schema ?? database, table };
  }

  async table(name: string, schema?: string): Promise<SqlTable> {
    const { fields, invisible, runs } = await this.look(name, schema);
    const names = fields.map((field) => field.name);
    if (names[0] === stubColumn(0))
      return { names, fields, invisible, sealedView: await readStub(this.database, name, schema) };
    if (!runs) return { names, fields, invisible };
    const place = `table ${name}`;
    const blocks = qualified(tablesOf(name).blocks, schema);
    const side = await this.openSide();
    const uncheckedBlocks: ReadBlocks = async (wantedColumns, wantedBlocks) => {
      if (this.closing) throw new Error('a block was asked for after its snapshot had ended');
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
    return { names, fields, invisible, claim: { place, runs, uncheckedBlocks } };
  }

  async close(): Promise<void> {
    this.closing ??= Promise.all([
      this.readers.end(this.database),
      this.side?.then(
        (side) => this.readers.end(side),
        () => undefined,
      ),
    ]);
    await this.closing;
  }

  /** information_schema takes longer than a short query does, so it is not asked while the cheaper answers stay the same. */
  private async look(name: string, schema?: string): Promise<Look> {
    const key = qualified(name, schema);
    const visible = await this.fieldsOf('*', name, schema).catch(async (error: unknown) => {
      throw errorCode(error) === 'ER_NO_SUCH_TABLE' ? await this.noSuchTable(name, schema) : error;
    });
    const last = this.looks?.get(key);
    if (last && isDeepStrictEqual(last.visible, visible)) {
      const records = last.runs && (await this.readRecords(name, schema));
      if (isDeepStrictEqual(last.records, records)) return last;
    }
    const look: Look = { visible, ...(await this.withInvisible(visible, name, schema)) };
    if (look.fields.some((field) => field.name === POSITION)) {
      void this.openSide();
      await this.checkVersion(name, schema);
      look.records = await this.readRecords(name, schema);
      look.runs = runsIn(look.records, `table ${name}`);
    }
    this.looks?.set(key, look);
    return look;
  }

  /** It logs in while the first connection goes on. A failure shows where it is awaited, and a later statement tries again. */
  private openSide(): Promise<Database> {
    this.side ??= this.readers.begin({ signal: this.signal });
    this.side.catch(() => {
      this.side = undefined;
    });
    return this.side;
  }

  private fieldsOf(list: string, name: string, schema?: string): Promise<FieldInfo[]> {
    return this.database.describe(`SELECT ${list} FROM ${qualified(name, schema)} LIMIT 0`);
  }

  private async withInvisible(
    visible: FieldInfo[],
    name: string,
    schema?: string,
  ): Promise<Pick<SqlTable, 'fields' | 'invisible'>> {
    const columns = await this.database.query(
      `SELECT COLUMN_NAME, EXTRA FROM information_schema.COLUMNS WHERE ${about(name, schema)} ORDER BY ORDINAL_POSITION`,
    );
    const invisible = columns.flatMap(([column, extra]) =>
      String(extra).includes('INVISIBLE') ? [String(column)] : [],
    );
    if (invisible.length === 0) return { fields: visible, invisible };
    const list = columns.map(([column]) => identifier(String(column))).join(', ');
    return { fields: await this.fieldsOf(list, name, schema), invisible };
  }

  private async checkVersion(name: string, schema?: string): Promise<void> {
    const comments = await this.database.query(
      `SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE ${about(name, schema)}`,
    );
    const [, version] = /^silca (\d+) /.exec(String(comments.at(0)?.[0])) ?? [];
    if (Number(version) > TABLE_VERSION)
      throw newerFormat('table format', Number(version), TABLE_VERSION).at(`table ${name}`);
  }

  private async noSuchTable(name: string, schema?: string): Promise<SilcaError> {
    const tables = await this.database.query(
      `SELECT TABLE_NAME FROM information_schema.TABLES WHERE ${inSchema(schema)}`,
    );
    const known = tables.map(String).filter((table) => !isScratch(table) && !isCompanion(table));
    const remedy = known.length > 0 ? suggest(name, known) : 'Load one with `silca encrypt`.';
    return new DatabaseError('ER_NO_SUCH_TABLE', `${this.database.label}: there is no table named ${name}`, remedy);
  }

  /** Reading the table of blocks meanwhile keeps it from being replaced between the two connections' looks. */
  private async readRecords(name: string, schema?: string): Promise<string[][]> {
    const tables = tablesOf(name);
    const table = qualified(tables.runs, schema);
    const holding = this.openSide().then((side) =>
      side.query(`SELECT 1 FROM ${qualified(tables.blocks, schema)} LIMIT 1`),
    );
    holding.catch(() => undefined);
    const rows = await this.database.query(`SELECT run, record FROM ${table} ORDER BY run`).catch((error: unknown) => {
      if (!(error instanceof DatabaseError && error.code === 'ER_NO_SUCH_TABLE')) throw error;
      throw new SilcaError(
        'damaged',
        `table ${name}: its companion ${table} is missing`,
        'Copy or rename all three tables together.',
      );
    });
    await holding;
    return rows.map((row) => row.map(String));
  }
}

function runsIn(records: string[][], place: string): Map<number, Run> {
  if (records.length === 0)
    throw new DatabaseError('SILCA_NO_RUN', `${place}: no load of it has finished`, 'Run `silca encrypt --append`.');
  return new Map(records.map(([run, record]) => [Number(run), within(place, () => readDocument(RUN, record))]));
}

export async function withSnapshot<Result>(
  options: DatabaseOptions & Pick<Observer, 'signal'>,
  work: (snapshot: Snapshot) => Promise<Result>,
): Promise<Result> {
  const snapshot = await Snapshot.open(options);
  try {
    return await work(snapshot);
  } finally {
    await snapshot.close();
  }
}
