// Several files as one table.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { beforeAll, expect, test } from 'vitest';
import { encrypt } from '../../dist/index.js';
import { messageOf, optionsOf } from '../support/flags.js';
import { BIN, file, ok, owner, roundTrip, run, scratch } from '../support/index.js';
import { parquet, workbook } from '../support/tables.js';

let me;
beforeAll(async () => (me = await owner()));

const files = (...contents) => contents.map((content, i) => file(`${'abc'[i]}.csv`, content));
const read = (paths, options) => roundTrip(paths, { ...me, table: 't', ...options });

test('each file has its own format, dialect and order of columns', async () => {
  const { header, rows, report, columns } = await read([
    file('us.csv', 'city,day,pay\nReno,1/31/2024,"1,234.5"\nWaco,2/1/2024,1\n'),
    file(
      'de.csv',
      iconv.encode('Lohn\n\nPAY;City;day;\n1.234,567;Köln;31.01.2024;\n2;Ulm;02.01.2024;\n', 'windows-1252'),
    ),
    await parquet("SELECT DATE '2024-03-01' AS day, 'Oslo' AS city, 99999999999.5 AS pay"),
    workbook({
      A: [
        ['city', 'pay', 'day'],
        ['Bern', 0.125, { value: 45351, format: 14 }],
      ],
    }),
    file('x.jsonl', '{"pay": 3, "day": null, "city": "Pisa"}'),
  ]);
  expect([header, ...rows].map(String)).toEqual([
    'city,day,pay',
    'Reno,2024-01-31,1234.500',
    'Waco,2024-02-01,1.000',
    'Köln,2024-01-31,1234.567',
    'Ulm,2024-01-02,2.000',
    'Oslo,2024-03-01,99999999999.500',
    'Bern,2024-02-29,0.125',
    'Pisa,,3.000',
  ]);
  expect(columns.map(({ type }) => type)).toEqual(['text', 'date', 'number']);
  expect(report.plan.notes.join('\n')).toMatch(/de.csv: The text is not UTF-8/);
  expect([report.plan.rows, report.plan.masks]).toEqual([7, report.freshMasks]);
});

test.each([
  ['a,n\nx,1\n', 'a\ny\n', /b.csv: it lacks column n, which .*a.csv has/],
  ['a,n\nx,1\n', 'a,n,m\ny,1,2\n', /b.csv: it has a column m, which .*a.csv lacks/],
  ['a,n\nx,1\n', 'y,1,2\nz,3,4\n', /b.csv: it has 3 columns, and .*a.csv has 2/],
  [
    'a,n\nx,1\n',
    'a,n\ny,low\nz,high\n',
    /b.csv: column n holds text, and in .*a.csv it holds numbers\n.*--text n --seal n/,
  ],
  ['a,n\nx,1\n', 'a,n\ny,2\ny,3\nz,1..5\n', /b.csv:4: "1..5" in column n/],
  ['a;n\nx;1,5\n', 'a;n\ny;1.234\n', /b.csv:2: a value in column n is written like 1.234/],
])('%j and %j do not fit, and nothing is written', async (first, second, message) => {
  const out = join(scratch(), 'out');
  await expect(encrypt(files(first, second), { ...me, table: 't', to: { out } })).rejects.toThrow(message);
  expect(existsSync(out) ? readdirSync(out) : []).toEqual([]);
});

test('the remedies for those work, and a later file needs no header', async () => {
  const mixed = await read(files('a,n\nx,1\n', 'a,n\ny,low\n'), { text: ['n'], seal: ['n'] });
  expect(mixed.rows.join(' ')).toBe('x,1 y,low');
  expect((await read(files('a;n\nx;1,5\n', 'a;n\ny;1.234\n'), { decimalMark: ',' })).rows.join(' ')).toBe(
    'x,1.5 y,1234.0',
  );
  const { rows, notes } = await read(files('a,n\nx,1\n', 'y,2\nz,3\n'));
  expect([rows.join(' '), notes]).toEqual(['x,1 y,2 z,3', expect.stringMatching(/b.csv: It has no header/)]);
});

test('a date that could be either way round follows the other files only if they agree', async () => {
  const [unsure, british, american] = ['1/2/2024', '13/2/2024', '2/13/2024'].map((day) => `day,n\n${day},1\n`);
  expect((await read(files(unsure, british))).rows[0][0]).toBe('2024-02-01');
  expect((await read(files(unsure, british, american))).notes).toMatch(/day stays text.*--date-order/);
  const { rows } = await read(files(unsure, british, american), { dateOrder: 'mdy' });
  expect(rows.map(([day]) => day)).toEqual(['2024-01-02', '2024-02-13', '2024-02-13']);
});

test('a file named twice is refused, and the table needs a name', async () => {
  const [a, b] = files('n\n1\n', 'n\n2\n');
  expect(await messageOf(read([a, b, a.replace('/a.csv', '/./a.csv')]))).toMatch(/a.csv: this file is named twice/);
  expect(await messageOf(read([a, b], { table: undefined }))).toMatch(/Pass --table NAME/);
});

test('the CLI takes more files than it may have open', async () => {
  const paths = Array.from({ length: 150 }, (_, i) => file('t.csv', `n\n${i}\n`));
  const out = join(scratch(), 'out');
  const limited = ['-c', 'ulimit -n 128; exec "$@"', 'sh', process.execPath, BIN];
  await ok(run('sh', [...limited, 'encrypt', ...paths, '--table', 't', '--out', out, '--home', me.home]));
  expect((await me.silca(['decrypt', out])).stdout).toBe(`n\n${paths.map((_, i) => `${i}\n`).join('')}`);
});

test.each([
  ['a total', 'who,pay\na,1\nb,2\nTotal,3\n'],
  ['a row that is too long', 'who,pay\na,1\nb,2\nc,3,4\n'],
])("the advice to skip %s skips that file's line alone", async (_, content) => {
  const paths = [file('in march.csv', content), file('april.csv', 'who,pay\nd,5\ne,6\nf,7\n')];
  const [flag] = /--skip-lines '.*'4/.exec(await messageOf(read(paths)));
  const { rows, report } = await read(paths, { ...(await optionsOf(flag)), table: 't' });
  expect([rows.join(';'), report.plan.dialect.skipLines]).toEqual(['a,1;b,2;d,5;e,6;f,7', []]);
  await expect(read(paths, { skipLinesOf: { 'may.csv': [[2, 2]] } })).rejects.toThrow(
    /may.csv, which is not among the inputs/,
  );
});
