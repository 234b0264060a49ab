// Seals, opens and fingerprints a column at a time, with libsodium. A node:crypto object for each short value would
// take ten times as long as its arithmetic.
import { randomInt } from 'node:crypto';
import type { Libsodium } from 'libsodium-sumo';
import { damaged } from '../base/errors.js';
import {
  FINGERPRINT_BYTES,
  KEY_BYTES,
  NONCE_BYTES,
  PADDING_MARKS,
  TAG_BYTES,
  decryptBytes,
  sealedBytes,
  writeNonce,
} from './envelope.js';

/** Values in some memory: where each starts and where it ends. A start of 0 stands for NULL. */
export interface Fields {
  bytes: Uint8Array;
  spans: Int32Array;
}

export interface Opening {
  /** NULL for a row until it is opened. */
  values: Fields;
  /** Runs of version 1 were sealed with AES. */
  useKey(key: Uint8Array, cipher: 'chacha20-poly1305' | 'aes-256-gcm'): void;
  open(row: number, column: number, position: number): void;
}

const DIGEST_BYTES = 32;
const [MINUS, POINT, ZERO] = Buffer.from('-.0');

/** Each result is good until the next call. Its bytes start with one that is no value's, so no start is 0. */
export class Sealer {
  private readonly key: number;
  private readonly nonce: number;
  private readonly stateBytes: number;
  private readonly keyedState: number;
  private readonly state: number;
  private readonly digest: number;
  private work = 0;
  private workBytes = 0;

  private constructor(private readonly sodium: Libsodium) {
    this.stateBytes = sodium._crypto_auth_hmacsha256_statebytes();
    this.key = sodium._malloc(KEY_BYTES);
    this.nonce = sodium._malloc(NONCE_BYTES);
    this.keyedState = sodium._malloc(this.stateBytes);
    this.state = sodium._malloc(this.stateBytes);
    this.digest = sodium._malloc(DIGEST_BYTES);
  }

  static async load(): Promise<Sealer> {
    const { default: load } = await import('libsodium-sumo');
    const sodium = await load({ getRandomValue: () => randomInt(2 ** 32) });
    if (sodium._sodium_init() < 0) throw new Error('libsodium did not start');
    return new Sealer(sodium);
  }

  /**
   * ChaCha20-Poly1305 of the values at `firstPosition` and on. With a `width`, which all must be shorter than, they come
   * out equally long. A NULL is sealed too, so that the server can neither see one nor forge one.
   */
  seal(key: Uint8Array, column: number, firstPosition: number, { bytes, spans }: Fields, width?: number): Fields {
    const sealed = new Int32Array(spans.length);
    let total = 1;
    for (let i = 0; i < spans.length; i += 2) {
      const length = spans[i + 1] - spans[i];
      if (width !== undefined && length >= width) throw new Error('a value is wider than its column');
      sealed[i] = total;
      total += sealedBytes(length, width);
      sealed[i + 1] = total;
    }

    this.setKey(key);
    const heap = this.reserve(total);
    const { sodium, work, nonce } = this;
    heap.fill(0, work, work + total);
    for (let i = 0; i < spans.length; i += 2) {
      const at = work + sealed[i];
      const end = copy(bytes, spans[i], spans[i + 1], heap, at);
      heap[end] = spans[i] === 0 ? PADDING_MARKS.null : PADDING_MARKS.value;
      writeNonce(heap, nonce, column, firstPosition + i / 2);
      const padded = sealed[i + 1] - sealed[i] - TAG_BYTES;
      sodium._crypto_aead_chacha20poly1305_ietf_encrypt(at, 0, at, padded, 0, 0, 0, 0, 0, nonce, this.key);
    }
    return { bytes: heap.subarray(work, work + total), spans: sealed };
  }

  /** Undoes `seal`, for values that may be of different runs. */
  opening({ bytes, spans }: Fields): Opening {
    let total = 1;
    for (let i = 0; i < spans.length; i += 2) total += spans[i + 1] - spans[i];
    const heap = this.reserve(total);
    const { sodium, work, nonce } = this;
    const values = { bytes: heap.subarray(work, work + total), spans: new Int32Array(spans.length) };
    let at = work + 1;
    let aesKey: Uint8Array | undefined;

    const decrypt = (length: number): boolean => {
      if (!aesKey) {
        return (
          sodium._crypto_aead_chacha20poly1305_ietf_decrypt(at, 0, 0, at, length, 0, 0, 0, 0, nonce, this.key) === 0
        );
      }
      const padded = decryptBytes(aesKey, heap.subarray(nonce, nonce + NONCE_BYTES), heap.subarray(at, at + length));
      if (padded) heap.set(padded, at);
      return padded !== undefined;
    };
    const open = (row: number, column: number, position: number): void => {
      const length = copy(bytes, spans[2 * row], spans[2 * row + 1], heap, at) - at;
      writeNonce(heap, nonce, column, position);
      if (length <= TAG_BYTES || !decrypt(length)) throw damaged('a sealed value has been altered');
      let mark = at + length - TAG_BYTES - 1;
      while (mark > at && heap[mark] === 0) mark--;
      if (heap[mark] === PADDING_MARKS.null) return;
      values.spans[2 * row] = at - work;
      values.spans[2 * row + 1] = mark - work;
      at = mark;
    };
    const useKey: Opening['useKey'] = (key, cipher) => {
      this.setKey(key);
      aesKey = cipher === 'aes-256-gcm' ? key : undefined;
    };
    return { values, open, useKey };
  }

  /** What `fingerprint` in envelope.ts gives for each value. A number must be spelt with no leading zero or plus. */
  fingerprints(key: Uint8Array, { bytes, spans }: Fields, areNumbers: boolean): Fields {
    let longest = 0;
    for (let i = 0; i < spans.length; i += 2) longest = Math.max(longest, spans[i + 1] - spans[i]);
    const total = 1 + (spans.length / 2) * FINGERPRINT_BYTES;
    this.setKey(key);
    const heap = this.reserve(total + longest);
    const { sodium, work, state, keyedState, digest } = this;
    sodium._crypto_auth_hmacsha256_init(keyedState, this.key, KEY_BYTES);

    const hashed = new Int32Array(spans.length);
    const value = work + total;
    for (let i = 0; i < spans.length; i += 2) {
      if (spans[i] === 0) continue;
      const length = copy(bytes, spans[i], spans[i + 1], heap, value) - value;
      heap.copyWithin(state, keyedState, keyedState + this.stateBytes);
      sodium._crypto_auth_hmacsha256_update(state, value, areNumbers ? trimNumber(heap, value, length) : length, 0);
      sodium._crypto_auth_hmacsha256_final(state, digest);
      hashed[i] = 1 + (i / 2) * FINGERPRINT_BYTES;
      hashed[i + 1] = hashed[i] + FINGERPRINT_BYTES;
      copy(heap, digest, digest + FINGERPRINT_BYTES, heap, work + hashed[i]);
    }
    return { bytes: heap.subarray(work, work + total), spans: hashed };
  }

  /** Erases the keys and values. The instance is of no use afterwards. */
  wipe(): void {
    this.sodium.HEAPU8.fill(0);
  }

  private setKey(key: Uint8Array): void {
    if (key.length !== KEY_BYTES) throw damaged('a key of the protected columns has the wrong length');
    this.sodium.HEAPU8.set(key, this.key);
  }

  /** Makes that much room at `work`, and returns libsodium's memory. */
  private reserve(bytes: number): Uint8Array {
    const { sodium } = this;
    if (bytes > this.workBytes) {
      sodium._free(this.work);
      this.workBytes = 2 * bytes;
      this.work = sodium._malloc(this.workBytes);
      if (this.work === 0) throw new Error('libsodium is out of memory');
    }
    return sodium.HEAPU8;
  }
}

/** Returns the end of the copy. For a short value, a loop is quicker than making the view that `set` needs. */
function copy(from: Uint8Array, start: number, end: number, to: Uint8Array, at: number): number {
  if (end - start > 64) to.set(from.subarray(start, end), at);
  else for (let i = 0; i < end - start; i++) to[at + i] = from[start + i];
  return at + end - start;
}

/** Respells 1.50 as 1.5, 2.0 as 2 and -0 as 0, and returns the new length. */
function trimNumber(bytes: Uint8Array, at: number, length: number): number {
  let hasPoint = false;
  for (let i = 0; i < length; i++) hasPoint ||= bytes[at + i] === POINT;
  let end = at + length;
  while (hasPoint && bytes[end - 1] === ZERO) end--;
  if (bytes[end - 1] === POINT) end--;
  if (end - at !== 2 || bytes[at] !== MINUS || bytes[at + 1] !== ZERO) return end - at;
  bytes[at] = ZERO;
  return 1;
}
