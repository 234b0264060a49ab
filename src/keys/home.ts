import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import envPaths from 'env-paths';
import { type Format, readDocument } from '../base/document.js';
import { SilcaError, within } from '../base/errors.js';
import { ifPresent } from '../base/files.js';
import { type PublicKey, type SecretKey, wipeKey } from '../engine/keys.js';
import { type SamplerName, type Sampling, chooseSampling } from '../engine/masks.js';
import { wrongKey } from '../engine/scheme.js';
import { PUBLIC_KEY, SECRET_KEY, type SideKey, type StoredSecretKey, sideFormat } from './formats.js';
import { restore } from './lock.js';

export interface HomeOptions {
  /** The folder of the keys and the cache. By default SILCA_HOME, else the platform's usual place. */
  home?: string;
  /** The passphrase of a locked secret key, or a function to call if one turns out to be needed. */
  passphrase?: string | (() => Promise<string | undefined>);
}

/** The folder that holds one key, its cache, and what is known of its tables. This class only reads it. */
export class Home {
  readonly folder: string;
  readonly paths: Record<'public' | 'secret' | SideKey | 'cache' | 'tables' | 'halts', string>;

  constructor(private readonly options: HomeOptions = {}) {
    this.folder = resolve(options.home || process.env.SILCA_HOME || envPaths('silca', { suffix: '' }).data);
    this.paths = {
      public: join(this.folder, 'public.key'),
      secret: join(this.folder, 'secret.key'),
      fingerprint: join(this.folder, 'fingerprint.key'),
      writer: join(this.folder, 'writer.key'),
      cache: join(this.folder, 'cache'),
      tables: join(this.folder, 'known-tables'),
      halts: join(this.folder, 'halted-tables'),
    };
  }

  /** The public key, from its own file or else from the copy in the secret key's. */
  async findPublicKey(): Promise<PublicKey | undefined> {
    return (await read(PUBLIC_KEY, this.paths.public)) ?? (await this.findSecretKey())?.publicKey;
  }

  async publicKey(): Promise<PublicKey> {
    const key = await this.findPublicKey();
    if (key) return key;
    throw new SilcaError(
      'key',
      `${this.folder}: there is no key here`,
      'Run `silca keygen`, or `silca key import` on a writer, or point --home at the folder that holds the key.',
    );
  }

  findSecretKey(): Promise<StoredSecretKey | undefined> {
    return read(SECRET_KEY, this.paths.secret);
  }

  async secretKey(): Promise<SecretKey> {
    const stored = await this.findSecretKey();
    if (!stored) {
      await this.publicKey();
      throw new SilcaError(
        'key',
        `${this.paths.secret}: the secret key is not here, so this home can encrypt but not decrypt`,
        'Point --home at the folder that holds secret.key.',
      );
    }
    const passphrase = stored.lock ? await this.passphrase() : undefined;
    return within(this.paths.secret, () => restore(stored, passphrase));
  }

  async passphrase(): Promise<string | undefined> {
    const { passphrase } = this.options;
    return typeof passphrase === 'function' ? passphrase() : passphrase;
  }

  /** How to make masks. The secret key only makes them quicker and smaller. */
  async sampling(key: PublicKey, sampler?: SamplerName): Promise<Sampling> {
    const keys = { publicKey: key.lattice, secretKey: await this.ifAtHand(key, 'lattice') };
    return chooseSampling(key.parameters, keys, sampler);
  }

  /** From its own file. */
  async findSideKey(part: SideKey, key: PublicKey): Promise<Uint8Array | undefined> {
    const stored = await read(sideFormat(part), this.paths[part]);
    if (stored && stored.keyId !== key.id) throw wrongKey(stored.keyId, key.id).at(this.paths[part]);
    return stored?.secret;
  }

  /** Without it a load is not signed. A home that is older than that file has it inside the secret key. */
  async findWriterKey(key: PublicKey): Promise<Uint8Array | undefined> {
    return (await this.findSideKey('writer', key)) ?? this.ifAtHand(key, 'writer');
  }

  /** What a table's description can be checked with, when nothing is to be decrypted. */
  async checker(): Promise<{ publicKey: PublicKey; writer?: Uint8Array }> {
    const publicKey = await this.publicKey();
    return { publicKey, writer: await this.findWriterKey(publicKey) };
  }

  async sideKey(part: SideKey, key: PublicKey): Promise<Uint8Array> {
    const secret = await this.findSideKey(part, key);
    if (secret) return secret;
    if (await this.findSecretKey()) return partOf(await this.secretKey(), part);
    const otherwise = part === 'fingerprint' ? ', or use --seal' : '';
    throw new SilcaError(
      'key',
      `${this.paths[part]}: the ${part} key is not here`,
      `Run \`silca key export --${part}\` in the owner's home and \`silca key import\` here${otherwise}.`,
    );
  }

  /** Part of the secret key, unless that is absent, locked or unreadable. */
  private async ifAtHand(key: PublicKey, part: 'lattice' | 'writer'): Promise<Uint8Array | undefined> {
    const stored = await this.findSecretKey().catch(() => undefined);
    return stored && !stored.lock && stored.publicKey.id === key.id ? partOf(restore(stored), part) : undefined;
  }
}

/** The rest of the key is wiped. */
function partOf(key: SecretKey, part: SideKey | 'lattice'): Uint8Array {
  const copy = new Uint8Array(key[part]);
  wipeKey(key);
  return copy;
}

async function read<Body>(format: Format<Body>, path: string): Promise<Body | undefined> {
  const text = await ifPresent(readFile(path, 'utf8'));
  return text === undefined ? undefined : within(path, () => readDocument(format, text));
}
