import type { Arena } from '../base/arena.js';
import type { Fields } from '../engine/sealer.js';
import { damaged } from '../base/errors.js';
import type { RawBatch } from './batch.js';
import { type ReadKernel, readArena } from './kernel.js';

const SPAN_BYTES = 8;

/** The address of a column's spans. Changing a value means pointing its span elsewhere, and NULL is the span at 0. */
export type Spans = number;

/** One batch as rows and columns, in the kernel's memory. Views of that are good only until the next allocation. */
export class Frame {
  readonly arena: Arena<ReadKernel> = readArena();
  readonly kernel: ReadKernel = this.arena.kernel;
  rows = 0;
  private readonly floor: number = this.arena.top;
  private fieldSpans = 0;
  private fieldCount = 0;
  private stride = 0;

  /** Frees what the last batch used, and indexes this one. */
  load({ framing, bytes, rows, fields }: RawBatch): void {
    const { arena, kernel } = this;
    arena.top = this.floor;
    // Every field takes a byte at least, so no count that a server gives can ask for much more memory than it sent.
    if (rows * fields > bytes.length) throw damaged('a row is malformed');
    this.rows = rows;
    this.fieldCount = fields;
    // An odd number of cache lines, so that the columns do not evict each other.
    this.stride = (Math.ceil(rows / 8) | 1) * 8 * SPAN_BYTES;
    this.fieldSpans = arena.allocate(fields * this.stride);
    const at = arena.allocate(bytes.length);
    // `set` copies from shared memory a word at a time. `fill` uses memcpy.
    if (bytes.length > 0) arena.view(at, bytes.length).fill(bytes);
    const call = [at, rows, fields, this.fieldSpans, this.stride] as const;
    if (!(framing === 'packets' ? kernel.indexPackets(...call) : kernel.indexLines(...call))) {
      throw damaged('a row is malformed');
    }
  }

  /** The same for columns that have been decoded. Returns their spans. */
  loadColumns(rows: number, columns: Fields[]): Spans[] {
    this.arena.top = this.floor;
    this.rows = rows;
    this.fieldCount = 0;
    return columns.map((values) => {
      const spans = this.arena.allocate(rows * SPAN_BYTES);
      this.setFields(spans, values);
      return spans;
    });
  }

  /** A field's spans, as a copy that may be changed. */
  column(field: number): Spans {
    const from = this.spansOf(field);
    const spans = this.arena.allocate(this.rows * SPAN_BYTES);
    this.arena.bytes.copyWithin(spans, from, from + this.rows * SPAN_BYTES);
    return spans;
  }

  /** A field's whole numbers. NULL, which an outer join can make of a position, is -1. */
  positions(field: number): Float64Array {
    const at = this.arena.allocate(this.rows * 8);
    if (!this.kernel.parsePositions(this.spansOf(field), this.rows, at)) {
      throw damaged('the position of a row is malformed');
    }
    return this.arena.floats(at, this.rows).slice();
  }

  fields(spans: Spans): Fields {
    return { bytes: this.arena.bytes, spans: this.arena.integers(spans, 2 * this.rows) };
  }

  /** Copies in new values for a whole column. */
  setFields(spans: Spans, values: Fields): void {
    const base = this.arena.place(values.bytes);
    const own = this.fields(spans).spans;
    for (let i = 0; i < own.length; i++) own[i] = values.spans[i] === 0 ? 0 : base + values.spans[i];
  }

  get(spans: Spans, row: number): Buffer | null {
    const [start, end] = this.arena.integers(spans + row * SPAN_BYTES, 2);
    return start === 0 ? null : this.arena.view(start, end - start);
  }

  set(spans: Spans, row: number, text: string): void {
    const bytes = Buffer.from(text);
    const start = this.arena.place(bytes, 1);
    this.arena.integers(spans + row * SPAN_BYTES, 2).set([start, start + bytes.length]);
  }

  totalBytes(spans: Spans): number {
    return this.kernel.totalBytes(spans, this.rows);
  }

  /** Lets a kernel loop write at most `room` bytes, and frees what it leaves. Returns where they are. */
  write(room: number, loop: (to: number) => number): [at: number, length: number] {
    const at = this.arena.allocate(room);
    const length = loop(at) - at;
    this.arena.top = at;
    return [this.arena.allocate(length), length];
  }

  private spansOf(field: number): Spans {
    if (field >= this.fieldCount) throw damaged('a row has fewer fields than were asked for');
    return this.fieldSpans + field * this.stride;
  }
}
