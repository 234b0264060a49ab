import { randomBytes } from 'node:crypto';
import {
  type BigIntStats,
  closeSync,
  fstatSync,
  fsync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { chmod, mkdir, open, readFile, rename, rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import * as v from 'valibot';
import { type Format, KeyId, Natural, readDocument, writeDocument } from '../document.js';
import { isDraft, sweep } from '../durable/draft.js';
import { requireDurableFolders } from '../durable/platform.js';
import { createFile } from '../durable/publish.js';
import type { PublicKey } from '../engine/keys.js';
import { drawRadices } from '../engine/schemes.js';
import { SilcaError, errorCode, explain, within } from '../errors.js';
import { PRIVATE_FILE, PRIVATE_FOLDER, ifPresent, list } from '../files.js';
import { HEADER_BYTES, checkSegment, checkVersion } from './segment.js';
import { type SegmentName, formatName, isNative, parseName, stampFor } from './stamp.js';

const RADICES: Format<{ keyId: string; radices: bigint[] }> = {
  name: 'silca radices',
  version: 1,
  body: v.object({ keyId: KeyId, radices: v.pipe(v.array(Natural), v.minLength(1)) }),
  remedy: 'Run `silca cache clear`, then `silca warm`.',
};

// The first line is fixed by the Cache Directory Tagging Specification. Backup tools skip a folder that has it.
const CACHEDIR_TAG =
  'Signature: 8a477f597d28d172789f06886806bc55\n# Single-use masks of silca. Never copy or restore.\n';

/** What a segment is renamed to when it is claimed. It has that name only for a moment, and anyone may remove it. */
const CLAIMED = '.claimed';

export interface Census {
  masks: number;
  bytes: number;
  /** Masks in segments that were copied or restored, and await adoption. */
  foreignMasks: number;
}

/** The folder of mask segments. Any number of processes, and the MySQL plugin, may use it at once. */
export class Cache {
  constructor(
    readonly folder: string,
    readonly key: PublicKey,
  ) {}

  /** Makes the folder if need be, and returns its radices. */
  async create(): Promise<bigint[]> {
    await mkdir(this.folder, { recursive: true, mode: PRIVATE_FOLDER });
    await chmod(this.folder, PRIVATE_FOLDER);
    await createFile(join(this.folder, 'CACHEDIR.TAG'), CACHEDIR_TAG);
    const drawn = { keyId: this.key.id, radices: await this.radices() };
    await createFile(join(this.folder, 'radices.json'), writeDocument(RADICES, drawn));
    return this.radices();
  }

  /** The cache's radices, or fresh ones if there is no cache. */
  async radices(): Promise<bigint[]> {
    const path = join(this.folder, 'radices.json');
    const text = await ifPresent(readFile(path, 'utf8'));
    if (text === undefined) return drawRadices(this.key.parameters);
    const { keyId, radices } = within(path, () => readDocument(RADICES, text));
    if (keyId === this.key.id) return radices;
    throw new SilcaError('key', `${this.folder}: this cache was made for another key`, 'Run `silca cache clear`.');
  }

  async segments(): Promise<SegmentName[]> {
    return (await list(this.folder)).map(parseName).filter((name) => name !== undefined);
  }

  async census(): Promise<Census> {
    const census = { masks: 0, bytes: 0, foreignMasks: 0 };
    for (const { name, file, native } of await this.inspect()) {
      census[native ? 'masks' : 'foreignMasks'] += name.masks;
      census.bytes += Number(file.size);
    }
    return census;
  }

  /** Tidies up after dead processes and refuses a copied cache or another key's. Returns the number of masks. */
  async check(): Promise<number> {
    await sweep(this.folder);
    const claimed = (await list(this.folder)).filter((name) => name.endsWith(CLAIMED));
    for (const name of claimed) await rm(join(this.folder, name), { force: true });
    await this.radices();
    const { masks, foreignMasks } = await this.census();
    if (foreignMasks > 0) throw this.copied();
    return masks;
  }

  /** Adds a segment by way of a draft folder. `fill` makes its bytes. Returns false if the cache was cleared meanwhile. */
  async add(masks: number, draftFolder: string, fill: () => Uint8Array): Promise<boolean> {
    const name = { id: randomBytes(16).toString('hex'), masks };
    const partial = join(draftFolder, name.id);
    const handle = await ifPresent(open(partial, 'wx', PRIVATE_FILE));
    if (!handle) return false;
    try {
      const before = await handle.stat({ bigint: true });
      await handle.writeFile(fill());
      await handle.sync();
      return await this.enrol(partial, name, before, await handle.stat({ bigint: true }));
    } catch (error) {
      await rm(partial, { force: true });
      throw explain(error, this.folder);
    } finally {
      await handle.close();
    }
  }

  /**
   * Takes a segment for this process alone, and returns the descriptor of its file, which no longer has a name. Returns
   * undefined if another process got it first. Most calls are synchronous: each is quicker than a thread's waking.
   */
  async claim(name: SegmentName): Promise<number | undefined> {
    requireDurableFolders();
    const path = join(this.folder, formatName(name));
    const opened: number[] = [];
    try {
      const [folder, fd] = [this.folder, path].map((each) => opened[opened.push(openSync(each, 'r')) - 1]);
      const file = fstatSync(fd, { bigint: true });
      if (!isNative(name, fstatSync(folder, { bigint: true }), file)) throw this.copied();
      const header = Buffer.alloc(HEADER_BYTES);
      readSync(fd, header);
      within(path, () => checkVersion(header));

      // The rename is the claim: one process alone can win it. It reaches the disk before any mask is read.
      const claimed = join(this.folder, name.id + CLAIMED);
      renameSync(path, claimed);
      rmSync(claimed, { force: true });
      await promisify(fsync)(folder);
      if (file.nlink > 1n) throw this.linked();
      within(this.folder, () => checkSegment(header, Number(file.size), this.key, name.masks));
      return opened.pop();
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return undefined;
      throw explain(error, path);
    } finally {
      opened.forEach((fd) => closeSync(fd));
    }
  }

  /** Removes Silca's own files, and the folder if nothing else is in it. */
  async clear(): Promise<void> {
    const isOurs = (name: string): boolean =>
      name.endsWith('.masks') || name.endsWith(CLAIMED) || isDraft(name) || name === 'radices.json';
    for (const name of (await list(this.folder)).filter(isOurs)) {
      await rm(join(this.folder, name), { recursive: true, force: true, maxRetries: 3 });
    }
    if ((await list(this.folder)).join() === 'CACHEDIR.TAG') await rm(this.folder, { recursive: true, force: true });
  }

  /** Accepts copied segments as this cache's own. Returns the number of masks adopted. */
  async adopt(): Promise<number> {
    const segments = await this.inspect();
    if (segments.length > 0) await this.create();
    const held = new Set(segments.filter(({ native }) => native).map(({ name }) => name.id));
    let adopted = 0;
    for (const { name, file } of segments.filter(({ native }) => !native)) {
      const path = join(this.folder, formatName(name));
      if (held.has(name.id)) {
        await rm(path, { force: true });
        continue;
      }
      held.add(name.id);
      await chmod(path, PRIVATE_FILE);
      await utimes(path, new Date(), new Date());
      if (await this.enrol(path, name, file, await stat(path, { bigint: true }))) adopted += name.masks;
    }
    return adopted;
  }

  /** Names a file as a segment born here. A time of birth that moved when the file changed is not one. */
  private async enrol(
    path: string,
    name: Omit<SegmentName, 'stamp'>,
    before: BigIntStats,
    after: BigIntStats,
  ): Promise<boolean> {
    const move = async (): Promise<true> => {
      const stamp = stampFor(
        await stat(this.folder, { bigint: true }),
        after,
        before.birthtimeNs === after.birthtimeNs,
      );
      await rename(path, join(this.folder, formatName({ ...name, stamp })));
      return true;
    };
    return (await ifPresent(move())) ?? false;
  }

  private async inspect(): Promise<{ name: SegmentName; file: BigIntStats; native: boolean }[]> {
    const folder = await ifPresent(stat(this.folder, { bigint: true }));
    if (!folder) return [];
    return (await this.segments()).flatMap((name) => {
      const file = statSync(join(this.folder, formatName(name)), { bigint: true, throwIfNoEntry: false });
      return file ? [{ name, file, native: isNative(name, folder, file) }] : [];
    });
  }

  private linked(): SilcaError {
    const problem = `${this.folder}: a segment has a hard link elsewhere, from which it could come back; it has been discarded`;
    return new SilcaError('storage', problem, 'Run `silca cache clear`, and keep the cache out of backups.');
  }

  private copied(): SilcaError {
    return new SilcaError(
      'storage',
      `${this.folder}: this cache was copied or restored, so its masks may be used elsewhere too`,
      'Run `silca cache clear`. Only if no other copy has been or will be used, run `silca cache adopt`.',
    );
  }
}
