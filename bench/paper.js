// The paper's experiments that need no files, and the online step of `packed`.
import { parseExact, unitsAt } from '../dist/engine/integers.js';
import { laneLimit } from '../dist/engine/parameters.js';
import { Ring } from '../dist/engine/ring.js';
import { datasets } from './datasets.js';
import { check, microsecondsEach, race } from './measure.js';
import { combining, fresh, rache, singular, workbench } from './methods.js';

const BATCH = 16;
const times = (n) => Array(n).fill(0);

export async function primitives({ rounds }) {
  const results = {};
  for (const scheme of ['silca', 'silcaz']) {
    const bench = await workbench({ scheme });
    const { seal, encryptor, evaluator, encode, encoder, isCkks } = bench;
    const ring = new Ring(bench.parameters);
    const [plain, result] = [encode(1234), seal.CipherText()];
    const three = isCkks
      ? encoder.encode(new Float64Array(2048).fill(3), 1)
      : encoder.encode(new BigInt64Array(4096).fill(3n));
    const [a, b] = [encryptor.encrypt(plain), encryptor.encrypt(plain)];
    const operation = (expected, work) => () => {
      const microseconds = microsecondsEach(times(BATCH), work);
      check(bench.decode(bench.save(result)) === expected, `${scheme} gives ${expected}`);
      return { microseconds };
    };
    const residues = ring.arena.place(bench.save(a).subarray(113));
    const tripled = () =>
      Buffer.concat([bench.save(a).subarray(0, 113), ring.arena.view(residues, 2 * ring.polynomialBytes)]);
    const triple = () => [0, ring.polynomialBytes].forEach((offset) => ring.multiplyAdd(residues + offset, 3n, 0n));
    triple();
    check(bench.decode(tripled()) === 3702, 'the kernel multiplies');
    results[scheme] = await race(rounds, {
      Enc: operation(1234, () => encryptor.encrypt(plain, result)),
      EvalAdd: operation(2468, () => evaluator.add(a, b, result)),
      EvalAddPlain: operation(2468, () => evaluator.addPlain(a, plain, result)),
      EvalMulPlain: operation(3702, () => evaluator.multiplyPlain(a, three, result)),
      kernel: () => ({ microseconds: microsecondsEach(times(BATCH), triple) }),
    });
  }
  return results;
}

/** Each method on a sample of each dataset. The last ciphertext of every batch is decrypted by stock SEAL. */
export async function methods({ rounds }) {
  const results = [];
  for (const { name, origin, values, count } of datasets()) {
    const result = { name, origin, count, sampled: rounds * BATCH };
    results.push(result);
    if (!values) continue;
    const exact = values.map(parseExact);
    const decimals = exact.reduce((most, value) => Math.max(most, value.decimals), 0);
    const units = exact.map((value) => Number(unitsAt(value, decimals)));
    const largest = units.reduce((a, b) => Math.max(a, b));

    for (const scheme of ['silca', 'silcaz']) {
      const bench = await workbench({ scheme, decimals, max: String(Math.ceil(largest / 10 ** decimals)) });
      const contestant = (method) => (round) => {
        const batch = times(BATCH).map(
          (_, i) => units[Math.floor(((i * rounds + round) * units.length) / (rounds * BATCH))],
        );
        const offline = method.offline ? microsecondsEach(batch, method.offline) : 0;
        let last;
        const online = microsecondsEach(batch, (value) => (last = method.encrypt(value)));
        check(bench.decode(last) === batch.at(-1), `${scheme} on ${name}`);
        return { offline, online };
      };
      const figures = await race(rounds, {
        fresh: contestant(fresh(bench)),
        freshSecret: contestant(fresh(bench, 'encryptSymmetric')),
        rache: contestant(rache(bench, largest)),
        combining: contestant(combining(bench)),
        ours: contestant(singular(bench)),
      });
      result[scheme] = { degree: bench.parameters.degree, ...figures };
    }
  }
  return results;
}

/** A block of 4096 values of L_ExtendedPrice, against node-seal's batch encoder and encryptor. */
export async function packedStep({ rounds }) {
  const bench = await workbench({ scheme: 'packed' });
  const { seal, scheme, encoder, encryptor, parameters } = bench;
  const values = Float64Array.from(datasets().at(-1).values.slice(0, 4096), (text) => Math.round(text * 100));
  const integers = BigInt64Array.from(values, BigInt);
  const [plain, ciphertext, cells] = [seal.PlainText(), seal.CipherText(), Buffer.alloc(4096 * 12)];
  const layout = { lanes: 1, decimals: 2, bound: laneLimit(parameters) };

  const ours = (zero) => () => {
    const masks = [];
    const offline = microsecondsEach(times(BATCH), () =>
      masks.push((scheme.prepareMask(zero(), 0n), Buffer.from(scheme.mask))),
    );
    let shared;
    const online = microsecondsEach(
      times(BATCH),
      () => (shared = scheme.encrypt([values], layout, () => (scheme.mask.set(masks.pop()), 0n), cells)),
    );
    check(bench.decrypt({ cells: [cells.subarray(-12)], slots: [4095], shared })[0] === values[4095], 'packed');
    return { offline, online };
  };
  return race(rounds, {
    batch() {
      const online = microsecondsEach(times(BATCH), () => {
        encoder.encode(integers, plain);
        encryptor.encrypt(plain, ciphertext);
        bench.save(ciphertext);
      });
      check(bench.decode(bench.save(ciphertext)) === values[0], 'batch encryption');
      return { offline: 0, online };
    },
    ours: ours(bench.zero),
    oursSecret: ours(bench.secretZero),
  });
}
