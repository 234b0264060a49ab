import { type Duplex, Readable } from 'node:stream';
import type { Connection, FieldPacket, QueryOptions, ResultSetHeader } from 'mysql2';
import { SilcaError, errorCode } from '../../base/errors.js';
import type { Address } from './address.js';
import { Exchange } from './exchange.js';
import { REFUSAL } from '../load/script.js';
import { CATCH_UP, SESSION } from './session.js';

/** Numbers and dates come as text, so that no digit is lost. Only small integers and floats come as numbers. */
export type Field = string | number | Buffer | null;
export type Row = Field[];

/** What a server says of a column of a result. */
export interface FieldInfo {
  name: string;
  characterSet?: number;
  columnLength?: number;
  columnType?: number;
  flags: number;
  decimals: number;
}

export const BINARY_CHARSET = 63;

/** VARCHAR, BIT, the four BLOBs, VAR_STRING, STRING and GEOMETRY, as the protocol numbers them. */
const STRING_TYPES = [15, 16, 249, 250, 251, 252, 253, 254, 255];

/** Whether the column's values are bytes, and not text. Numbers and dates have the binary character set too. */
export function holdsBytes(field: FieldInfo | undefined): boolean {
  return field?.characterSet === BINARY_CHARSET && STRING_TYPES.includes(field.columnType ?? 0);
}

/** An error from the server or the driver, with its code. */
export class DatabaseError extends SilcaError {
  constructor(
    readonly code: string | undefined,
    problem: string,
    remedy: string,
  ) {
    super('database', problem, remedy);
  }
}

const USE_TLS =
  'add ?ssl-ca=FILE to the URL, with the authority that signed its certificate, and ssl-mode=verify-ca if that lacks the host name';

/** MariaDB, and MySQL for one account, answer a connection that lacks TLS just as they do a wrong password. */
const MAY_REQUIRE_TLS = `The server offers TLS and may require it: ${USE_TLS}. Otherwise check the user and the password.`;

/** The bit of a server's capabilities that offers TLS. */
const CLIENT_SSL = 0x800;

export const REPEATED_KEY =
  'Nothing was loaded. Remove the rows that repeat a key. To replace rows that the table has already, pass --upsert.';

const OVERTAKEN =
  'A later load of this table has taken the place of this one. Run the same command again if it is still wanted.';

const HUNG_UP = /CONNECTION|EPIPE|ECONNRESET|SHUTDOWN/;

export function isHangUp(error: unknown): boolean {
  return error instanceof DatabaseError && HUNG_UP.test(error.code ?? '');
}

const REMEDIES: [code: RegExp, remedy: string][] = [
  [/SECURE_TRANSPORT_REQUIRED/, `The server requires TLS: ${USE_TLS}.`],
  [/TOO_BIG_ROWSIZE/, 'Nothing was loaded. Split the columns between two files, and load two tables.'],
  [
    /ACCESS_DENIED_ERROR$/,
    'Check the user, the password and the privileges. A password may be in SILCA_DB_PASSWORD or ~/.my.cnf.',
  ],
  [/DUP_ENTRY/, REPEATED_KEY],
  [/LOCK_DEADLOCK/, 'Another writer came first, and nothing was changed. Run the same command again.'],
  [
    /ERROR_DURING_COMMIT/,
    'Run the same command again once the cluster is whole. If the load is too large for it, split it.',
  ],
  [/UNKNOWN_COM_ERROR/, 'The node is cut off from its cluster. Run the same command on another, or once it is back.'],
  [/BAD_DB/, 'Create the database, or correct its name in the URL.'],
  [
    /^(ENOENT|ECONNREFUSED|ENOTFOUND|ETIMEDOUT|EAI_AGAIN)$/,
    'Check that the server is running, and the address in the URL.',
  ],
  [
    /SSL|TLS|CERT/,
    'Give the authority that signed its certificate with ?ssl-ca=FILE, and use the host name that the certificate has, or ssl-mode=verify-ca.',
  ],
  [HUNG_UP, 'Run the same command again once the server is back.'],
];

/** The errors of an exchange that have a remedy of their own, by the driver's names for them. */
const SERVER_ERRORS: Partial<Record<number, string>> = {
  1053: 'ER_SERVER_SHUTDOWN',
  1142: 'ER_TABLEACCESS_DENIED_ERROR',
  1143: 'ER_COLUMNACCESS_DENIED_ERROR',
  1927: 'ER_CONNECTION_KILLED',
};

const FILE_PACKET_BYTES = 256 << 10;

function socketOf(connection: Connection): Duplex {
  return (connection as Connection & { stream: Duplex }).stream;
}

/** One connection. It offers the server no file unless `loadData` is running, and then only that call's bytes. */
export class Database {
  /** Whether the server is a node of a Galera cluster. */
  isCluster = false;

  /** How to fail each statement that is under way. The driver never answers those of a connection that we close. */
  private readonly unanswered = new Set<(error: Error) => void>();

  private constructor(
    private readonly connection: Connection,
    readonly label: string,
  ) {}

  static async connect({ label, settings }: Address, loadsData = false): Promise<Database> {
    const { createConnection } = await import('mysql2');
    const connection = createConnection({
      ...settings,
      charset: 'UTF8MB4_GENERAL_CI',
      // An exchange sends its statement with no attributes.
      flags: ['-CLIENT_QUERY_ATTRIBUTES', ...(loadsData ? [] : ['-LOCAL_FILES'])],
      rowsAsArray: true,
      supportBigNumbers: true,
      bigNumberStrings: true,
      dateStrings: true,
      jsonStrings: true,
    });
    // A failure while idle shows at the next query.
    connection.on('error', () => undefined);
    // The driver names no host to TLS when it is given an IP address, and Node would check the certificate against
    // "localhost". This is where Node looks next.
    Object.assign(socketOf(connection), { _host: settings.host });
    const database = new Database(connection, label);
    await new Promise<void>((resolve, reject) =>
      connection.connect((error) => (error ? reject(database.explain(error)) : resolve())),
    );
    await database.setUp().catch(async (error: unknown) => {
      await database.close();
      throw error;
    });
    return database;
  }

  async query(sql: string): Promise<Row[]> {
    return (await this.send<Row[]>({ sql }))[0];
  }

  /** The columns that a query would give. */
  async describe(sql: string): Promise<FieldInfo[]> {
    const [, fields] = await this.send({ sql });
    return fields.map(({ name, characterSet, columnLength, columnType, flags, decimals }) => ({
      name,
      characterSet,
      columnLength,
      columnType,
      flags: Number(flags),
      decimals,
    }));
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
    return new Exchange(socketOf(this.connection), sql, (number, message) => {
      const code = number === undefined ? 'CONNECTION_CLOSED' : (SERVER_ERRORS[number] ?? `ER_${number}`);
      return this.explain(Object.assign(new Error(message), { code }));
    });
  }

  /** Says goodbye if the connection is idle. In mid-result, or if that takes too long, it just hangs up. */
  async close(): Promise<void> {
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, 200);
      this.connection.end(() => resolve(clearTimeout(timer)));
    });
    this.connection.destroy();
    // The driver only half-closes, and a paused socket would then stay open.
    socketOf(this.connection).destroy();
    const closed = Object.assign(new Error('the connection was closed'), { code: 'CONNECTION_CLOSED' });
    for (const fail of this.unanswered) fail(this.explain(closed));
  }

  private async setUp(): Promise<void> {
    await this.execute(SESSION);
    const found = await this.query("SHOW VARIABLES LIKE 'wsrep\\_on'");
    this.isCluster = found.some(([, value]) => String(value) === 'ON');
    if (this.isCluster) await this.execute([CATCH_UP]);
  }

  private send<Result>(options: QueryOptions): Promise<[Result, FieldPacket[]]> {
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
    const code = errorCode(error) ?? ((error as { fatal?: boolean }).fatal ? 'CONNECTION_CLOSED' : undefined);
    const refusal = REFUSAL.exec(error.message);
    if (refusal) {
      const problem = `${this.label}: ${refusal[1]}`;
      return refusal[1].startsWith('wrong key')
        ? new SilcaError('key', problem, refusal[2])
        : new DatabaseError('SILCA', problem, refusal[2]);
    }
    const problem = `${this.label}: ${error.message.replace(/\p{Cc}/gu, ' ') || code}`;
    const isOvertaken = code === 'ER_NO_SUCH_TABLE' && /\.silca_new_[\da-f]{16}_/.test(error.message);
    return new DatabaseError(code, problem, isOvertaken ? OVERTAKEN : this.remedyFor(code ?? ''));
  }

  private remedyFor(code: string): string {
    const { serverCapabilityFlags, config } = this.connection as Connection & { serverCapabilityFlags: number };
    const passedOverTls = (serverCapabilityFlags & CLIENT_SSL) !== 0 && !config.ssl;
    if (code === 'ER_ACCESS_DENIED_ERROR' && passedOverTls) return MAY_REQUIRE_TLS;
    return REMEDIES.find(([pattern]) => pattern.test(code))?.[1] ?? 'Correct that, and run the command again.';
  }
}
