import { damaged } from '../base/errors.js';
import { abs, divideRounding, tenTo } from './integers.js';
import type { Label } from './label.js';
import { freshNoise, largestFactor } from './parameters.js';
import { OverCapacity } from './scheme.js';
import { WholeScheme } from './whole.js';

/**
 * Algorithm 1, on CKKS. The factor is the integer nearest to m / r, so the scale never changes and nothing needs
 * rescaling. The error is k times the mask's noise, which the parameters keep under half a unit of the last decimal.
 */
export class Silca extends WholeScheme {
  protected readonly kind = 'silca';
  private readonly one: bigint = tenTo(this.parameters.decimals);
  private readonly unitBits: bigint = BigInt(this.parameters.unitBits);

  protected encodeRadix(radix: bigint): bigint {
    return (radix * this.one) << this.unitBits;
  }

  protected factor(units: bigint, radix: bigint): bigint {
    return divideRounding(units, radix * this.one);
  }

  protected remainder(units: bigint, radix: bigint, k: bigint): bigint {
    return (units << this.unitBits) - k * this.encodeRadix(radix);
  }

  protected decode(phase: (coefficient: number) => bigint, { weight }: Label): bigint {
    const unit = 1n << this.unitBits;
    const noise = weight * largestFactor(this.parameters) * freshNoise(this.parameters);
    if (noise > Number(unit) / 2) throw new OverCapacity('could be wrong in its last decimal');
    const units = divideRounding(phase(0), unit);
    const errors = [phase(0) - units * unit, ...this.witnesses().map(phase)];
    if (errors.some((error) => Number(abs(error)) > noise)) throw damaged('the ciphertext is damaged');
    return units;
  }
}
