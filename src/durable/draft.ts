// Unfinished work, and telling when it has been abandoned. A draft's beacon says so at once. Where that is out of
// reach, as on a network file system or after a reboot, the draft's time of change does: its owner keeps touching it.
import { randomBytes } from 'node:crypto';
import { lstat, rm, utimes } from 'node:fs/promises';
import type { Server } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ifPresent, list } from '../base/files.js';
import { callBeacon, lightBeacon, reachOf } from './beacon.js';
import { requireDurableFolders } from './platform.js';

/** The process id, the beacon's reach and a random part. Release 1.0 wrote no reach. */
const DRAFT_NAME = /^(?<draft>\.\d+-(?:(?<reach>[0-9a-f]+)-)?[0-9a-f]+\.partial)(?:\.sock)?$/;

const TOUCH_INTERVAL_MS = 500;

/** How long a draft is watched for a touch, and the age at which it need not be, whatever the clocks' skew. */
const WATCH_MS = 8000;
const STALE_MS = 15 * 60_000;

function beaconOf(draft: string): string {
  return `${draft}.sock`;
}

/** A path for a file or folder that is not whole yet. The owner creates it, and always calls `end`. */
export class Draft {
  readonly path: string;
  private readonly toucher: NodeJS.Timeout;

  private constructor(
    private readonly folder: string,
    readonly name: string,
    private readonly beacon?: Server,
  ) {
    this.path = join(folder, name);
    const touch = (): void => void utimes(this.path, new Date(), new Date()).catch(() => undefined);
    this.toucher = setInterval(touch, TOUCH_INTERVAL_MS).unref();
  }

  static async begin(folder: string): Promise<Draft> {
    requireDurableFolders();
    const name = `.${process.pid}-${await reachOf(folder)}-${randomBytes(6).toString('hex')}.partial`;
    return new Draft(folder, name, await lightBeacon(folder, beaconOf(name), name));
  }

  /** Removes whatever is still at the path. */
  async end(): Promise<void> {
    clearInterval(this.toucher);
    try {
      await remove(this.folder, this.name);
    } finally {
      this.beacon?.close();
    }
  }
}

/** Whether the name is that of a draft, or of its beacon. */
export function isDraft(name: string): boolean {
  return DRAFT_NAME.test(name);
}

/**
 * Removes the drafts in `folder` whose owners are gone, and returns the names of the others. With `isThorough` it
 * takes some seconds over any that it cannot judge at once. Otherwise those are left until they are stale.
 */
export async function sweep(folder: string, { isThorough = false } = {}): Promise<string[]> {
  const names = (await list(folder)).flatMap((name) => DRAFT_NAME.exec(name)?.groups?.draft ?? []);
  const sweepOne = async (name: string): Promise<string[]> => {
    if (await isInUse(folder, name, isThorough)) return [name];
    await remove(folder, name);
    return [];
  };
  return (await Promise.all([...new Set(names)].map(sweepOne))).flat();
}

async function isInUse(folder: string, name: string, isThorough: boolean): Promise<boolean> {
  const isInReach = DRAFT_NAME.exec(name)?.groups?.reach === (await ifPresent(reachOf(folder)));
  const owner = isInReach ? await callBeacon(folder, beaconOf(name)) : 'unknown';
  if (owner !== 'unknown') return owner === 'alive';

  const first = await lastTouch(folder, name);
  if (first === undefined || Date.now() - first > STALE_MS) return false;
  if (!isThorough) return true;
  for (let waited = 0; waited < WATCH_MS; waited += TOUCH_INTERVAL_MS) {
    await sleep(TOUCH_INTERVAL_MS);
    const latest = await lastTouch(folder, name);
    if (latest !== first) return latest !== undefined;
  }
  return false;
}

async function lastTouch(folder: string, name: string): Promise<number | undefined> {
  const status = (await ifPresent(lstat(join(folder, name)))) ?? (await ifPresent(lstat(join(folder, beaconOf(name)))));
  return status?.mtimeMs;
}

/** The beacon goes last, so that a crash in between leaves a draft that can still be judged at once. */
async function remove(folder: string, name: string): Promise<void> {
  await rm(join(folder, name), { recursive: true, force: true, maxRetries: 3 });
  await rm(join(folder, beaconOf(name)), { force: true });
}
