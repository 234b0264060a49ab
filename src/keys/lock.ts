// The secret key as it is stored: plain, or locked with a passphrase.
import { randomBytes, scryptSync } from 'node:crypto';
import { SilcaError } from '../base/errors.js';
import { decryptBytes, encryptBytes } from '../engine/envelope.js';
import { type SecretKey, deriveWriterKey } from '../engine/keys.js';
import type { Lock, StoredSecretKey } from './formats.js';

/** 128 MiB and about a quarter of a second for each guess. */
const COST = 17;

// Every lock has a fresh salt, so no key sees this nonce twice.
const NONCE = Buffer.alloc(12);

function stretch(passphrase: string, { cost, salt }: Lock): Buffer {
  return scryptSync(passphrase.normalize('NFC'), salt, 32, { N: 2 ** cost, r: 8, p: 1, maxmem: 2 ** (cost + 11) });
}

export function store({ publicKey, wrapping, fingerprint, lattice }: SecretKey, passphrase?: string): StoredSecretKey {
  const secret = Buffer.concat([wrapping, fingerprint, lattice]);
  if (passphrase === undefined) return { publicKey, lock: null, secret };
  if (passphrase === '') throw new SilcaError('usage', 'the passphrase is empty', 'Choose a long one.');
  const lock = { cost: COST, salt: randomBytes(16) };
  return { publicKey, lock, secret: encryptBytes(stretch(passphrase, lock), NONCE, secret) };
}

export function restore({ publicKey, lock, secret }: StoredSecretKey, passphrase?: string): SecretKey {
  if (lock && passphrase === undefined) {
    throw new SilcaError(
      'key',
      'the secret key is locked',
      'Run this at a terminal, give --passphrase-file FILE, or set SILCA_PASSPHRASE.',
    );
  }
  const stretched = lock && stretch(passphrase ?? '', lock);
  const plain = stretched ? decryptBytes(stretched, NONCE, secret) : secret;
  stretched?.fill(0);
  if (!plain) throw new SilcaError('key', 'wrong passphrase', 'Try again.');
  const wrapping = plain.subarray(0, 32);
  return {
    publicKey,
    wrapping,
    writer: deriveWriterKey(wrapping),
    fingerprint: plain.subarray(32, 64),
    lattice: plain.subarray(64),
  };
}
