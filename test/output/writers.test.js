// The kernel's writers against JSON.stringify and DuckDB.
import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toJsonLines, toParquet } from '../../dist/index.js';
import { file, fuzzing, owner, roundTrip } from '../support/index.js';
import { duck, parquet } from '../support/tables.js';

async function* batchesOf(types, ...batches) {
  for (const rows of batches) yield { columns: types.map((_, i) => `c${i}`), types, rows };
}

const text = fc.string({
  unit: fc.oneof(fc.constantFrom(...'"\\\n\t\0\v\x1f\x7f'), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })),
  maxLength: 40,
});
const digits = (most) => fc.bigInt({ min: 1n - 10n ** BigInt(most), max: 10n ** BigInt(most) - 1n });
const decimal = (most, scale) =>
  digits(most).map(
    (units) =>
      `${units < 0n ? '-' : ''}${String(units < 0n ? -units : units)
        .padStart(scale + 1, '0')
        .replace(new RegExp(`\\d{${scale}}$`), '.$&')}`,
  );
const moment = fc
  .date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true })
  .map((date) => date.toISOString());

test('a text in JSON Lines is what JSON.stringify makes of it', async () => {
  const check = async (texts) => {
    const written = await buffer(
      toJsonLines(
        batchesOf(
          [{ kind: 'text' }],
          texts.map((each) => [each]),
        ),
      ),
    );
    expect(String(written)).toBe(texts.map((c0) => `${JSON.stringify({ c0 })}\n`).join(''));
  };
  await fc.assert(fc.asyncProperty(fc.array(fc.option(text), { maxLength: 30 }), check), fuzzing(50));
});

test('a number loses its leading zeros, and what is none becomes a string', async () => {
  const values = ['007', '-00.50', '0', '1e+21', '-2.5E-7', '1', '2', '', '-', '1.', '1e', 'inf'];
  const written = await buffer(
    toJsonLines(
      batchesOf(
        [{ kind: 'boolean' }],
        values.map((each) => [each]),
      ),
    ),
  );
  expect(String(written).replace(/{"c0":(.*)}\n/g, '$1 ')).toBe(
    '7 -0.50 false 1e+21 -2.5E-7 true 2 "" "-" "1." "1e" "inf" ',
  );
});

test('DuckDB reads every type of Parquet back as it was given', async () => {
  const columns = [
    [{ kind: 'text' }, text],
    [{ kind: 'boolean' }, fc.constantFrom('0', '1'), 'c1::INT'],
    [{ kind: 'integer' }, fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String)],
    [{ kind: 'decimal', digits: 18, decimals: 2 }, decimal(18, 2)],
    [{ kind: 'decimal', digits: 38, decimals: 20 }, decimal(38, 20)],
    [{ kind: 'date' }, moment.map((iso) => iso.slice(0, 10))],
    [
      { kind: 'timestamp' },
      moment.map((iso) => iso.slice(0, -1).replace('T', ' ')),
      "strftime(c6, '%Y-%m-%d %H:%M:%S.%g')",
    ],
    [
      { kind: 'text', isBytes: true },
      fc.uint8Array().map((bytes) => `0x${Buffer.from(bytes).toString('hex').toUpperCase()}`),
      "'0x' || hex(c7)",
    ],
    [{ kind: 'double' }, fc.double({ noNaN: true, noDefaultInfinity: true }).map(String)],
  ];
  const row = fc.tuple(...columns.map(([, values]) => fc.option(values)));
  const batches = fc.sample(fc.array(row, { maxLength: 70, size: 'max' }), fuzzing(30));
  const path = file(
    't.parquet',
    await buffer(
      toParquet(
        batchesOf(
          columns.map(([type]) => type),
          ...batches,
        ),
      ),
    ),
  );
  expect(await duck(`SELECT ${columns.map(([, , sql], i) => sql ?? `c${i}`)} FROM '${path}'`)).toEqual(batches.flat());
});

test.each([
  [{ kind: 'integer' }, '9223372036854775808'],
  [{ kind: 'integer' }, '1.5'],
  [{ kind: 'integer' }, ''],
  [{ kind: 'decimal', digits: 5, decimals: 2 }, '1.001'],
  [{ kind: 'decimal', digits: 5, decimals: 2 }, '10000000000000000'],
  [{ kind: 'decimal', digits: 40, decimals: 0 }, `1${'0'.repeat(38)}`],
  [{ kind: 'date' }, '1900-02-29'],
  [{ kind: 'date' }, '0000-00-00'],
  [{ kind: 'timestamp' }, '2024-01-31 12:00:00.1234567'],
  [{ kind: 'boolean' }, '2'],
  [{ kind: 'text', isBytes: true }, '0xF'],
])('Parquet refuses to write %j as %s', async (type, value) => {
  await expect(buffer(toParquet(batchesOf([type], [[value]])))).rejects.toThrow(/column c0 has a value that/);
});

test('bytes, and the mark of UTC, come back from Parquet as they went in', async () => {
  const me = await owner();
  const select =
    "SELECT unhex('00ff') AS raw, TIMESTAMPTZ '2024-01-01 00:30:00+02' AS zoned, TIMESTAMP '2024-01-01' AS bare";
  const { out } = await roundTrip(await parquet(select), { ...me, seal: ['zoned'] });
  const path = file('t.parquet', (await me.silca(['decrypt', out, '--format', 'parquet'])).bytes);
  expect(await duck(`SELECT column_type FROM (DESCRIBE FROM '${path}')`)).toEqual([
    ['BLOB'],
    ['TIMESTAMP WITH TIME ZONE'],
    ['TIMESTAMP'],
  ]);
  expect(await duck(`FROM '${path}' EXCEPT ${select}`)).toEqual([]);
});

test('long texts survive compression, whether they repeat from near, from far or not at all', async () => {
  const noise = (seed, length) => createHash('shake256', { outputLength: length }).update(seed).digest('base64');
  const texts = [
    'a'.repeat(1000),
    noise('a', 90_000),
    noise('a', 90_000),
    noise('b', 3000).repeat(9),
    'ab'.repeat(33),
    '',
  ];
  const bytes = await buffer(
    toParquet(
      batchesOf(
        [{ kind: 'text' }],
        texts.map((each) => [each]),
      ),
    ),
  );
  expect((await duck(`FROM '${file('t.parquet', bytes)}'`)).flat()).toEqual(texts);
  const repeated = await buffer(toParquet(batchesOf([{ kind: 'text' }], Array(5000).fill(['the same words']))));
  expect(repeated.length).toBeLessThan(9000);
});
