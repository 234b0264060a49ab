// A segment's name records where the file was born: the machine, the folder's inode, and the file's inode and time of
// birth. No copy or restore carries all of those over, so a segment that may have a twin gives itself away.
// udf/stamp.cpp works the same stamp out.
import { type BigIntStats, closeSync, existsSync, fstatSync, openSync, readFileSync } from 'node:fs';
import { chmod, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { bootId } from '../durable/beacon.js';
import { errorCode } from '../base/errors.js';
import { PRIVATE_FOLDER } from '../base/files.js';

export interface SegmentName {
  version: number;
  isSeeded: boolean;
  id: string;
  masks: number;
  stamp: string;
}

const NAME =
  /^(?:v(?<version>\d{1,3})\.(?<isSeeded>seeded\.)?)?(?<id>[0-9a-f]{32})\.(?<masks>[1-9]\d{0,3})\.(?<stamp>[\d-]+)\.masks$/;

/** Longer than a tick of the clock that file times come from. */
const TICK_MS = 20;

/** Where /proc/PID/stat has the time at which the process started, counting from the field after its name. */
const START_TIME_FIELD = 19;

function contentsOf(path: string): Buffer {
  return existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
}

/** Whether the device is a union of layers, as the root of a container is. Such a device has major number 0. */
function isLayered(device: bigint): boolean {
  const major = (device >> 8n) & 0xfffn;
  const minor = (device & 0xffn) | ((device >> 12n) & 0xffffff00n);
  const mount = new RegExp(`^\\d+ \\d+ ${major}:${minor} .* - \\S*(overlay|aufs)`, 'm');
  return mount.test(contentsOf('/proc/self/mountinfo').toString());
}

/** Differs between any two containers, and between two starts of one. */
function containerId(device: bigint): number {
  const first = contentsOf('/proc/1/stat').toString();
  const fields = first.slice(first.lastIndexOf(')') + 2).split(' ');
  return crc32(`${bootId()} ${device} ${fields.at(START_TIME_FIELD) ?? ''}`);
}

/** Stamps the files of one folder, and checks their stamps. */
export class Stamper {
  private readonly place: string;
  private birthless?: string;

  constructor(private readonly folder: BigIntStats) {
    this.place = `${crc32(contentsOf('/etc/machine-id'))}-${folder.ino}`;
  }

  stamp(file: BigIntStats, withBirth: boolean): string {
    return `${this.place}-${file.ino}-${withBirth ? file.birthtimeNs : this.insteadOfBirth()}`;
  }

  isNative({ stamp }: SegmentName, file: BigIntStats): boolean {
    return (file.birthtimeNs > 0n && stamp === this.stamp(file, true)) || stamp === this.stamp(file, false);
  }

  /** Only the time of birth tells an image's file from a container's. With none, masks last as long as the container. */
  private insteadOfBirth(): string {
    const { dev } = this.folder;
    this.birthless ??= isLayered(dev) ? `0-${containerId(dev)}` : '0';
    return this.birthless;
  }
}

/**
 * Opens a segment to check its stamp. All the containers of an image see one file there, with one stamp. Asking to
 * write makes the kernel copy it to this container's own layer, where it is born anew and so shows as the copy it is.
 */
export function openAsOwn(path: string): number {
  return openSync(path, 'r+');
}

/** The file's status once it is this container's own. Undefined if it is gone, or may not be written. */
export function statAsOwn(path: string): BigIntStats | undefined {
  let fd: number;
  try {
    fd = openAsOwn(path);
  } catch (error) {
    if (['ENOENT', 'EROFS', 'EACCES'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
  try {
    return fstatSync(fd, { bigint: true });
  } finally {
    closeSync(fd);
  }
}

/** Some file systems keep no time of birth. Node then reports zero, or the time of the last change. */
export async function keepsBirth(folder: string): Promise<boolean> {
  const before = await stat(folder, { bigint: true });
  if (before.birthtimeNs === 0n) return false;
  if (before.birthtimeNs !== before.ctimeNs) return true;
  await sleep(TICK_MS);
  await chmod(folder, PRIVATE_FOLDER);
  const after = await stat(folder, { bigint: true });
  return after.birthtimeNs !== after.ctimeNs;
}

export function formatName({ version, isSeeded, id, masks, stamp }: SegmentName): string {
  const prefix = version > 1 ? `v${version}.${isSeeded ? 'seeded.' : ''}` : '';
  return `${prefix}${id}.${masks}.${stamp}.masks`;
}

export function parseName(file: string): SegmentName | undefined {
  const parts: Partial<Record<keyof SegmentName, string>> | undefined = NAME.exec(file)?.groups;
  if (!parts) return undefined;
  const { version = '1', isSeeded, id = '', masks, stamp = '' } = parts;
  const name = { version: Number(version), isSeeded: isSeeded !== undefined, id, masks: Number(masks), stamp };
  return formatName(name) === file ? name : undefined;
}
