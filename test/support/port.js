// A port in front of an encrypted database, beside that database's plaintext twin.
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import { serve } from '../../dist/index.js';
import { copyTable, linesOf } from './cases.js';
import { scratch, until } from './index.js';
import { twins } from './twin.js';

export const PASSWORD = 'pass word ü';

const EXACT = {
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: true,
  rowsAsArray: true,
  jsonStrings: true,
};

export const logIn = (socketPath, options) =>
  mysql
    .createConnection({ socketPath, user: 'silca', password: PASSWORD, ...EXACT, ...options })
    .then((client) => client.on('error', () => {}));

export const logInToTwin = ({ plain }, options) =>
  logIn(plain.socket, { user: plain.name, password: '', database: plain.name, ...options });

export const rowsOf = async (client, sql, values) =>
  (await (values ? client.execute(sql, values) : client.query(sql)))[0];

/** The number and the state of the error that some work ends in. */
export const failureOf = (work) =>
  work.then(
    () => 'no error',
    ({ errno, sqlState }) => `${errno} ${sqlState}`,
  );

/** Through the library. `log` gathers its notes and warnings. */
export async function openPort(me, db, options) {
  const [socket, log] = [join(scratch(), 's'), []];
  const port = await serve({
    ...me,
    db: db.url,
    socket,
    password: PASSWORD,
    onNote: (note) => log.push(note),
    ...options,
  });
  return { ...port, socket, log, logIn: (more) => logIn(socket, more) };
}

/** The built command, once it is listening. */
export async function launchPort(me, db, args, password = PASSWORD) {
  const child = me.launch(['serve', '--db', db.url, ...args], { env: { SILCA_SERVE_PASSWORD: password } });
  let said = '';
  child.stderr.on('data', (piece) => (said += piece));
  await until(() => /Listening on .*\n/.test(said) || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(said);
  const stop = () => {
    child.kill('SIGTERM');
    return child.done;
  };
  return { child, stop, port: Number(/:(\d+)\.\n/.exec(said)?.[1]) };
}

/** The tables of test/serve/cases/tables.sql. Each column of `hidden` is protected, and each of `shown` readable. */
export async function shop(me, server) {
  const db = await twins(me.home, server);
  await db.plain.sql(linesOf(new URL('../serve/cases/tables.sql', import.meta.url)).join(';'));
  await db.plain.sql('CREATE TABLE shown LIKE hidden; INSERT INTO shown SELECT * FROM hidden');
  const numbers = ['tiny', 'small', 'big', 'filled', 'price'];
  await copyTable(db, me.home, 'hidden', { encrypt: numbers, clear: ['id'], fingerprint: ['name'], seal: ['rest'] });
  const names = (await db.plain.sql('SHOW COLUMNS FROM shown')).map(([name]) => name);
  await copyTable(db, me.home, 'shown', { clear: names });
  await copyTable(db, me.home, 'sale', { encrypt: ['amount'], seal: ['sold'], fingerprint: ['buyer'] });
  await db.both(
    "CREATE TABLE region (name VARCHAR(8) PRIMARY KEY, boss TEXT); INSERT INTO region VALUES ('north', 'Ada')",
  );
  return db;
}
