import { createHash, hkdfSync, randomBytes } from 'node:crypto';
import { KEY_BYTES, generateWrappingKeys } from './envelope.js';
import type { Parameters } from './parameters.js';
import { generateLatticeKeys } from './seal.js';

/** All that a writer needs in order to warm, encrypt and seal. */
export interface PublicKey {
  /** 16 bytes in hex, which name the key on everything made with it. */
  id: string;
  parameters: Parameters;
  lattice: Uint8Array;
  wrapping: Uint8Array;
}

export interface SecretKey {
  publicKey: PublicKey;
  lattice: Uint8Array;
  wrapping: Uint8Array;
  fingerprint: Uint8Array;
  /** Signs descriptions and blocks. It decrypts nothing. */
  writer: Uint8Array;
}

export function identify(parameters: Parameters, lattice: Uint8Array, wrapping: Uint8Array): PublicKey {
  const { scheme, degree, primes, decimals, limit, plainModulus, unitBits } = parameters;
  const description = [scheme, degree, ...primes, decimals, limit, plainModulus, unitBits].join(' ');
  const digest = createHash('sha256').update(description).update(lattice).update(wrapping).digest('hex');
  return { id: digest.slice(0, 32), parameters, lattice, wrapping };
}

/** From the secret half of the wrapping key, so that every secret key has one. */
export function deriveWriterKey(wrapping: Uint8Array): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', wrapping, '', 'silca writer key 1', KEY_BYTES));
}

export async function generateKeys(parameters: Parameters): Promise<SecretKey> {
  const lattice = await generateLatticeKeys(parameters);
  const wrapping = generateWrappingKeys();
  return {
    publicKey: identify(parameters, lattice.publicKey, wrapping.publicKey),
    lattice: lattice.secretKey,
    wrapping: wrapping.secretKey,
    fingerprint: randomBytes(32),
    writer: deriveWriterKey(wrapping.secretKey),
  };
}

/** Erases what it can of the secret key from memory. */
export function wipeKey({ lattice, wrapping, fingerprint, writer }: SecretKey): void {
  for (const secret of [lattice, wrapping, fingerprint, writer]) secret.fill(0);
}
