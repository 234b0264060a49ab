import { readFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { decrypt, exportKey, importKey } from '../../dist/index.js';
import { HEADERS, csv, generate } from '../../examples/tpch.js';
import {
  BIN,
  collect,
  database,
  expectFailure,
  file,
  ok,
  owner,
  plainRows,
  roundTrip,
  start,
  user,
} from '../support/index.js';
import { decrypted, loadInto } from '../support/library.js';
import { twins } from '../support/twin.js';

const columnsOf = (table, types) =>
  Object.fromEntries(HEADERS[table].split(',').map((name, i) => [name, types.split(' ')[i] ?? 'TEXT']));

describe('sealed and fingerprinted columns', () => {
  let me, db;
  // Keys of ten digits can be searched for in a dump.
  const lineitem = [...generate('lineitem', 5000)].map(([key, ...rest]) => [key + 7e9, ...rest]);
  const orders = [...generate('orders', 1300)].map(([key, ...rest]) => [key + 7e9, ...rest]);

  beforeAll(async () => {
    me = await owner();
    db = await twins(me.home);
    const money = 'DECIMAL(15,2)';
    const lineColumns = columnsOf(
      'lineitem',
      `BIGINT INT INT INT ${money} ${money} ${money} ${money} TEXT TEXT DATE DATE DATE`,
    );
    const options = { seal: ['l_comment'], fingerprint: ['l_orderkey,l_shipmode,l_shipdate'] };
    await db.load('lineitem', lineColumns, lineitem.slice(0, 4500), options);
    await db.load('lineitem', lineColumns, lineitem.slice(4500), options);
    await db.load('orders', columnsOf('orders', `BIGINT INT TEXT ${money} DATE`), orders, {
      fingerprint: ['o_orderkey'],
      clear: ['o_custkey'],
      seal: ['rest'],
    });
  });

  test('no protected value appears in a dump', async () => {
    const { bytes } = await ok(db.secret.dump());
    const words = new Set(bytes.toString('latin1').match(/[\w.#]+(?: \w+)*/g));
    expect(words).toContain('DELIVER IN PERSON');
    const secrets = [
      ...lineitem.flatMap((row) => [row[0], row[5], row[15]]),
      ...orders.flatMap((row) => [row[3], row[6], row[8]]),
    ];
    expect(secrets.filter((secret) => words.has(String(secret)))).toEqual([]);
  });

  test.each([
    'SELECT o_custkey, SUM(l_extendedprice), SUM(o_totalprice) FROM lineitem JOIN orders ON l_orderkey = o_orderkey GROUP BY o_custkey',
    "SELECT l_shipmode, SUM(l_quantity), COUNT(*) FROM lineitem WHERE l_shipmode IN ('AIR', 'RAIL', 'none') GROUP BY l_shipmode ORDER BY 1",
    'SELECT l_orderkey, l_comment, l_shipdate FROM lineitem WHERE l_orderkey = 7000000012.0 ORDER BY l_linenumber',
    "SELECT COUNT(*), COUNT(DISTINCT l_orderkey) FROM lineitem WHERE '1994-03-05' <> l_shipdate AND l_orderkey IS NOT NULL",
    'SELECT l_orderkey, SUM(l_tax) AS t FROM lineitem GROUP BY l_orderkey HAVING l_orderkey > 7000000100 ORDER BY t DESC, 1 LIMIT 5',
    "SELECT SUM(CASE WHEN l_shipmode = 'AIR' THEN l_tax END) FROM lineitem",
    'SELECT o_orderkey, o_clerk, l_comment FROM orders LEFT JOIN lineitem ON l_orderkey = o_orderkey AND l_partkey < 999 ORDER BY 1, 3 LIMIT 40',
    'SELECT COUNT(*) FROM orders WHERE EXISTS (SELECT * FROM lineitem WHERE l_orderkey = o_orderkey AND l_partkey < 9999)',
    "SELECT COUNT(CASE WHEN l_shipmode = 'AIR' THEN 1 END) /* AIR */ FROM lineitem",
    "WITH lineitem AS (SELECT l_partkey FROM lineitem WHERE l_shipmode = 'AIR') SELECT COUNT(*) AS n FROM lineitem",
    "SELECT COUNT(*) FROM lineitem WHERE l_shipdate IN ('1994-03-05 00:00:00', 19940305)",
    "SELECT l_shipdate FROM lineitem WHERE l_partkey < 900 HAVING l_shipdate > '1994-3-5' ORDER BY 1",
    'SELECT SUM(o_totalprice) FROM orders WHERE o_orderkey IN (SELECT l_orderkey FROM lineitem WHERE l_partkey < 9999)',
    "SELECT COUNT(l_comment) FROM lineitem WHERE l_comment <> 'AIR' AND POSITION('AIR' IN l_shipmode) > 0",
    'SELECT l_linenumber FROM lineitem WHERE l_orderkey < 7000000005',
    'SELECT COUNT(*) FROM lineitem JOIN orders ON l_orderkey - 7000000000 = o_custkey',
    'SELECT DISTINCT o_orderpriority FROM orders ORDER BY 1 DESC',
  ])('%s', async (sql) => {
    const answer = await db.expectSame(sql);
    expect(answer?.rows).not.toEqual([]);
    expect(answer?.sent ?? '').not.toMatch(/AIR|70000|1994/);
  });

  test('a collation can be put on protected text, and its constant stays here', async () => {
    const sql = "SELECT COUNT(*) FROM lineitem WHERE l_shipmode = 'air' COLLATE utf8mb4_general_ci";
    const { rows, sent } = await db.ask(sql);
    expect([rows, sent.includes('air')]).toEqual([
      await db.truth("SELECT COUNT(*) FROM lineitem WHERE l_shipmode = 'AIR'"),
      false,
    ]);
  });

  test('an altered, moved or erased value is an error', async () => {
    const [target, path] = [await database(), file('t.csv', 'id,a,b\n1,yes,no\n2,no,yes\n')];
    for (const change of [
      'a = CONCAT(UNHEX(HEX(ASCII(a) ^ 129)), SUBSTRING(a, 2))',
      'a = LEFT(a, 40)',
      'a = b',
      'silca_row = silca_row + 9',
      'a = NULL',
    ]) {
      await loadInto(target, path, { ...me, seal: ['a,b'], mode: 'replace' });
      await target.sql(`UPDATE t SET ${change} WHERE id = 2`);
      await expect(collect(decrypt({ db: target.url, table: 't' }, me)), change).rejects.toThrow(
        /column a, row at \d+: a sealed value has been altered/,
      );
    }
  });

  test('equal values look different, lengths and NULLs are hidden, and the plan warns of fingerprints', async () => {
    const [target, rows] = [await database(), ['', 'a', 'a', 'é'.repeat(15)]];
    const path = file(
      't.csv',
      `id,t,day,n,f\n${rows.map((text, i) => `${i},${text},${i ? '2024-01-31' : ''},1.5,x\n`).join('')}`,
    );
    const { stderr } = await me.silca(['encrypt', path, '--seal', 'rest', '--fingerprint', 'f', '--db', target.url]);
    expect(stderr).toMatch(
      /n +encrypted[^]*Readable by the server: no column.\nEqual values are visible as equal in: f\./,
    );
    expect(
      await target.sql(
        'SELECT COUNT(DISTINCT t), COUNT(DISTINCT LENGTH(t)), COUNT(day), COUNT(DISTINCT f), COUNT(DISTINCT silca_fp_5) FROM t',
      ),
    ).toEqual([['4', '1', '4', '4', '1']]);
    expect(String(await target.sql('SELECT DISTINCT LENGTH(id), LENGTH(t), LENGTH(day) FROM t'))).toBe('36,48,27');
    expect(await decrypted(me, target)).toBe(readFileSync(path, 'utf8'));
    expect((await roundTrip(path, { ...me, seal: ['rest'], fingerprint: ['f'] })).rows[0]).toEqual([
      '0',
      '',
      null,
      '1.5',
      'x',
    ]);
  });
});

describe('writers', () => {
  test('two with only the public key append at once, and the sum is exact', async () => {
    const [me, db] = [await owner(), await database()];
    const exported = file('public.key', (await me.silca(['key', 'export', '--public'])).stdout);
    const writers = [user(), user()];
    for (const writer of writers) {
      await writer.silca(['key', 'import', exported]);
      await writer.silca(['warm', '--values', '1']);
      expect(readdirSync(writer.home)).toEqual(['cache', 'public.key']);
    }

    // Neither gets the end of its input until both have rows in an open transaction.
    const text = csv('lineitem', 80_000);
    const children = writers.map((writer) =>
      writer.launch(['encrypt', '-', '--db', db.url, '--append'], { input: null }),
    );
    children.forEach((child) => child.stdin.write(text));
    const runsUnderWay =
      'SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED; SELECT COUNT(DISTINCT silca_row >> 32) FROM lineitem';
    await expect.poll(async () => (await db.sql(runsUnderWay))[1], { timeout: 120_000 }).toEqual([['2']]);
    expect(await db.sql('SELECT COUNT(*) FROM lineitem')).toEqual([['0']]);
    await Promise.all(children.map((child) => ok(child.stdin.end() && child.done)));

    const cents = 2 * [...generate('lineitem', 80_000)].reduce((sum, row) => sum + Math.round(row[5] * 100), 0);
    const args = ['query', '--db', db.url, 'SELECT SUM(l_extendedprice) s, COUNT(*) n FROM lineitem'];
    expect((await me.silca(args)).stdout).toBe(`s,n\n${(cents / 100).toFixed(2)},160000\n`);
    expectFailure(await writers[0].attempt(args), 'key', /can encrypt but not decrypt/);
  });

  test('a writer can seal at once, and fingerprint once it has that key', async () => {
    const [me, writer, db] = [await owner(), user(), await database()];
    await importKey(await exportKey('public', me), writer);
    const args = ['encrypt', file('t.csv', 'name,note\nann,hello\n'), '--db', db.url, '--seal', 'note', '--append'];
    await writer.silca([...args, '--table', 'sealed']);
    expectFailure(await writer.attempt([...args, '--fingerprint', 'name']), 'key', /key export --fingerprint/);
    await writer.silca(['key', 'import', '-'], { input: (await me.silca(['key', 'export', '--fingerprint'])).stdout });
    for (const who of [me, writer]) await who.silca([...args, '--fingerprint', 'name']);
    expect((await me.silca(['query', '--db', db.url, "SELECT note FROM t WHERE name = 'ann'"])).stdout).toBe(
      'note\nhello\nhello\n',
    );
  });

  test('import takes no secret key, and never replaces a key', async () => {
    const [me, other] = [await owner(), await owner()];
    expectFailure(
      await user().attempt(['key', 'import', join(me.home, 'secret.key')]),
      'key',
      /a writer must not have/,
    );
    await expect(importKey(await exportKey('public', other), me)).rejects.toThrow(/never overwritten/);
    await expect(importKey(await exportKey('fingerprint', other), me)).rejects.toThrow(/belongs to key/);
  });
});

describe('a passphrase', () => {
  const path = file('t.csv', 'n\n1.5\n');

  test('locks the secret key, which only decryption then needs', async () => {
    const me = await owner();
    const { secret } = JSON.parse(readFileSync(join(me.home, 'secret.key')));
    const { out } = await roundTrip(path, me);
    await me.silca(['key', 'lock', '--passphrase-file', file('p', 'correct horse\n')]);
    expect(readFileSync(join(me.home, 'secret.key'), 'utf8')).not.toContain(secret.slice(200, 240));
    await me.silca(['warm', '--values', '1']);
    await me.silca(['encrypt', path, '--fingerprint', 'n']);

    expectFailure(await me.attempt(['decrypt', out]), 'key', /is locked\n.*SILCA_PASSPHRASE/);
    expectFailure(
      await me.attempt(['decrypt', out], { env: { SILCA_PASSPHRASE: 'wrong' } }),
      'key',
      /wrong passphrase/,
    );
    const env = { SILCA_PASSPHRASE: 'correct horse' };
    expect(plainRows((await me.silca(['decrypt', out], { env })).stdout)).toEqual(['n', '1.5']);
    await me.silca(['key', 'unlock'], { env });
    // secret.key alone is a full backup.
    for (const name of ['public.key', 'fingerprint.key', 'writer.key']) rmSync(join(me.home, name));
    expect((await me.silca(['decrypt', out])).stdout).toBe('n\n1.5\n');
  });

  test('is asked for twice at a terminal, and not shown', async () => {
    const me = user();
    const terminal = start(
      'script',
      ['-qec', `${process.execPath} ${BIN} keygen --lock --home ${me.home}`, '/dev/null'],
      { input: null },
    );
    const prompts = ['Passphrase:', 'Again:'];
    let seen = '';
    terminal.stdout.on('data', (piece) => {
      seen += piece;
      if (seen.includes(prompts[0])) terminal.stdin.write(prompts.shift() && 'tr0ub4dor\r');
    });
    expect((await ok(terminal.done)).stdout).not.toContain('tr0ub4dor');
    expect((await roundTrip(path, { ...me, passphrase: 'tr0ub4dor' })).rows).toEqual([['1.5']]);
    expect((await me.json(['status'])).key.secretKey).toBe('locked');
  });
});
