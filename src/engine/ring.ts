import { Arena } from '../arena.js';
import { centre, invert, mod, power } from './integers.js';
import type { Parameters } from './parameters.js';

/** The exports of kernel/ring.ts, which documents them. Numbers are addresses and counts. */
interface RingKernel {
  multiplyAdd(at: number, n: number, q: bigint, k: bigint, c: bigint): void;
  allBelow(at: number, n: number, q: bigint): number;
  multiplyPointwise(a: number, b: number, n: number, q: bigint): void;
  addPointwise(a: number, b: number, n: number, q: bigint): void;
  tabulatePowers(table: number, n: number, q: bigint, root: bigint): void;
  inverseNtt(at: number, n: number, q: bigint, table: number, inverseN: bigint): void;
  packResidues(from: number, n: number, to: number): void;
  unpackResidues(from: number, n: number, to: number): void;
  interleave(from: number, n: number, to: number): void;
  addToCells(mask: number, values: number, count: number, q0: bigint, q1: bigint, to: number, stride: number): void;
  openCells(
    ...cells: [at: number, stride: number, slots: number, count: number, pad: number, n: number, ...OpeningLimits]
  ): number;
}
type OpeningLimits = [q0: bigint, q1: bigint, inverseQ0: bigint, t: bigint, bound: number, noise: number, to: number];

/** Enough for the largest ring's tables, secret, mask and scratch. It never grows, so views of it stay valid. */
const MEMORY_BYTES = 2 << 20;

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
  private transforms?: { table: number; inverseN: bigint }[];
  private basis?: bigint[];

  constructor({ degree, primes }: Parameters) {
    this.degree = degree;
    this.primes = primes;
    this.modulus = primes.reduce((product, prime) => product * prime);
    this.polynomialBytes = degree * primes.length * 8;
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

  isReduced(p: number): boolean {
    return this.primes.every((q, i) => this.kernel.allBelow(this.limb(p, i), this.degree, q));
  }

  fromNtt(p: number): void {
    this.transforms ??= this.primes.map((q) => {
      const table = this.arena.allocate(this.degree * 8);
      this.kernel.tabulatePowers(table, this.degree, q, invert(smallestRoot(this.degree, q), q));
      return { table, inverseN: invert(BigInt(this.degree), q) };
    });
    this.transforms.forEach(({ table, inverseN }, i) =>
      this.kernel.inverseNtt(this.limb(p, i), this.degree, this.primes[i], table, inverseN),
    );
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
