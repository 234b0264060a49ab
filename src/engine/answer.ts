// What a keyless function returns: one ciphertext, or a sum in several parts. docs/formats.md has the layout.
import { damaged, newerFormat } from '../base/errors.js';
import { type Exact, add } from './integers.js';
import type { Scheme } from './scheme.js';

const MAGIC = 'SLCP';
const VERSION = 1;
const HEADER_BYTES = 12;

/** A weight of 38 digits has no more hexadecimal places than this. */
const MAX_PLACE = 32;

/** Whether the bytes claim to be a sum in parts. */
export function isInParts(answer: Buffer): boolean {
  return answer.toString('latin1', 0, 4) === MAGIC;
}

export function decryptAnswer(scheme: Scheme, answer: Buffer): Exact {
  if (!isInParts(answer)) return scheme.decryptValue(answer);
  const malformed = damaged('this sum is cut short or malformed');
  if (answer.length < HEADER_BYTES) throw malformed;
  if (answer.readUInt32LE(4) > VERSION) throw newerFormat('sum', answer.readUInt32LE(4), VERSION);
  let total: Exact = { units: 0n, decimals: 0 };
  let at = HEADER_BYTES;
  for (let parts = answer.readUInt32LE(8); parts > 0; parts--) {
    if (at + 8 > answer.length) throw malformed;
    const length = answer.readUInt32LE(at);
    // The place is stored twice, since nothing else would show that it was damaged.
    const place = answer.readUInt16LE(at + 4);
    if (place > MAX_PLACE || place !== answer.readUInt16LE(at + 6)) throw malformed;
    const start = at + 8;
    at = start + length;
    const { units, decimals } = scheme.decryptValue(answer.subarray(start, at));
    total = add(total, { units: units << BigInt(4 * place), decimals });
  }
  if (at !== answer.length || at === HEADER_BYTES) throw malformed;
  return total;
}
