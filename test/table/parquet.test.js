import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { beforeAll, expect, test } from 'vitest';
import { inspect } from '../../dist/index.js';
import { file, owner, roundTrip } from '../support/index.js';
import { duck, parquet } from '../support/tables.js';

let me;
beforeAll(async () => (me = await owner()));

test('each type comes back exactly, and NULL apart from empty text', async () => {
  const path = await parquet(`FROM (VALUES
    (1, 12.50::DECIMAL(9,2), 1234567890123456789012345.678::DECIMAL(30,3), 0.1::DOUBLE, 0.1::FLOAT, DATE '1969-12-31', TIMESTAMP '2024-02-29 23:59:58.25', true, '', '007', unhex('00ff')),
    (-9223372036854775807, -0.01, -0.001, 1e20, 250, DATE '9999-12-31', TIMESTAMP '1900-01-01', false, 'NA', 'a text of over twelve bytes: ü', ''::BLOB),
    (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
  ) t(n, price, wide, x, y, day, moment, ok, note, code, raw)`);
  const { rows, report } = await roundTrip(path, me);
  expect(rows.map((row) => row.map(String).join('|'))).toEqual([
    '1|12.50|1234567890123456789012345.678|0.1|0.1|1969-12-31|2024-02-29 23:59:58.25|1||007|0x00FF',
    '-9223372036854775807|-0.01|-0.001|100000000000000000000.0|250.0|9999-12-31|1900-01-01 00:00:00|0|NA|a text of over twelve bytes: ü|0x',
    Array(11).fill('null').join('|'),
  ]);
  expect(report.plan.columns.filter(({ treatment }) => treatment === 'encrypt')).toHaveLength(5);
  expect(report.plan.sqlTypes.slice(5).join()).toBe('DATE,DATETIME(3),BOOLEAN,VARCHAR(255),VARCHAR(255),MEDIUMBLOB');
});

test('a long file is planned from all of it, and its strings are found wherever DuckDB keeps them', async () => {
  const select = `SELECT i AS id, (CASE WHEN i = 29999 THEN -1e12 ELSE i END)::DECIMAL(18,2) AS pay, CASE WHEN i > 20000 THEN i / 8 END AS late,
    CASE WHEN i % 7 > 0 THEN repeat('ab', i % 40 + (i // 29999) * 200) || i END AS note, repeat('kind ', 1 + (hash(i) % 900 // 100)::INT) || hash(i) % 900 AS kind FROM range(30000) t(i)`;
  const { rows, report } = await roundTrip(await parquet(select), me);
  expect(rows).toEqual(await duck(`SELECT id, pay, late::DECIMAL(9,3), note, kind FROM (${select})`));
  expect(report.plan.rows).toBe(30_000);
});

test('amounts that were exported as text stay text, with a warning whose flag encrypts them', async () => {
  const path = await parquet("SELECT (i * i)::VARCHAR || '.50' AS pay FROM range(20000) t(i)");
  expect((await inspect(path, me)).warnings.join()).toMatch(/pay looks like amounts.*since it is text.*--encrypt pay/);
  expect((await roundTrip(path, { ...me, encrypt: ['pay'] })).rows.at(-1)).toEqual(['399960001.50']);
});

test('a time zone becomes UTC, a file may have no rows, and its name may look like a pattern', async () => {
  const zoned = await roundTrip(await parquet("SELECT TIMESTAMPTZ '2024-01-01 00:30:00+02' AS t", '[a]*.pq'), me);
  expect([zoned.rows, zoned.notes]).toEqual([
    [['2023-12-31 22:30:00']],
    expect.stringMatching(/^t is stored in UTC, to the microsecond/),
  ]);
  const empty = await roundTrip(await parquet('SELECT 1.5 AS n LIMIT 0'), me);
  expect([empty.header, empty.rows, empty.columns[0].decimals]).toEqual([['n'], [], 1]);
});

test.each([
  ["SELECT 'inf'::DOUBLE AS x", /:1: "inf" in column x is not a number/],
  ["SELECT DATE '12024-01-01' AS day", /field 1 holds a date beyond/],
  ["SELECT repeat('x', 2200000) AS t", /over the limit of 2 MiB/],
])('%s is refused', async (select, message) => {
  await expect(roundTrip(await parquet(select), me)).rejects.toThrow(message);
});

test('a decimal that would become a double is refused', async () => {
  const element = {
    name: 'n',
    type: 'FIXED_LEN_BYTE_ARRAY',
    type_length: 20,
    converted_type: 'DECIMAL',
    precision: 45,
    scale: 2,
  };
  const schema = [
    { name: 'root', num_children: 1 },
    { ...element, repetition_type: 'OPTIONAL' },
  ];
  const bytes = parquetWriteBuffer({ schema, columnData: [{ name: 'n', data: [1n] }] });
  await expect(inspect(file('t.parquet', Buffer.from(bytes)), me)).rejects.toThrow(
    /column n is a decimal of 45 digits/,
  );
});

test('a file that is cut, damaged, zipped or piped is refused, and so is a flag that would do nothing', async () => {
  const path = await parquet('SELECT hash(i) % 1000000 AS n, md5(i::VARCHAR) AS t FROM range(30000) t(i)');
  const bytes = readFileSync(path);
  const read = (input, options) => roundTrip(input, { ...me, ...options });
  await expect(read(file('t.parquet', bytes.subarray(0, -20)))).rejects.toThrow(/Parquet file is damaged, cut short/);
  await expect(read(file('t.parquet', Buffer.from(bytes).fill(0xff, 4, 2000)))).rejects.toThrow(
    /Parquet file is damaged/,
  );
  await expect(read(file('t.gz', gzipSync(bytes)))).rejects.toThrow(/this is Parquet.*\nUnpack it with gunzip/);
  await expect(read(Readable.from([bytes]))).rejects.toThrow(/stdin: this is Parquet.*\nSave it as a file/);
  await expect(read(path, { dialect: { skip: 1 } })).rejects.toThrow(/--skip does not apply to Parquet/);
});
