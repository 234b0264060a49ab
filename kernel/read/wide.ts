// Signed integers of 128 bits, in memory: two little-endian words, as DuckDB and Arrow keep a wide decimal.
export const WIDE_BYTES: usize = 16;

const LOW_HALF: u64 = 0xffffffff;

function highProduct(a: u64, b: u64): u64 {
  const middle = (a >> 32) * (b & LOW_HALF) + (((a & LOW_HALF) * (b & LOW_HALF)) >> 32);
  const carried = (a & LOW_HALF) * (b >> 32) + (middle & LOW_HALF);
  return (a >> 32) * (b >> 32) + (middle >> 32) + (carried >> 32);
}

export function storeWide(at: usize, value: i64): void {
  store<i64>(at, value);
  store<i64>(at, value >> 63, 8);
}

export function isNarrow(at: usize): bool {
  return load<i64>(at, 8) == load<i64>(at) >> 63;
}

/** x becomes x * factor + addend. Returns false if that may not fit, in which case x is spoilt. */
export function multiplyAddWide(at: usize, factor: u64, addend: i64): bool {
  const low = load<u64>(at);
  const high = load<i64>(at, 8);
  const size = isNarrow(at) ? <f64>(<i64>low) : <f64>high * 18446744073709551616.0 + <f64>low;
  const sum = low * factor + <u64>addend;
  store<u64>(at, sum);
  store<u64>(at, <u64>high * factor + highProduct(low, factor) + <u64>(addend >> 63) + u64(sum < <u64>addend), 8);
  return abs(size) * <f64>factor < 1.7e38;
}

export function negateWide(at: usize): void {
  const low = load<u64>(at);
  store<u64>(at, 0 - low);
  store<u64>(at, ~load<u64>(at, 8) + u64(low == 0), 8);
}

/** Divides an unsigned x by ten, and returns the remainder. */
export function takeDigit(at: usize): u8 {
  let remainder: u64 = 0;
  for (let quarter = at + 12; quarter >= at; quarter -= 4) {
    const dividend = (remainder << 32) | load<u32>(quarter);
    store<u32>(quarter, <u32>(dividend / 10));
    remainder = dividend % 10;
  }
  return <u8>remainder;
}
