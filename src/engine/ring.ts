import { Arena } from '../base/arena.js';
import { centre, invert, mod, power } from './integers.js';
import type { Parameters } from './parameters.js';

/** The exports of kernel/ring.ts, which documents them. Numbers are addresses and counts. */
interface RingKernel {
  multiplyAdd(at: number, n: number, q: bigint, k: bigint, c: bigint): void;
  allBelow(at: number, n: number, q: bigint): number;
  multiplyPointwise(a: number, b: number, n: number, q: bigint): void;
  addPointwise(a: number, b: number, n: number, q: bigint): void;
  subtractFromMultiple(at: number, n: number, q: bigint, k: bigint, bytes: number): void;
  chachaStream(key: number, to: number, bytes: number): void;
  takeBelow(candidates: number, n: number, q: bigint, to: number): number;
  tabulatePowers(table: number, n: number, q: bigint, root: bigint): void;
  usePrimes(q0: bigint, q1: bigint): void;
  tabulateFactors(a: number, b: number, n: number, to: number): void;
  inverseNtt(...call: [a: number, b: number, n: number, ...Tables, wanted: number, count: number]): void;
  packResidues(from: number, n: number, to: number): void;
  unpackResidues(from: number, n: number, to: number): void;
  interleave(from: number, n: number, to: number): void;
  addToCells(mask: number, values: number, count: number, q0: bigint, q1: bigint, to: number, stride: number): void;
  openCells(
    ...cells: [at: number, stride: number, slots: number, count: number, pad: number, n: number, ...OpeningLimits]
  ): number;
}
type Tables = [factors: number, step: number, twiddles: number, work: number];
type OpeningLimits = [q0: bigint, q1: bigint, inverseQ0: bigint, t: bigint, bound: number, noise: number, to: number];

/** Enough for the largest ring's tables, secret, mask and scratch. It never grows, so views of it stay valid. */
const MEMORY_BYTES = 4 << 20;

/** As in kernel/transform.ts. */
const FACTOR_BYTES = 64;

/** A polynomial in NTT form, made ready to multiply by: the address of its table for each pair of limbs. */
export type Multiplier = number[];

interface Transform {
  twiddles: Multiplier;
  /** The constant 1 / degree, as one factor. */
  scale: Multiplier;
  work: number;
}

/**
 * Polynomials in the kernel's memory, named by address. A polynomial is one limb of `degree` residues for each prime,
 * as in SEAL.
 */
export class Ring {
  readonly arena = new Arena<RingKernel>(new URL('ring.wasm', import.meta.url), MEMORY_BYTES);
  readonly kernel: RingKernel = this.arena.kernel;
  readonly degree: number;
  readonly primes: readonly bigint[];
  readonly modulus: bigint;
  readonly polynomialBytes: number;
  /** The kernel transforms two limbs at a time. An odd one is paired with itself. */
  private readonly pairs: [number, number][];
  private transform?: Transform;
  private basis?: bigint[];

  constructor({ degree, primes }: Parameters) {
    this.degree = degree;
    this.primes = primes;
    this.modulus = primes.reduce((product, prime) => product * prime);
    this.polynomialBytes = degree * primes.length * 8;
    this.pairs = primes.flatMap((_, i) => (i % 2 === 0 ? [[i, Math.min(i + 1, primes.length - 1)]] : []));
  }

  /** p becomes k * p + c, where p is in NTT form and so the constant c adds to every residue. */
  multiplyAdd(p: number, k: bigint, c: bigint): void {
    this.primes.forEach((q, i) => this.kernel.multiplyAdd(this.limb(p, i), this.degree, q, mod(k, q), mod(c, q)));
  }

  multiply(p: number, other: number): void {
    this.primes.forEach((q, i) => this.kernel.multiplyPointwise(this.limb(p, i), this.limb(other, i), this.degree, q));
  }

  add(p: number, other: number): void {
    this.primes.forEach((q, i) => this.kernel.addPointwise(this.limb(p, i), this.limb(other, i), this.degree, q));
  }

  /** p becomes k * e - p, out of NTT form, where the coefficients of e are signed bytes. */
  subtractFromMultiple(p: number, k: bigint, e: number): void {
    this.primes.forEach((q, i) => this.kernel.subtractFromMultiple(this.limb(p, i), this.degree, q, mod(k, q), e));
  }

  /** Fills p from uniform bytes, and returns the address after the last that it read. */
  fillByRejection(p: number, bytes: number): number {
    return this.primes.reduce((at, q, i) => this.kernel.takeBelow(at, this.degree, q, this.limb(p, i)), bytes);
  }

  isReduced(p: number): boolean {
    return this.primes.every((q, i) => this.kernel.allBelow(this.limb(p, i), this.degree, q));
  }

  fromNtt(p: number): void {
    this.inverseNtt(p, this.tables().scale, 0);
  }

  /** p becomes p * other, out of NTT form. Given a list in the kernel's memory, only those coefficients may be right. */
  productFromNtt(p: number, other: Multiplier, wanted?: Uint16Array): void {
    this.inverseNtt(p, other, FACTOR_BYTES, wanted);
  }

  /** For `productFromNtt`. It spoils p. */
  multiplier(p: number): Multiplier {
    this.multiplyAdd(p, this.inverseDegree(), 0n);
    return this.tabulate(p, this.degree);
  }

  /** One coefficient as a signed integer, by the Chinese remainder theorem. */
  coefficient(p: number, index: number): bigint {
    this.basis ??= this.primes.map((q) => (this.modulus / q) * invert(this.modulus / q, q));
    const residue = (i: number): bigint => this.arena.bytes.readBigUInt64LE(this.limb(p, i) + index * 8);
    return centre(
      this.basis.reduce((sum, unit, i) => sum + unit * residue(i), 0n),
      this.modulus,
    );
  }

  private inverseNtt(p: number, factors: Multiplier, step: number, wanted?: Uint16Array): void {
    const { twiddles, work } = this.tables();
    this.pairs.forEach(([a, b], pair) => {
      this.kernel.usePrimes(this.primes[a], this.primes[b]);
      const tables: Tables = [factors[pair], step, twiddles[pair], work];
      const list = [wanted?.byteOffset ?? 0, wanted?.length ?? this.degree] as const;
      this.kernel.inverseNtt(this.limb(p, a), this.limb(p, b), this.degree, ...tables, ...list);
    });
  }

  /** The first `count` residues of each limb, as factors. */
  private tabulate(p: number, count: number): Multiplier {
    return this.pairs.map(([a, b]) => {
      const table = this.arena.allocate(count * FACTOR_BYTES);
      this.kernel.usePrimes(this.primes[a], this.primes[b]);
      this.kernel.tabulateFactors(this.limb(p, a), this.limb(p, b), count, table);
      return table;
    });
  }

  private tables(): Transform {
    if (this.transform) return this.transform;
    const work = this.arena.allocate(this.polynomialBytes);
    this.primes.forEach((q, i) =>
      this.kernel.tabulatePowers(this.limb(work, i), this.degree, q, invert(smallestRoot(this.degree, q), q)),
    );
    const twiddles = this.tabulate(work, this.degree);
    this.multiplyAdd(work, 0n, this.inverseDegree());
    this.transform = { twiddles, scale: this.tabulate(work, 1), work };
    return this.transform;
  }

  /** Every prime is 1 modulo the degree, and so is their product. */
  private inverseDegree(): bigint {
    return (1n - this.modulus) / BigInt(this.degree);
  }

  private limb(p: number, index: number): number {
    return p + index * this.degree * 8;
  }
}

/** SEAL's NTT is built on the smallest primitive 2n-th root of unity. */
function smallestRoot(degree: number, q: bigint): bigint {
  const n = BigInt(degree);
  let root = 1n;
  for (let base = 2n; power(root, n, q) !== q - 1n; base++) root = power(base, (q - 1n) / (2n * n), q);
  const step = (root * root) % q;
  let smallest = root;
  for (let i = 1; i < degree; i++) {
    root = (root * step) % q;
    if (root < smallest) smallest = root;
  }
  return smallest;
}
