import { mkdir, statfs } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { Draft } from '../durable/draft.js';
import type { Sampling } from '../engine/masks.js';
import { SilcaError } from '../base/errors.js';
import { PRIVATE_FOLDER, ifPresent } from '../base/files.js';
import type { Observer } from '../base/observer.js';
import { Pool } from '../threads/pool.js';
import { count, size } from '../base/wording.js';
import type { Cache } from './cache.js';
import { masksPerSegment, recordOffset } from './segment.js';
import type { WarmSetup, WarmTask } from './warm-worker.js';

const WATCH_INTERVAL_MS = 200;

export interface FillOptions extends Observer {
  /** The masks that the cache should hold. What is already there counts. */
  target: number;
  threads: number;
  sampling: Sampling;
  /** Keeps replacing the masks that are taken, until `signal` is aborted. */
  watch?: boolean;
}

/** Tops the cache up, and returns the number of masks made. */
export async function fill(cache: Cache, options: FillOptions): Promise<number> {
  const { target, threads, sampling, watch, signal, onProgress } = options;
  const masks = masksPerSegment(cache.key.parameters);
  const setup: WarmSetup = { folder: cache.folder, key: cache.key, sampling };
  let pool: Pool | undefined;
  let draft: Draft | undefined;
  let made = 0;
  try {
    do {
      const segments = Math.ceil((target - (await cache.check())) / masks);
      if (segments <= 0) {
        if (watch) await sleep(WATCH_INTERVAL_MS, undefined, { signal });
        continue;
      }
      const radices = await cache.create();
      await checkSpace(
        cache,
        segments * masks,
        segments * recordOffset(cache.key.parameters, sampling.isSeeded, masks),
      );
      draft = await Draft.begin(cache.folder);
      await ifPresent(mkdir(draft.path, PRIVATE_FOLDER));
      const task = { masks, radices, draftFolder: draft.path };
      pool ??= new Pool(
        new URL('warm-worker.js', import.meta.url),
        watch ? threads : Math.min(threads, segments),
        setup,
      );
      const before = made;
      for await (const added of pool.map<WarmTask, number>(Array<WarmTask>(segments).fill(task))) {
        made += added;
        signal?.throwIfAborted();
        onProgress?.({ activity: 'Warming', unit: 'masks', done: made - before, total: segments * masks });
      }
      await draft.end();
    } while (watch);
  } catch (error) {
    if (!(watch && signal?.aborted)) throw error;
  } finally {
    await pool?.close();
    await draft?.end();
  }
  return made;
}

async function checkSpace(cache: Cache, masks: number, needed: number): Promise<void> {
  const { bavail, bsize } = await statfs(cache.folder);
  if (needed <= bavail * bsize) return;
  throw new SilcaError(
    'storage',
    `${cache.folder}: ${count(masks, 'mask')} need ${size(needed)}, and the disk has ${size(bavail * bsize)} free`,
    'Free some space, or ask for less with --values: `silca encrypt` makes the rest as it goes.',
  );
}
