// Making, locking and sharing keys: everything that writes a key file.
import { mkdir } from 'node:fs/promises';
import { isDocument, readDocument, writeDocument } from '../base/document.js';
import { SilcaError } from '../base/errors.js';
import { PRIVATE_FOLDER, list } from '../base/files.js';
import { sweep } from '../durable/draft.js';
import { createFile, replaceFile } from '../durable/publish.js';
import { type PublicKey, type SecretKey, generateKeys } from '../engine/keys.js';
import { type Wishes, chooseParameters } from '../engine/parameters.js';
import { PUBLIC_KEY, SECRET_KEY, SIDE_KEYS, type SideKey, sideFormat } from './formats.js';
import { Home, type HomeOptions } from './home.js';
import { store } from './lock.js';
import { type KeySummary, summariseKey } from './summary.js';

export interface KeygenOptions extends HomeOptions, Wishes {
  /** Locks the new secret key with `passphrase`. */
  lock?: boolean;
}

function occupied(home: Home): SilcaError {
  return new SilcaError(
    'key',
    `${home.folder}: there is already a key here, and a key is never overwritten`,
    'Use it as it is, or give the new one a folder of its own with --home.',
  );
}

async function newPassphrase(home: Home): Promise<string> {
  const passphrase = await home.passphrase();
  if (passphrase !== undefined) return passphrase;
  throw new SilcaError(
    'usage',
    'locking needs a passphrase',
    'Run this at a terminal, give --passphrase-file FILE, or set SILCA_PASSPHRASE.',
  );
}

export async function keygen(options: KeygenOptions = {}): Promise<KeySummary> {
  const parameters = chooseParameters(options);
  const home = new Home(options);
  await mkdir(home.folder, { recursive: true, mode: PRIVATE_FOLDER });
  await sweep(home.folder, { isThorough: true });
  if ((await list(home.folder)).includes('public.key')) throw occupied(home);

  // secret.key is written first and holds everything, so a keygen that was killed after that is finished, not redone.
  const earlier = await home.findSecretKey();
  if (earlier) {
    const { scheme, limit, decimals } = earlier.publicKey.parameters;
    const same = scheme === parameters.scheme && limit === parameters.limit && decimals === parameters.decimals;
    if (!same || Boolean(earlier.lock) !== Boolean(options.lock)) throw occupied(home);
  } else {
    const passphrase = options.lock ? await newPassphrase(home) : undefined;
    const stored = store(await generateKeys(parameters), passphrase);
    if (!(await createFile(home.paths.secret, writeDocument(SECRET_KEY, stored)))) throw occupied(home);
    return finish(new Home({ home: home.folder, passphrase }));
  }
  return finish(home);
}

/** Gives the keys that a load needs files of their own, so that it needs no passphrase. */
async function writeSideKeys(home: Home, key: SecretKey): Promise<void> {
  for (const part of SIDE_KEYS)
    await replaceFile(
      home.paths[part],
      writeDocument(sideFormat(part), { keyId: key.publicKey.id, secret: key[part] }),
    );
}

async function finish(home: Home): Promise<KeySummary> {
  const key = await home.secretKey();
  const { publicKey } = key;
  await writeSideKeys(home, key);
  await createFile(home.paths.public, writeDocument(PUBLIC_KEY, publicKey));
  return summariseKey(home, publicKey);
}

/** Locks an unlocked secret key with `passphrase`. */
export async function lockKey(options: HomeOptions = {}): Promise<void> {
  const home = new Home(options);
  if ((await home.findSecretKey())?.lock) {
    throw new SilcaError(
      'key',
      'the secret key is already locked',
      'To change its passphrase, `silca key unlock` first.',
    );
  }
  const key = await home.secretKey();
  const stored = store(key, await newPassphrase(home));
  await writeSideKeys(home, key);
  // A keygen that was killed may have left a second, unlocked name for the key.
  await sweep(home.folder, { isThorough: true });
  await replaceFile(home.paths.secret, writeDocument(SECRET_KEY, stored));
}

export async function unlockKey(options: HomeOptions = {}): Promise<void> {
  const home = new Home(options);
  await replaceFile(home.paths.secret, writeDocument(SECRET_KEY, store(await home.secretKey())));
}

/** The text of the public key, the fingerprint key or the writer key, for `importKey` on a writer. */
export async function exportKey(part: 'public' | SideKey, options: HomeOptions = {}): Promise<string> {
  const home = new Home(options);
  const key = await home.publicKey();
  if (part === 'public') return writeDocument(PUBLIC_KEY, key);
  return writeDocument(sideFormat(part), { keyId: key.id, secret: await home.sideKey(part, key) });
}

/** Adds what `exportKey` gave to a home. Importing the same thing again changes nothing. */
export async function importKey(text: string, options: HomeOptions = {}): Promise<KeySummary> {
  const home = new Home(options);
  if (isDocument(SECRET_KEY, text)) {
    throw new SilcaError(
      'key',
      'this is a secret key, which a writer must not have',
      'Use `silca key export --public`.',
    );
  }
  let key: PublicKey;
  const part = SIDE_KEYS.find((each) => isDocument(sideFormat(each), text));
  if (part) {
    const stored = readDocument(sideFormat(part), text);
    key = await home.publicKey();
    if (stored.keyId !== key.id) {
      throw new SilcaError('key', `this belongs to key ${stored.keyId}, not ${key.id}`, 'Import it in that home.');
    }
    await createFile(home.paths[part], writeDocument(sideFormat(part), stored));
  } else {
    key = readDocument(PUBLIC_KEY, text);
    await mkdir(home.folder, { recursive: true, mode: PRIVATE_FOLDER });
    if (!(await home.findPublicKey())) await createFile(home.paths.public, writeDocument(PUBLIC_KEY, key));
    if ((await home.publicKey()).id !== key.id) throw occupied(home);
  }
  return summariseKey(home, key);
}
