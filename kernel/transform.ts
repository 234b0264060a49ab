// The inverse of SEAL's number-theoretic transform, for two primes at once: each has one lane of an f64x2.
//
// WebAssembly has neither a wide multiplication nor a fused one, so products are made of pieces that an f64 holds
// exactly. Residues are signed integers, and are not fully reduced until the end. Every prime is 2^46 - c with c below
// 2^20, so a multiple of 2^46 folds down to that multiple of c. Nothing here branches on a residue.

/**
 * A factor w is stored twice, for the low 26 bits of what it multiplies and for the others: as w, and as w * 2^26
 * (mod q) over 2^26. Each is centred, and split into a multiple of 2^20 and a small rest.
 */
const FACTOR_BYTES: usize = 64;
const PAIR_BYTES: usize = 16;

const TWO_20: f64 = 1048576.0;
const TWO_26: f64 = 67108864.0;
const TWO_46: f64 = 70368744177664.0;
const TWO_52: f64 = 4503599627370496.0;

// V8 rebuilds a vector constant at each use, in three instructions. Loading one takes a single instruction.
const CONSTANTS = memory.data(5 * 16, 16);
enum Constant {
  Primes,
  // c / 2^46
  Fold,
  TwoTo52,
  // Adding these rounds to a multiple of 2^26, and of 2^46.
  RounderOf26,
  RounderOf46,
}

function constant(which: Constant): v128 {
  return v128.load(CONSTANTS + which * 16);
}

/** Chooses the primes for the calls that follow. */
export function usePrimes(q0: i64, q1: i64): void {
  const primes = f64x2(<f64>q0, <f64>q1);
  v128.store(CONSTANTS + Constant.Primes * 16, primes);
  v128.store(CONSTANTS + Constant.Fold * 16, f64x2.sub(f64x2.splat(1), f64x2.div(primes, f64x2.splat(TWO_46))));
  v128.store(CONSTANTS + Constant.RounderOf26 * 16, f64x2.splat(1.5 * TWO_52 * TWO_26));
  v128.store(CONSTANTS + Constant.TwoTo52 * 16, f64x2.splat(TWO_52));
  v128.store(CONSTANTS + Constant.RounderOf46 * 16, f64x2.splat(1.5 * TWO_52 * TWO_46));
}

/** The same modulo q. For |x| up to 2^72, the result is below 2^45 + |x| / 2^26. */
function fold(x: v128): v128 {
  const rounder = constant(Constant.RounderOf46);
  const top = f64x2.sub(f64x2.add(x, rounder), rounder);
  return f64x2.add(f64x2.sub(x, top), f64x2.mul(top, constant(Constant.Fold)));
}

/** x times a stored factor. For |x| up to 2^51, no step rounds, and the result is below 2^47. */
function times(x: v128, factor: usize): v128 {
  const rounder = constant(Constant.RounderOf26);
  const high = f64x2.sub(f64x2.add(x, rounder), rounder);
  const low = f64x2.sub(x, high);
  const large = f64x2.add(f64x2.mul(low, v128.load(factor)), f64x2.mul(high, v128.load(factor, 32)));
  const small = f64x2.add(f64x2.mul(low, v128.load(factor, 16)), f64x2.mul(high, v128.load(factor, 48)));
  return f64x2.add(fold(large), small);
}

/** Residue i of each of two limbs. */
function loadPair(a: usize, b: usize, i: usize): v128 {
  const integers = v128.load64_lane(b + i * 8, v128.load64_zero(a + i * 8), 1);
  return f64x2.sub(v128.or(integers, constant(Constant.TwoTo52)), constant(Constant.TwoTo52));
}

/** Reduces fully, to [0, q). */
function storePair(a: usize, b: usize, i: usize, x: v128): void {
  const small = fold(x);
  const lifted = f64x2.add(small, v128.and(constant(Constant.Primes), f64x2.lt(small, f64x2.splat(0))));
  const integers = v128.xor(f64x2.add(lifted, constant(Constant.TwoTo52)), constant(Constant.TwoTo52));
  v128.store64_lane(a + i * 8, integers, 0);
  v128.store64_lane(b + i * 8, integers, 1);
}

function storeSplit(to: usize, x: v128, scale: f64): void {
  const large = f64x2.mul(f64x2.nearest(f64x2.mul(x, f64x2.splat(1 / TWO_20))), f64x2.splat(TWO_20));
  v128.store(to, f64x2.mul(large, f64x2.splat(scale)));
  v128.store(to, f64x2.mul(f64x2.sub(x, large), f64x2.splat(scale)), 16);
}

/** Turns n residues of each of two limbs into factors. */
export function tabulateFactors(a: usize, b: usize, n: usize, to: usize): void {
  for (let i: usize = 0; i < n; i++, to += FACTOR_BYTES) {
    const factor = fold(loadPair(a, b, i));
    storeSplit(to, factor, 1);
    storeSplit(to + 32, fold(fold(f64x2.mul(factor, f64x2.splat(TWO_26)))), 1 / TWO_26);
  }
}

/**
 * Two levels of Gentleman-Sande butterflies, on four pairs that lie `gap` bytes apart. The first level's twiddles are at
 * `first` and just after it. Only a sum of sums grows, so only that is folded, and all stay below 2^48.
 */
function butterflies(at: usize, gap: usize, first: usize, second: usize): void {
  const x0 = v128.load(at);
  const x1 = v128.load(at + gap);
  const x2 = v128.load(at + 2 * gap);
  const x3 = v128.load(at + 3 * gap);
  const y0 = f64x2.add(x0, x1);
  const y2 = f64x2.add(x2, x3);
  const y1 = times(f64x2.sub(x0, x1), first);
  const y3 = times(f64x2.sub(x2, x3), first + FACTOR_BYTES);
  v128.store(at, fold(f64x2.add(y0, y2)));
  v128.store(at + 2 * gap, times(f64x2.sub(y0, y2), second));
  v128.store(at + gap, f64x2.add(y1, y3));
  v128.store(at + 3 * gap, times(f64x2.sub(y1, y3), second));
}

// The offsets, within a quarter of a group, that a pass works on, and a mark for each that is listed.
const MOST_PLACES = 2048;
const PLACES = memory.data(MOST_PLACES * 4, 16);
const IS_LISTED = memory.data(MOST_PLACES, 16);

/** Lists the places that the wanted coefficients have among `width`, and returns how many there are. */
function listPlaces(width: usize, wanted: usize, count: usize): usize {
  if (count >= width) {
    for (let i: usize = 0; i < width; i++) store<u32>(PLACES + i * 4, <u32>(i * PAIR_BYTES));
    return width;
  }
  memory.fill(IS_LISTED, 0, width);
  let places: usize = 0;
  for (let i: usize = 0; i < count; i++) {
    const place = load<u16>(wanted + i * 2) & (width - 1);
    if (load<u8>(IS_LISTED + place)) continue;
    store<u8>(IS_LISTED + place, 1);
    store<u32>(PLACES + places * 4, <u32>(place * PAIR_BYTES));
    places++;
  }
  return places;
}

/**
 * Multiplies two limbs of n residues by the factors, which lie `step` bytes apart, and takes them out of NTT form. The
 * factors must include 1 / n. `twiddles` holds the powers of the root's inverse, in bit-reversed order, as factors.
 *
 * Only the `count` coefficients in the list `wanted` are sure to come out. A pass settles two more bits of a
 * coefficient's index, from the lowest up, so once there are more places in a group than wanted coefficients, only
 * their places are worked on. If `count` is n, there is no list.
 */
export function inverseNtt(
  a: usize,
  b: usize,
  n: usize,
  factors: usize,
  step: usize,
  twiddles: usize,
  work: usize,
  wanted: usize,
  count: usize,
): void {
  for (let i: usize = 0; i < n; i++) v128.store(work + i * PAIR_BYTES, times(loadPair(a, b, i), factors + i * step));

  let gap = PAIR_BYTES;
  let groups = n >> 2;
  for (; groups > 0; groups >>= 2, gap <<= 2) {
    const places = listPlaces(gap / PAIR_BYTES, wanted, count);
    for (let group: usize = 0; group < groups; group++) {
      const second = twiddles + (groups + group) * FACTOR_BYTES;
      const first = twiddles + 2 * (groups + group) * FACTOR_BYTES;
      const start = work + 4 * group * gap;
      for (let i: usize = 0; i < places; i++) butterflies(start + load<u32>(PLACES + i * 4), gap, first, second);
    }
  }
  // An odd number of levels leaves one over.
  for (let at = work; gap < n * PAIR_BYTES && at < work + gap; at += PAIR_BYTES) {
    const x = v128.load(at);
    const y = v128.load(at + gap);
    v128.store(at, f64x2.add(x, y));
    v128.store(at + gap, times(f64x2.sub(x, y), twiddles + FACTOR_BYTES));
  }

  const isAll = count * 2 > n;
  const stored = isAll ? n : count;
  for (let i: usize = 0; i < stored; i++) {
    const index = isAll ? i : <usize>load<u16>(wanted + i * 2);
    storePair(a, b, index, v128.load(work + index * PAIR_BYTES));
  }
}
