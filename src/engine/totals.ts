// Sums that a server has made with its own arithmetic. A cell is two residues, a modulo q0 and b modulo q1. The number
// a * q1 + b * q0 is linear in both, so the plain total of such numbers holds the sum of each. Whoever has the block's c1
// and knows which slots went in can then decrypt, as in Seabed (Papadimitriou and others, OSDI 2016).
import { damaged } from '../base/errors.js';
import { abs, centre, invert, mod } from './integers.js';
import type { Label } from './label.js';
import { type Parameters, SLACK, freshNoise, sumCapacity } from './parameters.js';

/** Some cells of one run, added up. It is opened block by block, and then decrypted. */
export interface Total {
  /** For each lane, the sum of the cells' numbers, and of the pads of those that have been opened. */
  lanes: bigint[];
  /** How many have been opened, and the label of their blocks. */
  cells: number;
  label?: Label;
}

/** The halves of this many residues add up exactly in doubles. */
export const MOST_SLOTS = 2 ** 20;

/** How many cells a total may hold, when none exceeds `bound`. */
export function totalCapacity(parameters: Parameters, bound: number): number {
  return Math.min(MOST_SLOTS, sumCapacity(parameters, bound));
}

/** `residues` has the low and the high half of each. */
function sumAt(residues: Uint32Array, slots: Uint16Array): bigint {
  let low = 0;
  let high = 0;
  for (let i = 0; i < slots.length; i++) {
    low += residues[2 * slots[i]];
    high += residues[2 * slots[i] + 1];
  }
  return (BigInt(high) << 32n) + BigInt(low);
}

export class TotalOpener {
  private readonly modulus: bigint;
  /** Turns a number of the form above into the integer that has its two residues. */
  private readonly unit: bigint;
  private readonly freshNoise: number;

  constructor(private readonly parameters: Parameters) {
    const [q0, q1] = parameters.primes;
    this.modulus = q0 * q1;
    this.freshNoise = freshNoise(parameters);
    this.unit = mod(q1 * invert(q1, q0) ** 2n + q0 * invert(q0, q1) ** 2n, this.modulus);
  }

  /** What cancels the masks of these slots. `limbs` are those of c1 * s. */
  pad(slots: Uint16Array, limbs: Uint32Array[]): bigint {
    const [q0, q1] = this.parameters.primes;
    return sumAt(limbs[0], slots) * q1 + sumAt(limbs[1], slots) * q0;
  }

  /** Takes a total with its pads. The result is checked for range and for noise, as a single cell is. */
  value(total: bigint, cells: number, bound: number): bigint {
    const { plainModulus } = this.parameters;
    const phase = centre(total * this.unit, this.modulus);
    const value = centre(phase, plainModulus);
    const noise = (phase - value) / plainModulus;
    const isInRange = Number(abs(value)) <= cells * bound * SLACK;
    const isQuiet = Number(abs(noise)) <= cells * this.freshNoise;
    if (!isInRange || !isQuiet) throw damaged('a cell or its block is damaged');
    return value;
  }
}
