// Cuts a stream of rows into batches, in memory that the workers can see. Opening a block costs the same for one row as
// for all, so a batch ends between blocks, and where a join scatters the rows it grows until each block has many.
import { SLOTS } from '../engine/packed.js';
import { damaged } from '../base/errors.js';
import type { RawBatch } from './batch.js';

/** Finds rows in the bytes that have arrived. */
export interface Framing {
  readonly name: RawBatch['framing'];
  /**
   * The end of the row that starts at `at`, or -1 if it has not all arrived or there are no more. It may move bytes down
   * to close gaps inside the row, and then says so through `onShrink`.
   */
  rowEnd(bytes: Buffer, at: number, end: number, onShrink: (by: number) => void): number;
  /** The position in a field of such a row. It only sizes batches: the kernel is what checks it. */
  positionIn(bytes: Buffer, row: number, end: number, field: number): number;
}

/** A batch ends at the first new block after `least` bytes, or in mid-block after `most`. */
const ORDERED_BYTES = { least: 512 << 10, most: 4 << 20 };
const SCATTERED = { rowsPerBlock: 256, mostBytes: 16 << 20 };

/** Most answers are short, and shared memory is slow to allocate. */
const FIRST_BUFFER_BYTES = 64 << 10;

/** No server sends a longer row. */
const MAX_ROW_BYTES = 1 << 30;

/** The blocks that the positions in one field have named. */
class BlockTally {
  readonly seen = new Set<number>();
  isScattered = false;
  private last = -1;

  /** Whether the block differs from the row before's. */
  changesTo(block: number): boolean {
    if (block === this.last) return false;
    this.isScattered ||= this.seen.has(block);
    this.seen.add(block);
    this.last = block;
    return true;
  }
}

export class Cutter {
  private bytes: Buffer;
  /** The batch so far ends at `scanned`. What follows, up to `end`, is less than a row. */
  private scanned = 0;
  private end = 0;
  private rows = 0;
  private tallies: BlockTally[];
  private readonly shrink = (by: number): void => {
    this.end -= by;
  };

  /** `positions` are the fields that hold those of packed rows. A buffer in `spares` is free to be used again. */
  constructor(
    private readonly framing: Framing,
    private readonly fields: number,
    private readonly positions: number[],
    private readonly spares: SharedArrayBuffer[],
    private readonly hasSums = false,
  ) {
    this.bytes = this.buffer(0, FIRST_BUFFER_BYTES);
    this.tallies = positions.map(() => new BlockTally());
  }

  /** What has arrived and is not a whole row. */
  get rest(): Buffer {
    return this.bytes.subarray(this.scanned, this.end);
  }

  *push(piece: Uint8Array): Generator<RawBatch> {
    this.append(piece);
    for (;;) {
      const rowEnd = this.framing.rowEnd(this.bytes, this.scanned, this.end, this.shrink);
      if (rowEnd < 0) break;
      const length = rowEnd - this.scanned;
      if (this.isFull(this.tally(length))) {
        yield this.cut();
        this.tally(length);
      }
      this.scanned += length;
      this.rows++;
    }
    if (this.end - this.scanned > MAX_ROW_BYTES) throw damaged('a row never ends');
  }

  /** The rows so far, of which there may be none. */
  cut(): RawBatch {
    const { framing, fields, rows, rest } = this;
    const blocks = this.tallies.reduce((sum, { seen }) => sum + seen.size, 0);
    const batch = { framing: framing.name, bytes: this.bytes.subarray(0, this.scanned), rows, fields, blocks };
    this.bytes = this.buffer(rest.length, this.bytes.length);
    this.scanned = 0;
    this.end = 0;
    this.rows = 0;
    this.tallies = this.positions.map(() => new BlockTally());
    this.append(rest);
    return batch;
  }

  /** Tallies the blocks of the row at `scanned`, and says whether the first of them is new. */
  private tally(length: number): boolean {
    const { tallies, scanned } = this;
    let isNewBlock = true;
    for (let i = 0; i < tallies.length; i++) {
      const position = this.framing.positionIn(this.bytes, scanned, scanned + length, this.positions[i]);
      const changes = tallies[i].changesTo(Math.floor(position / SLOTS));
      if (i === 0) isNewBlock = changes;
    }
    return isNewBlock;
  }

  private isFull(isAtNewBlock: boolean): boolean {
    const { scanned } = this;
    // The partial sums of each group may name every block.
    if (this.hasSums) return scanned >= SCATTERED.mostBytes;
    if (scanned < ORDERED_BYTES.least) return false;
    let scatteredOver = 0;
    for (const { isScattered, seen } of this.tallies)
      scatteredOver = Math.max(scatteredOver, isScattered ? seen.size : 0);
    if (scatteredOver > 0) return this.rows >= scatteredOver * SCATTERED.rowsPerBlock || scanned >= SCATTERED.mostBytes;
    return isAtNewBlock || scanned >= ORDERED_BYTES.most;
  }

  private append(piece: Uint8Array): void {
    if (this.end + piece.length > this.bytes.length) {
      const held = this.bytes.subarray(0, this.end);
      const needed = this.end + piece.length;
      this.bytes = this.buffer(needed, 2 * needed);
      this.end = 0;
      this.append(held);
    }
    // `set` copies to shared memory a word or a byte at a time. `fill` uses memcpy.
    if (piece.length > 0) this.bytes.fill(piece, this.end, this.end + piece.length);
    this.end += piece.length;
  }

  /** A spare of `least` bytes, or a new buffer. Shared memory is freed late, so new ones must soon be large enough. */
  private buffer(least: number, ifNew: number): Buffer {
    const spare = this.spares.pop();
    return Buffer.from(spare && spare.byteLength >= least ? spare : new SharedArrayBuffer(ifNew));
  }
}
