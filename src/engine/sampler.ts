// The only lattice sampling that is Silca's own: a fresh BGV encryption of zero under the secret key s.
//
//   c1 = a uniform polynomial, expanded from a fresh seed
//   c0 = t * e - c1 * s, for fresh noise e that owes nothing to the seed
//
// That is SEAL's symmetric encryption, with ChaCha20 where SEAL has BLAKE2. It is sound only for `packed`, which leaves
// c1 as it is. The other schemes multiply c1 by a factor that depends on the value, and a known c1 would show it.
import { randomFillSync } from 'node:crypto';
import { C0_BYTES } from './packed.js';
import type { Parameters } from './parameters.js';
import { type Multiplier, Ring } from './ring.js';
import { secretResidues } from './seal-format.js';
import { SEED_BYTES, SeedExpander } from './seed.js';

/** SEAL's noise is the difference of two sums of this many random bits. Its deviation is 3.24. */
const NOISE_BITS = 21;

/** How many of the lowest NOISE_BITS bits are set. It neither branches nor looks anything up. */
function weight(word: number): number {
  const bits = word & ((1 << NOISE_BITS) - 1);
  const twos = bits - ((bits >> 1) & 0x55555555);
  const fours = (twos & 0x33333333) + ((twos >> 2) & 0x33333333);
  const eights = (fours + (fours >> 4)) & 0x0f0f0f0f;
  return (eights + (eights >> 8) + (eights >> 16)) & 0xff;
}

export class Sampler {
  private readonly ring: Ring;
  private readonly expander: SeedExpander;
  private readonly secret: Multiplier;
  private readonly polynomial: number;
  private readonly c0: number;
  private readonly noise: Int8Array;
  private readonly randomWords: Int32Array;

  constructor(
    private readonly parameters: Parameters,
    secretKey: Uint8Array,
  ) {
    if (parameters.scheme !== 'packed') throw new Error('only a packed mask may be seeded');
    this.ring = new Ring(parameters);
    const { arena, degree } = this.ring;
    this.expander = new SeedExpander(this.ring);
    this.polynomial = arena.place(secretResidues(secretKey, parameters));
    this.secret = this.ring.multiplier(this.polynomial);
    this.c0 = arena.allocate(C0_BYTES);
    this.noise = new Int8Array(arena.bytes.buffer, arena.allocate(degree), degree);
    this.randomWords = new Int32Array(2 * degree);
  }

  /** Writes a mask: c0, out of NTT form, then the seed of c1. */
  sample(mask: Uint8Array): void {
    const { ring, polynomial, noise, randomWords } = this;

    const seed = randomFillSync(mask.subarray(C0_BYTES, C0_BYTES + SEED_BYTES));
    this.expander.expand(seed, polynomial);
    ring.productFromNtt(polynomial, this.secret);

    randomFillSync(randomWords);
    for (let i = 0; i < noise.length; i++) noise[i] = weight(randomWords[2 * i]) - weight(randomWords[2 * i + 1]);
    ring.subtractFromMultiple(polynomial, this.parameters.plainModulus, noise.byteOffset);

    ring.kernel.interleave(polynomial, ring.degree, this.c0);
    mask.set(ring.arena.view(this.c0, C0_BYTES));

    // The noise beside a block would give the secret key away.
    randomWords.fill(0);
    noise.fill(0);
  }

  /** Erases the secret key and the last mask. The instance is of no use afterwards. */
  wipe(): void {
    this.ring.arena.wipe();
  }
}
