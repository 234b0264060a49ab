import { damaged } from '../base/errors.js';
import { abs, centre, invert } from './integers.js';
import type { Label } from './label.js';
import { sumCapacity } from './parameters.js';
import { OverCapacity } from './scheme.js';
import { WholeScheme } from './whole.js';

/**
 * Algorithm 2, on BGV. The paper multiplies by m and then by the inverse of r, which would use up the noise budget.
 * Here their product is reduced modulo N first, and the mask is multiplied once.
 */
export class SilcaZ extends WholeScheme {
  protected readonly kind = 'silcaz';
  private readonly t: bigint = this.parameters.plainModulus;
  private readonly inverses = new Map<bigint, bigint>();

  protected encodeRadix(radix: bigint): bigint {
    return centre(radix, this.t);
  }

  protected factor(units: bigint, radix: bigint): bigint {
    const inverse = this.inverses.get(radix) ?? invert(radix, this.t);
    this.inverses.set(radix, inverse);
    return centre(units * inverse, this.t);
  }

  protected remainder(units: bigint, radix: bigint, k: bigint): bigint {
    return centre(units - k * radix, this.t);
  }

  protected decode(phase: (coefficient: number) => bigint, { weight }: Label): bigint {
    // For the value's coefficient to wrap unseen, its noise would have to be seven times that of every witness.
    const isQuiet = (x: bigint): boolean => abs(x) < this.ring.modulus / 8n;
    const witnesses = this.witnesses().map(phase);
    if (isQuiet(phase(0)) && witnesses.every((x) => isQuiet(x) && x % this.t === 0n)) return centre(phase(0), this.t);
    throw weight > sumCapacity(this.parameters, 1)
      ? new OverCapacity('has used up its noise budget')
      : damaged('the ciphertext is damaged');
  }
}
