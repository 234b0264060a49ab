// The read path, from raw bytes to columns and CSV, with no server.
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { formatExact } from '../../dist/engine/integers.js';
import { csvLine } from '../../dist/index.js';
import { rowsOf } from '../../dist/read/batch.js';
import { Decoder } from '../../dist/read/decoder.js';
import { dice } from '../../examples/tpch.js';
import { engine } from '../support/engine.js';
import { fuzzing } from '../support/index.js';
import { ENCODERS, cut } from '../support/wire.js';

let e;
beforeAll(async () => (e = await engine({})));

const asText = (count) => Array.from({ length: count }, (_, field) => ({ kind: 'text', field }));

describe.each(Object.keys(ENCODERS))('rows as %s', (framing) => {
  test('give the same strings and the same CSV as csvLine, however they arrive', async () => {
    const decoder = new Decoder(e.key, []);
    const unit = fc.constantFrom(...'a1 ,"\t\r\n\\N=-+@.é\u00a0\0😀', 'x'.repeat(17), 'y'.repeat(260));
    const table = fc.integer({ min: 1, max: 4 }).chain((width) => {
      const row = fc.array(fc.option(fc.string({ unit, maxLength: 4 })), { minLength: width, maxLength: width });
      return fc.array(row, { minLength: 1, maxLength: 9 });
    });
    const property = fc.asyncProperty(table, fc.constantFrom(1, 7, 9999), fc.boolean(), async (rows, step, isSafe) => {
      const width = rows[0].length;
      const [raw] = cut(framing, Buffer.concat(rows.map(ENCODERS[framing])), width, { step });
      expect(rowsOf(await decoder.toColumns(raw, asText(width)))).toEqual(rows);
      const { csv } = await decoder.toCsv(raw, asText(width), undefined, isSafe);
      expect(csv.toString()).toBe(rows.map((row) => csvLine(row, isSafe)).join(''));
    });
    await fc.assert(property, fuzzing(500));
  });

  test('give numbers all their decimals, and bytes that are not text in hex', async () => {
    const numbers = {
      1.5: '1.50',
      7: '7.00',
      '-0': '0.00',
      '-0.00': '0.00',
      '-0.1': '-0.10',
      2.125: '2.125',
      '-': '-',
      'n/a': 'n/a',
    };
    const rows = Object.keys(numbers).map((number) => [number, Buffer.of(0xff, 1), 'ab']);
    const [raw] = cut(framing, Buffer.concat(rows.map(ENCODERS[framing])), 3);
    const recipes = [
      { kind: 'text', field: 0, decimals: 2 },
      { kind: 'text', field: 1 },
      { kind: 'bytes', field: 2 },
    ];
    const expected = Object.values(numbers).map((number) => [number, '0xFF01', '0x6162']);
    const decoder = new Decoder(e.key, []);
    expect(rowsOf(await decoder.toColumns(raw, recipes))).toEqual(expected);
    expect((await decoder.toCsv(raw, recipes, undefined, false)).csv.toString()).toBe(
      expected.map((row) => `${row}\n`).join(''),
    );
  });
});

test.each([-5, -4, 40, 0xffffff])('a row of about one or two full packets is put together: %i', async (extra) => {
  const rows = [['a'], ['b'.repeat(0xffffff + extra)], ['c']];
  const batches = cut('packets', Buffer.concat(rows.map(ENCODERS.packets)), 1, { step: 1 << 20 });
  const [decoder, found] = [new Decoder(e.key, []), []];
  for (const raw of batches) found.push(...rowsOf(await decoder.toColumns(raw, asText(1))));
  expect(found.join() === rows.join()).toBe(true);
});

/** A table of one column, with a block for each list of units. `asked` counts the blocks that are fetched. */
function encryptedTable(blocks, decimals) {
  const RADIX = 10n ** 12n;
  const stored = blocks.map(({ units, scale, lanes }, i) => {
    const digits = Array.from({ length: lanes }, (_, lane) =>
      Float64Array.from(units, (unit) => Number((unit / RADIX ** BigInt(lane)) % RADIX)),
    );
    const cells = Buffer.alloc(units.length * 12 * lanes);
    const bytes = Buffer.from(
      e.scheme.encrypt(digits, { lanes, decimals: scale, bound: 1e12 }, i % 2 ? e.freshMask : e.seededMask, cells),
    );
    const rows = units.map((_, slot) => [
      String(i * 4096 + slot),
      cells.subarray(slot * 12 * lanes, (slot + 1) * 12 * lanes),
    ]);
    return { block: i * 4096, column: 0, bytes, rows };
  });
  const columns = [{ name: 'n', type: 'number', treatment: 'encrypt', digits: 30, decimals }];
  const table = {
    decoder: new Decoder(e.key, [{ place: 'table t', columns, runs: new Map() }]),
    rows: stored.flatMap(({ rows }) => rows),
    asked: 0,
  };
  table.fetch = async (_, __, wanted) => {
    table.asked += wanted.length;
    return stored.filter(({ block }) => wanted.includes(block));
  };
  return table;
}

const CELLS = { kind: 'encrypted', table: 0, column: 0, position: 0, field: 1 };
const batchesOf = (rows) => cut('packets', Buffer.concat(rows.map(ENCODERS.packets)), 2, { positions: [0] });

test('cells of any width and scale come out as text, and as the integers of a DECIMAL', async () => {
  const block = fc.integer({ min: 1, max: 3 }).chain((lanes) => {
    const most = 10n ** BigInt(Math.min(32, 12 * lanes)) - 1n;
    const unit = fc.oneof(fc.bigInt(-most, most), fc.constantFrom(0n, 1n, -1n, most, -most, most % 2n ** 64n));
    return fc.record({
      lanes: fc.constant(lanes),
      scale: fc.nat(6),
      units: fc.array(unit, { minLength: 1, maxLength: 70 }),
    });
  });
  const property = fc.asyncProperty(fc.array(block, { minLength: 1, maxLength: 3 }), async (blocks) => {
    const { decoder, rows, fetch } = encryptedTable(blocks, 6);
    const expected = [
      ...blocks.flatMap(({ units, scale }) => units.map((unit) => unit * 10n ** BigInt(6 - scale))),
      null,
    ];
    const [raw] = batchesOf([...rows, [null, null]]);
    const { columns } = await decoder.toColumns(
      raw,
      [CELLS, { ...CELLS, integers: { width: 16, decimals: 6 } }],
      fetch,
    );
    const texts = rowsOf({ rows: raw.rows, columns: [columns[0]] }).flat();
    expect(texts).toEqual(expected.map((units) => (units === null ? null : formatExact({ units, decimals: 6 }))));
    const { units, present } = columns[1];
    const integerAt = (row) => (units.readBigInt64LE(16 * row + 8) << 64n) + units.readBigUInt64LE(16 * row);
    expect(expected.map((_, row) => (present[row >> 3] & (1 << (row & 7)) ? integerAt(row) : null))).toEqual(expected);
  });
  await fc.assert(property, fuzzing(30));
});

test('a number that does not fit its integer is refused', async () => {
  const integers = ({ units, lanes }, decimals, width) => {
    const { decoder, rows, fetch } = encryptedTable([{ units: [units], scale: 0, lanes }], decimals);
    return decoder.toColumns(batchesOf(rows)[0], [{ ...CELLS, integers: { width, decimals } }], fetch);
  };
  expect((await integers({ units: -(2n ** 63n), lanes: 2 }, 0, 8)).columns[0].units.readBigInt64LE()).toBe(
    -(2n ** 63n),
  );
  await expect(integers({ units: 2n ** 63n, lanes: 2 }, 0, 8)).rejects.toThrow(/too wide/);
  await expect(integers({ units: 10n ** 37n, lanes: 4 }, 2, 16)).rejects.toThrow(/too wide/);
  await expect(integers({ units: 10n ** 47n, lanes: 4 }, 0, 16)).rejects.toThrow(/more digits than any/);
});

describe('a table of many blocks', () => {
  const BLOCKS = 60;
  let table;
  beforeAll(() => {
    const units = (block) => Array.from({ length: 4096 }, (_, slot) => BigInt(block * 4096 + slot));
    table = encryptedTable(
      Array.from({ length: BLOCKS }, (_, block) => ({ units: units(block), scale: 0, lanes: 1 })),
      0,
    );
  });

  /** Each value is its own position. Returns how many times a block was opened. */
  async function opened(rows) {
    const before = table.asked;
    const found = [];
    for (const raw of batchesOf(rows))
      found.push(rowsOf(await table.decoder.toColumns(raw, [CELLS], table.fetch)).join());
    expect(found.join() === rows.map(([position]) => position).join()).toBe(true);
    return table.asked - before;
  }

  test('in order opens each block once', async () => expect(await opened(table.rows)).toBe(BLOCKS));

  test('scattered and repeated by a join opens a block for hundreds of rows at a time', async () => {
    const { pick } = dice(fuzzing().seed);
    const rows = Array.from({ length: 200_000 }, () => pick(table.rows));
    expect(await opened(rows)).toBeLessThan(rows.length / 256 + BLOCKS);
    expect(await opened(Array(10_000).fill(table.rows[5]))).toBe(1);
  });

  test('gives any few slots of a block', async () => {
    const { between } = dice(fuzzing().seed);
    for (const count of [1, 2, 3, 4, 5, 15, 16, 17, 63, 255, 256, 1023, 1024, 2048, 2049]) {
      expect(await opened(Array.from({ length: count }, () => table.rows[between(0, 4095)]))).toBe(1);
    }
  });
});
