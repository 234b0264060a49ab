// --from, --upsert, rekey, verify and tables under SIGKILL, a server that stops, and other writers.
import { readFileSync } from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { encrypt, listTables, query, rekey, verify } from '../../dist/index.js';
import { collect, database, expectFailure, file, ok, owner, scratch, until } from '../support/index.js';
import { folderOf } from '../support/library.js';
import { connect, serverVersion, startServer } from '../support/server.js';

/** MySQL 8 is fenced by locks, and the others by triggers. */
const { isMySql8 } = serverVersion();
const [FENCING, SWAPPING] = isMySql8 ? ['LOCK TABLES', 'LOCK TABLES%WRITE'] : ['CREATE TRIGGER', 'RENAME'];

const ROWS = 30_000;
const csv = (rows, n, from = 0) =>
  `id,hits_id,note,n\n${Array.from({ length: rows }, (_, i) => `${from + i},0,${'x'.repeat(200)},${n}\n`).join('')}`;

let me, next, server, ones, twos;
beforeAll(async () => {
  [me, next, server] = [await owner(), await owner(), await startServer()];
  ones = await folderOf(file('t.csv', csv(ROWS, 1)), { ...me, unique: ['id'] });
  twos = file('t.csv', csv(ROWS, 2, 10));
});
afterAll(() => server.stop());

async function loaded() {
  const db = await database(server);
  await ok(db.client(readFileSync(`${ones}/load.sql`), { cwd: ones }));
  return db;
}

const totals = async (db, who = me) =>
  (await collect(query('SELECT COUNT(*), SUM(n) FROM t', { ...who, db: db.url })))[1].join();
const BEFORE = `${ROWS},${ROWS}`;

/** Runs a statement in a transaction that stays open, so that whoever needs what it holds has to wait. */
async function holding(db, sql) {
  const connection = await connect(db.socket, db.name);
  connection.on('error', () => {});
  await connection.query(`BEGIN; ${sql}`);
  return connection;
}

const sessionsIn = (db, statement) =>
  db.sql(`SELECT ID FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND INFO LIKE '${statement}%'`);
const isRunning = async (db, statement) => (await sessionsIn(db, statement)).length > 0;

/** MariaDB drops a waiting statement whose client has gone. MySQL lets it wait on, until it is killed or times out. */
async function untilDropped(db, statement) {
  if (!serverVersion().isMariaDb) for (const [id] of await sessionsIn(db, statement)) await db.sql(`KILL ${id}`);
  await until(async () => !(await isRunning(db, statement)));
}

/** Each of these strikes a command that is waiting, and returns once the server is ready for it to be run again. */
const FAULTS = {
  async SIGKILL(child) {
    child.kill('SIGKILL');
    await child.done;
  },
  async 'a server that stops'(child) {
    await server.kill();
    expectFailure(await child.done, 'database', /Run the same command again|Check that the server is running/);
    await server.start();
  },
};

describe.each(Object.entries(FAULTS))('%s', (_, strike) => {
  test('between the UPDATE and the COMMIT of an upsert changes nothing', async () => {
    const db = await loaded();
    const blocker = await holding(db, `INSERT INTO t (silca_row, id) VALUES (0, ${ROWS + 9})`);
    const args = ['encrypt', twos, '--db', db.url, '--upsert'];
    const child = me.launch(args);
    await until(() => isRunning(db, 'UPDATE silca_incoming'));
    await strike(child);
    blocker.destroy();
    expect(await totals(db)).toBe(BEFORE);
    await me.silca(args);
    expect(await totals(db)).toBe(`${ROWS + 10},${2 * ROWS + 10}`);
  });

  test('at the last step of a rekey leaves the old table, open to writers', async () => {
    const db = await loaded();
    const blocker = await holding(db, 'SELECT 1 FROM t_silca_blocks LIMIT 1');
    const args = ['rekey', '--db', db.url, '--table', 't', '--from-home', me.home];
    const child = next.launch(args);
    await until(() => isRunning(db, SWAPPING));
    await strike(child);
    await untilDropped(db, SWAPPING);
    blocker.destroy();
    expect(await totals(db)).toBe(BEFORE);
    expect((await listTables({ ...me, db: db.url })).map(({ table }) => table)).toEqual(['t']);
    await encrypt(file('t.csv', csv(1, 5, -1)), { ...me, mode: 'append', to: { db: db.url } });
    await next.silca(args);
    expect([await totals(db, next), (await db.tables()).length, await db.sql('SHOW TRIGGERS')]).toEqual([
      `${ROWS + 1},${ROWS + 5}`,
      3,
      [],
    ]);
  });

  test('while --from replaces a table leaves the old one', async () => {
    const [db, plain] = [await loaded(), await database(server)];
    await plain.sql(`CREATE TABLE t (PRIMARY KEY (id)) SELECT id, 3 AS n FROM ${db.name}.t`);
    const blocker = await holding(db, 'SELECT 1 FROM t LIMIT 1');
    const args = ['encrypt', '--from', plain.url, '--table', 't', '--db', db.url, '--replace'];
    const child = me.launch(args);
    await until(() => isRunning(db, 'RENAME'));
    await strike(child);
    await untilDropped(db, 'RENAME');
    blocker.destroy();
    expect(await totals(db)).toBe(BEFORE);
    await me.silca(args);
    expect([await totals(db), (await db.tables()).length]).toEqual([`${ROWS},${3 * ROWS}`, 3]);
  });

  test.each([[['verify', '--table', 't']], [['tables']]])('ends %j with no verdict', async (command) => {
    const db = await loaded();
    const blocker = await holding(db, 'LOCK TABLES t_silca_blocks WRITE');
    const child = me.launch([...command, '--db', db.url]);
    await until(() => isRunning(db, 'SELECT 1 FROM `t_silca_blocks'));
    await strike(child);
    blocker.destroy();
    expect([(await child.done).stdout, await totals(db)]).toEqual(['', BEFORE]);
  });
});

describe('SIGKILL, when the server has swapped the tables and the command has not heard of it,', () => {
  async function killAfterSwap(db, child, blocker) {
    await until(() => isRunning(db, 'RENAME'));
    child.kill('SIGSTOP');
    blocker.destroy();
    await until(async () => !(await isRunning(db, 'RENAME')));
    await FAULTS.SIGKILL(child);
  }

  /** No lock can hold up a RENAME that has its locks already, so a proxy keeps the answer back. */
  async function killAtRename(db, args) {
    const socket = join(scratch(), 'proxy');
    const proxy = createServer((client) => {
      const upstream = createConnection(db.socket);
      let sent = '';
      client.on('data', (piece) => {
        sent = sent.includes('RENAME TABLE') ? sent + piece : String(piece);
        upstream.write(piece);
      });
      upstream.on('data', (piece) =>
        /RENAME TABLE.*EXECUTE/s.test(sent) ? child.kill('SIGKILL') : client.write(piece),
      );
      client.on('error', () => {}).on('close', () => upstream.destroy());
    }).listen(socket);
    const child = next.launch(args.map((arg) => arg.replace(db.socket, socket)));
    expect((await child.done).signal).toBe('SIGKILL');
    proxy.close();
  }

  test('leaves a rekeyed table whole and open to writers, and the same command tidies up', async () => {
    const db = await loaded();
    const args = ['rekey', '--db', db.url, '--table', 't', '--from-home', me.home];
    await killAtRename(db, args);
    expect(await totals(db, next)).toBe(BEFORE);
    await encrypt(file('t.csv', csv(1, 5, -1)), { ...next, mode: 'append', to: { db: db.url } });
    await next.silca(args);
    expect(await totals(db, next)).toBe(`${ROWS + 1},${ROWS + 5}`);
    expect(await db.tables()).toHaveLength(3);
    expect(await db.sql('SHOW TRIGGERS')).toEqual([]);
  });

  test('leaves a replaced table whole, and the same command tidies up', async () => {
    const db = await loaded();
    const blocker = await holding(db, 'SELECT 1 FROM t LIMIT 1');
    const args = ['encrypt', twos, '--db', db.url, '--replace'];
    await killAfterSwap(db, me.launch(args), blocker);
    expect(await totals(db)).toBe(`${ROWS},${2 * ROWS}`);
    await me.silca(args);
    expect(await db.tables()).toHaveLength(3);
  });
});

describe('other writers', () => {
  test('a rekey waits for an append that is under way, and keeps its rows', async () => {
    const db = await loaded();
    const appending = me.launch(['encrypt', '-', '--table', 't', '--db', db.url, '--append'], { input: null });
    appending.stdin.write(csv(ROWS, 2, ROWS));
    const uncommitted = 'SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED; SELECT COUNT(*) FROM t_silca_runs';
    await until(async () => String((await db.sql(uncommitted))[1]) === '2');
    const rekeying = rekey({ ...next, db: db.url, table: 't', fromHome: me.home });
    await until(() => isRunning(db, FENCING));
    appending.stdin.end();
    expect([(await appending.done).code, (await rekeying).rows]).toEqual([0, 2 * ROWS]);
    expect(await totals(db, next)).toBe(`${2 * ROWS},${3 * ROWS}`);
  });

  test('during a rekey every write is kept or refused', async () => {
    const db = await loaded();
    const outcomes = [];
    let isOver = false;
    let appending;
    const onPlan = () =>
      (appending = encrypt(file('t.csv', csv(1, 5, -1)), { ...me, mode: 'append', to: { db: db.url } }));
    const rekeying = rekey({ ...me, db: db.url, table: 't', onPlan }).finally(() => (isOver = true));
    while (!isOver) {
      const writing = db.sql('UPDATE t SET hits_id = hits_id + 1 WHERE id = 0');
      outcomes.push(
        await writing.then(
          () => 'kept',
          ({ message }) => message,
        ),
      );
    }
    await Promise.all([rekeying, appending]);
    const kept = outcomes.filter((outcome) => outcome === 'kept');
    expect([...new Set(outcomes)].filter((outcome) => outcome !== 'kept')).toEqual(
      isMySql8 ? [] : [expect.stringMatching(/^silca rekey is copying this table/)],
    );
    expect(await db.sql('SELECT hits_id FROM t WHERE id = 0')).toEqual([[String(kept.length)]]);
    expect(await totals(db)).toBe(`${ROWS + 1},${ROWS + 5}`);
  });

  test('a write that gets past a broken fence stops the rekey, and is kept', async () => {
    const db = await loaded();
    const breakFence = async () => {
      const second = `SELECT ID FROM information_schema.PROCESSLIST WHERE USER = '${db.name}' ORDER BY ID LIMIT 1, 1`;
      if (isMySql8) await db.sql(`KILL ${await db.sql(second)}`);
      for (const [name] of await db.sql('SHOW TRIGGERS')) await db.sql(`DROP TRIGGER ${name}`);
      await db.sql('UPDATE t SET hits_id = 7 WHERE id = 0');
    };
    // The rekey is held up where it builds its index, when it has read the table and let go of it.
    const child = me.launch(['rekey', '--db', db.url, '--table', 't']);
    const staged = async () => (await db.tables()).find((name) => /^silca_new_\w{33}$/.test(name));
    await until(staged);
    const blocker = await holding(db, `SELECT 1 FROM ${await staged()} LIMIT 1`);
    await until(() => isRunning(db, 'ALTER TABLE'));
    await breakFence();
    blocker.destroy();
    expectFailure(await child.done, 'database', /Run the same command again/);
    expect([String(await db.sql('SELECT hits_id FROM t WHERE id = 0')), (await db.tables()).length]).toEqual(['7', 3]);
  });

  test('upserts of the same keys take turns, and verify and tables see one state or another', async () => {
    const db = await loaded();
    const upsert = (path) => encrypt(path, { ...me, mode: 'upsert', to: { db: db.url } });
    let isOver = false;
    const upserting = Promise.all([
      upsert(twos),
      upsert(file('t.csv', readFileSync(twos, 'utf8').replaceAll(',2\n', ',3\n'))),
    ]).finally(() => (isOver = true));
    while (!isOver) {
      expect([ROWS, ROWS + 10]).toContain((await verify({ db: db.url, table: 't' }, me)).rows);
      expect([ROWS, ROWS + 10]).toContain((await listTables({ ...me, db: db.url }))[0].rows);
    }
    expect((await upserting).map(({ replacedRows }) => replacedRows).sort()).toEqual([ROWS - 10, ROWS]);
    expect([2, 3].map((n) => `${ROWS + 10},${n * ROWS + 10}`)).toContain(await totals(db));
  });
});
