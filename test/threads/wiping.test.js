// A thread's copy of a key is out of a test's reach, so these keys lie in memory that the threads share with it.
import { expect, test } from 'vitest';
import { generateKeys } from '../../dist/engine/keys.js';
import { chooseParameters } from '../../dist/engine/parameters.js';
import { Pool } from '../../dist/threads/pool.js';
import { scratch } from '../support/index.js';

const key = await generateKeys(chooseParameters());
const sampling = (secretKey) => ({ keys: { publicKey: key.publicKey.lattice, secretKey }, isSeeded: true });

test.each([
  ['read/worker.js', (lattice) => ({ key: { ...key, lattice }, tables: [] })],
  ['encrypt/worker.js', (secret) => ({ key: key.publicKey, sampling: sampling(secret) })],
  ['cache/warm-worker.js', (secret) => ({ folder: scratch(), key: key.publicKey, sampling: sampling(secret) })],
])('%s wipes the secret key when its pool closes', async (file, setupWith) => {
  const secret = new Uint8Array(new SharedArrayBuffer(key.lattice.length));
  secret.set(key.lattice);
  const pool = new Pool(new URL(`../../dist/${file}`, import.meta.url), 2, setupWith(secret));
  expect(secret.some(Boolean)).toBe(true);
  await pool.close();
  expect(secret.some(Boolean)).toBe(false);
});
