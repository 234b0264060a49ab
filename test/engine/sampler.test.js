// Seeded masks, with stock SEAL as the judge.
import { createCipheriv } from 'node:crypto';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { centre, mod } from '../../dist/engine/integers.js';
import { readLabel } from '../../dist/engine/label.js';
import { chooseParameters } from '../../dist/engine/parameters.js';
import { Ring } from '../../dist/engine/ring.js';
import { Sampler } from '../../dist/engine/sampler.js';
import { openZeroSource } from '../../dist/engine/seal.js';
import { SeedExpander } from '../../dist/engine/seed.js';
import { REJECTING_SEEDS, engine, expandedSeed, limbsOf, residuesOf, stockSeal } from '../support/engine.js';
import { fuzzing } from '../support/index.js';

const N = 4096;
let e, stock, sealsZero;
beforeAll(async () => {
  e = await engine({});
  stock = await stockSeal(e.key);
  sealsZero = await openZeroSource(e.parameters, { publicKey: e.key.publicKey.lattice, secretKey: e.key.lattice });
});

function withResidues(serialised, residues) {
  return Buffer.concat([serialised.subarray(0, 113), Buffer.from(BigUint64Array.from(residues).buffer)]);
}

/** A whole block as a SEAL ciphertext. No code of Silca's takes part: c1 comes from node:crypto, and the NTT from SEAL. */
function asSealCiphertext({ cells, shared }) {
  const template = Buffer.from(sealsZero());
  const outOfNtt = stock.save(stock.evaluator.cipherTransformFromNtt(stock.load(template)));
  const c0 = [0, 1].flatMap((limb) => cells.map((cell) => residuesOf(cell)[limb]));
  // SEAL puts a BGV ciphertext into NTT form as it loads it.
  const transformed = stock.load(withResidues(outOfNtt, [...c0, ...c0]));
  const [low, high] = limbsOf(stock.save(transformed), e.parameters);
  return withResidues(template, [...low, ...high, ...expandedSeed(shared.subarray(0, 32))]);
}

/** The e of an encryption of zero, whose phase c0 + c1 * s is t * e. */
function noiseOf(serialised) {
  const { primes, plainModulus: t } = e.parameters;
  const secret = new BigUint64Array(Uint8Array.from(e.key.lattice.subarray(88)).buffer);
  const limbs = limbsOf(serialised, e.parameters);
  const phase = primes.flatMap((q, limb) =>
    [...limbs[limb]].map((c0, i) => (c0 + limbs[2 + limb][i] * secret[limb * N + i]) % q),
  );
  const outOfNtt = stock.evaluator.cipherTransformFromNtt(
    stock.load(withResidues(Buffer.from(serialised), [...phase, ...phase])),
  );
  const [low, high] = limbsOf(stock.save(outOfNtt), e.parameters);
  const candidates = Array.from({ length: 43 }, (_, i) => BigInt(i - 21));
  const byResidues = new Map(candidates.map((noise) => [primes.map((q) => mod(t * noise, q)).join(), Number(noise)]));
  return Array.from(low, (residue, i) => byResidues.get(`${residue},${high[i]}`));
}

const seededZero = () => asSealCiphertext(e.encrypt(Array(N).fill(0), { takeMask: e.seededMask }));

/** What is wrong with these noise polynomials. Sound ones are faulted about once in 10^9 runs. */
function faultsOf(noises) {
  const all = noises.flat();
  if (all.includes(undefined)) return ['not t times a small integer'];
  const choose = (k) => Array.from({ length: k }, (_, i) => (42 - i) / (i + 1)).reduce((a, b) => a * b, 1);
  const bin = (noise) => Math.max(-10, Math.min(10, noise)) + 10;
  const [expected, seen] = [Array(21).fill(0), Array(21).fill(0)];
  for (let k = 0; k <= 42; k++) expected[bin(k - 21)] += (all.length * choose(k)) / 2 ** 42;
  for (const noise of all) seen[bin(noise)]++;
  const chiSquare = seen.reduce((sum, count, i) => sum + (count - expected[i]) ** 2 / expected[i], 0);

  const correlates = (a, b) => Math.abs(a.reduce((sum, x, i) => sum + x * b[i], 0)) / (10.5 * Math.sqrt(N)) > 7;
  const isReused = noises.some((a, i) => noises.slice(i + 1).some((b) => correlates(a, b)));
  const repeatsItself = noises.some((a) =>
    [1, 2, N / 2].some((lag) => correlates(a, [...a.slice(lag), ...Array(lag).fill(0)])),
  );
  return [chiSquare > 90 && 'another distribution', isReused && 'reused', repeatsItself && 'repeats itself'].filter(
    Boolean,
  );
}

test('stock SEAL decrypts a seeded block to its values, with the noise budget of its own', () => {
  const values = fc.sample(fc.integer({ min: -1e12, max: 1e12 }), { ...fuzzing(), numRuns: N });
  const block = e.encrypt(values, { takeMask: e.seededMask });
  const ciphertext = stock.load(asSealCiphertext(block));
  const plain = new BigUint64Array(
    Uint8Array.from(stock.save(stock.decryptor.decrypt(ciphertext)).subarray(88)).buffer,
  );
  const decrypted = values.map((_, i) => Number(centre(plain[i] ?? 0n, e.parameters.plainModulus)));
  expect([decrypted, e.decrypt(block)]).toEqual([values, values]);
  const budget = (each) => stock.decryptor.invariantNoiseBudget(each);
  expect(Math.abs(budget(ciphertext) - budget(stock.load(sealsZero())))).toBeLessThanOrEqual(1);
  expect([block.shared.length, readLabel(block.shared).kind]).toEqual([32 + 56, 'seeded block']);
});

describe('the noise', () => {
  const many = (zero) => Array.from({ length: 12 }, () => noiseOf(zero()));

  test("has SEAL's distribution, and is fresh each time", () => {
    expect(faultsOf(many(sealsZero))).toEqual([]);
    expect(faultsOf(many(seededZero))).toEqual([]);
  });

  test('would be faulted if it were zero, narrower, reused or repeated', () => {
    const sound = many(seededZero);
    const changed = (change) => faultsOf(sound.map(change));
    expect(changed((noise) => noise.map(() => 0))).toContain('another distribution');
    expect(changed((noise) => noise.map((x) => Math.round(x * 0.9)))).toContain('another distribution');
    expect(changed((noise, i) => (i === 5 ? sound[0] : noise))).toContain('reused');
    expect(changed((noise) => noise.map((_, i) => noise[i % (N / 2)]))).toContain('repeats itself');
  });
});

test('no seed repeats, within a sampler or between two', () => {
  const mask = Buffer.alloc(N * 12 + 32);
  const seeds = [1, 2].flatMap(() => {
    const sampler = new Sampler(e.parameters, e.key.lattice);
    return Array.from({ length: 1000 }, () => {
      sampler.sample(mask);
      return Buffer.from(mask.subarray(-32));
    });
  });
  for (const at of [0, 8, 16, 24])
    expect(new Set(seeds.map((seed) => seed.toString('hex', at, at + 8))).size).toBe(2000);
});

test("the kernel expands a seed as node:crypto's ChaCha20 does, also past a rejected candidate", () => {
  const ring = new Ring(e.parameters);
  const [expander, at] = [new SeedExpander(ring), ring.arena.allocate(ring.polynomialBytes)];
  for (const seed of [Buffer.alloc(32, 0xa5), ...REJECTING_SEEDS]) {
    expander.expand(seed, at);
    expect([...new BigUint64Array(ring.arena.bytes.buffer, at, 2 * N)]).toEqual(expandedSeed(seed));
  }
  for (const seed of REJECTING_SEEDS) {
    const stream = createCipheriv('chacha20', seed, Buffer.alloc(16)).update(Buffer.alloc(6 * (2 * N + 1)));
    expect(expandedSeed(seed).at(-1)).toBe(BigInt(stream.readUIntLE(6 * 2 * N, 6) % 2 ** 46));
  }
});

test('a block whose lanes have masks of both kinds stores c1 for all', () => {
  for (const kinds of [
    [e.seededMask, e.freshMask, e.seededMask],
    [e.freshMask, e.seededMask],
    [e.seededMask, e.seededMask],
  ]) {
    const lanes = kinds.map((_, lane) => Float64Array.of(lane + 1));
    const cell = Buffer.alloc(12 * lanes.length);
    const masks = [...kinds];
    const shared = e.scheme.encrypt(
      lanes,
      { lanes: lanes.length, decimals: 0, bound: 1e12 },
      () => masks.shift()(),
      cell,
    );
    expect(shared.length).toBe(56 + lanes.length * (kinds.includes(e.freshMask) ? 47_104 : 32));
    const [{ units }] = e.scheme.decrypt({ cells: [cell], slots: [0], shared });
    expect(units).toBe(lanes.length === 3 ? 3_000000000002_000000000001n : 2_000000000001n);
  }
});

test.each(['silca', 'silcaz'])('%s is never seeded', async (scheme) => {
  const whole = await engine({ scheme });
  expect(() => new Sampler(whole.parameters, whole.key.lattice)).toThrow(/only a packed mask/);
  expect(() => whole.encrypt([1], { takeMask: () => 'seeded' })).toThrow(/would show the factor/);
});

test.each([{}, { scheme: 'silcaz', max: '5e9', decimals: 3 }, { scheme: 'silcaz', max: '1e15', decimals: 0 }])(
  "the inverse NTT equals SEAL's, at the ends of the range too: %o",
  async (wishes) => {
    const own = await engine(wishes);
    const judge = await stockSeal(own.key);
    const ring = new Ring(chooseParameters(wishes));
    const { degree, primes } = ring;
    const at = ring.arena.allocate(ring.polynomialBytes);
    const words = new BigUint64Array(ring.arena.bytes.buffer, at, degree * primes.length);
    const random = limbsOf(own.zero(), own.parameters);
    const half = (q, isNegative) => q / 2n + BigInt(isNegative);
    const patterns = [
      (q, i, limb) => random[limb][i],
      (q) => q - 1n,
      // Once they are scaled by 1 / degree, these are as large as can be, and each level in turn gets opposite signs.
      ...Array.from({ length: 14 }, (_, level) => (q, i) => (half(q, (i >> level) & 1) * BigInt(degree)) % q),
    ];
    for (const pattern of patterns) {
      const residues = primes.flatMap((q, limb) => Array.from({ length: degree }, (_, i) => pattern(q, i, limb)));
      const ciphertext = judge.load(withResidues(Buffer.from(own.zero()), [...residues, ...residues]));
      const expected = judge.save(judge.evaluator.cipherTransformFromNtt(ciphertext));
      words.set(residues);
      ring.fromNtt(at);
      expect(ring.arena.view(at, ring.polynomialBytes).equals(expected.subarray(113, 113 + ring.polynomialBytes))).toBe(
        true,
      );
    }
  },
);
