import { SilcaError } from '../base/errors.js';
import type { Exact } from './integers.js';
import { type Label, readLabel, writeLabel } from './label.js';
import { type Parameters, laneCount, laneLimit, rangeLimit, sumCapacity } from './parameters.js';
import { Ring } from './ring.js';
import { secretResidues } from './seal-format.js';

/** How the numbers of one column are stored. It is public, and the same for every value in the column. */
export interface Layout {
  lanes: number;
  decimals: number;
  /** No lane's magnitude exceeds this. */
  bound: number;
}

/** The layout for numbers with so many digits before and after the point. Whole ciphertexts use the key's decimals. */
export function layoutFor(parameters: Parameters, shape: { digits: number; decimals: number }): Layout {
  const { decimals } = parameters.scheme === 'packed' ? shape : parameters;
  const digits = shape.digits + decimals;
  return { lanes: laneCount(parameters, digits), decimals, bound: Math.min(10 ** digits, laneLimit(parameters)) };
}

/** The radix that a mask of SEAL's encrypts, which is 0 in `packed`. A seeded mask has a seed in place of its c1. */
export type MaskKind = bigint | 'seeded';

/** Puts a mask that has never been used into the scheme's `mask`. */
export type TakeMask = () => MaskKind;

/** Some of the rows of one column of one block. */
export interface Ciphertexts {
  cells: Uint8Array[];
  /** Each cell's place in its block. */
  slots: number[];
  /** What the block's cells share: in `packed`, c1 or its seed. */
  shared?: Uint8Array;
}

/** The one interface of the three schemes. An instance owns kernel memory, so each thread makes its own. */
export abstract class Scheme {
  /** Where the mask in use lies. */
  abstract readonly mask: Buffer;
  protected readonly ring: Ring;
  private readonly labels = new WeakMap<Layout, Partial<Record<Label['kind'], Buffer>>>();
  private secret?: number;

  constructor(
    readonly parameters: Parameters,
    readonly keyId: string,
  ) {
    this.ring = new Ring(parameters);
  }

  /** Offline: turns SEAL's fresh encryption of zero into a mask for `radix`, in `mask`. */
  abstract prepareMask(zero: Uint8Array, radix: bigint): void;

  /**
   * Online: encrypts one column of one block into `cells`, a cell for each row, and returns what the cells share.
   * `lanes` holds integers, least significant lane first. A NaN stands for NULL: its cell must not be emitted.
   */
  abstract encrypt(
    lanes: Float64Array[],
    layout: Layout,
    takeMask: TakeMask,
    cells: Uint8Array,
  ): Uint8Array | undefined;

  abstract decrypt(ciphertexts: Ciphertexts): Exact[];

  /** Decrypts a ciphertext that stands alone: a whole one, or what a keyless function made of some. */
  abstract decryptValue(ciphertext: Uint8Array): Exact;

  /** Lets this instance decrypt, given SEAL's serialised secret key. */
  unlock(secretKey: Uint8Array): this {
    this.secret = this.ring.arena.place(secretResidues(secretKey, this.parameters));
    return this;
  }

  /** Erases the secret key, the mask and every intermediate result. The instance is of no use afterwards. */
  wipe(): void {
    this.ring.arena.wipe();
    this.secret = undefined;
  }

  /** The address of the secret key, in NTT form. */
  protected secretKey(): number {
    if (this.secret === undefined) throw new Error('decryption needs the secret key');
    return this.secret;
  }

  /** The label of a fresh ciphertext. Making one takes about as long as the online step, so it is kept. */
  protected freshLabel(kind: Label['kind'], layout: Layout): Buffer {
    const { keyId, parameters } = this;
    const labels = this.labels.get(layout) ?? {};
    this.labels.set(layout, labels);
    labels[kind] ??= writeLabel({
      ...layout,
      kind,
      keyId,
      unitBits: parameters.unitBits,
      weight: 1,
      capacity: sumCapacity(parameters, layout.bound),
    });
    return labels[kind];
  }

  /** Reads a label, and refuses a ciphertext of another key or kind, or one whose value may have wrapped. */
  protected checkedLabel(ciphertext: Uint8Array, ...kinds: Label['kind'][]): Label {
    const label = readLabel(ciphertext);
    if (label.keyId !== this.keyId) throw wrongKey(label.keyId, this.keyId);
    if (!kinds.includes(label.kind)) {
      throw new SilcaError(
        'input',
        `this is a ${label.kind} ciphertext, not a ${kinds[0]}`,
        'Check what was selected.',
      );
    }
    if (label.bound > rangeLimit(this.parameters)) throw new OverCapacity('could have wrapped around the modulus');
    return label;
  }
}

export function wrongKey(needed: string, held: string): SilcaError {
  return new SilcaError(
    'key',
    `wrong key: this was encrypted under key ${needed}, and the key at hand is ${held}`,
    'Point --home at the folder that holds the right key.',
  );
}

/** A result that is refused because it might be wrong. */
export class OverCapacity extends SilcaError {
  constructor(what: string) {
    super(
      'input',
      `this result ${what}`,
      'Use smaller factors, or add with silca_sum, which splits what would not fit.',
    );
  }
}
