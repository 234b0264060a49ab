import { checkPrimeSync } from 'node:crypto';
import { SilcaError } from '../base/errors.js';
import { bitLength, formatExact, parseExact, tenTo, unitsAt } from './integers.js';

export const SCHEMES = ['packed', 'silca', 'silcaz'] as const;
export type SchemeName = (typeof SCHEMES)[number];

/** The four largest 46-bit primes that are 1 modulo 16384. A ring with k limbs uses the last k. */
const PRIMES: readonly bigint[] = [70368743374849n, 70368743489537n, 70368743587841n, 70368743669761n];
export const PRIME_BITS = 46;

/** Those of every `packed` key, so a server can compute with its cells and know nothing of the key. */
export const PACKED_PRIMES: readonly bigint[] = PRIMES.slice(-2);

/** SEAL encrypts modulo one more prime and divides it out, which shrinks the noise. This is its size. */
export const SPECIAL_PRIME_BITS = 17;

/** The rings on offer, cheapest first. SEAL's 128-bit level allows 109 modulus bits at 4096, and 218 at 8192. */
const RINGS = [
  { degree: 4096, limbs: 2 },
  { degree: 8192, limbs: 3 },
  { degree: 8192, limbs: 4 },
] as const;

/** The widest number that `packed` stores. */
export const MAX_DIGITS = 38;

/** A whole ciphertext holds one number, which has to be exact in an f64. */
const MAX_WHOLE_DIGITS = 15;

/** The decimal digits that one coefficient of `packed` may hold. 10^13 is still below every prime. */
const LANE_DIGITS = { least: 9, most: 13 } as const;

/** A key for whole ciphertexts can add at least this many values of its largest magnitude. */
const LEAST_CAPACITY = 64;

/** A packed sum keeps to this fraction of the phases, so that damage, which makes the phase random, shows. */
const VALID_PHASES = 2 ** -8;

/** Bounds travel as f64s. This much slack outweighs their rounding. */
export const SLACK = 1 + 2 ** -20;

export const DEFAULT_DECIMALS = 2;
const DEFAULT_WHOLE_DIGITS: Record<SchemeName, number> = { packed: 10, silca: 7, silcaz: 7 };

export interface Parameters {
  readonly scheme: SchemeName;
  readonly degree: number;
  readonly primes: readonly bigint[];
  readonly decimals: number;
  /** The largest magnitude asked for, in units of the last decimal. */
  readonly limit: bigint;
  /** BGV's t. Zero for CKKS. */
  readonly plainModulus: bigint;
  /** CKKS holds a unit of the last decimal as 2^unitBits. Zero for BGV. */
  readonly unitBits: number;
}

export interface Wishes {
  scheme?: SchemeName;
  /** The largest magnitude, as a decimal such as `9999999.99` or `5e9`. */
  max?: string;
  decimals?: number;
}

/** Picks the cheapest ring whose range and noise fit the wishes. */
export function chooseParameters({ scheme = 'packed', max, decimals = DEFAULT_DECIMALS }: Wishes = {}): Parameters {
  const most = scheme === 'packed' ? MAX_DIGITS : MAX_WHOLE_DIGITS;
  const tooWide = new SilcaError(
    'usage',
    `--max and --decimals together ask for more than the ${most} digits that ${scheme} holds`,
    scheme === 'packed' ? 'Lower one of them.' : 'Lower one of them, or use --scheme packed.',
  );
  if (!Number.isInteger(decimals) || decimals < 0) {
    throw new SilcaError('usage', `--decimals ${decimals} is not a count`, 'Give a whole number, such as 2.');
  }
  if (decimals > most) throw tooWide;
  const limit = max === undefined ? tenTo(DEFAULT_WHOLE_DIGITS[scheme] + decimals) - 1n : parseLimit(max, decimals);
  if (limit > tenTo(most)) throw tooWide;

  for (const { degree, limbs } of RINGS) {
    const base = { scheme, degree, primes: PRIMES.slice(-limbs), decimals, limit, plainModulus: 0n, unitBits: 0 };
    const parameters = Object.freeze({ ...base, ...plaintextSpace(base) });
    if (isSound(parameters)) return parameters;
  }
  throw tooWide;
}

/** Whether the ring is one of ours, with room for the range and the noise. Stored parameters must pass this too. */
export function isSound(parameters: Parameters): boolean {
  const { scheme, degree, primes, limit, plainModulus } = parameters;
  const rings = scheme === 'packed' ? RINGS.slice(0, 1) : RINGS;
  return (
    rings.some((ring) => ring.degree === degree && PRIMES.slice(-ring.limbs).join() === primes.join()) &&
    (scheme === 'silca' || (bitLength(plainModulus) <= 60 && checkPrimeSync(plainModulus))) &&
    limit > 0n &&
    sumCapacity(parameters, laneLimit(parameters)) >= LEAST_CAPACITY
  );
}

function parseLimit(max: string, decimals: number): bigint {
  const [, mantissa = '', exponent = '0'] = /^([^e]*)(?:e\+?(\d{1,2}))?$/i.exec(max) ?? [];
  const value = parseExact(mantissa);
  const limit = value && unitsAt({ ...value, units: value.units * tenTo(Number(exponent)) }, decimals);
  if (limit === undefined || limit <= 0n) {
    throw new SilcaError('usage', `--max ${max} is not a positive number`, 'Give one such as 1000000 or 5e9.');
  }
  return limit;
}

/** Shares the ciphertext modulus out between range and noise, so that sums run out of both at about the same size. */
function plaintextSpace(base: Parameters): Partial<Parameters> {
  const room = Math.log2(modulus(base) / freshNoise(base));
  const range = Math.log2(laneLimit(base));
  switch (base.scheme) {
    case 'packed':
      return { plainModulus: batchingPrime(Math.min(60, Math.ceil((room + range) / 2) - 2), base.degree) };
    case 'silcaz':
      return { plainModulus: batchingPrime(Math.min(60, Math.floor((room + range - 1) / 3 + 0.5)), base.degree) };
    case 'silca': {
      const halfRange = Math.log2(modulus(base) / 2) - range;
      const unitBits = (halfRange + Math.log2(largestFactor(base) * freshNoise(base))) / 2;
      return { unitBits: Math.round(unitBits) };
    }
  }
}

/** The largest prime of that many bits with which SEAL's batch encoder works. */
function batchingPrime(bits: number, degree: number): bigint {
  let candidate = (1n << BigInt(bits)) + 1n;
  do candidate -= BigInt(2 * degree);
  while (PRIMES.includes(candidate) || !checkPrimeSync(candidate));
  return candidate;
}

function modulus({ primes }: Parameters): number {
  return Number(primes.reduce((product, prime) => product * prime));
}

/**
 * Bounds a coefficient of a fresh mask's noise (in BGV, as a multiple of t). The noise is the rounding error of
 * dividing out the special prime, times the ternary secret: its deviation is below sqrt(degree) / 2, so this is 8.5
 * deviations. Decryption measures the noise as well, so an excess is an error and not a wrong number.
 */
export function freshNoise({ degree }: Parameters): number {
  return 4 * Math.sqrt(degree);
}

/** The paper's N: the plaintext modulus for `silcaz`, the floor of the largest value for `silca`. */
export function radixBound({ scheme, plainModulus, limit, decimals }: Parameters): bigint {
  if (scheme !== 'silca') return plainModulus;
  const whole = limit / tenTo(decimals);
  return whole < 2n ? 2n : whole;
}

/** How many radix buffers there are: floor(log2 N). A packed mask encrypts zero, so it has no radix. */
export function radixCount(parameters: Parameters): number {
  return parameters.scheme === 'packed' ? 0 : bitLength(radixBound(parameters)) - 1;
}

/** The most by which the online step multiplies a mask, and with it the mask's noise. */
export function largestFactor(parameters: Parameters): number {
  if (parameters.scheme === 'packed') return 1;
  return Number(radixBound(parameters)) / (parameters.scheme === 'silcaz' ? 2 : 1) + 2;
}

/** The decimal digits in one coefficient. `packed` spreads a wider number over several coefficients, its lanes. */
export function laneDigits({ scheme, limit }: Parameters): number {
  const digits = limit.toString().length;
  return scheme === 'packed' ? Math.min(Math.max(digits, LANE_DIGITS.least), LANE_DIGITS.most) : digits;
}

export function laneCount(parameters: Parameters, digits: number): number {
  return parameters.scheme === 'packed' ? Math.max(1, Math.ceil(digits / laneDigits(parameters))) : 1;
}

/** The largest magnitude in one coefficient. */
export function laneLimit(parameters: Parameters): number {
  return parameters.scheme === 'packed' ? 10 ** laneDigits(parameters) : Number(parameters.limit);
}

/** The largest magnitude that a result may have before it wraps. */
export function rangeLimit(parameters: Parameters): number {
  const { scheme, plainModulus, unitBits } = parameters;
  return (scheme === 'silca' ? modulus(parameters) / 2 ** (unitBits + 1) : Number(plainModulus)) / 2 / SLACK ** 2;
}

/** The largest total |weight| of a sum that is sure to decrypt, when no term's coefficient exceeds `bound`. */
export function sumCapacity(parameters: Parameters, bound: number): number {
  const noise = largestFactor(parameters) * freshNoise(parameters);
  const q = modulus(parameters);
  const t = Number(parameters.plainModulus);
  const byNoise = {
    silca: 2 ** (parameters.unitBits - 1) / noise,
    silcaz: q / 8 / (t * noise),
    packed: Math.min(q / 4 / (t * noise), Math.sqrt((q * VALID_PHASES) / (4 * noise * bound))),
  }[parameters.scheme];
  return Math.floor(Math.min(byNoise, rangeLimit(parameters) / bound));
}

/**
 * Bounds the error of one `silca` value as stock SEAL decodes it: a slot gathers the noise of every coefficient.
 * Silca itself reads the constant coefficient alone, whose error is sqrt(degree) times smaller, and rounds.
 */
export function decodingError(parameters: Parameters): number {
  if (parameters.scheme !== 'silca') return 0;
  return (largestFactor(parameters) * freshNoise(parameters) * Math.sqrt(parameters.degree)) / ckksScale(parameters);
}

export function ckksScale({ decimals, unitBits }: Parameters): number {
  return 10 ** decimals * 2 ** unitBits;
}

export function formatLimit({ limit, decimals }: Parameters): string {
  return formatExact({ units: limit, decimals });
}
