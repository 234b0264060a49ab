// A Galera cluster of three nodes on loopback. GET_LOCK does not reach from one to another.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { encrypt, installFunctions, query, rekey, verify } from '../../dist/index.js';
import { collect, database, expectFailure, file, ok, owner, until } from '../support/index.js';
import { freePort, startServer } from '../support/server.js';

const ROWS = 50_000;
const csv = (rows, n, from = 0) =>
  `id,note,n\n${Array.from({ length: rows }, (_, i) => `${from + i},${'x'.repeat(200)},${n}\n`).join('')}`;
const table = (...shape) => file('t.csv', csv(...shape));

let me;
const nodes = [];

const statusOf = async (node, name) => (await (await database(node, 'mysql')).sql(`SHOW STATUS LIKE '${name}'`))[0][1];
const isWhole = async (node) =>
  (await statusOf(node, 'wsrep_local_state_comment')) === 'Synced' &&
  (await statusOf(node, 'wsrep_cluster_size')) === String(nodes.length);
const untilWhole = () =>
  until(async () => (await Promise.all(nodes.map((node) => isWhole(node).catch(() => false)))).every(Boolean));

beforeAll(async () => {
  me = await owner();
  const ports = [await freePort(), await freePort(), await freePort()];
  for (const port of ports) {
    const options = [
      ...[
        '--wsrep-on',
        '--wsrep-provider=/usr/lib/galera/libgalera_smm.so',
        '--binlog-format=row',
        '--log-bin-trust-function-creators',
        '--innodb-autoinc-lock-mode=2',
      ],
      ...['--bind-address=127.0.0.1', `--port=${await freePort()}`, `--wsrep-node-address=127.0.0.1:${port}`],
      `--wsrep-cluster-address=gcomm://${ports.map((each) => `127.0.0.1:${each}`)}`,
      ...['--wsrep-sst-method=mariabackup', '--wsrep-sst-auth=root:'],
      `--wsrep-sst-receive-address=127.0.0.1:${await freePort()}`,
      `--wsrep-provider-options=gmcast.listen_addr=tcp://127.0.0.1:${port};ist.recv_addr=127.0.0.1:${await freePort()};gcache.size=64M`,
    ];
    nodes.push(await startServer(options, [], nodes.length === 0 ? ['--wsrep-new-cluster'] : []));
    await untilWhole();
  }
});
afterAll(() => Promise.all(nodes.map((node) => node.stop())));

/** One new database, as each node has it. */
async function everywhere() {
  const { name } = await database(nodes[0]);
  const all = await Promise.all(nodes.map((node) => database(node, name)));
  for (const db of all) await until(() => db.tables().catch(() => false));
  return all;
}

const load = (path, db, options) => encrypt(path, { ...me, to: { db: db.url }, ...options });
const totals = async (db, options) =>
  (await collect(query('SELECT COUNT(*), SUM(n) FROM t', { ...me, db: db.url, ...options })))[1].join();
const settled = (all) => Promise.allSettled(all).then((results) => results.map(({ reason }) => reason ?? 'done'));

async function expectEverywhere(dbs, expected) {
  for (const db of dbs) expect(await totals(db)).toBe(expected);
}

test('a load, an append and an upsert through three nodes are seen at once on all of them', async () => {
  const dbs = await everywhere();
  await load(table(ROWS, 1), dbs[0], { unique: ['id'] });
  await expectEverywhere(dbs.toReversed(), `${ROWS},${ROWS}`);
  await ok(dbs[1].client((await me.silca(['encrypt', table(10, 2, ROWS), '--append'])).bytes));
  await load(table(20, 3, ROWS), dbs[2], { mode: 'upsert' });
  await expectEverywhere(dbs, `${ROWS + 20},${ROWS + 60}`);
});

test('the plugin goes onto one node at a time, and the others stay in the cluster', async () => {
  const dbs = await everywhere();
  await load(table(5000, 1), dbs[0]);
  const usesPlugin = async (db) => {
    let sent = '';
    expect(await totals(db, { onSql: (sql) => (sent += sql) })).toBe('5000,5000');
    return sent.includes('silca_packed_sum');
  };
  await installFunctions({ ...me, db: dbs[1].urlAs('root') });
  expect(await Promise.all(dbs.map(usesPlugin))).toEqual([false, true, false]);
  expect(await Promise.all(nodes.map(isWhole))).toEqual([true, true, true]);
});

test('appends that race to create a table on different nodes lose no row', async () => {
  for (let round = 0; round < 8; round++) {
    const dbs = await everywhere();
    const outcomes = await settled(dbs.map((db, i) => load(table(100, 10 ** i), db, { mode: 'append' })));
    // One that Galera has turned down says so, and has loaded nothing.
    for (const [i, outcome] of outcomes.entries()) {
      if (outcome === 'done') continue;
      expect(outcome.message).toMatch(/Run the same command again/);
      await load(table(100, 10 ** i), dbs[i], { mode: 'append' });
    }
    await expectEverywhere(dbs, '300,11100');
  }
});

test('of replacements that race on different nodes, one is there whole', async () => {
  for (let round = 0; round < 4; round++) {
    const dbs = await everywhere();
    await load(table(10, 7), dbs[0]);
    const outcomes = await settled(dbs.map((db, i) => load(table(9000 + i, i), db, { mode: 'replace' })));
    for (const outcome of outcomes.filter((each) => each !== 'done'))
      expect(outcome.message).toMatch(/Run the same command again/);
    const possible = outcomes.flatMap((outcome, i) => (outcome === 'done' ? [`${9000 + i},${(9000 + i) * i}`] : []));
    expect(possible.length > 0 ? possible : ['10,70']).toContain(await totals(dbs[0]));
  }
});

test('upserts that race on different nodes leave one row for each key', async () => {
  const dbs = await everywhere();
  await load(table(3000, 0), dbs[0], { unique: ['id'] });
  const outcomes = await settled(dbs.map((db, i) => load(table(4000, i + 1), db, { mode: 'upsert' })));
  for (const outcome of outcomes.filter((each) => each !== 'done'))
    expect(outcome.message).toMatch(/Run the same command again/);
  expect(outcomes.flatMap((outcome, i) => (outcome === 'done' ? [`4000,${4000 * (i + 1)}`] : []))).toContain(
    await totals(dbs[0]),
  );
});

test('a rekey refuses the writers on other nodes, and loses nothing of theirs', async () => {
  const dbs = await everywhere();
  await load(table(ROWS, 1), dbs[0]);
  let isOver = false;
  const rekeying = rekey({ ...me, db: dbs[0].url, table: 't' }).finally(() => (isOver = true));
  const outcomes = [];
  for (let i = 1; !isOver; i++) outcomes.push(...(await settled([load(table(1, 1, -i), dbs[1], { mode: 'append' })])));
  await rekeying;
  const rows = ROWS + outcomes.filter((outcome) => outcome === 'done').length;
  expect(outcomes.join()).toMatch(/silca rekey is copying this table/);
  await expectEverywhere(dbs, `${rows},${rows}`);
});

test.each(['--replace', '--append', '--upsert'])(
  'a node that is killed in mid-load with %s leaves the table as it was',
  async (mode) => {
    const dbs = await everywhere();
    await load(table(10, 7, -10), dbs[0], { unique: ['id'] });
    const path = table(4 * ROWS, 1);
    const args = (db) => ['encrypt', '-', '--table', 't', '--db', db.url, mode];
    const child = me.launch(args(dbs[2]), { input: null });
    await new Promise((resolve) => child.stdin.write(readFileSync(path), resolve));
    await nodes[2].kill();
    child.stdin.end();
    expectFailure(await child.done, 'database', /Run the same command again/);
    await until(async () => (await statusOf(nodes[0], 'wsrep_cluster_size')) === '2');
    await expectEverywhere(dbs.slice(0, 2), '10,70');

    await me.silca(args(dbs[1]), { input: readFileSync(path) });
    await nodes[2].start();
    await untilWhole();
    await expectEverywhere(dbs, mode === '--replace' ? `${4 * ROWS},${4 * ROWS}` : `${4 * ROWS + 10},${4 * ROWS + 70}`);
    expect(await dbs[2].tables()).toHaveLength(3);
    await verify({ db: dbs[2].url, table: 't' }, me);
  },
);

test('when another node is killed, a load goes on, or fails whole and can be run again', async () => {
  const dbs = await everywhere();
  const args = ['encrypt', '-', '--table', 't', '--db', dbs[0].url];
  const child = me.launch(args, { input: null });
  await new Promise((resolve) => child.stdin.write(csv(4 * ROWS, 1), resolve));
  await nodes[2].kill();
  await until(async () => (await statusOf(nodes[0], 'wsrep_cluster_size')) === '2');
  child.stdin.end();
  // Galera may turn down a transaction that was open while the members changed.
  const result = await child.done;
  if (result.code !== 0) {
    expectFailure(result, 'database', /Run the same command again/);
    expect(await dbs[0].tables()).not.toContain('t');
    await me.silca(args, { input: csv(4 * ROWS, 1) });
  }
  await expectEverywhere(dbs.slice(0, 2), `${4 * ROWS},${4 * ROWS}`);
  await nodes[2].start();
  await untilWhole();
});
