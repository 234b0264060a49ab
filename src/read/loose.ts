// Ciphertexts that belong to no Silca table: what the loadable functions return.
import { decryptAnswer, isInParts } from '../engine/answer.js';
import { formatExact } from '../engine/integers.js';
import { C1_BYTES } from '../engine/packed.js';
import type { Scheme } from '../engine/scheme.js';
import { isSealObject } from '../engine/seal-format.js';

/** A shorter field is not taken for one, even a damaged one. */
export const LEAST_CIPHERTEXT_BYTES = 16;

export function inHex(bytes: Buffer): string {
  return `0x${bytes.toString('hex').toUpperCase()}`;
}

/** The bytes of a field that is meant as a ciphertext, even a damaged one: in hex, or if `mayBeRaw` as they are. */
export function ciphertextIn(field: Buffer, mayBeRaw: boolean): Buffer | undefined {
  if (field.length < LEAST_CIPHERTEXT_BYTES) return undefined;
  const isHex = /^(0x)?[0-9a-f]+$/i.test(field.toString('latin1', 0, 64));
  if (!isHex && !mayBeRaw) return undefined;
  const bytes = isHex ? Buffer.from(field.toString().replace(/^0x/i, ''), 'hex') : field;
  return bytes.length >= C1_BYTES || isInParts(bytes) || isSealObject(bytes) ? bytes : undefined;
}

/** The number in a field, if that is a ciphertext. */
export function openLoose(scheme: Scheme, field: Buffer, mayBeRaw: boolean): string | undefined {
  const ciphertext = ciphertextIn(field, mayBeRaw);
  return ciphertext && formatExact(decryptAnswer(scheme, ciphertext));
}
