// Real files, which are not part of the project: SILCA_DATA=path npm run test:data
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { beforeAll, describe, expect, test } from 'vitest';
import { decrypt, query } from '../../dist/index.js';
import { Q1_DERIVED, ROOT, collect, database, file, ok, owner, scratch, start, trimmed } from '../support/index.js';
import { twins } from '../support/twin.js';
import { programs } from '../support/server.js';

const DATA = process.env.SILCA_DATA;
if (!DATA) throw new Error('Set SILCA_DATA to the folder that holds tpch/, paper/, csv-spectrum/ and wild/.');

let me;
beforeAll(async () => (me = await owner()));
const tidy = (rows) => rows.map((row) => row.map((value) => trimmed(value ?? '')).join('|'));

describe('TPC-H at scale 0.01', () => {
  const path = join(DATA, 'tpch/lineitem.tbl.gz');
  const tbl = (name) =>
    gunzipSync(readFileSync(join(DATA, `tpch/${name}.tbl.gz`)))
      .toString()
      .trimEnd()
      .split('\n')
      .map((line) => line.split('|').slice(0, -1));

  test('lineitem goes in by each destination, and every field comes back', async () => {
    const [db, cwd] = [await database(), scratch()];
    await ok(db.client((await me.silca(['encrypt', path, '--table', 'script'])).bytes));
    await me.silca(['encrypt', path, '--table', 'folder', '--out', cwd]);
    await ok(db.client(readFileSync(join(cwd, 'load.sql')), { cwd }));
    await me.silca(['encrypt', path, '--table', 'direct', '--db', db.url]);
    for (const origin of [cwd, ...['script', 'folder', 'direct'].map((table) => ({ db: db.url, table }))]) {
      expect(tidy((await collect(decrypt(origin, me))).slice(1))).toEqual(tidy(tbl('lineitem')));
    }
  });

  test.each([true, false])('Q1 and Q6 give the known answers (plugin: %s)', async (plugin) => {
    const db = await database();
    const ask = async (name) =>
      (await collect(query(readFileSync(`${ROOT}examples/${name}.sql`, 'utf8'), { ...me, db: db.url, plugin }))).slice(
        1,
      );
    await me.silca(['encrypt', path, '--db', db.url, ...Q1_DERIVED.flatMap((each) => ['--derive', each])]);
    expect((await ask('q1')).map((row) => [...row.slice(0, 6), row[9]].join())).toEqual([
      'A,F,380456.00,532348211.65,505822441.4861,526165934.000839,14876',
      'N,F,8971.00,12384801.37,11798257.2080,12282485.056933,348',
      'N,O,742802.00,1041502841.45,989737518.6346,1029418531.523350,29181',
      'R,F,381449.00,534594445.35,507996454.4067,528524219.358903,14902',
    ]);
    await me.silca(['encrypt', path, '--db', db.url, '--replace', '--clear', 'l_discount,l_quantity']);
    expect(await ask('q6')).toEqual([['1193053.2253']]);
  });

  test('the 22 queries equal the plaintext twin, on tables loaded with no flag', async () => {
    const db = await twins(me.home);
    const text = (name) => readFileSync(join(DATA, 'tpch', name), 'utf8');
    await db.plain.sql(text('plaintext.sql'));
    for (const table of await db.plain.tables()) {
      await me.silca(['encrypt', join(DATA, `tpch/${table}.tbl.gz`), '--db', db.secret.url]);
      const rows = tbl(table).map((row) => `(${row.map((value) => `'${value}'`)})`);
      await db.plain.sql(`INSERT INTO ${table} VALUES ${rows}`);
    }
    await db.secret.sql(text('indexes.sql'));
    const names = readdirSync(join(DATA, 'tpch/queries'));
    expect(names).toHaveLength(22);
    for (const name of names) expect((await db.expectSame(text(`queries/${name}`))).rows, name).not.toEqual([]);
  });

  test('a join on fingerprints, summed by customer, equals the plaintext answer', async () => {
    const db = await database();
    await me.silca(['encrypt', path, '--db', db.url, '--seal', 'l_comment', '--fingerprint', 'l_orderkey']);
    await me.silca(['encrypt', join(DATA, 'tpch/orders.tbl.gz'), '--db', db.url, '--fingerprint', 'o_orderkey']);
    const [customers, cents] = [new Map(tbl('orders').map(([order, customer]) => [order, customer])), {}];
    for (const line of tbl('lineitem'))
      cents[customers.get(line[0])] = (cents[customers.get(line[0])] ?? 0) + Math.round(line[5] * 100);
    const sql =
      'SELECT o_custkey, SUM(l_extendedprice) FROM lineitem JOIN orders ON l_orderkey = o_orderkey GROUP BY 1 ORDER BY 1';
    expect((await collect(query(sql, { ...me, db: db.url }))).slice(1)).toEqual(
      Object.entries(cents).map(([key, sum]) => [key, (sum / 100).toFixed(2)]),
    );
  });
});

describe.each(['packed', 'silca', 'silcaz'])("the paper's datasets in %s", (scheme) => {
  test.each([
    ['covid19', {}],
    ['hg38', {}],
    ['bitcoin', { max: '5e9', decimals: 4 }],
  ])('%s', async (name, wishes) => {
    const values = readFileSync(join(DATA, 'paper', name), 'utf8')
      .split(/\r?\n/)
      .slice(0, scheme === 'packed' ? Infinity : 1000);
    const [who, db, cwd, path] = [
      await owner({ scheme, ...wishes }),
      await database(),
      scratch(),
      file(name, values.join('\n')),
    ];
    await who.silca(['encrypt', path, '--table', 'folder', '--out', cwd]);
    await ok(db.client(readFileSync(join(cwd, 'load.sql')), { cwd }));
    await who.silca(['encrypt', path, '--table', 'direct', '--db', db.url]);
    const [writer, client] = [
      who.launch(['encrypt', path, '--table', 'script']),
      start(programs().client, db.clientArgs, { input: null }),
    ];
    writer.stdout.removeAllListeners('data').pipe(client.stdin);
    await Promise.all([ok(writer.done), ok(client.done)]);
    for (const table of ['script', 'folder', 'direct']) {
      expect(tidy((await collect(decrypt({ db: db.url, table }, who))).slice(1))).toEqual(values.map(trimmed));
    }
    await db.sql(`DROP DATABASE ${db.name}`);
  });
});

/** Reads a file, if need be with the first flag that the refusal suggests. */
async function readWithAdvice(path) {
  const out = join(scratch(), 'out');
  const first = await me.attempt(['encrypt', path, '--out', out]);
  if (first.code !== 0)
    await me.silca(['encrypt', path, '--out', out, .../\n.*?(--[a-z-]+) ([\w,-]+)/.exec(first.stderr).slice(1)]);
  return collect(decrypt(out, me));
}

test.each(readdirSync(join(DATA, 'csv-spectrum/csvs')))('csv-spectrum %s', async (name) => {
  const [header, ...rows] = await readWithAdvice(join(DATA, 'csv-spectrum/csvs', name));
  const expected = JSON.parse(readFileSync(join(DATA, 'csv-spectrum/json', name.replace('.csv', '.json')), 'utf8'));
  expect(rows.map((row) => Object.fromEntries(header.map((key, i) => [key, row[i] ?? ''])))).toEqual(expected);
});

// The expected values come from a naive reader that is told each file's dialect and first line of data.
test.each([
  ['bundesbank-eurusd.csv', 10, { delimiter: ';', mark: ',' }],
  ['covid-national-history.csv', 2, { date: [/^(\d+)\/(\d+)\/(\d{4})$/, '$3-$1-$2'] }],
  ['ethereum-blocks-postmerge.csv', 2, {}],
  ['metatrader-eurusd-utf16.csv', 1, { encoding: 'utf-16le', date: [/^(\d{4})\.(\d\d)\.(\d\d)$/, '$1-$2-$3'] }],
  ['nasa-gistemp.csv', 3, {}],
  ['nhs-spend-cp1252.csv', 4, { encoding: 'windows-1252', date: [/^(\d+)\/(\d+)\/(\d{4})$/, '$3-$2-$1'] }],
  ['penguins-raw.csv', 2, {}],
  ['worldbank-gdp-per-capita.csv', 6, {}],
])('%s', async (name, firstLine, { encoding = 'utf-8', delimiter = ',', mark = '.', date }) => {
  const path = join(DATA, 'wild', name);
  const [header, ...rows] = await readWithAdvice(path);
  const fields = new RegExp(`(?:^|${delimiter})(?:"((?:[^"]|"")*)"|([^${delimiter}]*))`, 'g');
  const lines = iconv
    .decode(readFileSync(path), encoding)
    .trimEnd()
    .split(/\r?\n/)
    .slice(firstLine - 1);
  const expected = lines.map((line, row) =>
    [...line.matchAll(fields)].slice(0, header.length).map(([, quoted, bare], column) => {
      const text = quoted?.replaceAll('""', '"') ?? bare;
      if (rows[row][column] === null && ['NA', '.', '***'].includes(text)) return '';
      if (date?.[0].test(text)) return text.replace(...date).replace(/\b\d\b/g, '0$&');
      return /^-?\d*[.,]\d+$/.test(text) ? text.replace(mark, '.').replace(/^(-?)\./, '$10.') : text;
    }),
  );
  expect(tidy(rows)).toEqual(tidy(expected));
});
