// A throwaway server on a socket of its own. The tests and the benchmark share this.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';
import { programs, serverVersion } from './programs.js';

export { programs, serverVersion };

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/** What a managed service sets, as far as this server has it. */
export function managedOptions() {
  const { isMySql8 } = serverVersion();
  return isMySql8 ? ['--sql-require-primary-key', '--gtid-mode=ON', '--enforce-gtid-consistency'] : [];
}

/** The tests kill servers but cut no power, and MySQL 8 would spend most of their time waiting for the disk. */
const UNSYNCED = [
  '--innodb-flush-method=nosync',
  '--innodb-doublewrite=0',
  '--sync-binlog=0',
  '--innodb-log-writer-threads=0',
  '--performance-schema=0',
];

const commonOptions = (folder) => [
  '--no-defaults',
  `--basedir=${programs().base}`,
  // conda-forge's 5.7 does not find its messages by itself.
  ...(serverVersion().major === 5 ? [`--lc-messages-dir=${join(programs().base, 'share/mysql')}`] : []),
  `--datadir=${join(folder, 'data')}`,
  `--user=${userInfo().username}`,
  `--tmpdir=${folder}`,
  // The makers' own default, which conda-forge's builds lack.
  '--character-set-server=utf8mb4',
];

/** Makes `data` in a folder, with no password for root. */
export async function initialise(folder, storage = []) {
  const { server, tool, version } = programs();
  const run = (file, args) => promisify(execFile)(file, [...commonOptions(folder), ...storage, ...args], { env });
  if (!version.isMariaDb) return run(server, ['--initialize-insecure']);
  return run(tool('mariadb-install-db'), ['--auth-root-authentication-method=normal', '--skip-test-db']);
}

/** As root, who may make tables with no primary key. */
export async function connect(socket, database) {
  const exact = { supportBigNumbers: true, bigNumberStrings: true, dateStrings: true, rowsAsArray: true };
  const login = { socketPath: socket, user: 'root', database, multipleStatements: true };
  const connection = await mysql.createConnection({ ...login, ...exact });
  await connection.query('SET NAMES utf8mb4 /*!80013 , sql_require_primary_key = 0 */');
  return connection;
}

/** `storage` has the options that the data folder must be made with, too, and `firstTime` those for no restart. */
export async function startServer(options = ['--skip-networking'], storage = [], firstTime = [], zone = undefined) {
  const folder = mkdtempSync(join(tmpdir(), 'silca-db-'));
  const [socket, plugins, log, data] = ['socket', 'plugins', 'error.log', 'data'].map((name) => join(folder, name));
  mkdirSync(plugins);
  const common = [...commonOptions(folder), ...storage];
  const blank = process.env.SILCA_TEST_BLANK_SERVER;
  if (blank && storage.length === 0) cpSync(join(blank, 'data'), data, { recursive: true });
  else await initialise(folder, storage);

  const program = programs().server;
  let child;
  const kill = async () => {
    if (child.exitCode === null && child.signalCode === null && child.kill('SIGKILL')) await once(child, 'exit');
  };
  const start = async (more = []) => {
    const own = [`--socket=${socket}`, `--plugin-dir=${plugins}`, `--log-error=${log}`, `--pid-file=${folder}/pid`];
    // MySQL would open a port for its X protocol, refuse local files, and look for a folder of the system's.
    const alike = ['--loose-mysqlx=0', '--local-infile=1', `--secure-file-priv=${folder}`];
    const quick = process.env.SILCA_TEST_BLANK_SERVER && serverVersion().isMySql8 ? UNSYNCED : [];
    child = spawn(program, [...common, ...own, ...alike, ...quick, ...options, ...more], {
      env: zone ? { ...env, TZ: zone } : env,
      stdio: 'ignore',
    });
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
