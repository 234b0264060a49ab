// Three members of a Group Replication group. run.sh gives them their network.
import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { query, rekey, status, warm } from '../../dist/index.js';
import { csv } from '../../examples/tpch.js';
import { collect, database, expectFailure, file, ok, owner, until } from '../support/index.js';
import { folderOf, loadInto, scriptOf } from '../support/library.js';
import { managedOptions, programs, startServer } from '../support/server.js';

/** A fifteenth of the default, which is about 60,000 rows of lineitem. */
const LIMIT = 10_000_000;
const ROWS = 100_000;
const [HEADER, ...LINES] = csv('lineitem', ROWS).trimEnd().split('\n');
const KEYED = { clear: ['l_linenumber'], unique: ['l_orderkey,l_linenumber'] };
const part = (first, count) => file('t.csv', `${[HEADER, ...LINES.slice(first, first + count)].join('\n')}\n`);

let me;
const members = [];
const asRoot = async (member, sql) => (await database(member, 'mysql')).sql(sql);

beforeAll(async () => {
  expect(Object.keys(networkInterfaces()), 'run this with `npm run test:group`').toEqual(['lo']);
  me = await owner();
  const ports = [33061, 33062, 33063];
  for (const [i, port] of ports.entries()) {
    const member = await startServer([
      ...managedOptions(),
      ...[`--server-id=${i + 1}`, `--port=${port - 30000}`, '--report-host=127.0.0.1'],
      ...[`--plugin-dir=${join(programs().base, 'lib/plugin')}`, '--plugin-load-add=group_replication.so'],
      '--group-replication-group-name=aaaaaaaa-bbbb-cccc-dddd-eeeeeeeeeeee',
      '--group-replication-start-on-boot=OFF',
      `--group-replication-local-address=127.0.0.1:${port}`,
      `--group-replication-group-seeds=${ports.map((each) => `127.0.0.1:${each}`)}`,
      `--group-replication-transaction-size-limit=${LIMIT}`,
    ]);
    members.push(member);
    const bootstrap = (state) => `SET GLOBAL group_replication_bootstrap_group = ${state}`;
    await asRoot(member, `${bootstrap(i === 0)}; START GROUP_REPLICATION USER = 'root'; ${bootstrap(false)}`);
  }
  const online = "SELECT 1 FROM performance_schema.replication_group_members WHERE MEMBER_STATE = 'ONLINE'";
  await until(async () => (await asRoot(members[0], online)).length === members.length);
});
afterAll(() => Promise.all(members.map((member) => member.stop())));

/** One new database, as each member has it. The first is the primary's. */
async function everywhere() {
  const { name } = await database(members[0]);
  const all = await Promise.all(members.map((member) => database(member, name)));
  for (const db of all) await until(async () => (await db.client('DO 0')).code === 0);
  return all;
}

async function expectRows(dbs, rows) {
  for (const db of dbs.toReversed()) {
    const [, answer] = await collect(query('SELECT COUNT(*), SUM(l_tax) >= 0 FROM t', { ...me, db: db.url }));
    expect([answer, (await db.tables()).length]).toEqual([[String(rows), '1'], 3]);
  }
}

/** Each gives the error's text, or nothing. */
const WAYS = {
  '--db': (db, input, options) =>
    loadInto(db, input, { ...me, ...options }).then(
      () => '',
      ({ message }) => message,
    ),
  'the pipe': async (db, input, options) => (await db.client(await scriptOf(input, { ...me, ...options }))).stderr,
};

describe.each(Object.entries(WAYS))('through %s', (_, load) => {
  test('a new table may be larger than a transaction, and is seen at once on every member', async () => {
    const dbs = await everywhere();
    expect(await load(dbs[0], part(0, ROWS))).toBe('');
    await expectRows(dbs, ROWS);
  });

  test.each(['append', 'upsert'])('an %s that is too large is refused, and its parts load', async (mode) => {
    const dbs = await everywhere();
    const options = { mode, ...KEYED };
    expect(await load(dbs[0], part(0, ROWS), KEYED)).toBe('');
    if (mode === 'append') await dbs[0].sql('TRUNCATE t');
    const [, parts] = /over the group's limit.\s*Split the file into (\d+) parts/s.exec(
      await load(dbs[0], part(0, ROWS), options),
    );
    const rows = Math.ceil(ROWS / parts);
    for (let first = 0; first < ROWS; first += rows) expect(await load(dbs[0], part(first, rows), options)).toBe('');
    await expectRows(dbs, ROWS);
  });

  test('an append from a stream, whose size shows only at its end, is refused whole', async () => {
    const dbs = await everywhere();
    await load(dbs[0], part(0, 10));
    const stream = (async function* () {
      yield readFileSync(part(0, ROWS));
    })();
    expect(await load(dbs[0], stream, { table: 't', mode: 'append' })).toMatch(/Split the file into \d+ parts/);
    await expectRows(dbs, 10);
  });
});

test('the refusal comes before a mask is spent or a table is made, and raising the limit works', async () => {
  const dbs = await everywhere();
  const { masks } = await warm({ ...me, values: 1 });
  const append = () => WAYS['--db'](dbs[0], part(0, ROWS), { mode: 'append' });
  expect(await append()).toMatch(/or raise group_replication_transaction_size_limit/);
  expect([(await status(me)).cache.masks, await dbs[0].tables()]).toEqual([masks, []]);
  await dbs[0].sql(`SET GLOBAL group_replication_transaction_size_limit = ${5 * LIMIT}`);
  expect(await append()).toBe('');
  await dbs[0].sql(`SET GLOBAL group_replication_transaction_size_limit = ${LIMIT}`);
  await expectRows(dbs, ROWS);
});

test("the estimate is within a tenth of the group's own count", async () => {
  const [db] = await everywhere();
  const append = (rows) => WAYS['--db'](db, part(0, rows), { mode: 'append' });
  const megabytes = Number(/about (\d+) MB/.exec(await append(ROWS))[1]);
  const fitting = Math.floor((ROWS * LIMIT) / 1e6 / megabytes);
  expect(await append(Math.floor(0.9 * fitting))).toBe('');
  const script = await scriptOf(part(0, Math.ceil(1.1 * fitting)), { ...me, mode: 'append' });
  const unchecked = script.toString('latin1').replace('@silca_limit = 0 OR', 'TRUE OR');
  expect((await db.client(Buffer.from(unchecked, 'latin1'))).stderr).toMatch(/ERROR 3100/);
});

test('a folder that is too large is refused before it makes a table', async () => {
  const [db] = await everywhere();
  const cwd = await folderOf(part(0, ROWS), me);
  const { stderr } = await db.client(readFileSync(join(cwd, 'load.sql')), { cwd });
  expect([stderr, await db.tables()]).toEqual([expect.stringMatching(/Encrypt again with --db/), []]);
});

test('a secondary sends a writer to the primary, where a large table is rekeyed with no privilege', async () => {
  const dbs = await everywhere();
  await loadInto(dbs[0], part(0, ROWS), me);
  const args = ['rekey', '--table', 't', '--db'];
  expectFailure(await me.attempt([...args, dbs[1].url]), 'database', /run the same command on its primary/);
  await me.silca([...args, dbs[0].url]);
  await expectRows(dbs, ROWS);
});

test('with several primaries, loads go through any, and rekey says what it needs to stop writers on all', async () => {
  const dbs = await everywhere();
  await dbs[0].sql('SELECT group_replication_switch_to_multi_primary_mode()');
  await loadInto(dbs[1], part(0, 10), { ...me, ...KEYED });
  await expectRows(dbs, 10);
  await ok(dbs[2].client(await scriptOf(part(5, 10), { ...me, mode: 'upsert' })));
  await expectRows(dbs, 15);
  const again = () => rekey({ ...me, db: dbs[1].url, table: 't' });
  await expect(again()).rejects.toThrow(/log_bin_trust_function_creators = 1/);
  for (const db of dbs) await db.sql('SET GLOBAL log_bin_trust_function_creators = 1');
  await again();
  await expectRows(dbs, 15);
});
