// The partial sums that plain SQL gives for a group. query/server/sql-sum.ts has the server write them, and
// docs/formats.md has their layout.
import { damaged } from '../base/errors.js';
import { type Exact, parseExact } from '../engine/integers.js';
import { SLOTS } from '../engine/packed.js';
import { MOST_SLOTS } from '../engine/totals.js';

/** The slots of a partial sum are given as words of a bitmap, as a list, or as a range. */
export type Form = 'w' | 'l' | 'r';

/** Some slots of one block. */
export interface Piece {
  /** The position of its slot 0. */
  block: number;
  /** It takes a step for each slot, so it is left until the block is opened. */
  slots: () => Uint16Array;
}

/** Cells that went into a group with the same weights. */
export interface Partial {
  pieces: Piece[];
  /** For each term, unless its cells or its weight are NULL. */
  terms: ({ weight: Exact; lanes: bigint[] } | undefined)[];
}

/** A word of a bitmap comes as its number, and then its 64 bits, highest first. */
const WORD_BYTES = 9;
const ALL_SLOTS = Uint16Array.from({ length: SLOTS }, (_, slot) => slot);
const HEADER = /^(\d{1,13}),([wlr]),(\d{1,9}),(\d{1,9})((?:\|[\d.,-]*)+)$/;
const MOST_HEADER_BYTES = 1 << 16;

function malformed(): Error {
  return damaged('this sum is cut short or malformed');
}

function slotsOfWords(bytes: Buffer, count: number): Uint16Array {
  if (bytes.length === 0 && count === SLOTS) return ALL_SLOTS;
  if (bytes.length % WORD_BYTES !== 0 || count > SLOTS) throw malformed();
  const slots = new Uint16Array(count);
  let found = 0;
  for (let at = 0; at < bytes.length; at += WORD_BYTES) {
    for (let half = 0; half < 2; half++) {
      const first = (64 * bytes[at] + 32 * half) % SLOTS;
      for (let bits = bytes.readInt32BE(at + 5 - 4 * half); bits !== 0; bits &= bits - 1) {
        slots[found] = first + 31 - Math.clz32(bits & -bits);
        found++;
      }
    }
  }
  if (found !== count) throw malformed();
  return slots;
}

function slotsOfList(bytes: Buffer, count: number): Uint16Array {
  if (bytes.length !== 2 * count) throw malformed();
  const slots = new Uint16Array(count);
  for (let i = 0; i < count; i++) slots[i] = bytes.readUInt16BE(2 * i) % SLOTS;
  return slots;
}

/** A range starts at the one slot that is listed, and goes on into the next blocks. */
function piecesOfRange(block: number, bytes: Buffer, count: number): Piece[] {
  if (count === 0 || count > MOST_SLOTS) throw malformed();
  const [first] = slotsOfList(bytes, 1);
  const end = first + count;
  return Array.from({ length: Math.ceil(end / SLOTS) }, (_, i) => ({
    block: block + i * SLOTS,
    slots: () => ALL_SLOTS.subarray(i === 0 ? first : 0, end - i * SLOTS),
  }));
}

function piecesOf(form: Form, block: number, bytes: Buffer, count: number): Piece[] {
  if (form === 'r') return piecesOfRange(block, bytes, count);
  return [{ block, slots: () => (form === 'w' ? slotsOfWords : slotsOfList)(bytes, count) }];
}

/** A NULL is left out, and so is a lane that the cells lack. */
function termOf(text: string): Partial['terms'][number] {
  const [written, ...lanes] = text.split(',');
  if (text === '' || lanes.length === 0) return undefined;
  const weight = written.length <= 80 ? parseExact(written) : undefined;
  if (!weight || !lanes.every((lane) => /^\d{1,65}$/.test(lane))) throw malformed();
  return { weight, lanes: lanes.map(BigInt) };
}

export function readPartials(field: Buffer, termCount: number): Partial[] {
  const partials: Partial[] = [];
  for (let at = 0; at < field.length;) {
    const end = field.subarray(at, at + MOST_HEADER_BYTES).indexOf(';');
    const header = HEADER.exec(field.toString('latin1', at, at + end));
    if (!header) throw malformed();
    const [, block, form, count, length, terms] = header;
    const start = at + end + 1;
    at = start + Number(length);
    const bytes = field.subarray(start, at);
    const texts = terms.split('|').slice(1);
    if (at > field.length || texts.length !== termCount) throw malformed();
    const pieces = piecesOf(form as Form, Number(block) * SLOTS, bytes, Number(count));
    partials.push({ pieces, terms: texts.map(termOf) });
  }
  return partials;
}
