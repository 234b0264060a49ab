// Parts of a record that only the owner of the secret key may read.
import { hkdfSync } from 'node:crypto';
import * as v from 'valibot';
import { KEY_BYTES, NONCE_BYTES, decryptBytes, encryptBytes } from '../engine/envelope.js';

/** Their length is rounded up to this. */
const PADDED_BYTES = 256;

/** Each key is used once, so a fixed nonce is safe. */
const NONCE = Buffer.alloc(NONCE_BYTES);

function keyOf(dataKey: Uint8Array, purpose: string): Buffer {
  return Buffer.from(hkdfSync('sha256', dataKey, '', purpose, KEY_BYTES));
}

/** A data key may seal only one value for each purpose. */
export function sealJson(value: unknown, dataKey: Uint8Array, purpose: string): Buffer {
  const text = Buffer.from(JSON.stringify(value));
  const padded = Buffer.alloc(PADDED_BYTES * Math.ceil(text.length / PADDED_BYTES), ' ');
  text.copy(padded);
  return encryptBytes(keyOf(dataKey, purpose), NONCE, padded);
}

/** Undefined if it is damaged. */
export function openJson<Value>(
  sealed: Uint8Array,
  dataKey: Uint8Array,
  purpose: string,
  shape: v.GenericSchema<unknown, Value>,
): Value | undefined {
  const opened = decryptBytes(keyOf(dataKey, purpose), NONCE, sealed);
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), shape), opened?.toString());
  return parsed.success ? parsed.output : undefined;
}
