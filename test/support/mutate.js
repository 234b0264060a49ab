/** A copy of `bytes` with a few seeded faults, most of them near the ends, where the headers and labels are. */
export function mutate(bytes, { between, pick }) {
  let result = Buffer.from(bytes);
  for (let faults = between(1, 3); faults > 0 && result.length > 0; faults--) {
    const last = result.length - 1;
    const at = pick([between(0, Math.min(last, 130)), between(Math.max(0, last - 60), last), between(0, last)]);
    result = pick([
      () => result.fill(result[at] ^ (1 << between(0, 7)), at, at + 1),
      () => result.fill(pick([0, 0xff, 0x7f, 0x80, 0x22, 0x0a, 0x2c]), at, Math.min(result.length, at + between(1, 8))),
      () => result.subarray(0, at),
      () => Buffer.concat([result.subarray(0, at), result.subarray(at + between(1, 16))]),
      () => Buffer.concat([result.subarray(0, at + between(1, 16)), result.subarray(at)]),
    ])();
  }
  return result;
}
