// The offline phase: who samples the masks, and making one.
import { SilcaError } from '../base/errors.js';
import type { Parameters } from './parameters.js';
import { Sampler } from './sampler.js';
import type { MaskKind, Scheme } from './scheme.js';
import { type LatticeKeys, openZeroSource } from './seal.js';

/** With `auto`, Silca samples packed masks itself whenever the secret key is at hand. SEAL samples all others. */
export const SAMPLERS = ['auto', 'seal'] as const;
export type SamplerName = (typeof SAMPLERS)[number];

export interface Sampling {
  keys: LatticeKeys;
  isSeeded: boolean;
}

export interface MaskMaker {
  /** Puts a fresh mask for `radix` into the scheme's `mask`. */
  make(radix: bigint): MaskKind;
  /** Erases its copy of the secret key. SEAL's copy cannot be reached, and goes only with the thread. */
  wipe?(): void;
}

export function chooseSampling({ scheme }: Parameters, keys: LatticeKeys, sampler: SamplerName = 'auto'): Sampling {
  if (!SAMPLERS.includes(sampler)) {
    throw new SilcaError('usage', `there is no sampler named ${sampler}`, `Choose ${SAMPLERS.join(' or ')}.`);
  }
  return { keys, isSeeded: scheme === 'packed' && keys.secretKey !== undefined && sampler === 'auto' };
}

export function wipeSampling({ keys }: Sampling): void {
  keys.secretKey?.fill(0);
}

export async function openMaskMaker(scheme: Scheme, { keys, isSeeded }: Sampling): Promise<MaskMaker> {
  if (isSeeded && keys.secretKey) {
    const sampler = new Sampler(scheme.parameters, keys.secretKey);
    return {
      make: () => {
        sampler.sample(scheme.mask);
        return 'seeded';
      },
      wipe: () => sampler.wipe(),
    };
  }
  const freshZero = await openZeroSource(scheme.parameters, keys);
  return {
    make: (radix) => {
      scheme.prepareMask(freshZero(), radix);
      return radix;
    },
  };
}
