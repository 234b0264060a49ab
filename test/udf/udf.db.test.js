// The plugin in a real server. This one has a server of its own, since it installs and uninstalls.
import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { clearCache, encrypt, warm } from '../../dist/index.js';
import { Home } from '../../dist/keys/home.js';
import { stockSeal } from '../support/engine.js';
import { BIN, ROOT, database, expectFailure, file, ok, owner, run, scratch, sequence } from '../support/index.js';
import { csvOf, loadInto } from '../support/library.js';
import { maskPrint, maskPrints } from '../support/masks.js';
import { programs, serverVersion, startServer } from '../support/server.js';

let server, db;
const users = {};
beforeAll(async () => {
  server = await startServer();
  db = await database(server);
  for (const scheme of ['packed', 'silca', 'silcaz']) users[scheme] = await owner({ scheme });
  await db.sql(
    'CREATE TABLE plain (id INT, x DECIMAL(12,2)); INSERT INTO plain VALUES (1, 0), (2, 1.25), (3, -9999999.99), (4, NULL)',
  );
});
afterAll(() => server.stop());

/** What the stock client prints for a query, decrypted. */
async function decrypted(who, sql, args = []) {
  const { bytes } = await ok(db.client(sql, { args }));
  return csvOf(Readable.from([bytes]), who);
}

const explained = () => users.packed.silca(['query', '--db', db.url, 'SELECT SUM(n) s FROM t', '--explain']);

test("with no plugin, the server's own SUM does", async () => {
  await loadInto(db, file('t.csv', 'n\n1.5\n2\n'), users.packed);
  const { stdout, stderr } = await explained();
  expect([stdout, stderr]).toEqual(['s\n3.5\n', expect.stringMatching(/no Silca plugin, so the server's own SUM/)]);
});

test('with no plugin, whole ciphertexts are fetched, and query says so', async () => {
  await loadInto(db, file('whole.csv', 'n\n1.5\n2\n'), users.silcaz);
  const { stdout, stderr } = await users.silcaz.silca(['query', '--db', db.url, 'SELECT SUM(n) s FROM whole']);
  expect([stdout, stderr]).toEqual(['s\n3.5\n', expect.stringMatching(/no Silca plugin.*only packed values.*fetched/)]);
});

test('a plugin of version 1, which cannot expand a seed, is not used, and query says to reinstall', async () => {
  await db.sql("CREATE FUNCTION silca_version() RETURNS CHAR(1) DETERMINISTIC RETURN '1'");
  const { stdout, stderr } = await explained();
  expect([stdout, stderr]).toEqual(['s\n3.5\n', expect.stringMatching(/reinstall it with `silca udf install`/)]);
  await db.sql(`DROP FUNCTION ${db.name}.silca_version`);
});

async function followAsRoot({ stderr }) {
  const steps = stderr
    .split('\n\n')[1]
    .replaceAll('sudo ', '')
    .replace(/^mysql /m, `${programs().client} ${db.clientArgs.join(' ')} --user=root `);
  await ok(run('bash', ['-e', '-c', steps], { cwd: scratch() }));
}

test('with no compiler, install prints steps that work', async () => {
  const result = await users.silca.attempt(['udf', 'install', '--db', db.urlAs('root')], { env: { PATH: scratch() } });
  expectFailure(result, 'database', /there is no C\+\+ compiler/);
  await followAsRoot(result);
  expect((await explained()).stderr).toMatch(/^-- The plugin does the sums/);
});

test('on a read-only replica, install works or says why not, with steps that leave it read-only', async () => {
  const variable = serverVersion().isMariaDb ? 'read_only' : 'super_read_only';
  await db.sql(`DROP FUNCTION silca_version; SET GLOBAL ${variable} = ON`);
  try {
    const result = await users.packed.attempt(['udf', 'install', '--db', db.urlAs('root')]);
    if (!serverVersion().isMariaDb) {
      expectFailure(result, 'database', /\nThis server has super_read_only on/);
      await followAsRoot(result);
    }
    expect(String(await db.sql(`SELECT silca_version() > 0, @@${variable}`))).toBe('1,1');
  } finally {
    await db.sql('SET GLOBAL read_only = OFF');
  }
});

test('install replaces a loaded plugin, and keeps a home for each scheme', async () => {
  await expect(db.sql('SELECT silcaz(1)')).rejects.toThrow(/no cache is set up for silcaz/);
  await users.silcaz.silca(['udf', 'install', '--db', db.urlAs('root')]);
  expect(readFileSync(join(server.plugins, 'silca.homes'), 'utf8')).toBe(
    `silca ${users.silca.home}\nsilcaz ${users.silcaz.home}\n`,
  );
  const maps = readFileSync(`/proc/${readFileSync(join(server.plugins, '../pid'), 'utf8').trim()}/maps`, 'utf8');
  expect(maps).toMatch(/silca\.so$/m);
  expect(maps).not.toMatch(/silca\.so \(deleted\)/);
});

describe.each([
  ['silca', 'silca_ckks'],
  ['silcaz', 'silca_bgv'],
])('%s()', (name, alias) => {
  beforeAll(() => warm({ ...users[name], values: 200 }));

  test('encrypts what decrypt reads: raw, in hex, or from a table', async () => {
    const expected = 'id,c\n1,0.00\n2,1.25\n3,-9999999.99\n4,\n';
    const { bytes } = await ok(db.client(`SELECT id, ${name}(x) AS c FROM plain`));
    expect((await users[name].silca(['decrypt', '-'], { input: bytes })).stdout).toBe(expected);
    expect(await decrypted(users[name], `SELECT id, HEX(${alias}(x)) AS c FROM plain`)).toBe(expected);
    expect(
      await decrypted(users[name], `SELECT ${name}(7), ${name}(0.1e0), ${name}('2.500')`, ['-N', '--binary-as-hex']),
    ).toBe('column_1,column_2,column_3\n7.00,0.10,2.50\n');
    await db.sql(`CREATE TABLE kept_${name} AS SELECT id, ${name}(x) AS c FROM plain`);
    expect((await users[name].silca(['decrypt', '--db', db.url, '--table', `kept_${name}`])).stdout).toBe(expected);
  });

  test('refuses what the key cannot hold', async () => {
    await expect(db.sql(`SELECT ${name}(10000000)`)).rejects.toThrow(/out of range/);
    await expect(db.sql(`SELECT ${name}(18446744073709551615)`)).rejects.toThrow(/out of range/);
    await expect(db.sql(`SELECT ${name}(0.001)`)).rejects.toThrow(/more decimals/);
    await expect(db.sql(`SELECT ${name}('12..5')`)).rejects.toThrow(/not a decimal number/);
  });

  test('the keyless functions are exact, for Silca and for stock SEAL', async () => {
    const sql = `SELECT silca_add_plain(silca_mul_plain(silca_add(${name}(1.25), ${name}(-10)), -1.5), 0.001) AS c`;
    expect(await decrypted(users[name], sql)).toBe('c\n13.126\n');
    const stock = await stockSeal(await new Home(users[name]).secretKey());
    expect(Number(stock.firstSlot(stock.load((await db.sql(sql))[0][0])))).toBeCloseTo(
      name === 'silca' ? 13.126 : 13126,
      4,
    );
    const sums = `SELECT silca_sum(c) AS a, silca_sum(c, id * 100.5) AS b, silca_sum(NULLIF(c, c)) AS c FROM kept_${name}`;
    expect(await decrypted(users[name], sums)).toBe('a,b,c\n-9999998.74,-3014999745.735,\n');
  });

  test('a result that may be wrong is refused', async () => {
    await expect(decrypted(users[name], `SELECT silca_mul_plain(${name}(1), 100000000)`)).rejects.toThrow(
      /could have wrapped/,
    );
  });
});

test('silcaz noise that is used up is an error', async () => {
  await encrypt(file('small.csv', 'n\n0.01\n'), { ...users.silcaz, to: { db: db.url } });
  expect(await decrypted(users.silcaz, 'SELECT silca_mul_plain(n, 60) AS n FROM small')).toBe('n\n0.60\n');
  await expect(decrypted(users.silcaz, 'SELECT silca_mul_plain(n, 1000000) FROM small')).rejects.toThrow(
    /noise budget/,
  );
});

test('ciphertexts of different keys never mix', async () => {
  const to = { db: db.url };
  await encrypt(file('other.csv', 'n\n1\n'), { ...(await owner({ scheme: 'silcaz' })), to });
  await encrypt(file('t2.csv', 'n\n1\n'), { ...(await owner()), to });
  const blocks = (table) =>
    `SELECT (SELECT silca_block_sum(n, silca_row) FROM ${table}) AS s, c1 FROM ${table}_silca_blocks WHERE col >= 0`;
  for (const sql of [
    'SELECT silca_add(n, silcaz(1)) FROM other',
    'SELECT silca_add(silca(1), silcaz(1))',
    'SELECT silca_sum(n) FROM (SELECT n FROM other UNION ALL SELECT n FROM small) AS u',
    `SELECT silca_packed_sum(s, c1) FROM (${blocks('t')} UNION ALL ${blocks('t2')}) AS u`,
  ]) {
    await expect(db.sql(sql), sql).rejects.toThrow(/different keys/);
  }
});

test("a group's answer does not grow with its rows, and WITH ROLLUP is refused", async () => {
  await encrypt(file('long.csv', `id,n\n${'1,2.50\n2,1.00\n'.repeat(20_000)}`), {
    ...users.packed,
    to: { db: db.url },
  });
  const sum = (limit) => `
    SELECT silca_packed_sum(cells, (SELECT c1 FROM long_silca_blocks WHERE first_row = block * 4096 AND col = 1)) AS total
    FROM (SELECT silca_row DIV 4096 AS block, silca_block_sum(n, silca_row) AS cells
          FROM (SELECT * FROM \`long\` LIMIT ${limit}) AS some_rows GROUP BY block) AS blocks`;
  expect([await decrypted(users.packed, sum(1)), await decrypted(users.packed, sum(40_000))]).toEqual([
    'total\n2.50\n',
    'total\n70000.00\n',
  ]);
  expect((await db.sql(sum(40_000)))[0][0].length).toBe((await db.sql(sum(1)))[0][0].length);
  await expect(db.sql('SELECT id, silca_sum(c) FROM kept_silcaz GROUP BY id WITH ROLLUP')).rejects.toThrow(/ROLLUP/);
  await expect(db.sql('SELECT silca_block_sum(n, silca_row) FROM `long`')).rejects.toThrow(/two blocks/);
});

test('WITH ROLLUP is refused though its levels get different arguments, and skipped groups are not', async () => {
  await warm({ ...users.silcaz, values: 100 });
  await db.sql('CREATE TABLE p (g INT, x INT); INSERT INTO p VALUES (1, 10), (2, 5), (2, 7), (3, 100), (3, 7)');
  for (const sum of ['silca_sum(silcaz(x))', 'silca_sum(silcaz(x), FLOOR(RAND() * 1000) DIV 1)']) {
    await expect(db.sql(`SELECT g, ${sum} FROM p GROUP BY g WITH ROLLUP LIMIT 1`)).rejects.toThrow(/out WITH ROLLUP/);
  }
  const grouped = 'SELECT g, silca_sum(silcaz(x)) AS s FROM p GROUP BY g';
  expect(await decrypted(users.silcaz, grouped)).toBe('g,s\n1,10.00\n2,12.00\n3,107.00\n');
  expect(await decrypted(users.silcaz, `${grouped} HAVING COUNT(*) > 1`)).toBe('g,s\n2,12.00\n3,107.00\n');
});

test('connections and the CLI share a cache without reusing a mask, and running out is an error', async () => {
  const me = users.silcaz;
  await clearCache(me);
  await warm({ ...me, values: 37 * 8 });
  const path = file('t.csv', `n\n${'7\n'.repeat(37)}`);
  const select = () => db.sql(`SELECT silcaz(7) FROM (${sequence(37)}) AS s`);
  const [scripts, results] = await Promise.all([
    Promise.all([1, 2].map(() => me.silca(['encrypt', path]))),
    Promise.all([1, 2, 3, 4, 5].map(select)),
  ]);
  const prints = [...scripts.flatMap(({ stdout }) => maskPrints(stdout)), ...results.flat(2).map(maskPrint)];
  expect(new Set(prints).size).toBe(37 * 7);

  await db.sql('CREATE TABLE target (c LONGBLOB)');
  await expect(db.sql(`INSERT INTO target SELECT silcaz(seq) FROM (${sequence(38)}) AS s`)).rejects.toThrow(
    /run out of masks/,
  );
  expect(await db.sql('SELECT COUNT(*) FROM target')).toEqual([['0']]);
  await expect(select()).rejects.toThrow(/run out of masks/);
});

test('the plugin refuses a restored cache too', async () => {
  const [me, backup] = [users.silcaz, scratch()];
  await warm({ ...me, values: 1 });
  cpSync(join(me.home, 'cache'), backup, { recursive: true });
  rmSync(join(me.home, 'cache'), { recursive: true });
  cpSync(backup, join(me.home, 'cache'), { recursive: true });
  await expect(db.sql('SELECT silcaz(1)')).rejects.toThrow(/copied or restored/);
  await me.silca(['cache', 'adopt']);
  expect(await decrypted(me, 'SELECT silcaz(1) AS c')).toBe('c\n1.00\n');
});

test('the PyMySQL example creates the functions, calls them and checks the results', async () => {
  await warm({ ...users.silca, values: 50 });
  await warm({ ...users.silcaz, values: 50 });
  await db.sql('DROP FUNCTION silca; DROP FUNCTION silcaz; DROP FUNCTION silca_sum');
  const args = [`${ROOT}examples/client.py`, server.socket, db.name, users.silca.home, users.silcaz.home];
  const { stdout } = await ok(run('/usr/bin/python3', args, { env: { SILCA: BIN } }));
  expect(stdout).toMatch(/^silca: 10 values and their sum, [\d.]+, are right\nsilcaz: 10 values/);
});

test('uninstall removes the functions and the files', async () => {
  await users.packed.silca(['udf', 'uninstall', '--db', db.urlAs('root')]);
  expect(await db.sql('SELECT name FROM mysql.func')).toEqual([]);
  expect(existsSync(join(server.plugins, 'silca.so'))).toBe(false);
});
