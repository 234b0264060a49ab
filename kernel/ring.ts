// Arithmetic in Z_q[X]/(X^n + 1), on residues laid out as SEAL serialises them: little-endian 64-bit words.
// AssemblyScript. Every prime has 46 bits, so an f64 estimates the quotient of a product to within one, and the
// remainder, being small, survives wrapping 64-bit arithmetic. No branch or address depends on a valid secret.

export { chachaStream } from './chacha';
export { inverseNtt, tabulateFactors, usePrimes } from './transform';

const RESIDUE_BITS: i64 = 46;
const RESIDUE_MASK: i64 = ((<i64>1) << RESIDUE_BITS) - 1;
const CELL_BYTES: usize = 12;

// Adding 2^52 to an f64 in [0, 2^52) rounds it, and leaves that integer in the low bits of the representation.
const ROUNDER: f64 = 4503599627370496.0;
const ROUNDER_BITS: i64 = 0x4330000000000000;

export function heapBase(): usize {
  return __heap_base;
}

/** Maps (-q, q) to [0, q). */
function lift(x: i64, q: i64): i64 {
  return x + (q & (x >> 63));
}

function multiply(a: i64, b: i64, q: i64, inverseQ: f64): i64 {
  const quotient = reinterpret<i64>(<f64>a * <f64>b * inverseQ + ROUNDER) - ROUNDER_BITS;
  return lift(a * b - quotient * q, q);
}

/** The online step of Algorithms 1 and 2: x becomes k * x + c (mod q), for n residues. k and c are in [0, q). */
export function multiplyAdd(at: usize, n: usize, q: i64, k: i64, c: i64): void {
  const slope = f64x2.splat(<f64>k / <f64>q);
  const offset = f64x2.splat(<f64>c / <f64>q);
  const rounder = f64x2.splat(ROUNDER);
  // The quotients keep ROUNDER_BITS on top; this constant takes their product with q out again.
  const constant = c + ROUNDER_BITS * q;
  for (const end = at + n * 8; at < end; at += 64) {
    multiplyAddPair(at, q, k, constant, slope, offset, rounder);
    multiplyAddPair(at + 16, q, k, constant, slope, offset, rounder);
    multiplyAddPair(at + 32, q, k, constant, slope, offset, rounder);
    multiplyAddPair(at + 48, q, k, constant, slope, offset, rounder);
  }
}

function multiplyAddPair(at: usize, q: i64, k: i64, constant: i64, slope: v128, offset: v128, rounder: v128): void {
  const x = f64x2.sub(v128.or(v128.load(at), rounder), rounder);
  const quotients = f64x2.add(f64x2.add(f64x2.mul(x, slope), offset), rounder);
  store<i64>(at, lift(load<i64>(at) * k + constant - i64x2.extract_lane(quotients, 0) * q, q));
  store<i64>(at, lift(load<i64>(at, 8) * k + constant - i64x2.extract_lane(quotients, 1) * q, q), 8);
}

export function allBelow(at: usize, n: usize, q: u64): bool {
  let over = 0;
  for (const end = at + n * 8; at < end; at += 8) over |= <i32>(load<u64>(at) >= q);
  return over == 0;
}

/** a becomes a * b, residue by residue: the product of two polynomials in NTT form. */
export function multiplyPointwise(a: usize, b: usize, n: usize, q: i64): void {
  const inverseQ = 1.0 / <f64>q;
  for (let i: usize = 0; i < n * 8; i += 8) {
    store<i64>(a + i, multiply(load<i64>(a + i), load<i64>(b + i), q, inverseQ));
  }
}

export function addPointwise(a: usize, b: usize, n: usize, q: i64): void {
  for (let i: usize = 0; i < n * 8; i += 8) store<i64>(a + i, lift(load<i64>(a + i) + load<i64>(b + i) - q, q));
}

/** x becomes k * e - x (mod q), for n residues and as many signed bytes e. k is in [0, q). */
export function subtractFromMultiple(at: usize, n: usize, q: i64, k: i64, bytes: usize): void {
  const slope = <f64>k / <f64>q;
  for (let i: usize = 0; i < n; i++) {
    const e = <i64>load<i8>(bytes + i);
    // The quotient may be negative, so this rounds in the middle of the range.
    const quotient = reinterpret<i64>(<f64>e * slope + 1.5 * ROUNDER) - reinterpret<i64>(1.5 * ROUNDER);
    const multiple = lift(e * k - quotient * q, q);
    store<i64>(at + i * 8, lift(multiple - load<i64>(at + i * 8), q));
  }
}

/** Takes the first n six-byte candidates whose low 46 bits are below q. Returns the address after the last. */
export function takeBelow(candidates: usize, n: usize, q: i64, to: usize): usize {
  for (const end = to + n * 8; to < end; candidates += 6) {
    const candidate = load<i64>(candidates) & RESIDUE_MASK;
    store<i64>(to, candidate);
    if (candidate < q) to += 8;
  }
  return candidates;
}

/** Fills a table with the first n powers of `root`, in bit-reversed order. */
export function tabulatePowers(table: usize, n: u32, q: i64, root: i64): void {
  let power: i64 = 1;
  for (let i: u32 = 0; i < n; i++) {
    let reversed: u32 = 0;
    for (let bit: u32 = 1; bit < n; bit <<= 1) reversed = (reversed << 1) | (<u32>((i & bit) != 0));
    store<i64>(table + reversed * 8, power);
    power = multiply(power, root, q, 1.0 / <f64>q);
  }
}

/** Writes n residues as one little-endian string of 46-bit fields. Clobbers 8 bytes past the end. */
export function packResidues(from: usize, n: usize, to: usize): void {
  let pending: u64 = 0;
  let bits: u64 = 0;
  for (let i: usize = 0; i < n; i++) {
    pending |= load<u64>(from + i * 8) << bits;
    store<u64>(to, pending);
    bits += RESIDUE_BITS;
    to += <usize>(bits >> 3);
    pending >>= bits & ~7;
    bits &= 7;
  }
}

export function unpackResidues(from: usize, n: usize, to: usize): void {
  for (let i: usize = 0, bit: usize = 0; i < n; i++, bit += <usize>RESIDUE_BITS) {
    store<u64>(to + i * 8, (load<u64>(from + (bit >> 3)) >> (bit & 7)) & RESIDUE_MASK);
  }
}

// A cell is 96 bits: a coefficient modulo each of the two primes, then four bits that any single flipped bit upsets.
function checkBits(a: i64, b: i64): u32 {
  return (<u32>popcnt(a ^ b) + 1) & 15;
}

function storeCell(at: usize, a: i64, b: i64): void {
  store<i64>(at, a | (b << 46));
  store<u32>(at, (<u32>(b >> 18)) | (checkBits(a, b) << 28), 8);
}

function firstResidue(cell: usize): i64 {
  return load<i64>(cell) & RESIDUE_MASK;
}

function secondResidue(cell: usize): i64 {
  return (load<i64>(cell, 4) >> 14) & RESIDUE_MASK;
}

/** Writes each of n coefficients as its two residues, six bytes each. Clobbers 2 bytes past the end. */
export function interleave(from: usize, n: usize, to: usize): void {
  for (let i: usize = 0; i < n; i++, to += CELL_BYTES) {
    store<i64>(to, load<i64>(from + i * 8));
    store<i64>(to, load<i64>(from + (n + i) * 8), 6);
  }
}

/**
 * The online step of `packed`: adds value i to coefficient i of an interleaved mask, and writes it as a cell. Values are
 * integers in f64s, smaller than either prime. It writes cells in fours, so up to three more than `count`.
 */
export function addToCells(mask: usize, values: usize, count: usize, q0: i64, q1: i64, to: usize, stride: usize): void {
  const q = i64x2(q0, q1);
  const rounder = f64x2.splat(1.5 * ROUNDER);
  for (const end = values + count * 8; values < end; mask += 4 * CELL_BYTES, values += 32, to += 4 * stride) {
    addToCell(mask, values, q, rounder, to);
    addToCell(mask + CELL_BYTES, values + 8, q, rounder, to + stride);
    addToCell(mask + 2 * CELL_BYTES, values + 16, q, rounder, to + 2 * stride);
    addToCell(mask + 3 * CELL_BYTES, values + 24, q, rounder, to + 3 * stride);
  }
}

function addToCell(mask: usize, value: usize, q: v128, rounder: v128, to: usize): void {
  const bytes = v128.load(mask);
  const residues = i64x2.shr_u(i16x8.shuffle(bytes, bytes, 0, 0, 1, 2, 3, 3, 4, 5), 16);
  let sum = i64x2.add(residues, i64x2.sub(f64x2.add(v128.load64_splat(value), rounder), rounder));
  sum = i64x2.sub(sum, v128.andnot(q, i64x2.gt_s(q, sum)));
  sum = i64x2.add(sum, v128.and(q, i64x2.gt_s(i64x2.splat(0), sum)));
  storeCell(to, i64x2.extract_lane(sum, 0), i64x2.extract_lane(sum, 1));
}

/**
 * Decrypts cells, given `pad` = c1 * s out of NTT form. Cell plus pad is the phase m + t * e, and m goes to `to`.
 * Returns false unless every cell is well formed, with |m| <= bound and |e| <= noise: damage makes the phase random.
 */
export function openCells(
  cells: usize,
  stride: usize,
  slots: usize,
  count: usize,
  pad: usize,
  n: usize,
  q0: i64,
  q1: i64,
  inverseQ0: i64,
  t: i64,
  bound: f64,
  noise: f64,
  to: usize,
): bool {
  let bad = 0;
  for (let i: usize = 0; i < count; i++, cells += stride) {
    const a = firstResidue(cells);
    const b = secondResidue(cells);
    bad |= (<i32>(a >= q0)) | (<i32>(b >= q1)) | (<i32>(load<u32>(cells, 8) >> 28 != checkBits(a, b)));

    const slot = <usize>load<u16>(slots + i * 2);
    const x0 = lift(a + load<i64>(pad + slot * 8) - q0, q0);
    const x1 = lift(b + load<i64>(pad + (n + slot) * 8) - q1, q1);
    // Garner's rule, centred: the phase is x0 + q0 * high. It needs q0 < q1.
    let high = multiply(lift(x1 - x0, q1), inverseQ0, q1, 1.0 / <f64>q1);
    high -= q1 & (((q1 >> 1) - high) >> 63);
    const e = nearest((<f64>x0 + <f64>q0 * <f64>high) / <f64>t);
    const m = x0 + q0 * high - <i64>e * t;
    bad |= (<i32>(abs(e) > noise)) | (<i32>(abs(<f64>m) > bound));
    store<i64>(to + i * 8, m);
  }
  return bad == 0;
}
