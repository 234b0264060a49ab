import { createCipheriv } from 'node:crypto';
import { generateKeys } from '../../dist/engine/keys.js';
import { openMaskMaker } from '../../dist/engine/masks.js';
import { chooseParameters, laneLimit } from '../../dist/engine/parameters.js';
import { cellBytes, createScheme, drawRadices } from '../../dist/engine/schemes.js';
import { openContext, openZeroSource } from '../../dist/engine/seal.js';
import { dice } from '../../examples/tpch.js';

/** Unmodified node-seal, with the secret key. */
export async function stockSeal({ publicKey, lattice }) {
  const { seal, context } = await openContext(publicKey.parameters);
  const secret = seal.SecretKey();
  secret.loadArray(context, lattice);
  const decryptor = seal.Decryptor(context, secret);
  const isCkks = publicKey.parameters.scheme === 'silca';
  const encoder = isCkks ? seal.CKKSEncoder(context) : seal.BatchEncoder(context);
  const load = (bytes) => {
    const ciphertext = seal.CipherText();
    ciphertext.loadArray(context, bytes);
    return ciphertext;
  };
  return {
    ...{ seal, context, decryptor, encoder, load },
    evaluator: seal.Evaluator(context),
    save: (object) => Buffer.from(object.saveArray(seal.ComprModeType.none)),
    firstSlot(ciphertext) {
      const plain = decryptor.decrypt(ciphertext);
      return isCkks ? encoder.decode(plain)[0] : encoder.decodeBigInt(plain, true)[0];
    },
  };
}

/** A key with its scheme, and masks made on the spot from the public key. */
export async function engine(wishes) {
  const parameters = chooseParameters(wishes);
  const key = await generateKeys(parameters);
  const zero = await openZeroSource(parameters, { publicKey: key.publicKey.lattice });
  const scheme = createScheme(key.publicKey).unlock(key.lattice);
  const radices = drawRadices(parameters);
  const { pick } = dice();
  const freshMask = (radix = pick(radices)) => (scheme.prepareMask(zero(), radix), radix);
  const keys = { publicKey: key.publicKey.lattice, secretKey: key.lattice };
  const seeded = parameters.scheme === 'packed' ? await openMaskMaker(scheme, { keys, isSeeded: true }) : undefined;
  const seededMask = seeded?.make;

  const encrypt = (values, { takeMask = freshMask, bound = laneLimit(parameters) } = {}) => {
    const length = cellBytes(parameters, 1);
    const bytes = Buffer.alloc(length * values.length);
    const layout = { lanes: 1, decimals: parameters.decimals, bound };
    const shared = scheme.encrypt([Float64Array.from(values)], layout, takeMask, bytes);
    const cells = values.map((_, i) => bytes.subarray(i * length, (i + 1) * length));
    return { cells, slots: [...values.keys()], shared: shared && Buffer.from(shared) };
  };
  const decrypt = (ciphertexts) => scheme.decrypt(ciphertexts).map(({ units }) => Number(units));
  return { parameters, key, scheme, zero, radices, freshMask, seededMask, encrypt, decrypt };
}

/** The residues of a serialised ciphertext, limb by limb: those of c0, then those of c1. */
export function limbsOf(ciphertext, { degree, primes }) {
  const all = new BigUint64Array(Uint8Array.from(ciphertext.subarray(113, 113 + 16 * degree * primes.length)).buffer);
  return [...primes, ...primes].map((_, i) => all.subarray(i * degree, (i + 1) * degree));
}

/** The two residues in a packed cell. */
export function residuesOf(cell) {
  const bits = cell.readBigUInt64LE(0) | (BigInt(cell.readUInt32LE(8)) << 64n);
  return [bits % 2n ** 46n, (bits >> 46n) % 2n ** 46n];
}

/** Seeds whose key streams have a candidate that is too large: for the first prime, and for the second. */
export const REJECTING_SEEDS = [2030, 13344].map((n) => Buffer.from(Uint32Array.of(n, 0, 0, 0, 0, 0, 0, 0).buffer));

/** The residues of c1, worked out from docs/formats.md. */
export function expandedSeed(seed) {
  const stream = createCipheriv('chacha20', seed, Buffer.alloc(16)).update(Buffer.alloc(50_000));
  const { primes } = chooseParameters();
  const residues = [];
  for (let at = 0; residues.length < 8192; at += 6) {
    const candidate = BigInt(stream.readUIntLE(at, 6) % 2 ** 46);
    if (candidate < primes[residues.length >> 12]) residues.push(candidate);
  }
  return residues;
}

/** The residues in a stored c1. */
export function unpacked(c1) {
  const bits = BigInt(`0x${Buffer.from(c1).reverse().toString('hex')}`)
    .toString(2)
    .padStart(8192 * 46, '0');
  return bits
    .match(/.{46}/g)
    .map((residue) => BigInt(`0b${residue}`))
    .reverse();
}
