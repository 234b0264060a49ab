// The paper's experiments that need no files, and the online step of `packed`. The paper's figures are from its
// evaluation section.
import type { CipherText } from 'node-seal/implementation/cipher-text.js';
import { type Exact, parseExact, unitsAt } from '../dist/engine/integers.js';
import type { MaskMaker } from '../dist/engine/masks.js';
import { laneLimit } from '../dist/engine/parameters.js';
import { Ring } from '../dist/engine/ring.js';
import type { MaskKind } from '../dist/engine/scheme.js';
import { maskBytes } from '../dist/engine/schemes.js';
import { CIPHERTEXT_PREFIX_BYTES } from '../dist/engine/seal-format.js';
import { barChart } from './chart.js';
import { type Dataset, datasets } from './datasets.js';
import { type Report, type Setting, check, microsecondsEach, race } from './measure.js';
import { type Method, combining, fresh, rache, singular } from './methods.js';
import { figure, ratio, table } from './tables.js';
import { workbench } from './workbench.js';

const BATCH = Array.from({ length: 16 }, (_, i) => i);

const WHOLE_SCHEMES = [
  { scheme: 'silca', base: 'CKKS', racheName: 'Rache+' },
  { scheme: 'silcaz', base: 'BGV', racheName: 'Rache' },
] as const;

const PAPER_PRIMITIVES = {
  Enc: ['2,470', '48,200'],
  EvalAdd: ['130', '190'],
  EvalAddPlain: ['110', '1,940'],
  EvalMulPlain: ['0.07', '0.11'],
  "EvalMulPlain, Silca's kernel": ['', ''],
};

/** Microseconds for one value. */
interface Phases {
  offline: number;
  online: number;
}

type Sampled = Record<'fresh' | 'freshSecret' | 'rache' | 'combining' | 'ours', Phases> & Dataset & { degree: number };

export async function primitives({ rounds }: Setting): Promise<Report> {
  const figures: Record<string, { microseconds: number }>[] = [];
  for (const { scheme } of WHOLE_SCHEMES) {
    const { parameters, seal, encryptor, evaluator, encode, constant, decode, save } = await workbench({ scheme });
    const [plain, three, result] = [encode([1234]), constant(3), seal.CipherText()];
    const [a, b] = [1, 2].map(() => encryptor.encrypt(plain) as CipherText);
    const operation = (expected: number, work: () => unknown) => (): { microseconds: number } => {
      const microseconds = microsecondsEach(BATCH, work);
      check(decode(save(result)) === expected, `${scheme} gives ${expected}`);
      return { microseconds };
    };

    const ring = new Ring(parameters);
    const residues = ring.arena.place(save(a).subarray(CIPHERTEXT_PREFIX_BYTES));
    const triple = (): void => [0, ring.polynomialBytes].forEach((at) => ring.multiplyAdd(residues + at, 3n, 0n));
    triple();
    const tripled = [save(a).subarray(0, CIPHERTEXT_PREFIX_BYTES), ring.arena.view(residues, 2 * ring.polynomialBytes)];
    check(decode(Buffer.concat(tripled)) === 3702, 'the kernel multiplies');
    const contestants = {
      Enc: operation(1234, () => encryptor.encrypt(plain, result)),
      EvalAdd: operation(2468, () => evaluator.add(a, b, result)),
      EvalAddPlain: operation(2468, () => evaluator.addPlain(a, plain, result)),
      EvalMulPlain: operation(3702, () => evaluator.multiplyPlain(a, three, result)),
      "EvalMulPlain, Silca's kernel": () => ({ microseconds: microsecondsEach(BATCH, triple) }),
    };
    figures.push(await race(rounds, contestants));
  }
  const rows = Object.entries(PAPER_PRIMITIVES).map(([name, paper]) => [
    name,
    ...figures.map((ofScheme) => figure(ofScheme[name].microseconds)),
    ...paper,
  ]);
  return { figures, tables: { primitives: table(['µs', 'CKKS', 'BGV', "the paper's CKKS", "the paper's BGV"], rows) } };
}

/** Each method on a sample of a dataset. The last ciphertext of every batch is decrypted by stock SEAL. */
async function sample(dataset: Dataset, scheme: 'silca' | 'silcaz', rounds: number): Promise<Sampled> {
  const exact = dataset.values.map((text) => parseExact(text) as Exact);
  const decimals = exact.reduce((most, value) => Math.max(most, value.decimals), 0);
  const units = exact.map((value) => Number(unitsAt(value, decimals)));
  const largest = units.reduce((a, b) => Math.max(a, b));
  const bench = await workbench({ scheme, decimals, max: String(Math.ceil(largest / 10 ** decimals)) });

  const contestant =
    (method: Method) =>
    (round: number): Phases => {
      const batch = BATCH.map(
        (i) => units[Math.floor(((i * rounds + round) * units.length) / (rounds * BATCH.length))],
      );
      const offline = method.offline ? microsecondsEach(batch, method.offline) : 0;
      let last: Uint8Array = new Uint8Array();
      const online = microsecondsEach(batch, (value) => {
        last = method.encrypt(value);
      });
      check(bench.decode(last) === batch.at(-1), `${scheme} on ${dataset.name}`);
      return { offline, online };
    };
  const figures = await race(rounds, {
    fresh: contestant(fresh(bench, 'encrypt')),
    freshSecret: contestant(fresh(bench, 'encryptSymmetric')),
    rache: contestant(rache(bench, largest)),
    combining: contestant(combining(bench)),
    ours: contestant(singular(bench)),
  });
  return { ...dataset, values: [], degree: bench.parameters.degree, ...figures };
}

export async function methods({ rounds }: Setting): Promise<Report> {
  const report = {
    figures: {} as Record<string, Sampled[]>,
    tables: {} as Record<string, string>,
    charts: {} as Record<string, string>,
  };
  for (const { scheme, base, racheName } of WHOLE_SCHEMES) {
    const results: Sampled[] = [];
    for (const dataset of datasets()) results.push(await sample(dataset, scheme, rounds));
    const header = [
      'dataset',
      'degree',
      'fresh',
      'fresh, secret key',
      racheName,
      'online',
      'offline',
      'combining refill',
    ];
    const rows = results.map(({ name, origin, degree, count, ...m }) => [
      `${name} (${origin})`,
      degree,
      ...[m.fresh.online, m.freshSecret.online, m.rache.online, m.ours.online, m.ours.offline, m.combining.offline].map(
        figure,
      ),
      ratio(m.fresh.online, m.ours.online),
      ratio(m.rache.online, m.ours.online),
      figure((m.ours.online * count) / 1e6),
    ]);
    const speedUps = ['against fresh', `against ${racheName}`, 'whole dataset, online (s)'];
    report.figures[scheme] = results;
    report.tables[base.toLowerCase()] = table([...header, ...speedUps], rows);
    report.charts[`${base.toLowerCase()}.svg`] = barChart({
      title: `Encrypting one value in ${base}`,
      unit: 'microseconds',
      isLog: true,
      series: [`fresh ${base}`, racheName, `${scheme}, online`, `${scheme}, offline`],
      groups: Object.fromEntries(
        results.map((m) => [m.name, [m.fresh.online, m.rache.online, m.ours.online, m.ours.offline]]),
      ),
    });
  }
  return report;
}

/** A block of 4096 values of L_ExtendedPrice, against node-seal's batch encoder and encryptor. */
export async function packed({ rounds }: Setting): Promise<Report> {
  const { parameters, scheme, makers, seal, encryptor, encode, decode, save } = await workbench({ scheme: 'packed' });
  const [prices] = datasets().slice(-1);
  const values = Float64Array.from(prices.values.slice(0, 4096), (text) => Math.round(Number(text) * 100));
  const integers = BigInt64Array.from(values, BigInt);
  const [plain, ciphertext, cells] = [seal.PlainText(), seal.CipherText(), Buffer.alloc(4096 * 12)];
  const layout = { lanes: 1, decimals: 2, bound: laneLimit(parameters) };

  const ours = (maker: MaskMaker) => (): Phases => {
    const masks: { kind: MaskKind; bytes: Buffer }[] = [];
    const offline = microsecondsEach(BATCH, () => {
      const kind = maker.make(0n);
      masks.push({ kind, bytes: Buffer.from(scheme.mask.subarray(0, maskBytes(parameters, kind === 'seeded'))) });
    });
    const takeMask = (): MaskKind => {
      const [{ kind, bytes }] = masks.splice(-1);
      scheme.mask.set(bytes);
      return kind;
    };
    let shared: Uint8Array | undefined;
    const online = microsecondsEach(BATCH, () => {
      shared = scheme.encrypt([values], layout, takeMask, cells);
    });
    const [{ units }] = scheme.decrypt({ cells: [cells.subarray(-12)], slots: [4095], shared });
    check(Number(units) === values[4095], 'packed');
    return { offline, online };
  };
  const batch = (): Phases => {
    const online = microsecondsEach(BATCH, () => {
      encryptor.encrypt(encode(integers, plain), ciphertext);
      save(ciphertext);
    });
    check(decode(save(ciphertext)) === values[0], 'batch encryption');
    return { offline: 0, online };
  };
  const p = await race(rounds, {
    batch,
    public: ours(makers.public),
    secret: ours(makers.secret),
    seeded: ours(makers.seeded),
  });
  const row = (name: string, { online, offline }: Phases): string[] => [
    name,
    figure(online),
    ratio(p.batch.online, online),
    figure(offline),
  ];
  const rows = [
    ['node-seal batch encryption', figure(p.batch.online), '', ''],
    row('`packed`, seeded masks', p.seeded),
    row("`packed`, SEAL's masks from the secret key", p.secret),
    row("`packed`, SEAL's masks from the public key", p.public),
  ];
  return { figures: p, tables: { packed: table(['µs for 4096 values', 'online', 'against batch', 'offline'], rows) } };
}
