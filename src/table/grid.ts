import { isUtf8 } from 'node:buffer';
import type { Fields } from '../engine/sealer.js';
import { SilcaError } from '../base/errors.js';
import type { Chunk } from './text/split.js';
import { UTF8, notEncodedAs } from './text/encoding.js';
import { type Syntax, TextArena, describeFault } from './kernel.js';
import { MAX_FIELD_BYTES } from './limits.js';

/** What a grid needs to know of the file. */
export interface TextLayout extends Syntax {
  name: string;
  /** The fields to keep. Any beyond them must be empty. */
  width: number;
  /** The fields that a row must have. The others are NULL where it has none. */
  required: number;
  /** Whether a space after a delimiter is part of the delimiter. */
  spaced?: boolean;
}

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
  private name = '';
  private firstLine = 1;
  private text = 0;
  private starts = 0;
  private odd = 0;

  /** Frees what the last chunk used, and indexes this one. */
  load({ bytes, rows, firstLine }: Chunk, layout: TextLayout, spareColumns = 0): void {
    const { arena } = this;
    arena.top = this.floor;
    [this.name, this.firstLine, this.rows, this.columns] = [layout.name, firstLine, rows, layout.width + spareColumns];
    this.text = arena.place(bytes);
    this.spans = arena.allocate(this.columns * this.stride);
    this.starts = arena.allocate(rows * 4);
    this.odd = arena.allocate(rows * 4);

    arena.configure(layout);
    const end = this.text + bytes.length;
    arena.kernel.indexRecords(
      this.text,
      end,
      rows,
      this.spans,
      this.stride,
      this.starts,
      layout.width,
      layout.required,
    );
    const { records, fault, faultAt, fields } = arena.lastScan();
    if (fault) {
      const line = this.lineAt(faultAt);
      throw describeFault(fault, line, fields, layout.width).at(`${this.name}:${line}`);
    }
    if (records !== rows) throw new Error('the splitter and the indexer disagree on the number of rows');
    for (let column = 1; layout.spaced && column < layout.width; column++)
      arena.kernel.trimFields(...this.column(column));
    if (bytes.length > MAX_FIELD_BYTES) this.checkFieldSizes(layout.width);
  }

  /** Throws at the first row that is not UTF-8. */
  checkEncoding({ bytes }: Chunk): void {
    if (isUtf8(bytes)) return;
    const offsets = [...this.arena.integers(this.starts, this.rows)].map((start) => start - this.text);
    const row = offsets.findIndex((offset, i) => !isUtf8(bytes.subarray(offset, offsets[i + 1])));
    throw notEncodedAs(UTF8).at(this.place(row));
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
    return this.lineAt(this.arena.bytes.readUInt32LE(this.starts + row * 4));
  }

  place(row: number): string {
    return `${this.name}:${this.line(row)}`;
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
    return this.firstLine + this.arena.kernel.countLines(this.text, address);
  }

  private checkFieldSizes(width: number): void {
    for (let column = 0; column < width; column++) {
      const row = this.firstLongerThan(MAX_FIELD_BYTES, column);
      if (row === undefined) continue;
      throw new SilcaError(
        'input',
        `${this.place(row)}: field ${column + 1} is over the limit of ${MAX_FIELD_BYTES >> 20} MiB`,
        'Shorten it, or look for a quote that was never closed.',
      );
    }
  }
}
