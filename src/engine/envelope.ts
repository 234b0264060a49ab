// The keys and the layout of sealed and fingerprinted columns. sealer.ts does the work on whole columns.
import {
  type KeyObject,
  createCipheriv,
  createDecipheriv,
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  hkdfSync,
  randomBytes,
} from 'node:crypto';
import { damaged } from '../base/errors.js';

export const KEY_BYTES = 32;
export const NONCE_BYTES = 12;
export const TAG_BYTES = 16;
const LEAST_PADDED_BYTES = 32;
export const PADDING_MARKS = { value: 0x80, null: 0x81 } as const;
export const FINGERPRINT_BYTES = 16;

/** AES-256-GCM: the ciphertext, then the tag. A nonce must never repeat under one key. */
export function encryptBytes(key: Uint8Array, nonce: Uint8Array, plaintext: Uint8Array): Buffer {
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** Returns undefined if the key, the nonce or any byte is wrong. */
export function decryptBytes(key: Uint8Array, nonce: Uint8Array, sealed: Uint8Array): Buffer | undefined {
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: TAG_BYTES });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    // GCM holds nothing back for `final`, and joining the two would leave a copy that nobody can wipe.
    const plaintext = decipher.update(sealed.subarray(0, -TAG_BYTES));
    decipher.final();
    return plaintext;
  } catch {
    return undefined;
  }
}

/** PKCS #8 for an X25519 key, up to its 32 bytes (RFC 8410). */
const X25519_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');

/**
 * An X25519 pair, each half as its 32 raw bytes. Any 32 bytes are a secret key. Exporting a key from generateKeyPairSync
 * deadlocks Node 20 if the garbage collector runs meanwhile.
 */
export function generateWrappingKeys(): { publicKey: Buffer; secretKey: Buffer } {
  const secretKey = randomBytes(KEY_BYTES);
  const imported = createPrivateKey({ format: 'der', type: 'pkcs8', key: Buffer.concat([X25519_PREFIX, secretKey]) });
  const publicKey = createPublicKey(imported).export({ format: 'der', type: 'spki' }).subarray(-KEY_BYTES);
  return { publicKey, secretKey };
}

function importX25519(publicKey: Uint8Array, secretKey?: Uint8Array): KeyObject {
  const encode = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64url');
  const key = { kty: 'OKP', crv: 'X25519', x: encode(publicKey) };
  return secretKey
    ? createPrivateKey({ format: 'jwk', key: { ...key, d: encode(secretKey) } })
    : createPublicKey({ format: 'jwk', key });
}

function wrappingKey(privateKey: KeyObject, publicKey: KeyObject, ephemeral: Uint8Array, owner: Uint8Array): Buffer {
  const salt = Buffer.concat([ephemeral, owner]);
  return Buffer.from(hkdfSync('sha256', diffieHellman({ privateKey, publicKey }), salt, 'silca data key 1', KEY_BYTES));
}

/** A fresh key for one run, and the same key wrapped so that only the owner of `owner` can have it back. */
export function createDataKey(owner: Uint8Array): { key: Buffer; wrapped: Buffer } {
  const key = randomBytes(KEY_BYTES);
  const { publicKey, secretKey } = generateWrappingKeys();
  const wrapper = wrappingKey(importX25519(publicKey, secretKey), importX25519(owner), publicKey, owner);
  // The wrapping key is used once, so a fixed nonce is safe.
  return { key, wrapped: Buffer.concat([publicKey, encryptBytes(wrapper, Buffer.alloc(NONCE_BYTES), key)]) };
}

export function unwrapDataKey(wrapped: Uint8Array, owner: Uint8Array, secretKey: Uint8Array): Buffer {
  const ephemeral = wrapped.subarray(0, KEY_BYTES);
  let key: Buffer | undefined;
  try {
    const wrapper = wrappingKey(importX25519(owner, secretKey), importX25519(ephemeral), ephemeral, owner);
    key = decryptBytes(wrapper, Buffer.alloc(NONCE_BYTES), wrapped.subarray(KEY_BYTES));
  } catch {
    // OpenSSL refuses a short or degenerate point, which is damage like any other.
  }
  if (!key) throw damaged('the data key of the sealed columns is damaged');
  return key;
}

/** A cell's place in its run. It is the nonce: it never repeats under a data key, and a moved cell does not open. */
export function writeNonce(to: Uint8Array, at: number, column: number, position: number): void {
  // A position in a run has 32 bits, and 64 are set aside for it.
  for (let i = 0; i < 4; i++) {
    to[at + i] = column >>> (8 * i);
    to[at + 4 + i] = position >>> (8 * i);
    to[at + 8 + i] = 0;
  }
}

/**
 * A value is padded to the `width` of its column, if that has one. Otherwise it is padded to a power of two, so that a
 * length tells the server only its own logarithm.
 */
export function sealedBytes(length: number, width?: number): number {
  return (width ?? Math.max(LEAST_PADDED_BYTES, 1 << (32 - Math.clz32(length)))) + TAG_BYTES;
}

export function isSealedLength(length: number): boolean {
  return sealedBytes(length - TAG_BYTES - 1) === length;
}

/** The keyed hash of a value. It is the same in every column and table, which is what lets them be joined. */
export function fingerprint(key: Uint8Array, value: string, isNumber: boolean): Buffer {
  // 1.50 and 1.5 are one number.
  const canonical = isNumber && value.includes('.') ? value.replace(/\.?0*$/, '') : value;
  return createHmac('sha256', key).update(canonical).digest().subarray(0, FINGERPRINT_BYTES);
}
