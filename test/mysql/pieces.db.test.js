// A new table goes in over several connections, and is committed in pieces under its staging name.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { encrypt, query } from '../../dist/index.js';
import { collect, database, expectFailure, file, owner } from '../support/index.js';
import { startServer } from '../support/server.js';

const ROWS = 170_000;
const SLICE = 5000;
const HEADER = 'id,note,n\n';
const rows = (first, count) =>
  Array.from({ length: count }, (_, i) => `${first + i},${'x'.repeat(900)},1.5\n`).join('');

let me, server, large;
beforeAll(async () => {
  // A limit on a transaction's log, as Group Replication has.
  const limited = ['--log-bin=changes', '--server-id=1', '--binlog-format=row', '--max-binlog-cache-size=50M'];
  [me, server] = [await owner(), await startServer(['--skip-networking', ...limited])];
  large = file('t.csv', HEADER + rows(0, ROWS));
});
afterAll(() => server.stop());

const totals = async (db) =>
  (await collect(query('SELECT COUNT(DISTINCT id), SUM(n) FROM t', { ...me, db: db.url })))[1].join();
const WHOLE = `${ROWS},255000.0`;

async function hasCommitted(db) {
  const staging = (await db.tables()).find((name) => name.startsWith('silca_new_'));
  return staging !== undefined && (await db.sql(`SELECT 1 FROM ${staging} LIMIT 1`)).length > 0;
}

/** A --replace of a small table that has committed a piece, and waits for the end of its input. */
async function underWay(db) {
  await encrypt(file('t.csv', 'id,n\n1,2\n'), { ...me, to: { db: db.url } });
  const args = ['encrypt', '-', '--table', 't', '--db', db.url, '--replace'];
  const child = me.launch(args, { input: null });
  const feed = (text) => new Promise((resolve) => child.stdin.write(text, resolve));
  await feed(HEADER);
  for (let fed = 0; !(await hasCommitted(db)); fed += SLICE) {
    expect(fed).toBeLessThan(2 * ROWS);
    await feed(rows(fed, SLICE));
  }
  const others = `SELECT ID FROM information_schema.PROCESSLIST WHERE DB = '${db.name}' AND ID <> CONNECTION_ID() AND ID < ${await nextId(db)} ORDER BY ID`;
  return { child, args, connections: (await db.sql(others)).flat() };
}

const nextId = async (db) => (await db.sql('SELECT CONNECTION_ID()'))[0][0];

test('a table three times the limit on a transaction loads, after a kill has left the old one in place', async () => {
  const db = await database(server);
  const { child, args, connections } = await underWay(db);
  expect(connections.length).toBeGreaterThan(1);
  child.kill('SIGKILL');
  await child.done;
  expect(await totals(db)).toBe('1,2');
  await me.silca(args, { input: readFileSync(large) });
  expect([await totals(db), (await db.tables()).length]).toEqual([WHOLE, 3]);
});

test.each([
  ['the first', 0],
  ['another', 1],
])('the loss of %s connection loads nothing', async (_, which) => {
  const db = await database(server);
  const { child, connections } = await underWay(db);
  await db.sql(`KILL ${connections[which]}`);
  child.stdin.end();
  expectFailure(await child.done, 'database', /Run the same command again/);
  expect(await totals(db)).toBe('1,2');
});

test('a load that has lost its lock adds no row to the load that took it', async () => {
  const db = await database(server);
  const { child, args, connections } = await underWay(db);
  await db.sql(`KILL ${connections[0]}`);
  const next = me.silca(args, { input: 'id,note,n\n-1,x,7\n' });
  child.stdin.end(readFileSync(large).subarray(HEADER.length));
  expect([(await child.done).code, (await next).code]).toEqual([6, 0]);
  expect(await totals(db)).toBe('1,7');
});

test('a user who may have only one connection loads through that', async () => {
  const db = await database(server);
  await db.sql(`CREATE USER lone@localhost WITH MAX_USER_CONNECTIONS 1; GRANT ALL ON ${db.name}.* TO lone@localhost`);
  await me.silca(['encrypt', large, '--db', db.urlAs('lone')]);
  expect(await totals(db)).toBe(WHOLE);
});
