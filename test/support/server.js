// A throwaway server on a socket of its own. The tests and the benchmark share this. It is the MariaDB on the path,
// unless SILCA_TEST_MYSQLD names another mysqld.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
const chosen = process.env.SILCA_TEST_MYSQLD && resolve(process.env.SILCA_TEST_MYSQLD);
const program = chosen || 'mariadbd';

/** What the server calls itself. */
export function serverVersion() {
  const banner = execFileSync(program, ['--no-defaults', '--version'], { env, encoding: 'utf8' });
  const [number, major] = /(?<=Ver )(\d+)\.[\d.]+/.exec(banner);
  return { isMariaDb: banner.includes('MariaDB'), number, major: Number(major) };
}

/** The chosen server's own folder, with the options that tell it so. */
function installation() {
  if (!chosen) return { base: '/usr', options: [] };
  const folder = dirname(chosen);
  const base = /^s?bin$/.test(basename(folder)) ? dirname(folder) : folder;
  const messages = join(base, 'share/mysql');
  return { base, options: [`--basedir=${base}`, ...(existsSync(messages) ? [`--lc-messages-dir=${messages}`] : [])] };
}

const commonOptions = (folder) => [
  '--no-defaults',
  ...installation().options,
  `--datadir=${join(folder, 'data')}`,
  `--user=${userInfo().username}`,
  `--tmpdir=${folder}`,
];

/** Makes `data` in a folder, with no password for root. */
export async function initialise(folder, storage = []) {
  const run = (file, args) => promisify(execFile)(file, [...commonOptions(folder), ...storage, ...args], { env });
  if (!serverVersion().isMariaDb) return run(program, ['--initialize-insecure']);
  const own = ['scripts', 'bin'].map((folder) => join(installation().base, folder, 'mariadb-install-db'));
  const installer = (chosen && own.find(existsSync)) || 'mariadb-install-db';
  return run(installer, ['--auth-root-authentication-method=normal', '--skip-test-db']);
}

export function connect(socket, database) {
  const exact = { supportBigNumbers: true, bigNumberStrings: true, dateStrings: true, rowsAsArray: true };
  return mysql.createConnection({ socketPath: socket, user: 'root', database, multipleStatements: true, ...exact });
}

/** `storage` has the options that the data folder must be made with, too, and `firstTime` those for no restart. */
export async function startServer(options = ['--skip-networking'], storage = [], firstTime = []) {
  const folder = mkdtempSync(join(tmpdir(), 'silca-db-'));
  const [socket, plugins, log, data] = ['socket', 'plugins', 'error.log', 'data'].map((name) => join(folder, name));
  mkdirSync(plugins);
  const common = [...commonOptions(folder), ...storage];
  const blank = process.env.SILCA_TEST_BLANK_SERVER;
  if (blank && storage.length === 0) cpSync(join(blank, 'data'), data, { recursive: true });
  else await initialise(folder, storage);

  let child;
  const kill = async () => {
    if (child.exitCode === null && child.signalCode === null && child.kill('SIGKILL')) await once(child, 'exit');
  };
  const start = async (more = []) => {
    const own = [`--socket=${socket}`, `--plugin-dir=${plugins}`, `--log-error=${log}`, `--pid-file=${folder}/pid`];
    // MySQL would open a port for its X protocol, refuse local files, and look for a folder of the system's.
    const alike = ['--loose-mysqlx=0', '--local-infile=1', `--secure-file-priv=${folder}`];
    child = spawn(program, [...common, ...own, ...alike, ...options, ...more], { env, stdio: 'ignore' });
    for (let tries = 0; child.exitCode === null && tries < 1200; tries++) {
      const connection = await connect(socket).catch(() => sleep(100));
      if (connection) return connection.end();
    }
    await kill();
    throw new Error(`${program} did not start:\n${readFileSync(log, 'utf8')}`);
  };
  const stop = async () => {
    await kill();
    rmSync(folder, { recursive: true, force: true });
  };
  await start(firstTime);
  return { socket, plugins, data, start, kill, stop };
}

export async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}
