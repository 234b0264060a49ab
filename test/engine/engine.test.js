import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { centre, invert, mod } from '../../dist/engine/integers.js';
import { readLabel, writeLabel } from '../../dist/engine/label.js';
import * as P from '../../dist/engine/parameters.js';
import { Ring } from '../../dist/engine/ring.js';
import { openZeroSource } from '../../dist/engine/seal.js';
import { engine, limbsOf, residuesOf, stockSeal, unpacked } from '../support/engine.js';
import { fuzzing } from '../support/index.js';

const WISHES = P.SCHEMES.flatMap((scheme) => [
  { scheme },
  { scheme, max: '1', decimals: 0 },
  { scheme, max: '5e9', decimals: 3 },
  { scheme, max: '1e15', decimals: 0 },
]);

describe.each(WISHES)('$scheme up to $max', (wishes) => {
  let e, largest;
  beforeAll(async () => {
    e = await engine(wishes);
    largest = P.laneLimit(e.parameters);
  });

  test('zero, one, negatives and the extremes round-trip', () => {
    const values = [0, 1, -1, largest, -largest, largest - 1, 1 - largest];
    expect(e.decrypt(e.encrypt(values))).toEqual(values);
  });

  test('random values round-trip', () => {
    const values = fc.sample(fc.integer({ min: -largest, max: largest }), fuzzing(12));
    expect(e.decrypt(e.encrypt(values))).toEqual(values);
  });

  test('a flipped bit is an error', () => {
    const ciphertexts = e.encrypt([1]);
    const [cell] = ciphertexts.cells;
    // Every bit of a packed cell, and a spread of those of a whole one, beyond its parms_id and scale.
    const first = cell.length === 12 ? 0 : 81 * 8;
    for (let bit = first; bit < cell.length * 8; bit += cell.length === 12 ? 1 : 40_009) {
      cell[bit >> 3] ^= 1 << (bit & 7);
      expect(() => e.decrypt(ciphertexts), `bit ${bit}`).toThrow(/damaged|malformed/);
      cell[bit >> 3] ^= 1 << (bit & 7);
    }
  });
});

describe.each(WISHES.filter(({ scheme }) => scheme !== 'packed'))('whole ciphertexts: $scheme up to $max', (wishes) => {
  let e, stock;
  beforeAll(async () => {
    e = await engine(wishes);
    stock = await stockSeal(e.key);
  });

  test('there are floor(log2 N) radices, in their range', () => {
    const n = P.radixBound(e.parameters);
    expect(2n ** BigInt(e.radices.length) <= n && n < 2n ** BigInt(e.radices.length + 1)).toBe(true);
    const [least, most] = wishes.scheme === 'silca' ? [1n, n] : [2n, n - 1n];
    expect(e.radices.filter((radix) => radix < least || radix > most)).toEqual([]);
  });

  test('zero has no zero limb, and the header, label and length of any other value', () => {
    const [zero, other] = e.encrypt([0, Number(e.parameters.limit)]).cells;
    expect(zero.length).toBe(other.length);
    expect(zero.subarray(0, 113)).toEqual(other.subarray(0, 113));
    expect(zero.subarray(-56)).toEqual(other.subarray(-56));
    for (const limb of limbsOf(zero, e.parameters)) expect(limb.includes(0n)).toBe(false);
    expect(stock.load(zero).isTransparent).toBe(false);
  });

  test('unmodified node-seal loads, adds and decrypts them, within the stated error at the worst radix', () => {
    const { limit, decimals } = e.parameters;
    const takeMask = () => e.freshMask(wishes.scheme === 'silca' ? 1n : e.radices[0]);
    const [a, b] = e.encrypt([Number(limit), -1], { takeMask }).cells.map(stock.load);
    const sum = stock.firstSlot(stock.evaluator.add(a, b));
    if (wishes.scheme === 'silcaz') return expect(sum).toBe(limit - 1n);
    const expected = Number(limit - 1n) / 10 ** decimals;
    // SEAL decodes into doubles, which have an error of their own.
    expect(Math.abs(sum - expected)).toBeLessThanOrEqual(2 * P.decodingError(e.parameters) + expected * 2 ** -50);
    expect(P.decodingError(e.parameters)).toBeLessThanOrEqual(0.5 * 10 ** -decimals);
  });
});

describe('the kernel equals SEAL bit for bit', () => {
  const constantPlain = ({ encoder }, parameters, value) =>
    encoder.encode(new BigInt64Array(parameters.degree).fill(value));

  test.each([{}, { max: '5e9', decimals: 3 }])('Algorithm 2 is multiplyPlain by m / r: %o', async (wishes) => {
    const e = await engine({ scheme: 'silcaz', ...wishes });
    const stock = await stockSeal(e.key);
    const { plainModulus: t, limit } = e.parameters;
    for (const m of [1n, -1n, limit, -limit, 123456n]) {
      const radix = e.freshMask();
      const mask = stock.load(Buffer.from(e.scheme.mask));
      const factor = constantPlain(stock, e.parameters, centre(m * invert(radix, t), t));
      const [ours] = e.encrypt([Number(m)], { takeMask: () => radix }).cells;
      expect(ours.subarray(0, -56).equals(stock.save(stock.evaluator.multiplyPlain(mask, factor)))).toBe(true);
    }
  });

  test('Algorithm 1 is multiplyPlain by k, then addPlain of the remainder', async () => {
    const e = await engine({ scheme: 'silca', max: '1e7', decimals: 0 });
    const stock = await stockSeal(e.key);
    const encode = (value, scale) => stock.encoder.encode(new Float64Array(2048).fill(value), scale);
    for (const [m, radix, k] of [
      [1000, 7n, 143],
      [-1000, 7n, -143],
      [0, 5n, 1],
      [9999999, 2n, 5000000],
    ]) {
      e.freshMask(radix);
      const mask = stock.load(Buffer.from(e.scheme.mask));
      const product = stock.evaluator.multiplyPlain(mask, encode(k, 1));
      const expected = stock.evaluator.addPlain(product, encode(m - k * Number(radix), P.ckksScale(e.parameters)));
      const [ours] = e.encrypt([m], { takeMask: () => radix }).cells;
      expect(ours.subarray(0, -56).equals(stock.save(expected))).toBe(true);
    }
  });

  test('a packed block is addPlain of the polynomial of its values, and SEAL decrypts it to them', async () => {
    const e = await engine({});
    const stock = await stockSeal(e.key);
    const { plainModulus: t } = e.parameters;
    const values = fc.sample(fc.integer({ min: -1e12, max: 1e12 }), { ...fuzzing(), numRuns: 4096 });
    const zero = e.zero();
    const { cells, shared } = e.encrypt(values, { takeMask: () => (e.scheme.prepareMask(zero, 0n), 0n) });

    const serialised = stock.save(constantPlain(stock, e.parameters, 1n));
    values.forEach((value, i) => serialised.writeBigUInt64LE(mod(BigInt(value), t), 88 + 8 * i));
    const polynomial = stock.seal.PlainText();
    polynomial.loadArray(stock.context, serialised);
    const expected = stock.evaluator.addPlain(stock.load(zero), polynomial);
    expect(stock.save(stock.decryptor.decrypt(expected)).subarray(88).equals(serialised.subarray(88))).toBe(true);

    const [low, high] = limbsOf(stock.save(stock.evaluator.cipherTransformFromNtt(expected)), e.parameters);
    expect(cells.map(residuesOf)).toEqual(values.map((_, i) => [low[i], high[i]]));
    expect(unpacked(shared.subarray(0, -56))).toEqual(
      limbsOf(stock.save(expected), e.parameters)
        .slice(2)
        .flatMap((limb) => [...limb]),
    );
  });

  test('multiplyAdd is exact at the ends of the range', () => {
    const ring = new Ring(P.chooseParameters());
    const at = ring.arena.allocate(64);
    const words = new BigUint64Array(ring.arena.bytes.buffer, at, 8);
    for (const q of ring.primes) {
      const residue = fc.oneof(fc.constantFrom(0n, 1n, q / 2n, q / 2n + 1n, q - 1n), fc.bigInt(0n, q - 1n));
      const property = fc.property(fc.array(residue, { minLength: 8, maxLength: 8 }), residue, residue, (xs, k, c) => {
        words.set(xs);
        ring.kernel.multiplyAdd(at, 8, q, k, c);
        expect([...words]).toEqual(xs.map((x) => (x * k + c) % q));
      });
      fc.assert(property, fuzzing(3000));
    }
  });
});

// docs/security.md cites these.
describe('a reused mask reveals the relation between two values', () => {
  test('in silcaz the ciphertexts are multiples of each other, by the ratio of the values', async () => {
    const e = await engine({ scheme: 'silcaz' });
    const radix = e.freshMask();
    const mask = Buffer.from(e.scheme.mask);
    const [a, b] = e.encrypt([700, 2100], { takeMask: () => (e.scheme.mask.set(mask), radix) }).cells;

    // From here on only public things are used. The quotient is k2 / k1, a fraction of two small integers.
    const { primes, plainModulus: t } = e.parameters;
    const [x, y] = [a, b].map((cell) => limbsOf(cell, e.parameters).slice(2));
    const q = primes[0] * primes[1];
    const quotient = mod(
      primes.reduce((sum, p, i) => sum + y[i][0] * invert(x[i][0], p) * (q / p) * invert(q / p, p), 0n),
      q,
    );
    let [previous, current] = [
      [q, 0n],
      [quotient, 1n],
    ];
    while (current[0] > t) {
      const step = previous[0] / current[0];
      [previous, current] = [current, previous.map((value, i) => value - step * current[i])];
    }
    expect(mod(current[0] * invert(current[1], t), t)).toBe(3n);
  });

  test('in packed the cells differ by the difference of the values', async () => {
    const e = await engine({});
    e.freshMask();
    const [a, b] = [52_000_00, 61_500_00].map((salary) => e.encrypt([salary], { takeMask: () => 0n }).cells[0]);
    expect(mod(residuesOf(b)[0] - residuesOf(a)[0], e.parameters.primes[0])).toBe(9_500_00n);
  });
});

describe('parameters', () => {
  test('every range that is accepted has room for sums, and the rest are refused', () => {
    for (const scheme of P.SCHEMES) {
      for (let digits = 0; digits <= 15; digits++) {
        for (let decimals = 0; digits + decimals <= 15; decimals += 3) {
          const parameters = P.chooseParameters({ scheme, max: `1e${digits}`, decimals });
          expect(P.sumCapacity(parameters, P.laneLimit(parameters))).toBeGreaterThanOrEqual(64);
        }
      }
    }
    expect(() => P.chooseParameters({ scheme: 'silcaz', max: '1e14', decimals: 2 })).toThrow(/15 digits/);
    expect(() => P.chooseParameters({ max: '1e38', decimals: 2 })).toThrow(/38 digits/);
    for (const max of ['0', '-5', 'lots', '', '1e'])
      expect(() => P.chooseParameters({ max })).toThrow(/not a positive/);
  });

  test.each(['silca', 'silcaz'])('a %s sum at full capacity decrypts, with every term alike', async (scheme) => {
    const e = await engine({ scheme });
    const stock = await stockSeal(e.key);
    const largest = Number(e.parameters.limit);
    const [cell] = e.encrypt([largest], { takeMask: () => e.freshMask(scheme === 'silca' ? 1n : e.radices[0]) }).cells;
    const { capacity } = readLabel(cell);
    const sum = stock.load(cell);
    for (let terms = 1; terms * 2 <= capacity; terms *= 2) stock.evaluator.add(sum, sum, sum);
    const terms = 2 ** Math.floor(Math.log2(capacity));
    if (scheme === 'silcaz') expect(stock.firstSlot(sum)).toBe(BigInt(largest * terms));
    const label = writeLabel({ ...readLabel(cell), weight: terms, bound: largest * terms });
    expect(e.scheme.decryptValue(Buffer.concat([stock.save(sum), label])).units).toBe(BigInt(largest * terms));
  });

  test('SEAL never sees a key with bad framing or an unreduced residue', async () => {
    const { parameters, key } = await engine({});
    const altered = (change) => {
      const publicKey = Buffer.from(key.publicKey.lattice);
      return openZeroSource(parameters, { publicKey: change(publicKey) ?? publicKey });
    };
    await expect(altered((bytes) => bytes.subarray(0, -8))).rejects.toThrow(/well-formed/);
    await expect(altered((bytes) => void bytes.writeUInt32LE(1 << 30, 57))).rejects.toThrow(/well-formed/);
    await expect(altered((bytes) => void bytes.writeBigUInt64LE(parameters.primes[0], 113))).rejects.toThrow(
      /well-formed/,
    );
  });
});

test('every packed key has room for the heaviest term of udf/block_sum.cpp', () => {
  for (let digits = 1; digits <= 38; digits++) {
    const parameters = P.chooseParameters({ max: '9'.repeat(digits), decimals: 0 });
    expect(P.sumCapacity(parameters, P.laneLimit(parameters))).toBeGreaterThan(32_768);
  }
});
