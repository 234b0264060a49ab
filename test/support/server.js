// A throwaway MariaDB on a socket of its own. The tests and the benchmark share this.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

export function connect(socket, database) {
  const exact = { supportBigNumbers: true, bigNumberStrings: true, dateStrings: true, rowsAsArray: true };
  return mysql.createConnection({ socketPath: socket, user: 'root', database, multipleStatements: true, ...exact });
}

export async function startServer(options = ['--skip-networking']) {
  const folder = mkdtempSync(join(tmpdir(), 'silca-db-'));
  const [socket, plugins, log] = ['socket', 'plugins', 'log'].map((name) => join(folder, name));
  mkdirSync(plugins);
  const common = ['--no-defaults', `--datadir=${folder}/data`, `--user=${userInfo().username}`, `--tmpdir=${folder}`];
  await promisify(execFile)(
    'mariadb-install-db',
    [...common, '--auth-root-authentication-method=normal', '--skip-test-db'],
    { env },
  );

  let child;
  const kill = async () => {
    if (child.exitCode === null && child.signalCode === null && child.kill('SIGKILL')) await once(child, 'exit');
  };
  const start = async () => {
    const own = [`--socket=${socket}`, `--plugin-dir=${plugins}`, `--log-error=${log}`, `--pid-file=${folder}/pid`];
    child = spawn('mariadbd', [...common, ...own, ...options], { env, stdio: 'ignore' });
    for (let tries = 0; child.exitCode === null && tries < 1200; tries++) {
      const connection = await connect(socket).catch(() => sleep(100));
      if (connection) return connection.end();
    }
    await kill();
    throw new Error(`MariaDB did not start:\n${readFileSync(log, 'utf8')}`);
  };
  const stop = async () => {
    await kill();
    rmSync(folder, { recursive: true, force: true });
  };
  await start();
  return { socket, plugins, start, kill, stop };
}
