// SEAL 4.1's uncompressed serialisation. SEAL trusts what it loads, so we check every byte of the framing first.
import { SilcaError } from '../base/errors.js';
import { type Parameters, ckksScale } from './parameters.js';

export const CIPHERTEXT_PREFIX_BYTES = 113;
const SECRET_PREFIX_BYTES = 88;
const PARMS_ID = { start: 16, end: 48 } as const;
const SCALE_AT = 73;

function word(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}

function float(value: number): Buffer {
  return Buffer.from(Float64Array.of(value).buffer);
}

/** Magic, header size, version 4.1, no compression, then the size of the object with its header. */
function header(size: number): Buffer {
  return Buffer.concat([Buffer.from('5ea1100401000000', 'hex'), word(size)]);
}

function prefix(length: number, fields: Buffer[], residues: number): Buffer {
  const array = [header(24 + residues * 8), word(residues)];
  return Buffer.concat([header(length + residues * 8), Buffer.alloc(32), ...fields, ...array]);
}

export function isSealObject(bytes: Buffer): boolean {
  return bytes.toString('hex', 0, 3) === '5ea110';
}

/** What precedes the residues of a two-part ciphertext in NTT form (a public key is one), with a blank parms_id. */
export function ciphertextPrefix(degree: number, limbs: number): Buffer {
  const fields = [Buffer.of(1), word(2), word(degree), word(limbs), float(1), word(1)];
  return prefix(CIPHERTEXT_PREFIX_BYTES, fields, 2 * degree * limbs);
}

export function secretPrefix(degree: number, limbs: number): Buffer {
  return prefix(SECRET_PREFIX_BYTES, [word(degree * limbs), float(1)], degree * limbs);
}

/** The secret key modulo the ciphertext's primes, in NTT form. Its limb for the special prime is left out. */
export function secretResidues(secretKey: Uint8Array, { degree, primes }: Parameters): Uint8Array {
  if (!isFramedAs(secretKey, secretPrefix(degree, primes.length + 1))) throw malformedKey();
  return secretKey.subarray(SECRET_PREFIX_BYTES, SECRET_PREFIX_BYTES + degree * primes.length * 8);
}

export function malformedKey(): SilcaError {
  return new SilcaError('key', 'the key is not a well-formed SEAL key', 'Restore the key from a backup.');
}

export function ciphertextBytes({ degree, primes }: Parameters): number {
  return CIPHERTEXT_PREFIX_BYTES + 2 * degree * primes.length * 8;
}

/** Whether `bytes` has the length and framing that `expected` announces. SEAL itself looks the parms_id up safely. */
export function isFramedAs(bytes: Uint8Array, expected: Buffer): boolean {
  if (bytes.length !== Number(expected.readBigUInt64LE(8))) return false;
  return Buffer.from(bytes.subarray(0, expected.length)).fill(0, PARMS_ID.start, PARMS_ID.end).equals(expected);
}

/** Gives a serialised ciphertext the scale of its scheme. */
export function setScale(ciphertext: Buffer, parameters: Parameters): void {
  ciphertext.writeDoubleLE(parameters.scheme === 'silca' ? ckksScale(parameters) : 1, SCALE_AT);
}

/** Resets the scale to 1, for `isFramedAs`. Decryption takes the scale from the label. */
export function clearScale(ciphertext: Buffer): void {
  ciphertext.writeDoubleLE(1, SCALE_AT);
}
