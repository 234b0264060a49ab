// Servers that are set up in unusual ways. These tests change global variables, so they have a server of their own.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { decrypt, query, rekey, status, warm } from '../../dist/index.js';
import { csv } from '../../examples/tpch.js';
import { collect, database, expectFailure, file, ok, owner, plainRows, run, scratch } from '../support/index.js';
import { decrypted, folderOf, loadInto, scriptOf } from '../support/library.js';
import { programs, serverVersion, startServer } from '../support/server.js';

const { isMariaDb, isMySql8 } = serverVersion();
let me, server, admin;
let undo = [];
beforeAll(async () => {
  [me, server] = [await owner(), await startServer(['--skip-networking', '--log-bin=changes', '--server-id=1'])];
  admin = await database(server);
});
afterEach(async () => {
  for (const statement of undo) await admin.sql(statement);
  undo = [];
});
afterAll(() => server.stop());

async function setGlobal(settings) {
  for (const [name, value] of Object.entries(settings)) {
    const [[before]] = await admin.sql(`SELECT @@GLOBAL.${name} LIMIT 1`);
    undo.unshift(`SET GLOBAL ${name} = ${/^\d+$/.test(before) ? before : `'${before}'`}`);
    await admin.sql(`SET GLOBAL ${name} = ${value}`);
  }
}

const answer = async (db, sql) => (await collect(query(sql, { ...me, db: db.url }))).slice(1).join(';');

async function folderLoader(path, options) {
  const cwd = await folderOf(path, { ...me, ...options });
  return (db) => db.client(readFileSync(join(cwd, 'load.sql')), { cwd });
}

describe('loads and answers are the same', () => {
  const TABLE = `id,place,n\n${Array.from({ length: 600 }, (_, i) => `${i},${i % 2 ? '日本' : 'Köln'},1.25\n`).join('')}`;
  const initially = (sql) => ({ init_connect: `'${sql}'` });

  test.each([
    initially('SET NAMES latin1'),
    initially('SET character_set_results = NULL, character_set_connection = ascii'),
    initially('SET sql_safe_updates = 1, sql_auto_is_null = 1, unique_checks = 0, autocommit = 0'),
    initially('SET SESSION TRANSACTION ISOLATION LEVEL SERIALIZABLE'),
    { sql_select_limit: 0 },
    { sql_select_limit: 1, div_precision_increment: 0, group_concat_max_len: 4, max_sort_length: 64 },
    { completion_type: 2, auto_increment_increment: 7, innodb_default_row_format: "'compact'" },
  ])('with %j', async (settings) => {
    const [db, path] = [await database(server), file('t.csv', TABLE)];
    const loadFolder = await folderLoader(path, { mode: 'append' });
    await setGlobal(settings);
    await loadInto(db, path, me);
    await ok(db.client(await scriptOf(path, { ...me, mode: 'append' })));
    await ok(loadFolder(db));
    const rows = TABLE.slice(TABLE.indexOf('\n') + 1);
    expect(await decrypted(me, db)).toBe(TABLE + rows + rows);
    expect(await answer(db, "SELECT SUM(n), AVG(id), LENGTH(GROUP_CONCAT(place)) FROM t WHERE place = '日本'")).toBe(
      '1125.00,300.0000,6299',
    );
    expect(await answer(db, "SELECT SUM(n) FROM t GROUP BY CONCAT(REPEAT('x', 100), place)")).toBe('1125.00;1125.00');
  });
});

test('short timeouts end neither a stalled reader nor a stalled writer', async () => {
  const [db, text] = [await database(server), csv('lineitem', 40_000)];
  await loadInto(db, file('lineitem.csv', text), me);
  const idle = isMariaDb ? { idle_transaction_timeout: 1 } : {};
  await setGlobal({ wait_timeout: 1, net_read_timeout: 1, net_write_timeout: 1, ...idle });

  const stalled = async function* () {
    yield Buffer.from(text);
    await sleep(2500);
  };
  const read = async () => {
    let rows = 0;
    for await (const batch of decrypt({ db: db.url, table: 'lineitem' }, me)) {
      if (rows === 0) await sleep(2500);
      rows += batch.rows.length;
    }
    return rows;
  };
  const [rows, report] = await Promise.all([read(), loadInto(db, stalled(), { ...me, table: 't' })]);
  expect([rows, report.rows]).toEqual([40_000, 40_000]);
});

test('a server that keeps no warnings still loads no text that it cut short', async () => {
  const db = await database(server);
  await loadInto(db, file('t.csv', 'note,n\nshort,1\n'), me);
  const long = file('t.csv', `note,n\n${'x'.repeat(300)},3\n`);
  await setGlobal({ max_error_count: 0 });
  expectFailure(await me.attempt(['encrypt', long, '--append', '--db', db.url]), 'database', /does not fit/);
  expect((await (await folderLoader(long, { mode: 'append' }))(db)).code).toBe(1);
  expect(await decrypted(me, db)).toBe('note,n\nshort,1\n');
});

test('load.sql says when local_infile is off, and leaves no table', async () => {
  const [db, load] = [await database(server), await folderLoader(file('t.csv', 'n\n1\n'))];
  await setGlobal({ local_infile: 0 });
  const { stderr } = await load(db);
  expect([stderr, await db.tables()]).toEqual([expect.stringMatching(/has local_infile off. Run SET GLOBAL/), []]);
  await admin.sql(/SET GLOBAL local_infile = 1/.exec(stderr)[0]);
  await ok(load(db));
  expect(await decrypted(me, db)).toBe('n\n1\n');
});

describe('a max_allowed_packet of 1M', () => {
  const SMALL = { max_allowed_packet: 1 << 20, local_infile: 0 };
  const LOADS = {
    script: async (db, path) => db.client(await scriptOf(path, { ...me, table: 't' })),
    database: (db, path) => me.attempt(['encrypt', path, '--table', 't', '--db', db.url]),
  };

  test.each(Object.entries(LOADS))('takes the INSERTs of a %s', async (_, load) => {
    const [db, text] = [await database(server), csv('lineitem', 9000)];
    await setGlobal(SMALL);
    await ok(load(db, file('lineitem.csv', text)));
    expect(plainRows(await decrypted(me, db))).toEqual(plainRows(text));
  });

  test.each(Object.entries(LOADS))('is named when one row of a %s is longer', async (_, load) => {
    const [db, text] = [await database(server), `note,n\nshort,1\n${'é'.repeat(600_000)},2\n`];
    await setGlobal(SMALL);
    const { stderr } = await load(db, file('t.csv', text));
    expect(await db.tables()).not.toContain('t');
    await admin.sql(/SET GLOBAL max_allowed_packet = \d+/.exec(stderr)[0]);
    await ok(load(db, file('t.csv', text)));
    expect(await decrypted(me, db)).toBe(text);
  });

  test('is named when it turns a result into NULL', async () => {
    const db = await database(server);
    await loadInto(db, file('t.csv', 'note,n\nabc,1\n'), me);
    const sql = 'SELECT n, LENGTH(REPEAT(note, 400000)) FROM t';
    await setGlobal({ ...SMALL, max_error_count: 0 });
    if (isMySql8) {
      // There this user may not raise it for the session.
      await expect(answer(db, sql)).rejects.toThrow(/may have cut the answer short.*\n.*SET GLOBAL max_error_count/);
      await admin.sql('SET GLOBAL max_error_count = 1024');
    }
    await expect(answer(db, sql)).rejects.toThrow(/cut the answer short.*\n.*SET GLOBAL max_allowed_packet/);
    await admin.sql('SET GLOBAL max_allowed_packet = 4194304');
    expect(await answer(db, sql)).toBe('1,1200000');
  });
});

describe('a wide table', () => {
  const wide = (columns, ...fields) =>
    [Array.from({ length: columns }, (_, i) => `c${i}`), ...fields.map((field) => Array(columns).fill(field))]
      .map((row) => `${row}\n`)
      .join('');

  /** From 8.0.26 on, MySQL wants this for turning innodb_strict_mode off. */
  async function privileged(db) {
    if (isMySql8) await db.sql(`GRANT SESSION_VARIABLES_ADMIN ON *.* TO ${db.account}`);
    return db;
  }

  test.each([
    ['200 short texts', wide(200, 'x'.repeat(30))],
    ['260 texts that just fit', wide(260, 'x'.repeat(30))],
    ['a thousand letters', wide(1000, 'x')],
    ['600 numbers', wide(600, '1')],
  ])('of %s loads, is appended to and is rekeyed', async (_, text) => {
    const [db, path] = [await database(server), file('t.csv', text)];
    const options = { ...(await owner()), dialect: { header: true } };
    await ok(db.client(await scriptOf(path, options)));
    await loadInto(db, path, {
      ...options,
      mode: 'append',
      index: text.endsWith('x\n') ? [/c\d+(?=\n)/.exec(text)[0]] : [],
    });
    if (!isMySql8) await setGlobal({ log_bin_trust_function_creators: 1 });
    await rekey({ ...options, db: db.url, table: 't' });
    expect(await decrypted(options, db)).toBe(text + text.slice(text.indexOf('\n') + 1));
  });

  test('of 300 sealed texts loads, on MySQL 8 with the privilege that the refusal names', async () => {
    const [db, text] = [await database(server), wide(300, 'x'.repeat(30))];
    const load = () => loadInto(db, file('t.csv', text), { ...me, seal: ['rest'], dialect: { header: true } });
    if (isMySql8)
      await expect(load()).rejects.toThrow(/too many columns for innodb_strict_mode\n.*SESSION_VARIABLES_ADMIN/);
    await privileged(db);
    await load();
    expect(await decrypted(me, db)).toBe(text);
  });

  test.each([
    ['261 short texts', wide(261, 'x', 'x'.repeat(30)), [], /t.csv:3: this row needs 8,1\d\d bytes/],
    ['400 sealed texts', wide(400, 'x'), ['--seal', 'rest'], /t.csv:2: this row needs/],
    ['700 numbers', wide(700, '1'), [], /t.csv:2: this row needs/],
  ])('of %s is refused before a mask is spent', async (_, text, flags, message) => {
    const db = await privileged(await database(server));
    const { masks } = await warm({ ...me, values: 1 });
    const args = ['encrypt', file('t.csv', text), '--header', '--db', db.url, ...flags];
    expectFailure(await me.attempt(args), 'input', new RegExp(`${message.source}.*\nSplit the columns`));
    expect([(await status(me)).cache.masks, await db.tables()]).toEqual([masks, []]);
    // The server agrees.
    expectFailure(await me.attempt([...args, '--force']), 'database', /Row size too large.*\n.*Split the columns/);
  });

  test('from a pipe is refused at the row that is too wide, and --force suits a larger page', async () => {
    const input = wide(300, ...Array(2000).fill('x'), 'x'.repeat(30));
    const args = ['encrypt', '-', '--header', '--table', 't', '--db'];
    const refused = await me.attempt([...args, (await database(server)).url], { input });
    expectFailure(refused, 'input', /stdin:2002: this row needs.*\n.*--force/);
    const roomy = await startServer(['--skip-networking'], ['--innodb-page-size=32k']);
    try {
      const db = await privileged(await database(roomy));
      await me.silca([...args, db.url, '--force'], { input });
      expect(await decrypted(me, db)).toBe(input);
    } finally {
      await roomy.stop();
    }
  });
});

test('neither udf install, its printed steps nor udf uninstall reach the binary log', async () => {
  await me.silca(['udf', 'install', '--db', admin.urlAs('root')]);
  const { stderr } = await me.attempt(['udf', 'install', '--db', admin.urlAs('root')], { env: { PATH: scratch() } });
  const [steps] = /mysql <<[^]*\nSQL/.exec(stderr);
  await ok(
    run('bash', ['-e', '-c', steps.replace('mysql', `${programs().client} ${admin.clientArgs.join(' ')} --user=root`)]),
  );
  expect(String(await admin.sql('SELECT silca_version()'))).toMatch(/^\d$/);
  await me.silca(['udf', 'uninstall', '--db', admin.urlAs('root')]);
  const logs = (await admin.sql('SHOW BINARY LOGS')).map(([name]) => readFileSync(join(server.data, name), 'latin1'));
  expect([logs.some((log) => log.includes('CREATE USER')), logs.some((log) => log.includes('FUNCTION'))]).toEqual([
    true,
    false,
  ]);
});
