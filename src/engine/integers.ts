/** An exact decimal: units / 10^decimals. */
export interface Exact {
  units: bigint;
  decimals: number;
}

export function abs(x: bigint): bigint {
  return x < 0n ? -x : x;
}

export function tenTo(exponent: number): bigint {
  return 10n ** BigInt(exponent);
}

export function bitLength(x: bigint): number {
  return x.toString(2).length;
}

/** The representative of x in [0, modulus). */
export function mod(x: bigint, modulus: bigint): bigint {
  const remainder = x % modulus;
  return remainder < 0n ? remainder + modulus : remainder;
}

/** The representative of x nearest to zero. */
export function centre(x: bigint, modulus: bigint): bigint {
  const remainder = mod(x, modulus);
  return remainder > modulus / 2n ? remainder - modulus : remainder;
}

/** a / b to the nearest integer, halves away from zero, for positive b. */
export function divideRounding(a: bigint, b: bigint): bigint {
  return (2n * a + (a < 0n ? -b : b)) / (2n * b);
}

export function power(base: bigint, exponent: bigint, modulus: bigint): bigint {
  let result = 1n;
  for (let square = mod(base, modulus); exponent > 0n; exponent >>= 1n, square = (square * square) % modulus) {
    if (exponent & 1n) result = (result * square) % modulus;
  }
  return result;
}

export function invert(x: bigint, prime: bigint): bigint {
  return power(x, prime - 2n, prime);
}

/** The units of `value` at another number of decimals, rounded as SQL rounds if there are fewer. */
export function unitsAt({ units, decimals }: Exact, wanted: number): bigint {
  if (wanted === decimals) return units;
  return wanted > decimals ? units * tenTo(wanted - decimals) : divideRounding(units, tenTo(decimals - wanted));
}

/** Reads `-12.50` and the like: digits, an optional sign and an optional point. */
export function parseExact(text: string): Exact | undefined {
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = ''] = match;
  return { units: BigInt(`${sign}0${whole}${fraction}`), decimals: fraction.length };
}

export function formatExact(value: Exact, decimals: number = value.decimals): string {
  const units = unitsAt(value, decimals);
  if (decimals === 0) return units.toString();
  const digits = abs(units)
    .toString()
    .padStart(decimals + 1, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

export function add(a: Exact, b: Exact): Exact {
  const decimals = Math.max(a.decimals, b.decimals);
  return { units: unitsAt(a, decimals) + unitsAt(b, decimals), decimals };
}

export function negate({ units, decimals }: Exact): Exact {
  return { units: -units, decimals };
}

export function multiply(a: Exact, b: Exact): Exact {
  return { units: a.units * b.units, decimals: a.decimals + b.decimals };
}

export function compare(a: Exact, b: Exact): number {
  const { units } = add(a, negate(b));
  return Number(units > 0n) - Number(units < 0n);
}
