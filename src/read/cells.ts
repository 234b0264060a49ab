// Decrypts a column of cells. Rows may come in any order and more than once, and each block is opened once for them all.
import { damaged, within } from '../base/errors.js';
import { unitsAt } from '../engine/integers.js';
import { CELL_BYTES, Packed, SLOTS } from '../engine/packed.js';
import { laneLimit } from '../engine/parameters.js';
import type { Scheme } from '../engine/scheme.js';
import type { Frame, Spans } from './frame.js';

/** A decrypted column: the addresses of each row's 128-bit integer, and of the byte that gives its decimals. */
export type Numbers = [units: number, scales: number];

const WIDE_BYTES = 16;

/** The rows of a batch, block by block. A block is named by the position of its slot 0. */
export class RowsByBlock {
  readonly blocks: number[] = [];
  private readonly starts: Int32Array;
  private readonly rows: Int32Array;

  constructor(readonly positions: Float64Array) {
    const indexes = new Map<number, number>();
    const indexOfRow = new Int32Array(positions.length);
    let block = NaN;
    let index = 0;
    for (let row = 0; row < positions.length; row++) {
      const own = Math.floor(positions[row] / SLOTS) * SLOTS;
      if (own !== block) {
        block = own;
        index = indexes.get(block) ?? this.blocks.length;
        if (index === this.blocks.length) this.blocks.push(block);
        indexes.set(block, index);
      }
      indexOfRow[row] = index;
    }

    // A counting sort.
    this.starts = new Int32Array(this.blocks.length + 1);
    for (const each of indexOfRow) this.starts[each + 1]++;
    for (let i = 1; i < this.starts.length; i++) this.starts[i] += this.starts[i - 1];
    const next = this.starts.slice();
    this.rows = new Int32Array(positions.length);
    for (let row = 0; row < positions.length; row++) {
      this.rows[next[indexOfRow[row]]] = row;
      next[indexOfRow[row]]++;
    }
  }

  rowsIn(index: number): Int32Array {
    return this.rows.subarray(this.starts[index], this.starts[index + 1]);
  }
}

/** One encrypted column of a batch, on its way from cells to numbers. */
export class CellColumn {
  readonly numbers: Numbers;
  private readonly list: number;

  constructor(
    private readonly frame: Frame,
    readonly spans: Spans,
    readonly decimals: number,
    readonly place: string,
  ) {
    const { arena, rows } = frame;
    this.numbers = [arena.allocate(rows * WIDE_BYTES), arena.allocate(rows)];
    this.list = arena.allocate(SLOTS * 4);
  }

  /** Decrypts whole ciphertexts. One takes far longer than its BigInt. */
  openWholes(scheme: Scheme, positions: Float64Array): void {
    const { frame, decimals } = this;
    const [units, scales] = this.numbers;
    positions.forEach((position, row) => {
      const cell = frame.get(this.spans, row);
      if (!cell) return;
      const value = unitsAt(
        within(`${this.place}, row at ${position}`, () => scheme.decryptValue(cell)),
        decimals,
      );
      frame.arena.bytes.writeBigUInt64LE(BigInt.asUintN(64, value), units + row * WIDE_BYTES);
      frame.arena.bytes.writeBigInt64LE(value >> 64n, units + row * WIDE_BYTES + 8);
      frame.arena.bytes[scales + row] = decimals;
    });
  }

  /** Decrypts the rows of one block. `shared` is what the table of blocks has for it. */
  openBlock(scheme: Packed, groups: RowsByBlock, index: number, shared: Uint8Array | undefined): void {
    const { arena } = this.frame;
    const rows = groups.rowsIn(index);
    const block = groups.blocks[index];
    // A join may repeat rows, so there can be more of them than slots.
    for (let next = 0; next < rows.length;) {
      const { spans } = this.frame.fields(this.spans);
      const list = arena.integers(this.list, SLOTS);
      const { slots } = scheme;
      let count = 0;
      for (; next < rows.length && count < SLOTS; next++) {
        const row = rows[next];
        if (spans[2 * row] === 0) continue;
        list[count] = row;
        slots[count] = groups.positions[row] - block;
        count++;
      }
      if (count > 0) within(`${this.place}, block at ${block}`, () => this.openListed(scheme, count, shared));
    }
  }

  private openListed(scheme: Packed, count: number, shared: Uint8Array | undefined): void {
    const { arena, kernel } = this.frame;
    const { lanes, decimals, open } = scheme.block(shared);
    const { top } = arena;
    const cellBytes = lanes * CELL_BYTES;
    const cells = arena.allocate(count * cellBytes);
    if (!kernel.gatherCells(this.spans, this.list, count, cellBytes, cells))
      throw damaged('a cell has the wrong length');
    const digits = arena.place(open(arena.view(cells, count * cellBytes)));
    if (!kernel.storeLanes(digits, lanes, laneLimit(scheme.parameters), decimals, this.list, count, ...this.numbers)) {
      throw damaged('a number has more digits than any that was stored');
    }
    arena.top = top;
  }
}
