// A seed stands for the uniform half, c1, of a packed mask. It is public. udf/seed.cpp expands one in the same way.
import type { Ring } from './ring.js';

export const SEED_BYTES = 32;

/** A candidate is the low 46 bits of six bytes. One in 10^8 is rejected, so the spare ones never run out. */
const CANDIDATE_BYTES = 6;
const SPARE_CANDIDATES = 128;

export class SeedExpander {
  private readonly streamBytes: number;
  private readonly stream: number;
  private readonly seed: number;

  constructor(private readonly ring: Ring) {
    this.streamBytes = (ring.degree * ring.primes.length + SPARE_CANDIDATES) * CANDIDATE_BYTES;
    this.stream = ring.arena.allocate(this.streamBytes);
    this.seed = ring.arena.allocate(SEED_BYTES);
  }

  /** Fills p, in NTT form, limb after limb, with the candidates in the seed's key stream that are below the limb's prime. */
  expand(seed: Uint8Array, p: number): void {
    const { ring, stream, streamBytes } = this;
    ring.arena.bytes.set(seed, this.seed);
    ring.kernel.chachaStream(this.seed, stream, streamBytes);
    if (ring.fillByRejection(p, stream) > stream + streamBytes) throw new Error('the key stream of a seed ran out');
  }
}
