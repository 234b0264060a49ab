import { damaged } from '../base/errors.js';
import { type Exact, abs } from './integers.js';
import { LABEL_BYTES, type Label } from './label.js';
import { SLACK } from './parameters.js';
import { type Ciphertexts, type Layout, Scheme, type TakeMask } from './scheme.js';
import {
  CIPHERTEXT_PREFIX_BYTES,
  ciphertextBytes,
  ciphertextPrefix,
  clearScale,
  isFramedAs,
  setScale,
} from './seal-format.js';

/**
 * What Dongfang Zhao's Algorithms 1 and 2 share. A mask is an encryption of a radix r. Online it is multiplied, once,
 * by a factor k near m / r, and the remainder m - k * r is added as a plain constant.
 */
export abstract class WholeScheme extends Scheme {
  private readonly length: number = ciphertextBytes(this.parameters);
  // Placed so that the residues, which follow SEAL's odd-sized prefix, are aligned.
  private readonly c0: number = this.ring.arena.allocate(128 + this.length) + 128;
  private readonly c1: number = this.c0 + this.ring.polynomialBytes;
  readonly mask: Buffer = this.ring.arena.view(this.c0 - CIPHERTEXT_PREFIX_BYTES, this.length);

  protected abstract readonly kind: Label['kind'];

  /** The constant polynomial that a mask for `radix` encrypts. */
  protected abstract encodeRadix(radix: bigint): bigint;

  /** The k for which k * r is nearest to the value. */
  protected abstract factor(units: bigint, radix: bigint): bigint;

  /** The constant polynomial that is missing once the mask is multiplied by k. */
  protected abstract remainder(units: bigint, radix: bigint, k: bigint): bigint;

  /** Reads the value from the phase c0 + c1 * s, or throws. */
  protected abstract decode(phase: (coefficient: number) => bigint, label: Label): bigint;

  prepareMask(zero: Uint8Array, radix: bigint): void {
    this.mask.set(zero);
    setScale(this.mask, this.parameters);
    this.ring.multiplyAdd(this.c0, 1n, this.encodeRadix(radix));
  }

  encrypt([values]: Float64Array[], layout: Layout, takeMask: TakeMask, cells: Uint8Array): undefined {
    const label = this.freshLabel(this.kind, layout);
    values.forEach((value, row) => {
      if (Number.isNaN(value)) return;
      const radix = takeMask();
      if (radix === 'seeded') throw new Error('a seeded mask would show the factor that it is multiplied by');
      this.spendMask(BigInt(value), radix);
      const at = row * (this.length + LABEL_BYTES);
      cells.set(this.mask, at);
      cells.set(label, at + this.length);
    });
  }

  /** Turns the mask, in place, into the ciphertext of `units`. */
  private spendMask(units: bigint, radix: bigint): void {
    let k = this.factor(units, radix);
    // A factor that vanishes modulo a prime would zero that limb for all to see. The remainder makes up for the step.
    while (this.ring.primes.some((q) => k % q === 0n)) k++;
    this.ring.multiplyAdd(this.c0, k, this.remainder(units, radix, k));
    this.ring.multiplyAdd(this.c1, k, 0n);
  }

  decrypt({ cells }: Ciphertexts): Exact[] {
    return cells.map((cell) => this.decryptValue(cell));
  }

  decryptValue(ciphertext: Uint8Array): Exact {
    const { ring, c0, c1 } = this;
    const label = this.checkedLabel(ciphertext, this.kind);
    if (ciphertext.length !== this.length + LABEL_BYTES) throw damaged('the ciphertext has the wrong length');
    this.mask.set(ciphertext.subarray(0, this.length));
    clearScale(this.mask);
    const framed = isFramedAs(this.mask, ciphertextPrefix(ring.degree, ring.primes.length));
    if (!framed || !ring.isReduced(c0) || !ring.isReduced(c1)) throw damaged('the ciphertext is malformed');

    ring.multiply(c1, this.secretKey());
    ring.add(c0, c1);
    ring.fromNtt(c0);
    const units = this.decode((coefficient) => ring.coefficient(c0, coefficient), label);
    if (Number(abs(units)) > label.bound * SLACK) throw damaged('the ciphertext is damaged');
    return { units, decimals: label.decimals };
  }

  /** Some coefficients from all over the polynomial. They encrypt zero, so they show the noise and any damage. */
  protected witnesses(): number[] {
    return Array.from({ length: 63 }, (_, i) => ((i + 1) * this.ring.degree) / 64);
  }
}
