// Ways to encrypt one value, all with the same parameters and key. Each takes the value in units of its last decimal,
// and returns a serialised ciphertext. `offline` is the work that it does ahead of time for one more value.
//
// Rache, Rache+ and the combining refill reuse cached ciphertexts, which gives data away. They exist only here.
import { randomInt } from 'node:crypto';
import { centre } from '../dist/engine/integers.js';
import { ckksScale, laneLimit } from '../dist/engine/parameters.js';
import { cellBytes } from '../dist/engine/schemes.js';
import { openZeroSource } from '../dist/engine/seal.js';
import { engine, stockSeal } from '../test/support/engine.js';

export async function workbench(wishes) {
  const e = await engine(wishes);
  const stock = await stockSeal(e.key);
  const { seal, context, encoder } = stock;
  const [publicKey, secretKey] = [seal.PublicKey(), seal.SecretKey()];
  publicKey.loadArray(context, e.key.publicKey.lattice);
  secretKey.loadArray(context, e.key.lattice);
  const isCkks = wishes.scheme === 'silca';
  const one = 10 ** e.parameters.decimals;
  const encode = (units, plain) =>
    isCkks
      ? encoder.encode(Float64Array.of(units / one), ckksScale(e.parameters), plain)
      : encoder.encode(BigInt64Array.of(BigInt(units)), plain);
  const decode = (bytes) => {
    const [ciphertext, plain] = [stock.load(bytes), seal.PlainText()];
    stock.decryptor.decrypt(ciphertext, plain);
    const units = isCkks ? Math.round(encoder.decode(plain)[0] * one) : Number(encoder.decodeBigInt(plain, true)[0]);
    for (const object of [ciphertext, plain]) object.delete();
    return units;
  };
  const secretZero = await openZeroSource(e.parameters, {
    publicKey: e.key.publicKey.lattice,
    secretKey: e.key.lattice,
  });
  const save = (ciphertext) => ciphertext.saveArray(seal.ComprModeType.none);
  return {
    ...e,
    ...stock,
    encryptor: seal.Encryptor(context, publicKey, secretKey),
    isCkks,
    one,
    encode,
    decode,
    save,
    secretZero,
  };
}

export function fresh({ seal, encryptor, encode, save }, how = 'encrypt') {
  const [plain, ciphertext] = [seal.PlainText(), seal.CipherText()];
  return {
    encrypt(units) {
      encode(units, plain);
      encryptor[how](plain, ciphertext);
      return save(ciphertext);
    },
  };
}

/**
 * Rache caches encryptions of the powers of 2 that the data needs, adds those of a value's bits, and randomises the sum
 * by adding 2^i and taking 2^(i-1) away twice, for a random half of the powers. Rache+, on CKKS, does that for the
 * whole part, and adds cached tenths, hundredths and so on, digit by digit, for the fraction.
 */
export function rache({ seal, encryptor, evaluator, encode, save, isCkks, one, parameters }, largest) {
  const cache = (units) => encryptor.encrypt(encode(units));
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

/** The product's online step: the mask comes from memory, and the ciphertext is copied out. */
export function singular({ scheme, parameters, freshMask }, makeMask = freshMask) {
  const layout = { lanes: 1, decimals: parameters.decimals, bound: laneLimit(parameters) };
  const [values, cell, masks] = [new Float64Array(1), Buffer.alloc(cellBytes(parameters, 1)), []];
  const takeMask = () => {
    const { radix, bytes } = masks.pop();
    scheme.mask.set(bytes);
    return radix;
  };
  return {
    offline: () => masks.push({ radix: makeMask(), bytes: Buffer.from(scheme.mask) }),
    encrypt(units) {
      values[0] = units;
      scheme.encrypt([values], layout, takeMask, cell);
      return cell;
    },
  };
}

/** The paper's cheaper refill: a new mask is the sum of two cached ones, and its radix the sum of theirs. */
export function combining(bench) {
  const { seal, scheme, evaluator, load, save, freshMask, parameters, isCkks } = bench;
  const cached = Array.from({ length: 16 }, () => ({ radix: freshMask(), mask: load(scheme.mask) }));
  const sum = seal.CipherText();
  return singular(bench, () => {
    const [a, b] = [cached[randomInt(8)], cached[8 + randomInt(8)]];
    evaluator.add(a.mask, b.mask, sum);
    scheme.mask.set(save(sum));
    return isCkks ? a.radix + b.radix : centre(a.radix + b.radix, parameters.plainModulus);
  });
}
