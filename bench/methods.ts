// Ways to encrypt one value, all with the same parameters and key.
//
// Rache, Rache+ and the combining refill reuse cached ciphertexts, which gives data away. They exist only here.
import { randomInt } from 'node:crypto';
import type { CipherText } from 'node-seal/implementation/cipher-text.js';
import { centre } from '../dist/engine/integers.js';
import { laneLimit } from '../dist/engine/parameters.js';
import { cellBytes } from '../dist/engine/schemes.js';
import type { Workbench } from './workbench.js';

export interface Method {
  /** The work that it does ahead of time for one more value. */
  offline?: () => void;
  /** Takes the value in units of its last decimal, and returns a serialised ciphertext. */
  encrypt(units: number): Uint8Array;
}

export function fresh({ seal, encryptor, encode, save }: Workbench, how: 'encrypt' | 'encryptSymmetric'): Method {
  const [plain, ciphertext] = [seal.PlainText(), seal.CipherText()];
  return {
    encrypt(units) {
      encryptor[how](encode([units], plain), ciphertext);
      return save(ciphertext);
    },
  };
}

/**
 * Rache caches encryptions of the powers of 2 that the data needs, adds those of a value's bits, and randomises the sum
 * by adding 2^i and taking 2^(i-1) away twice, for a random half of the powers. Rache+, on CKKS, does that for the
 * whole part, and adds cached tenths, hundredths and so on, digit by digit, for the fraction.
 */
export function rache(bench: Workbench, largest: number): Method {
  const { seal, encryptor, evaluator, encode, save, isCkks, one, parameters } = bench;
  const cache = (units: number): CipherText => encryptor.encrypt(encode([units])) as CipherText;
  const unit = isCkks ? one : 1;
  const powers = Array.from({ length: Math.floor(largest / unit).toString(2).length }, (_, i) => cache(2 ** i * unit));
  const fractions = Array.from({ length: isCkks ? parameters.decimals : 0 }, (_, i) => cache(10 ** i));
  const [zero, sum] = [cache(0), seal.CipherText()];
  return {
    encrypt(units) {
      sum.copy(zero);
      const whole = Math.floor(units / unit);
      powers.forEach((power, i) => {
        if (Math.floor(whole / 2 ** i) % 2 === 1) evaluator.add(sum, power, sum);
        if (i === 0 || randomInt(2) === 0) return;
        evaluator.add(sum, power, sum);
        evaluator.sub(sum, powers[i - 1], sum);
        evaluator.sub(sum, powers[i - 1], sum);
      });
      fractions.forEach((fraction, i) => {
        for (let digit = Math.floor(units / 10 ** i) % 10; digit > 0; digit--) evaluator.add(sum, fraction, sum);
      });
      return save(sum);
    },
  };
}

/** Makes a mask from the public key, and returns its radix. */
function freshMask({ radices, makers }: Workbench): bigint {
  return makers.public.make(radices[randomInt(radices.length)]) as bigint;
}

/** The product's online step: the mask comes from memory, and the ciphertext is copied out. */
export function singular(bench: Workbench, makeMask = (): bigint => freshMask(bench)): Method {
  const { scheme, parameters } = bench;
  const layout = { lanes: 1, decimals: parameters.decimals, bound: laneLimit(parameters) };
  const [values, cell] = [new Float64Array(1), Buffer.alloc(cellBytes(parameters, 1))];
  const masks: { radix: bigint; bytes: Buffer }[] = [];
  const takeMask = (): bigint => {
    const [{ radix, bytes }] = masks.splice(-1);
    scheme.mask.set(bytes);
    return radix;
  };
  return {
    offline() {
      const radix = makeMask();
      masks.push({ radix, bytes: Buffer.from(scheme.mask) });
    },
    encrypt(units) {
      values[0] = units;
      scheme.encrypt([values], layout, takeMask, cell);
      return cell;
    },
  };
}

/** The paper's cheaper refill: a new mask is the sum of two cached ones, and its radix the sum of theirs. */
export function combining(bench: Workbench): Method {
  const { seal, scheme, evaluator, load, save, parameters, isCkks } = bench;
  const cached = Array.from({ length: 16 }, () => {
    const radix = freshMask(bench);
    return { radix, mask: load(scheme.mask) };
  });
  const sum = seal.CipherText();
  return singular(bench, () => {
    const [a, b] = [cached[randomInt(8)], cached[8 + randomInt(8)]];
    evaluator.add(a.mask, b.mask, sum);
    scheme.mask.set(save(sum));
    return isCkks ? a.radix + b.radix : centre(a.radix + b.radix, parameters.plainModulus);
  });
}
