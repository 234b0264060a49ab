// Sums that a server has made with its own arithmetic. A cell is two residues, a modulo q0 and b modulo q1. The number
// a * q1 + b * q0 is linear in both, so the plain total of such numbers holds the sum of each. Whoever has the block's c1
// and knows which slots went in can then decrypt, as in Seabed (Papadimitriou and others, OSDI 2016).
import { damaged } from '../base/errors.js';
import { abs, centre, invert, mod } from './integers.js';
import { type Parameters, SLACK, freshNoise, sumCapacity } from './parameters.js';

/** Some cells of one block, added up. A slot is listed as often as its cell went in. */
export interface Total {
  slots: Uint16Array;
  /** For each lane, the sum of the cells' numbers. */
  lanes: bigint[];
}

/** The halves of this many residues add up exactly in doubles. */
const MOST_SLOTS = 2 ** 20;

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

  constructor(private readonly parameters: Parameters) {
    const [q0, q1] = parameters.primes;
    this.modulus = q0 * q1;
    this.unit = mod(q1 * invert(q1, q0) ** 2n + q0 * invert(q0, q1) ** 2n, this.modulus);
  }

  /** `pad` has each limb of c1 * s. The result is checked for range and for noise, as a single cell is. */
  open(total: bigint, slots: Uint16Array, pad: Uint32Array[], bound: number): bigint {
    const { primes, plainModulus } = this.parameters;
    const padding = sumAt(pad[0], slots) * primes[1] + sumAt(pad[1], slots) * primes[0];
    const phase = centre((total + padding) * this.unit, this.modulus);
    const value = centre(phase, plainModulus);
    const noise = (phase - value) / plainModulus;
    const isInRange = Number(abs(value)) <= slots.length * bound * SLACK;
    const isQuiet = Number(abs(noise)) <= slots.length * freshNoise(this.parameters);
    if (!isInRange || !isQuiet) throw damaged('a cell or its block is damaged');
    return value;
  }
}
