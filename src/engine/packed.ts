import { damaged } from '../base/errors.js';
import { type Exact, invert, tenTo } from './integers.js';
import { LABEL_BYTES, type Label, isSameLayout } from './label.js';
import { MAX_DIGITS, PRIME_BITS, SLACK, freshNoise, laneCount, laneDigits, sumCapacity } from './parameters.js';
import type { Multiplier } from './ring.js';
import { type Ciphertexts, type Layout, Scheme, type TakeMask, OverCapacity } from './scheme.js';
import { CIPHERTEXT_PREFIX_BYTES } from './seal-format.js';
import { SEED_BYTES, SeedExpander } from './seed.js';
import { type Total, TotalOpener, totalCapacity } from './totals.js';

/** The rows in a block: one for each coefficient. */
export const SLOTS = 4096;
export const CELL_BYTES = 12;
export const C0_BYTES = SLOTS * CELL_BYTES;

/** c1 at 46 bits a residue. At 48 bits it would spill into a fourth InnoDB page. */
export const C1_BYTES = (2 * SLOTS * PRIME_BITS) / 8;
export const PACKED_MASK_BYTES = C0_BYTES + C1_BYTES;
export const SEEDED_MASK_BYTES = C0_BYTES + SEED_BYTES;

/** The bits in which the first two residues at a place differ. */
function differenceAt(bytes: Buffer, at: number): bigint {
  const bits = bytes.readBigUInt64LE(at) | (BigInt(bytes.readUInt32LE(at + 8)) << 64n);
  return BigInt.asUintN(PRIME_BITS, bits ^ (bits >> BigInt(PRIME_BITS)));
}

/** Whether the bytes have the length and the check bits of a cell. kernel/ring.ts defines those. */
export function isCell(bytes: Buffer): boolean {
  if (bytes.length === 0 || bytes.length % CELL_BYTES !== 0) return false;
  for (let at = 0; at < bytes.length; at += CELL_BYTES) {
    const ones = differenceAt(bytes, at).toString(2).replaceAll('0', '').length;
    if ((ones + 1) % 16 !== bytes[at + CELL_BYTES - 1] >> 4) return false;
  }
  return true;
}

/** A constant has equal residues. As a block's c1 it would make the pad a multiple of the secret key. */
export function hasConstantC1(block: Uint8Array): boolean {
  const bytes = Buffer.from(block.buffer, block.byteOffset, block.length);
  const starts = Array.from({ length: Math.floor(bytes.length / C1_BYTES) }, (_, lane) => lane * C1_BYTES);
  return starts.some((at) => differenceAt(bytes, at) === 0n);
}

/** One column of one block, ready to be decrypted. */
export interface Block {
  lanes: number;
  decimals: number;
  /**
   * Decrypts up to SLOTS cells that lie one after another, and whose slots are in the scheme's `slots`. Gives their digits
   * as 64-bit integers, lane after lane, in a view that is good until the next call.
   */
  open: (cells: Uint8Array) => Uint8Array;
}

/**
 * Singular caching, spent a coefficient at a time. A mask is a BGV encryption of zero whose c0 is out of NTT form.
 * Adding value i to coefficient i makes it a fresh encryption of the polynomial of the values. Each row keeps its
 * coefficient of c0, the cell, and the block keeps c1, or the seed that stands for it.
 */
export class Packed extends Scheme {
  private readonly maxLanes: number = laneCount(this.parameters, MAX_DIGITS);
  private readonly maskAt: number = this.ring.arena.allocate(PACKED_MASK_BYTES);
  private readonly polynomial: number = this.ring.arena.allocate(this.ring.polynomialBytes);
  private readonly values: number = this.ring.arena.allocate(SLOTS * 8);
  private readonly digits: number = this.ring.arena.allocate(SLOTS * 8 * this.maxLanes);
  private readonly cells: number = this.ring.arena.allocate(C0_BYTES * this.maxLanes);
  private readonly shared: Buffer = Buffer.alloc(C1_BYTES * this.maxLanes + LABEL_BYTES);
  private readonly inverseQ0: bigint = invert(this.ring.primes[0], this.ring.primes[1]);
  private readonly expander = new SeedExpander(this.ring);
  private multiplier?: Multiplier;
  private readonly opener = new TotalOpener(this.parameters);
  /** The slot of each cell that is to be opened. */
  readonly slots = new Uint16Array(this.ring.arena.bytes.buffer, this.ring.arena.allocate(SLOTS * 2), SLOTS);
  readonly mask: Buffer = this.ring.arena.view(this.maskAt, PACKED_MASK_BYTES);

  prepareMask(zero: Uint8Array): void {
    const { ring, polynomial } = this;
    const c1 = CIPHERTEXT_PREFIX_BYTES + ring.polynomialBytes;
    ring.arena.bytes.set(zero.subarray(CIPHERTEXT_PREFIX_BYTES, c1), polynomial);
    ring.fromNtt(polynomial);
    ring.kernel.interleave(polynomial, SLOTS, this.maskAt);
    // c1 stays in NTT form: sums and decryption only ever multiply it.
    ring.arena.bytes.set(zero.subarray(c1), polynomial);
    ring.kernel.packResidues(polynomial, 2 * SLOTS, this.maskAt + C0_BYTES);
  }

  /** The result is good until the next call. */
  encrypt(lanes: Float64Array[], layout: Layout, takeMask: TakeMask, cells: Uint8Array): Uint8Array {
    const { arena, kernel, primes } = this.ring;
    const rows = lanes[0].length;
    const stride = lanes.length * CELL_BYTES;
    const seeded: number[] = [];
    lanes.forEach((values, lane) => {
      const isSeeded = takeMask() === 'seeded';
      arena.floats(this.values, SLOTS).set(values);
      kernel.addToCells(this.maskAt, this.values, rows, primes[0], primes[1], this.cells + lane * CELL_BYTES, stride);
      this.shared.set(this.mask.subarray(C0_BYTES, isSeeded ? SEEDED_MASK_BYTES : PACKED_MASK_BYTES), lane * C1_BYTES);
      if (isSeeded) seeded.push(lane);
    });
    cells.set(arena.view(this.cells, rows * stride));

    const isSeeded = seeded.length === lanes.length;
    if (!isSeeded) this.expandSeeds(seeded);
    else
      for (const lane of seeded)
        this.shared.copy(this.shared, lane * SEED_BYTES, lane * C1_BYTES, lane * C1_BYTES + SEED_BYTES);
    const labelAt = lanes.length * (isSeeded ? SEED_BYTES : C1_BYTES);
    this.shared.set(this.freshLabel(isSeeded ? 'seeded block' : 'block', layout), labelAt);
    return this.shared.subarray(0, labelAt + LABEL_BYTES);
  }

  /** `shared` is what the table of blocks has. */
  block(shared: Uint8Array | undefined): Block {
    return this.labelled(...this.partsOf(shared));
  }

  /** Gives totals the pads of their cells in one block. A slot is listed as often as its cell went in. */
  openTotals(shared: Uint8Array | undefined, parts: { total: Total; slots: Uint16Array }[]): void {
    const [c1, label] = this.partsOf(shared);
    const laneBytes = this.laneBytes(c1, label);
    const capacity = totalCapacity(this.parameters, label.bound);
    for (const { total, slots } of parts) {
      total.cells += slots.length;
      total.label ??= label;
      if (total.cells > capacity) throw new OverCapacity('adds up too much to be checked');
      if (total.lanes.length < label.lanes) throw damaged('a cell has the wrong length');
      if (!isSameLayout(total.label, label)) throw damaged('the blocks of one run differ');
    }

    const limbAt = (i: number): Uint32Array =>
      new Uint32Array(this.ring.arena.bytes.buffer, this.polynomial + i * SLOTS * 8, 2 * SLOTS);
    for (let lane = 0; lane < label.lanes; lane++) {
      this.loadPad(c1.subarray(lane * laneBytes, (lane + 1) * laneBytes));
      const limbs = [limbAt(0), limbAt(1)];
      for (const { total, slots } of parts) total.lanes[lane] += this.opener.pad(slots, limbs);
    }
  }

  /** Decrypts what a server's own SUM has made, once all its blocks have been opened. */
  decryptTotal({ lanes, cells, label }: Total): Exact {
    if (!label) throw damaged('this sum has no block');
    const radix = tenTo(laneDigits(this.parameters));
    const units = lanes
      .slice(0, label.lanes)
      .reduceRight((sum, lane) => sum * radix + this.opener.value(lane, cells, label.bound), 0n);
    return { units, decimals: label.decimals };
  }

  decrypt({ cells, slots, shared }: Ciphertexts): Exact[] {
    return this.numbers(this.block(shared), cells, slots);
  }

  /** A sum is a block of one row: the cell of slot 0, then c1. */
  decryptValue(sum: Uint8Array): Exact {
    const label = this.checkedLabel(sum, 'sum');
    if (label.weight > sumCapacity(this.parameters, label.bound / Math.max(label.weight, 1) / SLACK)) {
      throw new OverCapacity('adds up too much to be checked');
    }
    const cell = label.lanes * CELL_BYTES;
    return this.numbers(this.labelled(sum.subarray(cell, -LABEL_BYTES), label), [sum.subarray(0, cell)], [0])[0];
  }

  private partsOf(shared: Uint8Array | undefined): [c1: Uint8Array, label: Label] {
    if (!shared) throw damaged('the block that these rows belong to is missing');
    return [shared.subarray(0, -LABEL_BYTES), this.checkedLabel(shared, 'block', 'seeded block')];
  }

  private laneBytes(c1: Uint8Array, { kind, lanes }: Label): number {
    const bytes = kind === 'seeded block' ? SEED_BYTES : C1_BYTES;
    if (lanes > this.maxLanes || c1.length !== lanes * bytes) throw damaged('the block is malformed');
    return bytes;
  }

  private labelled(c1: Uint8Array, label: Label): Block {
    const { lanes, decimals } = label;
    const laneBytes = this.laneBytes(c1, label);
    const open = (cells: Uint8Array): Uint8Array => {
      const count = cells.length / (lanes * CELL_BYTES);
      if (count > SLOTS) throw damaged('the block has more rows than slots');
      this.ring.arena.bytes.set(cells, this.cells);
      for (let lane = 0; lane < lanes; lane++) {
        this.openLane(lane, count, c1.subarray(lane * laneBytes, (lane + 1) * laneBytes), label);
      }
      return this.ring.arena.view(this.digits, lanes * count * 8);
    };
    return { lanes, decimals, open };
  }

  private numbers({ lanes, decimals, open }: Block, cells: Uint8Array[], slots: number[]): Exact[] {
    if (cells.some((cell) => cell.length !== lanes * CELL_BYTES)) throw damaged('a cell has the wrong length');
    this.slots.set(slots.slice(0, SLOTS).map((slot) => slot % SLOTS));
    const { buffer, byteOffset } = open(Buffer.concat(cells));
    const digits = new BigInt64Array(buffer, byteOffset, lanes * cells.length);
    const radix = tenTo(laneDigits(this.parameters));
    return cells.map((_, row) => {
      let units = 0n;
      for (let lane = lanes - 1; lane >= 0; lane--) units = units * radix + digits[lane * cells.length + row];
      return { units, decimals };
    });
  }

  /** Puts one lane's c1 into `polynomial`, from its seed or from its packed residues. */
  private loadC1(stored: Uint8Array): void {
    const { ring, polynomial } = this;
    if (stored.length === SEED_BYTES) return this.expander.expand(stored, polynomial);
    this.mask.set(stored);
    ring.kernel.unpackResidues(this.maskAt, 2 * SLOTS, polynomial);
    if (!ring.isReduced(polynomial)) throw damaged('the block is malformed');
  }

  /** Puts c1 * s there instead: all of it, or only the coefficients that are `wanted`. */
  private loadPad(c1: Uint8Array, wanted?: Uint16Array): void {
    this.loadC1(c1);
    this.multiplier ??= this.ring.multiplier(this.secretKey());
    this.ring.productFromNtt(this.polynomial, this.multiplier, wanted);
  }

  /** A block has one form for all its lanes, so a seed beside a lane of SEAL's is written out in full. */
  private expandSeeds(lanes: number[]): void {
    const { ring, shared } = this;
    for (const lane of lanes) {
      this.loadC1(shared.subarray(lane * C1_BYTES, lane * C1_BYTES + SEED_BYTES));
      ring.kernel.packResidues(this.polynomial, 2 * SLOTS, this.maskAt);
      shared.set(this.mask.subarray(0, C1_BYTES), lane * C1_BYTES);
    }
  }

  private openLane(lane: number, rows: number, c1: Uint8Array, { lanes, bound, weight }: Label): void {
    const { ring, polynomial } = this;
    this.loadPad(c1, this.slots.subarray(0, rows));

    const cells = [this.cells + lane * CELL_BYTES, lanes * CELL_BYTES, this.slots.byteOffset, rows] as const;
    const moduli = [ring.primes[0], ring.primes[1], this.inverseQ0, this.parameters.plainModulus] as const;
    const limits = [bound * SLACK, weight * freshNoise(this.parameters)] as const;
    if (!ring.kernel.openCells(...cells, polynomial, SLOTS, ...moduli, ...limits, this.digits + lane * rows * 8)) {
      throw damaged('a cell or its block is damaged');
    }
  }
}
