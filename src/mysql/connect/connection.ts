import { Readable } from 'node:stream';
import type { Connection, FieldPacket, QueryOptions, ResultSetHeader } from 'mysql2';
import { type SilcaError, errorCode } from '../../base/errors.js';
import { type Server, TELLING_VARIABLES, type Variables, identify } from '../server.js';
import { literal } from '../sql.js';
import type { Address } from './address.js';
import { logIn, socketOf } from './driver.js';
import { Exchange } from './exchange.js';
import { codedError, explainFailure, serverError } from './failures.js';
import type { FieldInfo } from './protocol.js';
import { CATCH_UP, SESSION } from './session.js';
import { type Verdict, Watchdog } from './watchdog.js';

/** Numbers and dates come as text, so that no digit is lost. Only small integers and floats come as numbers. */
export type Field = string | number | Buffer | null;
export type Row = Field[];

export interface ConnectOptions {
  loadsData?: boolean;
  /** Stops the statement that is under way, on the server too. After that only `cleanUp` sends anything. */
  signal?: AbortSignal;
}

const FILE_PACKET_BYTES = 256 << 10;
const GOODBYE_MS = 200;

/** One connection. It offers the server no file unless `loadData` is running, and then only that call's bytes. */
export class Database {
  readonly label: string;
  server: Server = identify({});

  /** How to fail each statement that is under way. The driver never answers those of a connection that we close. */
  private readonly unanswered = new Set<(error: Error) => void>();
  private readonly watchdog: Watchdog;
  private lastExchange?: Exchange;
  private interruption?: Promise<unknown>;
  private loss = codedError('CONNECTION_CLOSED', 'the server closed the connection');

  /** A connection that `isAside` only asks after another, so nothing asks after it. */
  private constructor(
    private readonly connection: Connection,
    private readonly address: Address,
    private signal?: AbortSignal,
    isAside = false,
  ) {
    this.label = address.label;
    const watched = {
      traffic: () => this.traffic(),
      askAfter: () => (isAside ? Promise.resolve<Verdict>('unreachable') : this.askAfter()),
      giveUp: () => this.hangUp(codedError('CONNECTION_SILENT', 'the server has stopped answering')),
    };
    this.watchdog = new Watchdog(watched, address.patienceMs);
    signal?.addEventListener('abort', this.interrupt);
  }

  static async connect(address: Address, { loadsData = false, signal }: ConnectOptions = {}): Promise<Database> {
    const database = new Database(await logIn(address, loadsData), address, signal);
    try {
      await database.execute(SESSION);
      await database.identify();
      const { cluster } = database.server;
      if (cluster) await database.execute([CATCH_UP[cluster]]);
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /** Whether it is open, with nothing under way. */
  get isIdle(): boolean {
    return socketOf(this.connection).writable && !this.isBusy;
  }

  /** From now on it is this signal that interrupts. */
  async heed(signal: AbortSignal | undefined): Promise<void> {
    this.signal?.removeEventListener('abort', this.interrupt);
    this.signal = signal;
    signal?.addEventListener('abort', this.interrupt);
    await this.interruption;
  }

  async query(sql: string): Promise<Row[]> {
    return (await this.send<Row[]>({ sql }))[0];
  }

  /** The columns that a query would give. */
  async describe(sql: string): Promise<FieldInfo[]> {
    return (await this.select(sql)).fields;
  }

  async select(sql: string): Promise<{ fields: FieldInfo[]; rows: Row[] }> {
    const [rows, packets] = await this.send<Row[]>({ sql });
    const fields = packets.map(({ name, characterSet, columnLength, columnType, flags, decimals }) => ({
      name,
      characterSet,
      columnLength,
      columnType,
      flags: Number(flags),
      decimals,
    }));
    return { fields, rows };
  }

  async execute(statements: string[]): Promise<void> {
    for (const sql of statements) await this.send({ sql });
  }

  /** Returns the number of rows that the statement changed. */
  async change(sql: string): Promise<number> {
    return (await this.send<ResultSetHeader>({ sql }))[0].affectedRows;
  }

  /** Runs a LOAD DATA LOCAL INFILE. Whatever file the server asks for, it gets `data`, in packets that it allows. */
  async loadData(sql: string, data: Buffer, packetBytes: number): Promise<ResultSetHeader> {
    const step = Math.min(packetBytes, FILE_PACKET_BYTES);
    const pieces = Array.from({ length: Math.ceil(data.length / step) }, (_, i) =>
      data.subarray(i * step, (i + 1) * step),
    );
    return (await this.send<ResultSetHeader>({ sql, infileStreamFactory: () => Readable.from(pieces) }))[0];
  }

  /** Sends a statement whose answer the caller reads as bytes. Nothing else may be sent until that has ended. */
  exchange(sql: string): Exchange {
    this.signal?.throwIfAborted();
    this.lastExchange = new Exchange(socketOf(this.connection), sql, (reply) =>
      this.explain(reply ? serverError(reply) : this.loss),
    );
    return this.lastExchange;
  }

  /** For statements that undo something, which are sent even after an interruption. */
  async cleanUp(statements: string[]): Promise<void> {
    await this.interruption;
    for (const sql of statements) await this.transmit({ sql });
  }

  /** Says goodbye if the connection is idle. In mid-result, or if that takes too long, it just hangs up. */
  async close(): Promise<void> {
    this.signal?.removeEventListener('abort', this.interrupt);
    await this.interruption;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, GOODBYE_MS);
      this.connection.end(() => resolve(clearTimeout(timer)));
    });
    this.hangUp(codedError('CONNECTION_CLOSED', 'the connection was closed'));
  }

  private get isBusy(): boolean {
    return this.unanswered.size > 0 || this.lastExchange?.hasEnded === false;
  }

  private hangUp(reason: Error): void {
    this.loss = reason;
    this.watchdog.stop();
    this.connection.destroy();
    // The driver only half-closes, and a paused socket would then stay open.
    socketOf(this.connection).destroy();
    for (const fail of this.unanswered) fail(this.explain(reason));
  }

  private async identify(): Promise<void> {
    const rows = await this.query(
      `SHOW VARIABLES WHERE Variable_name IN (${TELLING_VARIABLES.map(literal).join(', ')})`,
    );
    const variables: Variables = Object.fromEntries(rows.map(([name, value]) => [String(name), String(value ?? '')]));
    this.server = identify(variables);
  }

  private traffic(): string | undefined {
    if (this.unanswered.size === 0 && !this.lastExchange?.isWaiting) return undefined;
    const { bytesRead, bytesWritten, writableLength } = socketOf(this.connection);
    return [bytesRead, bytesWritten, writableLength].join();
  }

  /** Sends a statement about this connection through another. Undefined if a proxy gives that to another server. */
  private async aside(sql: string): Promise<Row[] | undefined> {
    const other = new Database(await logIn(this.address, false), this.address, undefined, true);
    try {
      await other.execute(SESSION);
      await other.identify();
      return other.server.identity === this.server.identity ? await other.query(sql) : undefined;
    } finally {
      await other.close();
    }
  }

  private async askAfter(): Promise<Verdict> {
    const { connection } = this.server;
    if (Number.isNaN(connection)) return 'unreachable';
    try {
      const busy = await this.aside(
        `SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = ${connection} AND COMMAND <> 'Sleep'`,
      );
      return busy?.length === 0 ? 'idle' : 'working';
    } catch (error) {
      // A server that refuses one more connection is still there.
      return errorCode(error)?.startsWith('ER_') ? 'working' : 'unreachable';
    }
  }

  /** A server does not notice that its client has gone until it has something to send. */
  private readonly interrupt = (): void => {
    if (this.isBusy) this.interruption = this.aside(`KILL QUERY ${this.server.connection}`).catch(() => undefined);
  };

  private async send<Result>(options: QueryOptions): Promise<[Result, FieldPacket[]]> {
    this.signal?.throwIfAborted();
    try {
      return await this.transmit(options);
    } catch (error) {
      this.signal?.throwIfAborted();
      throw error;
    }
  }

  private transmit<Result>(options: QueryOptions): Promise<[Result, FieldPacket[]]> {
    return new Promise((resolve, reject) => {
      this.unanswered.add(reject);
      this.connection.query(options, (error, result, fields) => {
        this.unanswered.delete(reject);
        if (error) reject(this.explain(error));
        else resolve([result as Result, fields]);
      });
    });
  }

  private explain(error: Error): SilcaError {
    return explainFailure(error, this.label);
  }
}
