// One key, as Silca and as stock SEAL see it.
import type { CipherText } from 'node-seal/implementation/cipher-text.js';
import type { Encryptor } from 'node-seal/implementation/encryptor.js';
import type { Evaluator } from 'node-seal/implementation/evaluator.js';
import type { PlainText } from 'node-seal/implementation/plain-text.js';
import type { SEALLibrary } from 'node-seal/implementation/seal.js';
import { generateKeys } from '../dist/engine/keys.js';
import { type MaskMaker, openMaskMaker } from '../dist/engine/masks.js';
import { type Parameters, type Wishes, chooseParameters, ckksScale } from '../dist/engine/parameters.js';
import type { Scheme } from '../dist/engine/scheme.js';
import { createScheme, drawRadices } from '../dist/engine/schemes.js';
import { openContext } from '../dist/engine/seal.js';

export interface Workbench {
  parameters: Parameters;
  scheme: Scheme;
  radices: bigint[];
  /** SEAL with the public key, SEAL with the secret key, and Silca's own sampler where that applies. */
  makers: Record<'public' | 'secret' | 'seeded', MaskMaker>;
  seal: SEALLibrary;
  encryptor: Encryptor;
  evaluator: Evaluator;
  isCkks: boolean;
  /** The units of the last decimal in 1. */
  one: number;
  /** Puts the values, in such units, in the first slots. */
  encode: (units: number[] | BigInt64Array, plain?: PlainText) => PlainText;
  /** A plaintext that multiplies every slot by a whole number. */
  constant: (factor: number) => PlainText;
  /** The units in the first slot. */
  decode: (bytes: Uint8Array) => number;
  load: (bytes: Uint8Array) => CipherText;
  save: (ciphertext: CipherText) => Uint8Array;
}

export async function workbench(wishes: Wishes): Promise<Workbench> {
  const parameters = chooseParameters(wishes);
  const key = await generateKeys(parameters);
  const scheme = createScheme(key.publicKey).unlock(key.lattice);
  const keys = { publicKey: key.publicKey.lattice, secretKey: key.lattice };
  const makers = {
    public: await openMaskMaker(scheme, { keys: { publicKey: keys.publicKey }, isSeeded: false }),
    secret: await openMaskMaker(scheme, { keys, isSeeded: false }),
    seeded: await openMaskMaker(scheme, { keys, isSeeded: parameters.scheme === 'packed' }),
  };

  const { seal, context } = await openContext(parameters);
  const [publicKey, secretKey] = [seal.PublicKey(), seal.SecretKey()];
  publicKey.loadArray(context, keys.publicKey);
  secretKey.loadArray(context, keys.secretKey);
  const decryptor = seal.Decryptor(context, secretKey);
  const isCkks = parameters.scheme === 'silca';
  const ckks = isCkks ? seal.CKKSEncoder(context) : undefined;
  const batch = isCkks ? undefined : seal.BatchEncoder(context);
  const one = 10 ** parameters.decimals;

  const encode: Workbench['encode'] = (units, plain = seal.PlainText()) => {
    ckks?.encode(
      Float64Array.from(units as number[], (each) => each / one),
      ckksScale(parameters),
      plain,
    );
    batch?.encode(Array.isArray(units) ? BigInt64Array.from(units, BigInt) : units, plain);
    return plain;
  };
  const constant = (factor: number): PlainText => {
    const plain = seal.PlainText();
    ckks?.encode(new Float64Array(parameters.degree / 2).fill(factor), 1, plain);
    batch?.encode(new BigInt64Array(parameters.degree).fill(BigInt(factor)), plain);
    return plain;
  };
  const load = (bytes: Uint8Array): CipherText => {
    const ciphertext = seal.CipherText();
    ciphertext.loadArray(context, bytes);
    return ciphertext;
  };
  const decode = (bytes: Uint8Array): number => {
    const [ciphertext, plain] = [load(bytes), seal.PlainText()];
    decryptor.decrypt(ciphertext, plain);
    const units = ckks ? Math.round(ckks.decode(plain)[0] * one) : Number(batch?.decodeBigInt(plain, true)[0]);
    for (const object of [ciphertext, plain]) object.delete();
    return units;
  };
  return {
    ...{ parameters, scheme, makers, seal, isCkks, one, encode, constant, decode, load },
    radices: drawRadices(parameters),
    encryptor: seal.Encryptor(context, publicKey, secretKey),
    evaluator: seal.Evaluator(context),
    save: (ciphertext) => ciphertext.saveArray(seal.ComprModeType.none),
  };
}
