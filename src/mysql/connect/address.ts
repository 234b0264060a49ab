// From a database URL, the environment and MySQL's option file to the settings of a connection.
import { readFile } from 'node:fs/promises';
import { homedir, userInfo } from 'node:os';
import { join, resolve } from 'node:path';
import type { ConnectionOptions, SslOptions } from 'mysql2';
import { SilcaError } from '../../base/errors.js';
import { ifPresent, readText } from '../../base/files.js';

export interface DatabaseOptions {
  /** `mysql://user@host:port/db`, or `mysql://user@localhost/db?socket=PATH`. */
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
  settings: ConnectionOptions;
}

const PARAMETERS = ['socket', 'ssl-mode', 'ssl-ca', 'ssl-cert', 'ssl-key'];
const ESCAPES: Record<string, string | undefined> = {
  b: '\b',
  t: '\t',
  n: '\n',
  r: '\r',
  s: ' ',
  '\\': '\\',
  '"': '"',
  "'": "'",
};

/** No message quotes the URL, which may hold a password. */
function invalid(problem: string): SilcaError {
  return new SilcaError(
    'usage',
    `the database URL ${problem}`,
    'Write it as mysql://user@host:port/db or mysql://user@localhost/db?socket=PATH, with any / ? # % of a password percent-encoded.',
  );
}

/** The [client] and [silca] groups of an option file. */
export function parseOptionFile(text: string): Map<string, string> {
  const options = new Map<string, string>();
  let group = '';
  for (const line of text.split(/\r?\n/).map((raw) => raw.trim())) {
    group = /^\[([^\]]*)\]/.exec(line)?.[1].trim().toLowerCase() ?? group;
    const match = /^([\w-]+)\s*=?\s*(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|([^#]*))/.exec(line) as
      (string | undefined)[] | null;
    if (!match?.[1] || (group !== 'client' && group !== 'silca')) continue;
    const value = match[2] ?? match[3] ?? match[4]?.trim() ?? '';
    options.set(
      match[1].replaceAll('_', '-'),
      value.replace(/\\(.)/g, (escape, letter: string) => ESCAPES[letter] ?? escape),
    );
  }
  return options;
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
  if (!['mysql:', 'mariadb:'].includes(url.protocol) || url.hostname === '')
    throw invalid('does not start with mysql://host');
  if (database === '' || url.hash !== '' || url.pathname.includes('@')) throw invalid('names no database');
  if ([...url.searchParams.keys()].some((name) => !PARAMETERS.includes(name))) {
    throw invalid(`has a parameter other than ${PARAMETERS.join(', ')}`);
  }
  return parts;
}

export async function resolveAddress({ db, defaultsFile }: DatabaseOptions): Promise<Address> {
  const { url, user, password, database } = parseUrl(db);
  const text = defaultsFile
    ? await readText(defaultsFile)
    : await ifPresent(readFile(join(homedir(), '.my.cnf'), 'utf8'));
  const file = parseOptionFile(text ?? '');
  const option = (name: string): string | undefined => url.searchParams.get(name) ?? file.get(name);
  const socketPath = url.searchParams.get('socket') ?? undefined;
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || 3306);
  return {
    server: socketPath === undefined ? `${host.toLowerCase()}:${port}` : resolve(socketPath),
    database,
    label: `${socketPath ?? url.host}/${database}`,
    settings: {
      host,
      port,
      socketPath,
      database,
      user: user || file.get('user') || userInfo().username,
      password: password || process.env.SILCA_DB_PASSWORD || process.env.MYSQL_PWD || file.get('password'),
      ssl: await resolveTls(option),
    },
  };
}

/** TLS is either off, or on with the certificate checked. */
async function resolveTls(option: (name: string) => string | undefined): Promise<SslOptions | undefined> {
  const isImplied = ['ssl', 'ssl-verify-server-cert', 'ssl-ca', 'ssl-cert'].some(
    (name) => !/^(0|off|false)$/i.test(option(name) ?? '0'),
  );
  const mode = option('ssl-mode')?.toLowerCase().replace('_', '-') ?? 'preferred';
  if (mode === 'disabled' || (mode === 'preferred' && !isImplied)) return undefined;
  if (!['preferred', 'required', 'verify-ca', 'verify-identity'].includes(mode))
    throw invalid('has an ssl-mode other than verify-identity, verify-ca or disabled');
  const [ca, cert, key] = await Promise.all(
    ['ssl-ca', 'ssl-cert', 'ssl-key']
      .map(option)
      .map(async (path) => (path === undefined ? undefined : readText(path))),
  );
  // A public authority will sign for anyone's own host, so only a named one can stand in for the check of the name.
  const verifyIdentity = mode !== 'verify-ca' || ca === undefined;
  return { ca, cert, key, rejectUnauthorized: true, verifyIdentity };
}
