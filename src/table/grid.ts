import { isUtf8 } from 'node:buffer';
import { SilcaError } from '../base/errors.js';
import type { Fields } from '../engine/sealer.js';
import { CELL, type CellChunk, type Chunk, type Constant, SLOT_BYTES, type Spelling, type TextChunk } from './chunk.js';
import { TextArena, describeFault } from './kernel.js';
import { MAX_FIELD_BYTES } from './limits.js';
import { UTF8, notEncodedAs } from './text/encoding.js';
import { hasEscapes, unescaped } from './text/escapes.js';

/** As in kernel/text/cells.ts. A date takes less. */
const NUMBER_BYTES = 24;
const SPAN_BYTES = 8;

/**
 * One chunk as rows and columns, in the kernel's memory. A field is a span of bytes, and changing it means pointing
 * the span elsewhere: at a normalised number, at a ciphertext, or at nothing, which is NULL.
 */
export class Grid {
  readonly arena = new TextArena();
  rows = 0;
  /** The columns of the file, and any spare ones for the caller to fill. */
  columns = 0;
  spans = 0;
  private readonly floor: number = this.arena.top;
  private chunk!: Chunk;
  /** Where the chunk's bytes are. */
  private base = 0;
  private starts = 0;
  private odd = 0;

  /** Frees what the last chunk used, and indexes this one. */
  load(chunk: Chunk, spareColumns = 0): void {
    const { arena } = this;
    const { bytes, rows, width, order } = chunk;
    arena.top = this.floor;
    this.chunk = chunk;
    this.rows = rows;
    this.columns = (order?.length ?? width) + spareColumns;
    this.base = arena.allocate(bytes.length);
    // `set` copies from shared memory a word at a time. `fill` uses memcpy.
    arena.view(this.base, bytes.length).fill(bytes);
    this.spans = arena.allocate(this.columns * this.stride);
    this.odd = arena.allocate(rows * 4);

    if (chunk.kind === 'text') this.indexText(chunk);
    else this.indexCells(chunk);
    if (bytes.length > MAX_FIELD_BYTES) this.checkFieldSizes(width);
    if (order) this.reorder(order);
  }

  /** Throws at the first row of text that is not UTF-8. */
  checkEncoding(): void {
    const { kind, bytes } = this.chunk;
    if (kind !== 'text' || isUtf8(bytes)) return;
    const offsets = [...this.arena.integers(this.starts, this.rows)].map((start) => start - this.base);
    const row = offsets.findIndex((offset, i) => !isUtf8(bytes.subarray(offset, offsets[i + 1])));
    throw notEncodedAs(UTF8).at(this.place(row));
  }

  /** How this chunk's file writes a column, if that is not as the plan says. */
  spelling(column: number): Spelling | undefined {
    return this.chunk.spellings?.[column];
  }

  /** A CELL for each row. Delimited text and constants have none, since all of them are written. */
  kinds(column: number): Uint8Array | undefined {
    const { chunk } = this;
    const field = chunk.order?.[column] ?? column;
    if (chunk.kind === 'text' || typeof field !== 'number') return undefined;
    const start = kindsOffset(chunk, field);
    return chunk.bytes.subarray(start, start + chunk.rows);
  }

  /** Whether every value of the column is in Silca's own spelling already. */
  isTyped(column: number): boolean {
    const kinds = this.kinds(column);
    return kinds !== undefined && !Buffer.from(kinds.buffer, kinds.byteOffset, kinds.length).includes(CELL.written);
  }

  /** The bytes of each column's fields, which may share them. */
  columnBytes(): number[] {
    return Array.from({ length: this.columns }, (_, column) => this.arena.kernel.totalBytes(...this.column(column)));
  }

  /** The arguments with which the kernel's loops over a column start. */
  column(column: number): [span: number, rows: number] {
    return [this.spans + column * this.stride, this.rows];
  }

  /** Runs a kernel loop that lists odd rows at the given address, and returns a view of them. */
  oddRows(loop: (odd: number) => number): Int32Array {
    return this.arena.integers(this.odd, loop(this.odd));
  }

  /** A view that is good until the next allocation. */
  bytes(row: number, column: number): Buffer | null {
    const [start, end] = this.span(row, column);
    return start === 0 ? null : this.arena.view(start, end - start);
  }

  length(row: number, column: number): number | null {
    const [start, end] = this.span(row, column);
    return start === 0 ? null : end - start;
  }

  get(row: number, column: number): string | null {
    const [start, end] = this.span(row, column);
    return start === 0 ? null : this.arena.bytes.toString('utf8', start, end);
  }

  set(row: number, column: number, value: Uint8Array | string | null): void {
    const bytes = typeof value === 'string' ? Buffer.from(value) : value;
    const start = bytes ? this.arena.place(bytes, 1) : 0;
    const span = this.spans + column * this.stride + row * SPAN_BYTES;
    this.arena.bytes.writeUInt32LE(start, span);
    this.arena.bytes.writeUInt32LE(start + (bytes?.length ?? 0), span + 4);
  }

  /** Views that are good until the next allocation. */
  fields(column: number): Fields {
    return { bytes: this.arena.bytes, spans: this.arena.integers(this.spans + column * this.stride, 2 * this.rows) };
  }

  /** Copies in the values of a whole column. */
  setFields(column: number, { bytes, spans }: Fields): void {
    const base = this.arena.place(bytes);
    const own = this.fields(column).spans;
    for (let i = 0; i < spans.length; i++) own[i] = spans[i] === 0 ? 0 : base + spans[i];
  }

  line(row: number): number {
    const { chunk } = this;
    if (chunk.kind === 'cells') return chunk.lines?.[row] ?? chunk.firstLine + row;
    return this.lineAt(this.arena.bytes.readUInt32LE(this.starts + row * 4));
  }

  place(row: number): string {
    return `${this.chunk.name}:${this.line(row)}`;
  }

  /** The first row whose field is longer than `limit` bytes. */
  firstLongerThan(limit: number, column: number): number | undefined {
    if (this.arena.kernel.longestField(...this.column(column)) <= limit) return undefined;
    let row = 0;
    while ((this.bytes(row, column)?.length ?? 0) <= limit) row++;
    return row;
  }

  /** Spans lie column by column, this far apart. It is odd in cache lines, so that columns do not evict each other. */
  get stride(): number {
    return (Math.ceil(this.rows / 8) | 1) * 8 * SPAN_BYTES;
  }

  private span(row: number, column: number): [start: number, end: number] {
    const span = this.spans + column * this.stride + row * SPAN_BYTES;
    return [this.arena.bytes.readUInt32LE(span), this.arena.bytes.readUInt32LE(span + 4)];
  }

  private lineAt(address: number): number {
    return this.chunk.firstLine + this.arena.kernel.countLines(this.base, address);
  }

  private indexText(chunk: TextChunk): void {
    const { arena, base } = this;
    const { name, bytes, rows, width, required, spaced } = chunk;
    this.starts = arena.allocate(rows * 4);
    arena.configure(chunk);
    arena.kernel.indexRecords(base, base + bytes.length, rows, this.spans, this.stride, this.starts, width, required);
    const { records, fault, faultAt, fields } = arena.lastScan();
    if (fault) {
      const line = this.lineAt(faultAt);
      throw describeFault(fault, line, fields, width).at(`${name}:${line}`);
    }
    if (records !== rows) throw new Error('the splitter and the indexer disagree on the number of rows');
    for (let column = 1; spaced && column < width; column++) arena.kernel.trimFields(...this.column(column));
    if (chunk.backslashes && hasEscapes(arena.view(base, bytes.length))) this.readEscapes(width);
  }

  private readEscapes(width: number): void {
    for (let column = 0; column < width; column++) {
      for (let row = 0; row < this.rows; row++) {
        const field = this.bytes(row, column);
        if (field && hasEscapes(field)) this.set(row, column, unescaped(field));
      }
    }
  }

  private indexCells(chunk: CellChunk): void {
    const { arena, base, rows } = this;
    const { kernel } = arena;
    chunk.slots.forEach((slot, column) => {
      const slots = base + column * chunk.capacity * SLOT_BYTES;
      const cells = [...this.column(column), slots, base + kindsOffset(chunk, column)] as const;
      if (slot === 'span') return kernel.placeSpans(...cells, base);
      const room = arena.allocate(rows * NUMBER_BYTES);
      if (slot !== 'days') return kernel.spellUnits(...cells, slot.decimals, room);
      if (kernel.spellDays(...cells, room)) return;
      const problem = `${chunk.name}: field ${column + 1} holds a date beyond the range that the file declares`;
      throw new SilcaError('input', problem, 'Export the file again.');
    });
  }

  private reorder(order: (number | Constant)[]): void {
    const { arena, stride, spans: before } = this;
    this.spans = arena.allocate(this.columns * stride);
    order.forEach((field, column) => {
      const to = this.spans + column * stride;
      if (typeof field === 'number') {
        arena.bytes.copyWithin(to, before + field * stride, before + (field + 1) * stride);
        return;
      }
      this.set(0, column, field.value);
      arena.bytes.fill(Buffer.from(arena.view(to, SPAN_BYTES)), to, to + stride);
    });
  }

  private checkFieldSizes(width: number): void {
    for (let column = 0; column < width; column++) {
      const row = this.firstLongerThan(MAX_FIELD_BYTES, column);
      if (row === undefined) continue;
      throw new SilcaError(
        'input',
        `${this.place(row)}: field ${column + 1} is over the limit of ${MAX_FIELD_BYTES >> 20} MiB`,
        this.chunk.kind === 'text' ? 'Shorten it, or look for a quote that was never closed.' : 'Shorten it.',
      );
    }
  }
}

function kindsOffset({ width, capacity }: CellChunk, field: number): number {
  return (width * SLOT_BYTES + field) * capacity;
}
