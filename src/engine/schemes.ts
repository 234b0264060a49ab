// Picks a scheme's implementation, and says what it stores without building one.
import { randomBytes } from 'node:crypto';
import { LABEL_BYTES } from './label.js';
import { C1_BYTES, CELL_BYTES, PACKED_MASK_BYTES, Packed, SEEDED_MASK_BYTES, SLOTS } from './packed.js';
import { type Parameters, radixBound, radixCount } from './parameters.js';
import type { Scheme } from './scheme.js';
import { ciphertextBytes } from './seal-format.js';
import { SEED_BYTES } from './seed.js';
import { Silca } from './silca.js';
import { SilcaZ } from './silcaz.js';

export function createScheme({ parameters, id }: { parameters: Parameters; id: string }): Scheme {
  return new { packed: Packed, silca: Silca, silcaz: SilcaZ }[parameters.scheme](parameters, id);
}

export function valuesPerMask({ scheme }: Parameters): number {
  return scheme === 'packed' ? SLOTS : 1;
}

export function maskBytes(parameters: Parameters, isSeeded: boolean): number {
  if (isSeeded) return SEEDED_MASK_BYTES;
  return parameters.scheme === 'packed' ? PACKED_MASK_BYTES : ciphertextBytes(parameters);
}

/** What a row stores for one value. */
export function cellBytes(parameters: Parameters, lanes: number): number {
  return parameters.scheme === 'packed' ? lanes * CELL_BYTES : ciphertextBytes(parameters) + LABEL_BYTES;
}

/** What a block stores for one column, beside its rows. */
export function sharedBytes({ scheme }: Parameters, lanes: number, isSeeded: boolean): number {
  return scheme === 'packed' ? lanes * (isSeeded ? SEED_BYTES : C1_BYTES) + LABEL_BYTES : 0;
}

/** Draws the secret radices: from [1, N] for `silca`, from [2, N - 1] for `silcaz`. Packed masks encrypt zero. */
export function drawRadices(parameters: Parameters): bigint[] {
  if (parameters.scheme === 'packed') return [0n];
  const n = radixBound(parameters);
  const [least, span] = parameters.scheme === 'silca' ? [1n, n] : [2n, n - 2n];
  // 192 random bits reduced by at most 60: the bias is below 2^-128.
  const draw = (): bigint => least + (BigInt(`0x${randomBytes(24).toString('hex')}`) % span);
  return Array.from({ length: radixCount(parameters) }, draw);
}
