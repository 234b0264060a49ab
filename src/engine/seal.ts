// The only file that imports node-seal. SEAL makes the keys, and the fresh encryptions of zero that become masks, all
// but the seeded ones of sampler.ts.
import { createRequire } from 'node:module';
import type { Context } from 'node-seal/implementation/context.js';
import type { SEALLibrary } from 'node-seal/implementation/seal.js';
import { PRIME_BITS, type Parameters, SPECIAL_PRIME_BITS } from './parameters.js';
import { ciphertextPrefix, isFramedAs, malformedKey, secretPrefix } from './seal-format.js';

/** A SEAL key pair, serialised. */
export interface LatticeKeys {
  publicKey: Uint8Array;
  secretKey?: Uint8Array;
}

/** Returns a fresh, serialised encryption of zero at each call. */
export type ZeroSource = () => Uint8Array;

let library: Promise<SEALLibrary> | undefined;

/** Compiling SEAL takes a while, so only the commands that sample pay for it. */
function loadSeal(): Promise<SEALLibrary> {
  library ??= (createRequire(import.meta.url)('node-seal') as () => Promise<SEALLibrary>)();
  return library;
}

/** A SEAL context for `parameters`, and its primes with the special one last. The caller deletes the context. */
export async function openContext(
  parameters: Parameters,
): Promise<{ seal: SEALLibrary; context: Context; primes: bigint[] }> {
  const seal = await loadSeal();
  const { scheme, degree, plainModulus } = parameters;
  const settings = seal.EncryptionParameters(scheme === 'silca' ? seal.SchemeType.ckks : seal.SchemeType.bgv);
  const sizes = Int32Array.of(...parameters.primes.map(() => PRIME_BITS), SPECIAL_PRIME_BITS);
  settings.setPolyModulusDegree(degree);
  settings.setCoeffModulus(seal.CoeffModulus.Create(degree, sizes));
  if (scheme !== 'silca') settings.setPlainModulus(seal.Modulus(plainModulus));
  const primes = [...settings.coeffModulus];
  const context = seal.Context(settings, false, seal.SecurityLevel.tc128);
  settings.delete();
  if (!context.parametersSet() || parameters.primes.some((prime, i) => prime !== primes[i])) {
    throw new Error('SEAL does not accept these parameters at its 128-bit security level');
  }
  return { seal, context, primes };
}

export async function generateLatticeKeys(parameters: Parameters): Promise<Required<LatticeKeys>> {
  const { seal, context } = await openContext(parameters);
  const generator = seal.KeyGenerator(context);
  const secretKey = generator.secretKey();
  const publicKey = generator.createPublicKey();
  const { none } = seal.ComprModeType;
  const keys = { publicKey: publicKey.saveArray(none), secretKey: secretKey.saveArray(none) };
  for (const object of [secretKey, publicKey, generator, context]) object.delete();
  return keys;
}

/** With the secret key at hand SEAL samples less and takes under half the time. Its objects live as long as the thread. */
export async function openZeroSource(parameters: Parameters, keys: LatticeKeys): Promise<ZeroSource> {
  const { seal, context, primes } = await openContext(parameters);
  const { degree, scheme } = parameters;
  const publicKey = seal.PublicKey();
  publicKey.loadArray(context, checked(keys.publicKey, ciphertextPrefix(degree, primes.length), degree, primes));
  const secretKey = keys.secretKey && seal.SecretKey();
  if (keys.secretKey) {
    secretKey?.loadArray(context, checked(keys.secretKey, secretPrefix(degree, primes.length), degree, primes));
  }

  const encryptor = seal.Encryptor(context, publicKey, secretKey);
  const zero = seal.PlainText();
  const ciphertext = seal.CipherText();
  if (scheme === 'silca') {
    const encoder = seal.CKKSEncoder(context);
    encoder.encode(Float64Array.of(0), 1, zero);
    encoder.delete();
  }
  return () => {
    if (secretKey) encryptor.encryptSymmetric(zero, ciphertext);
    else encryptor.encryptZero(ciphertext);
    return ciphertext.saveArray(seal.ComprModeType.none);
  };
}

function checked(key: Uint8Array, prefix: Buffer, degree: number, primes: bigint[]): Uint8Array {
  const isReduced = (): boolean =>
    new BigUint64Array(Uint8Array.from(key.subarray(prefix.length)).buffer).every(
      (residue, i) => residue < primes[Math.floor(i / degree) % primes.length],
    );
  if (isFramedAs(key, prefix) && isReduced()) return key;
  throw malformedKey();
}
