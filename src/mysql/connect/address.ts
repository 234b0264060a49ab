// From a database URL, the environment and MySQL's option files to where and how to connect.
import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { SilcaError } from '../../base/errors.js';
import {
  type Options,
  readLoginOptions,
  readNamedOptions,
  readSystemOptions,
  readUserOptions,
} from './option-files.js';
import { type Tls, resolveTls } from './tls.js';

export interface DatabaseOptions {
  /** `mysql://user@host:port/db`, `mysql://user@localhost/db?socket=PATH`, or `mysql:///db` for where `mysql` goes. */
  db: string;
  /** A MySQL option file to take the user, the password and `ssl-ca` from. By default ~/.my.cnf. */
  defaultsFile?: string;
}

export interface Address {
  /** For messages: it has no password. */
  label: string;
  /** The socket, or the host and the port. */
  server: string;
  database: string;
  place: Place;
  user: string;
  password?: string;
  tls: Tls;
  /** How long the server has to let a connection in, and how long it may be silent before it is asked after. */
  patienceMs: number;
}

interface Place {
  host: string;
  port: number;
  socketPath?: string;
}

const PARAMETERS = ['socket', 'ssl-mode', 'ssl-ca', 'ssl-cert', 'ssl-key', 'login-path', 'connect-timeout'];
const USUAL_PORT = 3306;
const USUAL_SOCKETS = ['/run/mysqld/mysqld.sock', '/var/lib/mysql/mysql.sock', '/tmp/mysql.sock'];
const PATIENCE_SECONDS = { usual: 20, most: 86_400 };

/** No message quotes the URL, which may hold a password. */
function invalid(problem: string): SilcaError {
  return new SilcaError(
    'usage',
    `the database URL ${problem}`,
    'Write it as mysql://user@host:port/db or mysql://user@localhost/db?socket=PATH, with any / ? # % of a password percent-encoded.',
  );
}

function parseUrl(db: string): { url: URL; user: string; password: string; database: string } {
  let parts;
  try {
    const url = new URL(db);
    const [user, password, database] = [url.username, url.password, url.pathname.slice(1)].map(decodeURIComponent);
    parts = { url, user, password, database };
  } catch {
    throw invalid('cannot be read');
  }
  const { url, database } = parts;
  if (!/^(mysql|mariadb):\/\//.test(url.href)) throw invalid('does not start with mysql://host');
  if (database === '' || url.hash !== '' || url.pathname.includes('@')) throw invalid('names no database');
  if ([...url.searchParams.keys()].some((name) => !PARAMETERS.includes(name))) {
    throw invalid(`has a parameter other than ${PARAMETERS.join(', ')}`);
  }
  return parts;
}

/** A later file overrides an earlier one, as in the stock client. One that the user names overrides all. */
async function readOptions(url: URL, user: string, defaultsFile?: string): Promise<Options> {
  const loginPath = url.searchParams.get('login-path') ?? undefined;
  const saved = await readLoginOptions(loginPath);
  const isAnothers = user !== '' && (saved.get('user') ?? user) !== user;
  const login = isAnothers && loginPath === undefined ? [] : saved;
  if (defaultsFile) return new Map([...login, ...(await readNamedOptions(defaultsFile))]);
  const system = url.hostname === '' ? await readSystemOptions() : [];
  return new Map([...system, ...(await readUserOptions()), ...login]);
}

/** A URL that has a host says it all. One that has none goes where the stock client would. */
function placeOf(url: URL, options: Options): Place {
  const named = url.searchParams.get('socket') ?? undefined;
  if (url.hostname !== '') {
    return { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || USUAL_PORT), socketPath: named };
  }
  const { MYSQL_HOST, MYSQL_TCP_PORT, MYSQL_UNIX_PORT } = process.env;
  const host = options.get('host') ?? MYSQL_HOST ?? 'localhost';
  const port = Number(options.get('port') ?? MYSQL_TCP_PORT ?? USUAL_PORT);
  if (!(Number.isInteger(port) && port > 0 && port < 2 ** 16)) {
    throw new SilcaError('usage', "the stock client's port is not a port", 'Correct it, or put the host in the URL.');
  }
  const isLocal = host === 'localhost' && options.get('protocol')?.toLowerCase() !== 'tcp';
  const usual = options.get('socket') ?? MYSQL_UNIX_PORT ?? USUAL_SOCKETS.find(existsSync);
  return { host, port, socketPath: named ?? (isLocal ? usual : undefined) };
}

function patienceOf(url: URL): number {
  const seconds = Number(url.searchParams.get('connect-timeout') ?? PATIENCE_SECONDS.usual);
  if (seconds > 0 && seconds <= PATIENCE_SECONDS.most) return 1000 * seconds;
  throw new SilcaError(
    'usage',
    'connect-timeout is not a number of seconds',
    `Give one from 1 to ${PATIENCE_SECONDS.most}.`,
  );
}

export async function resolveAddress({ db, defaultsFile }: DatabaseOptions): Promise<Address> {
  const { url, user, password, database } = parseUrl(db);
  const options = await readOptions(url, user, defaultsFile);
  const place = placeOf(url, options);
  const { host, port, socketPath } = place;
  return {
    server: socketPath === undefined ? `${host.toLowerCase()}:${port}` : resolve(socketPath),
    database,
    label: `${socketPath ?? (url.host || host)}/${database}`,
    place,
    user: user || options.get('user') || userInfo().username,
    password: password || process.env.SILCA_DB_PASSWORD || process.env.MYSQL_PWD || options.get('password'),
    tls: await resolveTls((name) => url.searchParams.get(name) ?? options.get(name), socketPath !== undefined),
    patienceMs: patienceOf(url),
  };
}

/** One server may have other addresses too, so a no is not certain. */
export async function isSameDatabase(one: DatabaseOptions, other: DatabaseOptions): Promise<boolean> {
  const [a, b] = [await resolveAddress(one), await resolveAddress(other)];
  return a.server === b.server && a.database === b.database;
}
