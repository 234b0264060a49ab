import type { Pieces } from '../../table/bytes.js';
import { type Fault, type Syntax, TextArena, describeFault } from '../../table/kernel.js';
import { CHUNK_BYTES, MAX_ROW_BYTES } from '../../table/limits.js';

/** Whole records, ending with a line break. */
export interface Records {
  bytes: Uint8Array;
  /** The records that are not blank. */
  rows: number;
  blanks: number;
  firstLine: number;
}

export interface ChunkOptions extends Syntax {
  name: string;
  maxRows: number;
  /** The input stops in mid-file, so an unfinished last record is left out. */
  isCut?: boolean;
}

const STEP_BYTES = 256 << 10;
const CR = 0x0d;
const LF = 0x0a;

/** Cuts text into chunks at record boundaries. A chunk's bytes are good only until the next is asked for. */
export async function* splitIntoChunks(pieces: Pieces, options: ChunkOptions): AsyncGenerator<Records> {
  const splitter = new Splitter(options);
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length; at += STEP_BYTES) yield* splitter.push(piece.subarray(at, at + STEP_BYTES));
  }
  yield* splitter.finish();
}

class Splitter {
  private readonly arena = new TextArena();
  private readonly base: number = this.arena.allocate(0);
  // The chunk so far runs from `start` to `scanned`. What follows, up to `end`, is less than a record.
  private start: number = this.base;
  private scanned: number = this.base;
  private end: number = this.base;
  private rows = 0;
  private blanks = 0;
  private line = 1;

  constructor(private readonly options: ChunkOptions) {
    this.arena.configure(options);
  }

  *push(bytes: Uint8Array): Generator<Records> {
    this.append(bytes);
    // A last CR may be half of a CRLF, so it waits for the next byte.
    yield* this.scan(this.end - Number(this.arena.bytes[this.end - 1] === CR));
    if (this.end - this.scanned > MAX_ROW_BYTES + 2) throw this.fault('row too long');
  }

  *finish(): Generator<Records> {
    if (!this.options.isCut && this.scanned < this.end) {
      if (this.arena.bytes[this.end - 1] !== LF) this.append(Uint8Array.of(LF));
      yield* this.scan(this.end);
      // The last line break may have been an escaped one.
      if (this.scanned < this.end && this.options.backslashes) yield* this.push(Uint8Array.of(LF));
      if (this.scanned < this.end) throw this.fault('unclosed quote');
    }
    if (this.scanned > this.start) yield this.cut();
  }

  private append(bytes: Uint8Array): void {
    const used = this.start - this.base;
    if (used > 0) this.arena.bytes.copyWithin(this.base, this.start, this.end);
    this.start = this.base;
    this.scanned -= used;
    this.end -= used;
    // The memory grows as it is needed. V8 counts what is only reserved too, and would collect garbage for it.
    this.arena.top = this.end;
    this.end = this.arena.place(bytes, 1) + bytes.length;
  }

  private *scan(end: number): Generator<Records> {
    const { maxRows } = this.options;
    for (;;) {
      this.scanned = this.arena.kernel.findRecords(this.scanned, end, maxRows - this.rows);
      const { records, blanks, fault } = this.arena.lastScan();
      // More text may yet close an open quote.
      if (fault && fault !== 'unclosed quote') throw this.fault(fault);
      this.rows += records;
      this.blanks += blanks;
      if (this.rows < maxRows && this.scanned - this.start < CHUNK_BYTES) return;
      yield this.cut();
    }
  }

  private cut(): Records {
    const { rows, blanks, line, start, scanned } = this;
    this.line += this.arena.kernel.countLines(start, scanned);
    this.start = scanned;
    this.rows = 0;
    this.blanks = 0;
    return { bytes: this.arena.view(start, scanned - start), rows, blanks, firstLine: line };
  }

  /** The fault that the scanner saw, or else `otherwise`, at the record where it stopped. */
  private fault(otherwise: Fault): Error {
    const { fault, faultAt } = this.arena.lastScan();
    const line = this.line + this.arena.kernel.countLines(this.start, fault ? faultAt : this.scanned);
    return describeFault(fault ?? otherwise, line).at(`${this.options.name}:${line}`);
  }
}
