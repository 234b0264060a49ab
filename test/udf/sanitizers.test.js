// The plugin's argument handling under AddressSanitizer and UBSan, which stop the driver at the first fault.
import { readFileSync, writeFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { decryptAnswer } from '../../dist/engine/answer.js';
import { formatExact } from '../../dist/engine/integers.js';
import { createScheme } from '../../dist/engine/schemes.js';
import { SilcaError, warm } from '../../dist/index.js';
import { Home } from '../../dist/keys/home.js';
import { dice } from '../../examples/tpch.js';
import { buildDriver } from '../support/driver.js';
import { REJECTING_SEEDS, engine, expandedSeed, unpacked } from '../support/engine.js';
import { fuzzing, ok, owner, run } from '../support/index.js';
import { maskPrint, segmentsOf } from '../support/masks.js';
import { mutate } from '../support/mutate.js';

let driver, whole, packed;
beforeAll(async () => {
  const sanitizers = ['-fsanitize=address,undefined,float-cast-overflow', '-fno-sanitize-recover=all'];
  driver = await buildDriver(['-O1', '-g1', '-D_GLIBCXX_ASSERTIONS', ...sanitizers]);
  [whole, packed] = [await engine({ scheme: 'silcaz' }), await engine({})];
});

/** A bigint is an integer argument, a number a floating-point one, and anything else bytes. */
function encode(value) {
  if (value === null) return [Buffer.from('0 -1\n')];
  const Scalar = { bigint: BigInt64Array, number: Float64Array }[typeof value];
  const bytes = Buffer.from(Scalar ? Scalar.of(value).buffer : value);
  return [Buffer.from(`${{ bigint: 2, number: 1 }[typeof value] ?? 0} ${bytes.length}\n`), bytes];
}

/** Each statement is a function's name and its rows of arguments. */
async function call(statements, env) {
  const parts = statements.flatMap(([name, ...rows]) => [
    Buffer.from(`${name} ${rows.length} ${rows[0].length}\n`),
    ...rows.flat().flatMap(encode),
  ]);
  const { stdout } = await ok(run(driver, [], { input: Buffer.concat(parts), env }));
  const lines = stdout.trimEnd().split('\n');
  expect(lines).toHaveLength(statements.length);
  return lines.map((line) => (['refused', 'null'].includes(line) ? line : Buffer.from(line, 'hex')));
}

const open = ({ scheme }, answer) => formatExact(decryptAnswer(scheme, answer));

/** A mutation whose label still has the right checksum, as an attacker's would. */
function forge(bytes, random) {
  const result = mutate(bytes, random);
  if (result.length >= 56 && random.between(0, 1))
    result.writeUInt32LE(crc32(result.subarray(-56, -4)), result.length - 4);
  return result;
}

test('malformed arguments are refused or answered, and never crash', async () => {
  const [a, b] = whole.encrypt([150, -25], { bound: 1000 }).cells;
  const { cells, shared } = packed.encrypt(Array(100).fill(7), { bound: 1000 });
  const [ones, weighted] = await call([
    ['silca_block_sum', ...cells.map((cell, i) => [cell, BigInt(i)])],
    ['silca_block_sum', [cells[0], 4096n, '-300.5'], [cells[9], 4105n, '2.0']],
  ]);
  const [plain, inParts] = await call([
    ['silca_packed_sum', [ones, shared]],
    ['silca_packed_sum', [weighted, shared]],
  ]);
  const seeded = packed.encrypt([5], { bound: 1000, takeMask: packed.seededMask });
  const [lone] = await call([['silca_block_sum', [seeded.cells[0], 0n]]]);
  const sound = [
    [packed, '7.05', 'silca_packed_sum', [lone, seeded.shared], [ones, shared]],
    [packed, '-6.895', 'silca_packed_sum', [plain], [inParts], [plain]],
    [whole, '1.25', 'silca_add', [a, b]],
    [whole, '1.505', 'silca_add_plain', [a, '0.005']],
    [whole, '-3.750', 'silca_mul_plain', [a, -2.5]],
    [whole, '26.25', 'silca_sum', [a, '17'], [b, '-3'], [null, '1']],
    [packed, '7.00', 'silca_packed_sum', [ones, shared]],
    [packed, '-13.895', 'silca_packed_sum', [weighted, shared], [ones, shared]],
  ];
  const answers = await call(sound.map(([, , ...statement]) => statement));
  expect(answers.map((answer, i) => open(sound[i][0], answer))).toEqual(sound.map(([, expected]) => expected));

  const random = dice(fuzzing().seed);
  const { pick } = random;
  const numbers = [
    '',
    '.',
    '-',
    '1e5',
    '9'.repeat(38),
    `-0.${'9'.repeat(38)}`,
    '9'.repeat(39),
    `0.${'0'.repeat(60)}`,
    '1.2.3',
    null,
  ];
  const spoil = (value) => {
    if (typeof value === 'bigint') return pick([value, -1n, 2n ** 63n - 1n, -(2n ** 63n), null]);
    if (typeof value === 'number') return pick([NaN, Infinity, 1e308, 5e-324, -0]);
    if (!Buffer.isBuffer(value)) return pick(numbers);
    return pick([
      () => forge(value, random),
      () => forge(value, random),
      () => value,
      () => pick([a, shared, seeded.shared, ones, cells[0], '']),
    ])();
  };
  const templates = [
    ...sound.map(([, , ...statement]) => statement),
    ['silca_block_sum', [cells[0], 0n, '1'], [cells[1], 1n, '1']],
  ];
  let refused = 0;
  const batches = Math.ceil(fuzzing(1500).numRuns / 250);
  for (let batch = 0; batch < batches; batch++) {
    const statements = Array.from({ length: 250 }, () => pick(templates)).map(([name, ...rows]) => [
      name,
      ...rows.map((row) => row.map(spoil)),
    ]);
    for (const answer of await call(statements)) {
      if (answer === 'refused') refused++;
      // What the plugin lets through must not upset the client either.
      for (const e of Buffer.isBuffer(answer) ? [whole, packed] : []) {
        try {
          open(e, answer);
        } catch (error) {
          expect(error).toBeInstanceOf(SilcaError);
        }
      }
    }
  }
  expect(refused).toBeGreaterThan(batches * 125);
});

test('the plugin expands a seed as the kernel does, also past a rejected candidate', async () => {
  const { cells, shared } = packed.encrypt([5], { takeMask: packed.seededMask });
  const [slotZero] = await call([['silca_block_sum', [cells[0], 0n]]]);
  const seeds = [shared.subarray(0, 32), ...REJECTING_SEEDS];
  const sums = await call(
    seeds.map((seed) => ['silca_packed_sum', [slotZero, Buffer.concat([seed, shared.subarray(32)])]]),
  );
  expect(sums.map((sum) => unpacked(sum.subarray(12, -56)))).toEqual(seeds.map(expandedSeed));
});

test('a wrong number of arguments is refused', async () => {
  const names = [
    'silca',
    'silcaz',
    'silca_add',
    'silca_add_plain',
    'silca_mul_plain',
    'silca_sum',
    'silca_block_sum',
    'silca_packed_sum',
  ];
  const answers = await call(
    names.flatMap((name) => [
      [name, []],
      [name, ['1', '2', '3', '4']],
    ]),
  );
  expect(new Set(answers)).toEqual(new Set(['refused']));
});

test("a rollup that shares one state between its levels, as MySQL's does, is refused", async () => {
  const rows = whole.encrypt([1, 2]).cells.map((cell) => [cell]);
  const [plain, rolled] = await call([
    ['silca_sum', ...rows],
    ['+silca_sum', ...rows],
  ]);
  expect([open(whole, plain), rolled]).toEqual(['0.03', 'refused']);
});

test('a damaged cache gives refusals and right answers, nothing else', async () => {
  const me = await owner({ scheme: 'silcaz' });
  await warm({ ...me, values: 37 * 8 });
  const random = dice(fuzzing().seed);
  for (const path of segmentsOf(me)) writeFileSync(path, mutate(readFileSync(path), random));
  const key = await new Home(me).secretKey();
  const scheme = createScheme(key.publicKey).unlock(key.lattice);
  const answers = await call(Array(37 * 8).fill(['silcaz', ['-12.5']]), { SILCA_HOME: me.home });
  expect(new Set(answers.map((answer) => (answer === 'refused' ? answer : open({ scheme }, answer))))).toEqual(
    new Set(['refused', '-12.50']),
  );
});

test("a segment with another's bytes gives no mask", async () => {
  const me = await owner({ scheme: 'silcaz' });
  await warm({ ...me, values: 37 * 2 });
  const [first, second] = segmentsOf(me);
  writeFileSync(second, readFileSync(first));
  const answers = await call(Array(37 * 2).fill(['silcaz', ['1']]), { SILCA_HOME: me.home });
  const prints = answers.filter((answer) => answer !== 'refused').map(maskPrint);
  expect([prints.length, new Set(prints).size]).toEqual([37, 37]);
});
