import { randomBytes } from 'node:crypto';
import { closeSync, fstatSync, fsync, openSync, readSync, renameSync, rmSync, statSync } from 'node:fs';
import { chmod, mkdir, open, readFile, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import * as v from 'valibot';
import { type Format, KeyId, Natural, readDocument, writeDocument } from '../base/document.js';
import { isDraft, sweep } from '../durable/draft.js';
import { requireDurableFolders } from '../durable/platform.js';
import { createFile } from '../durable/publish.js';
import type { PublicKey } from '../engine/keys.js';
import type { SamplerName } from '../engine/masks.js';
import { drawRadices } from '../engine/schemes.js';
import { SilcaError, errorCode, explain, within } from '../base/errors.js';
import { PRIVATE_FILE, PRIVATE_FOLDER, ifPresent, list } from '../base/files.js';
import { HEADER_BYTES, type Shape, checkSegment, checkVersion } from './segment.js';
import { type SegmentName, Stamper, formatName, keepsBirth, openAsOwn, parseName, statAsOwn } from './stamp.js';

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
  private hasBirths?: Promise<boolean>;

  constructor(
    readonly folder: string,
    readonly key: PublicKey,
    /** With `seal`, seeded segments are passed over. */
    private readonly sampler: SamplerName = 'auto',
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
    const names = (await list(this.folder)).flatMap((file) => parseName(file) ?? []);
    return names.filter(({ isSeeded }) => !isSeeded || this.sampler === 'auto');
  }

  async census(): Promise<Census> {
    const census = { masks: 0, bytes: 0, foreignMasks: 0 };
    for (const { name, bytes, isNative } of await this.inspect()) {
      census[isNative ? 'masks' : 'foreignMasks'] += name.masks;
      census.bytes += bytes;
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

  /**
   * Adds a segment by way of a draft folder. `fill` makes the bytes of the segment with that id. Returns false if the
   * cache was cleared meanwhile.
   */
  async add(shape: Shape, draftFolder: string, fill: (id: string) => Uint8Array): Promise<boolean> {
    const id = randomBytes(16).toString('hex');
    const path = join(draftFolder, id);
    const handle = await ifPresent(open(path, 'wx', PRIVATE_FILE));
    if (!handle) return false;
    try {
      await handle.writeFile(fill(id));
      await handle.sync();
      return await this.enrol(path, { ...shape, id });
    } catch (error) {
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
    let folder: number | undefined;
    let file: number | undefined;
    try {
      folder = openSync(this.folder, 'r');
      file = openAsOwn(path);
      await this.take(name, folder, file);
      return file;
    } catch (error) {
      if (file !== undefined) closeSync(file);
      if (errorCode(error) === 'ENOENT') return undefined;
      throw explain(error, path);
    } finally {
      if (folder !== undefined) closeSync(folder);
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
    const held = new Set(segments.filter(({ isNative }) => isNative).map(({ name }) => name.id));
    let adopted = 0;
    for (const { name } of segments.filter(({ isNative }) => !isNative)) {
      const path = join(this.folder, formatName(name));
      if (held.has(name.id)) {
        await rm(path, { force: true });
        continue;
      }
      held.add(name.id);
      await chmod(path, PRIVATE_FILE);
      if (await this.enrol(path, name)) adopted += name.masks;
    }
    return adopted;
  }

  /** `folder` and `file` are the descriptors of the cache and of the segment. */
  private async take(name: SegmentName, folder: number, file: number): Promise<void> {
    const path = join(this.folder, formatName(name));
    const status = fstatSync(file, { bigint: true });
    if (!new Stamper(fstatSync(folder, { bigint: true })).isNative(name, status)) throw this.copied();
    const header = Buffer.alloc(HEADER_BYTES);
    readSync(file, header);
    within(path, () => checkVersion(header));

    // The rename is the claim: one process alone can win it. It reaches the disk before any mask is read.
    const claimed = join(this.folder, name.id + CLAIMED);
    renameSync(path, claimed);
    rmSync(claimed, { force: true });
    await promisify(fsync)(folder);
    if (status.nlink > 1n) throw this.linked();
    within(this.folder, () => checkSegment(header, Number(status.size), this.key, name));
  }

  /** Names a file as a segment born here. Returns false if it is gone. */
  private async enrol(path: string, name: Omit<SegmentName, 'stamp'>): Promise<boolean> {
    const move = async (): Promise<boolean> => {
      const file = statAsOwn(path);
      if (!file) return false;
      this.hasBirths ??= keepsBirth(this.folder);
      const stamp = new Stamper(statSync(this.folder, { bigint: true })).stamp(file, await this.hasBirths);
      await rename(path, join(this.folder, formatName({ ...name, stamp })));
      return true;
    };
    const isEnrolled = await ifPresent(move());
    if (!isEnrolled) this.hasBirths = undefined;
    return isEnrolled ?? false;
  }

  private async inspect(): Promise<{ name: SegmentName; bytes: number; isNative: boolean }[]> {
    const folder = await ifPresent(stat(this.folder, { bigint: true }));
    if (!folder) return [];
    const stamper = new Stamper(folder);
    // Finding that a segment comes from an image copies it, so one such find stands for all the rest.
    let isFromImage = false;
    return (await this.segments()).flatMap((name) => {
      const path = join(this.folder, formatName(name));
      const file = statSync(path, { bigint: true, throwIfNoEntry: false });
      if (!file) return [];
      const seemsNative = stamper.isNative(name, file);
      if (seemsNative && !isFromImage) isFromImage = !stamper.isNative(name, statAsOwn(path) ?? file);
      return [{ name, bytes: Number(file.size), isNative: seemsNative && !isFromImage }];
    });
  }

  private linked(): SilcaError {
    const problem = `${this.folder}: a segment has a hard link elsewhere, from which it could come back; it has been discarded`;
    return new SilcaError('storage', problem, 'Run `silca cache clear`, and keep the cache out of backups.');
  }

  private copied(): SilcaError {
    return new SilcaError(
      'storage',
      `${this.folder}: this cache was copied or restored, or came with a container's image, so its masks may be used elsewhere too`,
      'Run `silca cache clear`. Only if no other copy has been or will be used, run `silca cache adopt`.',
    );
  }
}
