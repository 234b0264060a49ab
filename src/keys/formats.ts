// The four key files. docs/formats.md describes them.
import * as v from 'valibot';
import { Bytes, Count, type Format, KeyId, Natural } from '../base/document.js';
import { type PublicKey, identify } from '../engine/keys.js';
import { SCHEMES, isSound } from '../engine/parameters.js';

const remedy = 'Restore the key from a backup.';

const StoredPublicKey = v.pipe(
  v.object({
    parameters: v.pipe(
      v.object({
        scheme: v.picklist(SCHEMES),
        degree: Count,
        primes: v.array(Natural),
        decimals: Count,
        limit: Natural,
        plainModulus: Natural,
        unitBits: Count,
      }),
      v.check((parameters) => isSound(parameters)),
    ),
    lattice: Bytes,
    wrapping: Bytes,
  }),
  v.transform(({ parameters, lattice, wrapping }): PublicKey => identify(parameters, lattice, wrapping)),
);

export const PUBLIC_KEY: Format<PublicKey> = { name: 'silca public key', version: 1, body: StoredPublicKey, remedy };

export interface Lock {
  /** scrypt's N is 2^cost, with r = 8 and p = 1. */
  cost: number;
  salt: Uint8Array;
}

/** It repeats the public key, so that this one file is a full backup. */
export interface StoredSecretKey {
  publicKey: PublicKey;
  lock: Lock | null;
  secret: Uint8Array;
}

export const SECRET_KEY: Format<StoredSecretKey> = {
  name: 'silca secret key',
  version: 1,
  body: v.object({
    publicKey: StoredPublicKey,
    lock: v.nullable(v.object({ cost: v.pipe(Count, v.minValue(1), v.maxValue(20)), salt: Bytes })),
    secret: Bytes,
  }),
  remedy,
};

/** The secrets that a writer may be given. Neither decrypts. */
export const SIDE_KEYS = ['fingerprint', 'writer'] as const;
export type SideKey = (typeof SIDE_KEYS)[number];

export function sideFormat(part: SideKey): Format<{ keyId: string; secret: Uint8Array }> {
  return { name: `silca ${part} key`, version: 1, body: v.object({ keyId: KeyId, secret: Bytes }), remedy };
}
