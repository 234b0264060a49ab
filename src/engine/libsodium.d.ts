// The part of libsodium's WebAssembly build that Silca calls. Arguments are addresses in its memory, and each 64-bit
// length is two numbers, low half first.
declare module 'libsodium-sumo' {
  type Length = [low: number, high: number];

  export interface Libsodium {
    /** Growing the memory replaces this. */
    HEAPU8: Uint8Array;
    _sodium_init(): number;
    _malloc(bytes: number): number;
    _free(at: number): void;
    _crypto_aead_chacha20poly1305_ietf_encrypt(
      ...call: [to: number, written: 0, from: number, ...Length, extra: 0, ...Length, 0, nonce: number, key: number]
    ): number;
    _crypto_aead_chacha20poly1305_ietf_decrypt(
      ...call: [to: number, written: 0, 0, from: number, ...Length, extra: 0, ...Length, nonce: number, key: number]
    ): number;
    _crypto_auth_hmacsha256_statebytes(): number;
    _crypto_auth_hmacsha256_init(state: number, key: number, keyBytes: number): number;
    _crypto_auth_hmacsha256_update(state: number, from: number, ...length: Length): number;
    _crypto_auth_hmacsha256_final(state: number, to: number): number;
  }

  export default function load(options: { getRandomValue: () => number }): Promise<Libsodium>;
}
