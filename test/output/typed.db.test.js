// Typed columns in a database, and the outputs that keep their types.
import { beforeAll, expect, test } from 'vitest';
import { decrypt, encrypt, query, toJsonLines, toParquet } from '../../dist/index.js';
import { collect, database, expectFailure, file, ok, owner, roundTrip, writerFor } from '../support/index.js';
import { loadInto, scriptOf } from '../support/library.js';
import { duck, parquet } from '../support/tables.js';

const SELECT = `FROM (VALUES
  (1::BIGINT, 12.50::DECIMAL(18,2), 1234567890123456789012345.678::DECIMAL(38,3), DATE '2024-02-29', TIMESTAMP '2024-02-29 23:59:58.25', true, ''),
  (2, -0.01, NULL, NULL, TIMESTAMP '1950-01-01', false, NULL)
) t(id, pay, wide, day, moment, ok, note)`;

let me, db, path;
beforeAll(async () => {
  [me, db, path] = [await owner(), await database(), await parquet(SELECT)];
  await encrypt(path, { ...me, to: { db: db.url } });
  await encrypt(path, { ...me, table: 'sealed', seal: ['rest'], to: { db: db.url } });
});

async function gather(pieces) {
  const all = [];
  for await (const piece of pieces) all.push(piece);
  return Buffer.concat(all);
}

const inDuckDb = async (from) => [
  await duck(`SELECT column_name, column_type FROM (DESCRIBE ${from})`),
  await duck(from),
];
const contentOf = (bytes) => inDuckDb(`FROM '${file('out.parquet', bytes)}'`);
const ask = (sql) => query(sql, { ...me, db: db.url });

test.each(['t', 'sealed'])('table %s comes back as the Parquet that it was', async (table) => {
  const { bytes } = await me.silca(['decrypt', '--db', db.url, '--table', table, '--format', 'parquet']);
  expect(await contentOf(bytes)).toEqual(await inDuckDb(SELECT));
});

test('JSON Lines have every digit, tell NULL from empty text, and can be encrypted again', async () => {
  const { stdout } = await me.silca(['decrypt', '--db', db.url, '--table', 'sealed', '--format', 'jsonl']);
  expect(stdout).toBe(
    '{"id":1,"pay":12.50,"wide":1234567890123456789012345.678,"day":"2024-02-29","moment":"2024-02-29 23:59:58.25","ok":true,"note":""}\n' +
      '{"id":2,"pay":-0.01,"wide":null,"day":null,"moment":"1950-01-01 00:00:00","ok":false,"note":null}\n',
  );
  expect((await roundTrip(file('t.jsonl', stdout), me)).rows).toEqual((await roundTrip(path, me)).rows);
});

test('an answer has types, whether the server finishes it or not', async () => {
  const sql = 'SELECT COUNT(*) n, AVG(pay) n, MAX(day) day, MIN(moment) t, MAX(pay) * 1e0 x, MAX(note) note FROM t';
  const [types, rows] = await contentOf((await me.silca(['query', '--db', db.url, '--format', 'parquet', sql])).bytes);
  expect(types.map(([name, type]) => `${name} ${type.replace(/\(\d+/, '(')}`).join()).toBe(
    'n BIGINT,n_2 DECIMAL(,6),day DATE,t TIMESTAMP,x DOUBLE,note VARCHAR',
  );
  expect(rows).toEqual([['2', '6.245000', '2024-02-29', '1950-01-01 00:00:00', '12.5', '']]);
  expect(String(await gather(toJsonLines(ask('SELECT id, pay, note FROM t WHERE ok'))))).toBe(
    '{"id":1,"pay":12.50,"note":""}\n',
  );
  expect((await contentOf(await gather(toParquet(ask('SELECT id FROM t WHERE id > 5')))))[1]).toEqual([]);
});

test('a long table is written in several row groups', async () => {
  const select =
    "SELECT i AS id, i AS a_id, i AS b_id, (i / 4)::DECIMAL(18,2) AS n, 'x' || i AS t FROM range(120000) t(i)";
  const { out } = await roundTrip(await parquet(select), me);
  const written = file('out.parquet', await gather(toParquet(decrypt(out, me))));
  expect(await duck(`SELECT num_rows, num_row_groups FROM parquet_file_metadata('${written}')`)).toEqual([
    ['120000', '2'],
  ]);
  expect(await duck(`FROM '${written}' EXCEPT ${select}`)).toEqual([]);
});

test('what Parquet cannot hold is refused, and JSON Lines can', async () => {
  const args = ['query', '--db', db.url, "SELECT CAST(REPEAT('9', 50) AS DECIMAL(50)) AS n FROM t LIMIT 1", '--format'];
  expectFailure(await me.attempt([...args, 'parquet']), 'usage', /column n has a value.*\nPass --format jsonl/);
  expect((await me.silca([...args, 'jsonl'])).stdout).toBe(`{"n":${'9'.repeat(50)}}\n`);
});

test('typed columns load through a script too, and an append does not round their seconds', async () => {
  const [first, finer] = [
    await parquet(`SELECT *, unhex('00275c') AS raw FROM (${SELECT})`),
    await parquet(`SELECT * REPLACE (TIMESTAMP '2024-01-01 00:00:00.123456' AS moment) FROM (${SELECT})`),
  ];
  await ok(db.client((await me.silca(['encrypt', first, '--table', 'u'])).bytes));
  expect((await collect(ask('SELECT moment, ok, raw FROM u WHERE id = 1')))[1]).toEqual([
    '2024-02-29 23:59:58.250',
    '1',
    '0x00275C',
  ]);
  await expect(encrypt(finer, { ...me, mode: 'append', to: { db: db.url } })).rejects.toThrow(
    /more decimals than the table/,
  );
});

test.each(['append', 'upsert'])(
  'nor does an %s from text, even from a home that does not know the table',
  async (mode) => {
    const table = `times_${mode}`;
    const first = await parquet("SELECT 1 AS id, TIMESTAMP '2024-01-01 00:00:00.25' AS at");
    await encrypt(first, { ...me, table, unique: ['id'], to: { db: db.url } });
    const csv = (id, time) => file('t.csv', `id,at\n${id},2024-01-02\n${id + 1},2024-01-02 10:00:${time}\n`);
    const piped = async (path) =>
      db.client(await scriptOf(path, { ...(await writerFor(me)), table, mode }), { args: ['--force'] });
    const refusal = /a time in column at has more decimals than the table holds.*ALTER TABLE or shorten/s;

    await expect(loadInto(db, csv(2, '00.123999'), { ...me, table, mode })).rejects.toThrow(refusal);
    expect((await piped(csv(2, '00.1239'))).stderr).toMatch(refusal);
    expect(
      (await piped(file('t.csv', 'id,at\n2,2024-01-02\n3,20240102100000.1239\n4,2024-01-02 10:00:00\n'))).stderr,
    ).toMatch(refusal);
    await ok(piped(csv(2, '00.123000')));
    await db.sql(`ALTER TABLE ${table} MODIFY at DATETIME(6)`);
    await loadInto(db, csv(4, '00.123999'), { ...me, table, mode });
    const times = await collect(ask(`SELECT at FROM ${table} WHERE id > 1 AND id % 2 ORDER BY id`));
    expect(times.flat()).toEqual(['at', '2024-01-02 10:00:00.123000', '2024-01-02 10:00:00.123999']);
  },
);

test('nested values load as JSON that a query can look into, and numbers that join a readable column are a warning', async () => {
  const record = (tags) => file('nest.jsonl', `{"id": 1, "tags": ${tags}, "bonuses": [{"n": 2.50}]}\n`);
  await ok(db.client(await scriptOf(record('["é"]'), me)));
  const sql = "SELECT JSON_UNQUOTE(JSON_EXTRACT(tags, '$[0]')), JSON_VALUE(bonuses, '$[0].n') * 2 FROM nest";
  expect((await collect(ask(sql)))[1]).toEqual(['é', '5']);

  const warningsOf = async (options) => (await loadInto(db, record('[7]'), { ...me, ...options })).plan.warnings;
  expect((await warningsOf({ mode: 'append' })).join()).toMatch(/^tags may hold numbers.*--replace --seal tags/);
  expect(await warningsOf({ mode: 'append', clear: ['tags'] })).toEqual([]);
  expect(await warningsOf({ mode: 'replace', seal: ['tags'] })).toEqual([]);
});
