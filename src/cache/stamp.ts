// A segment's name records where the file was born: the machine, the folder's inode, and the file's inode and time of
// birth. No copy or restore carries all of those over, so a segment that may have a twin gives itself away.
// udf/cache.cpp works the same stamp out.
import { type BigIntStats, existsSync, readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';

export interface SegmentName {
  id: string;
  masks: number;
  stamp: string;
}

const MACHINE_ID = '/etc/machine-id';
let machine: number | undefined;

export function stampFor(folder: BigIntStats, file: BigIntStats, withBirth: boolean): string {
  machine ??= existsSync(MACHINE_ID) ? crc32(readFileSync(MACHINE_ID)) : 0;
  return [machine, folder.ino, file.ino, withBirth ? file.birthtimeNs : 0].join('-');
}

/** Whether the stamp has a time of birth. Some file systems keep none. */
function hasBirth({ stamp }: SegmentName): boolean {
  return !stamp.endsWith('-0');
}

export function isNative(name: SegmentName, folder: BigIntStats, file: BigIntStats): boolean {
  return name.stamp === stampFor(folder, file, hasBirth(name));
}

export function formatName({ id, masks, stamp }: SegmentName): string {
  return `${id}.${masks}.${stamp}.masks`;
}

export function parseName(file: string): SegmentName | undefined {
  const match = /^([0-9a-f]{32})\.([1-9]\d{0,3})\.([\d-]+)\.masks$/.exec(file);
  return match ? { id: match[1], masks: Number(match[2]), stamp: match[3] } : undefined;
}
