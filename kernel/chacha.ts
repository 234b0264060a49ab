// The key stream of ChaCha20 (RFC 8439) with a zero nonce, four blocks at a time: each has one lane of every word.
// It only ever expands a public seed. node:crypto's returns fresh memory, whose page faults take longer than this.

const BLOCK_BYTES: usize = 64;

/** "expand 32-byte k" */
const CONSTANTS = memory.data<u32>([0x61707865, 0x3320646e, 0x79622d32, 0x6b206574]);

const START = memory.data(16 * 16, 16);
const STATE = memory.data(16 * 16, 16);

function word(i: usize): v128 {
  return v128.load(STATE + i * 16);
}

function rotate(x: v128, bits: i32): v128 {
  return v128.or(i32x4.shl(x, bits), i32x4.shr_u(x, 32 - bits));
}

function quarterRound(i: usize, j: usize, k: usize, l: usize): void {
  let a = i32x4.add(word(i), word(j));
  let d = v128.xor(word(l), a);
  d = i8x16.shuffle(d, d, 2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13);
  let c = i32x4.add(word(k), d);
  let b = rotate(v128.xor(word(j), c), 12);
  a = i32x4.add(a, b);
  d = rotate(v128.xor(d, a), 8);
  c = i32x4.add(c, d);
  b = rotate(v128.xor(b, c), 7);
  v128.store(STATE + i * 16, a);
  v128.store(STATE + j * 16, b);
  v128.store(STATE + k * 16, c);
  v128.store(STATE + l * 16, d);
}

/** Writes `bytes` of the stream, rounded up to four blocks. */
export function chachaStream(key: usize, to: usize, bytes: usize): void {
  memory.fill(START, 0, 16 * 16);
  for (let i: usize = 0; i < 4; i++) v128.store(START + i * 16, v128.load32_splat(CONSTANTS + i * 4));
  for (let i: usize = 0; i < 8; i++) v128.store(START + (4 + i) * 16, v128.load32_splat(key + i * 4));

  let counters = i32x4(0, 1, 2, 3);
  for (const end = to + bytes; to < end; to += 4 * BLOCK_BYTES) {
    v128.store(START + 12 * 16, counters);
    counters = i32x4.add(counters, i32x4.splat(4));
    for (let i: usize = 0; i < 16; i++) v128.store(STATE + i * 16, v128.load(START + i * 16));
    for (let round = 0; round < 20; round += 2) {
      quarterRound(0, 4, 8, 12);
      quarterRound(1, 5, 9, 13);
      quarterRound(2, 6, 10, 14);
      quarterRound(3, 7, 11, 15);
      quarterRound(0, 5, 10, 15);
      quarterRound(1, 6, 11, 12);
      quarterRound(2, 7, 8, 13);
      quarterRound(3, 4, 9, 14);
    }
    for (let i: usize = 0; i < 16; i++) {
      const sum = i32x4.add(word(i), v128.load(START + i * 16));
      v128.store32_lane(to + i * 4, sum, 0);
      v128.store32_lane(to + i * 4 + BLOCK_BYTES, sum, 1);
      v128.store32_lane(to + i * 4 + 2 * BLOCK_BYTES, sum, 2);
      v128.store32_lane(to + i * 4 + 3 * BLOCK_BYTES, sum, 3);
    }
  }
}
