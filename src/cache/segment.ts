// A segment is a file of masks, and the unit in which they are claimed. docs/formats.md has the layout.
import { readvSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import type { PublicKey } from '../engine/keys.js';
import { type Parameters, SCHEMES, laneLimit, radixCount, sumCapacity } from '../engine/parameters.js';
import { SEEDED_MASK_BYTES } from '../engine/packed.js';
import type { MaskKind } from '../engine/scheme.js';
import { maskBytes } from '../engine/schemes.js';
import { SilcaError, newerFormat } from '../base/errors.js';
import type { SegmentName } from './stamp.js';

const MAGIC = 'SLCM';
export const SEGMENT_VERSION = 2;
export const HEADER_BYTES = 56;

/** What the header has in place of `packed` when the masks are seeded. */
const SEEDED_SCHEME = 3;

/** Each mask is preceded by its radix and a checksum. */
const RECORD_PREFIX_BYTES = 12;

/** A job wastes what is left of its last segment, and every claim costs a sync: this is small, but not tiny. */
const LEAST_MASKS = 16;

/** Where a claimed mask lies. The file is open and has no name any more. */
export interface MaskAddress {
  fd: number;
  offset: number;
  /** What its checksum starts from. */
  binding: number;
  isSeeded: boolean;
}

/** What a segment's name says of its layout. */
export type Shape = Pick<SegmentName, 'version' | 'isSeeded' | 'masks'>;

/** A segment holds whole rounds, each with one mask for every radix in turn. */
export function masksPerSegment(parameters: Parameters): number {
  const round = Math.max(1, radixCount(parameters));
  return Math.ceil(LEAST_MASKS / round) * round;
}

export function recordOffset(parameters: Parameters, isSeeded: boolean, index: number): number {
  return HEADER_BYTES + index * (RECORD_PREFIX_BYTES + maskBytes(parameters, isSeeded));
}

export function segmentHeader({ id, parameters }: PublicKey, { version, isSeeded, masks }: Shape): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC);
  const scheme = isSeeded ? SEEDED_SCHEME : SCHEMES.indexOf(parameters.scheme);
  header.set([version, scheme, parameters.primes.length, parameters.decimals], 4);
  header.write(id, 8, 'hex');
  header.writeUInt32LE(parameters.degree, 24);
  header.writeUInt32LE(masks, 28);
  header.writeBigUInt64LE(parameters.plainModulus, 32);
  header.writeBigUInt64LE(parameters.scheme === 'packed' ? 0n : parameters.limit, 40);
  header[48] = parameters.unitBits;
  header.writeUIntLE(Math.min(2 ** 24 - 1, sumCapacity(parameters, laneLimit(parameters))), 49, 3);
  header.writeUInt32LE(crc32(header.subarray(0, 52)), 52);
  return header;
}

function damagedSegment(): SilcaError {
  return new SilcaError(
    'damaged',
    "a segment of the cache is damaged, has another's contents, or was made for another key; it has been discarded",
    'Run the same command again. If this repeats, run `silca cache clear` and check the disk.',
  );
}

/** Refuses a newer format. Call it before claiming, so that the segment is left for the release that can read it. */
export function checkVersion(header: Buffer): void {
  if (header.toString('latin1', 0, 4) !== MAGIC || header.readUInt32LE(52) !== crc32(header.subarray(0, 52))) return;
  if (header[4] > SEGMENT_VERSION) throw newerFormat('cache segment', header[4], SEGMENT_VERSION);
}

export function checkSegment(header: Buffer, length: number, key: PublicKey, shape: Shape): void {
  const isWhole = length === recordOffset(key.parameters, shape.isSeeded, shape.masks);
  if (!isWhole || !header.equals(segmentHeader(key, shape))) throw damagedSegment();
}

/**
 * Ties a record to its segment's name and to its place there, so that a record copied over another is damage and not a
 * second use of a mask. Version 1 tied it to the place alone.
 */
export function bindingOf({ version, id }: Pick<SegmentName, 'version' | 'id'>, offset: number): number {
  return version === 1 ? offset : crc32(id, offset);
}

function checksum(binding: number, radix: Uint8Array, mask: Uint8Array): number {
  return crc32(mask, crc32(radix, binding));
}

/** `buffer` starts with the mask. */
export function writeMask(segment: Buffer, id: string, offset: number, kind: MaskKind, buffer: Uint8Array): void {
  const mask = kind === 'seeded' ? buffer.subarray(0, SEEDED_MASK_BYTES) : buffer;
  const binding = bindingOf({ version: SEGMENT_VERSION, id }, offset);
  segment.writeBigUInt64LE(kind === 'seeded' ? 0n : kind, offset);
  segment.writeUInt32LE(checksum(binding, segment.subarray(offset, offset + 8), mask), offset + 8);
  segment.set(mask, offset + RECORD_PREFIX_BYTES);
}

/** Reads a mask straight into the start of `buffer`. */
export function readMask({ fd, offset, binding, isSeeded }: MaskAddress, buffer: Uint8Array): MaskKind {
  const mask = isSeeded ? buffer.subarray(0, SEEDED_MASK_BYTES) : buffer;
  const prefix = Buffer.alloc(RECORD_PREFIX_BYTES);
  const whole = readvSync(fd, [prefix, mask], offset) === prefix.length + mask.length;
  if (!whole || prefix.readUInt32LE(8) !== checksum(binding, prefix.subarray(0, 8), mask)) throw damagedSegment();
  return isSeeded ? 'seeded' : prefix.readBigUInt64LE();
}
