// Packs rows or columns of typed values into chunks.
import type { Fields } from '../engine/sealer.js';
import { CELL, type CellChunk, SLOT_BYTES, type SlotKind } from './chunk.js';
import { CHUNK_BYTES, MAX_ROW_BYTES, rowTooLong } from './limits.js';

/** A string is what someone wrote. `typed` is a number or a date in Silca's own spelling. */
export type Cell = string | { typed: string } | null;

/** Some rows of one column. `present` has a bit for each row, unless none is NULL. */
export type Vector =
  | ({ kind: 'fields'; isTyped: boolean } & Fields)
  | { kind: 'slots'; slots: Uint8Array; present?: Uint8Array }
  | { kind: 'nulls' };

/** A very wide table gets fewer rows to a chunk. */
const MOST_SLOTS = 1 << 20;
const SPARE_ROWS = 72;

export class CellWriter {
  private readonly mostRows: number;
  /** A little more than that, so that the columns do not evict each other from the processor's cache. */
  private readonly capacity: number;
  private readonly kindsStart: number;
  private readonly fieldsStart: number;
  private bytes: Buffer;
  /** The slots, as spans. */
  private words: Int32Array;
  private rows = 0;
  private end: number;
  /** The bytes of all the values, which may share them. */
  private weight = 0;
  private lines: number[] = [];
  private firstLine = 1;

  constructor(
    private readonly name: string,
    private readonly slots: SlotKind[],
    maxRows: number,
  ) {
    this.mostRows = Math.min(maxRows, Math.floor(MOST_SLOTS / slots.length));
    this.capacity = this.mostRows + SPARE_ROWS;
    this.kindsStart = slots.length * this.capacity * SLOT_BYTES;
    this.fieldsStart = slots.length * this.capacity * (SLOT_BYTES + 1);
    this.end = this.fieldsStart;
    this.bytes = Buffer.alloc(this.fieldsStart + CHUNK_BYTES);
    this.words = new Int32Array(this.bytes.buffer, 0, this.kindsStart / 4);
  }

  *addRow(cells: (Cell | undefined)[], line: number): Generator<CellChunk> {
    for (let column = 0; column < this.slots.length; column++) {
      const cell = cells[column] ?? null;
      if (typeof cell === 'string') this.setText(column, cell, CELL.written);
      else this.setText(column, cell && cell.typed, CELL.typed);
    }
    if (this.endRow(line)) yield* this.flush();
  }

  /** Of the row that is being written, whose cells are NULL until they are set. */
  isSet(column: number): boolean {
    return this.bytes[this.kindsStart + column * this.capacity + this.rows] !== CELL.null;
  }

  setText(column: number, text: string | null, kind: number): void {
    if (text === null) return;
    const start = this.end;
    this.makeRoom(3 * text.length);
    this.end += this.bytes.write(text, start);
    this.point(column, start, kind);
  }

  setBytes(column: number, bytes: Uint8Array, from: number, to: number, kind: number): void {
    this.point(column, this.appendShort(bytes, from, to), kind);
  }

  /** Returns whether the chunk is full, and has to be flushed. */
  endRow(line: number): boolean {
    const weight = this.end - this.fieldsStart;
    if (weight - this.weight > MAX_ROW_BYTES) throw rowTooLong().at(`${this.name}:${line}`);
    this.weight = weight;
    this.lines.push(line);
    this.rows++;
    return this.isFull;
  }

  *addColumns(vectors: Vector[], rows: number): Generator<CellChunk> {
    const weights = rowWeights(vectors, rows);
    for (let first = 0; first < rows;) {
      const { rows: before } = this;
      let end = first;
      for (; end < rows && !this.isFull; end++) {
        if (weights[end] > MAX_ROW_BYTES) throw rowTooLong().at(`${this.name}:${this.firstLine + this.rows}`);
        this.weight += weights[end];
        this.rows++;
      }
      vectors.forEach((vector, column) => this.copy(vector, first, end, column * this.capacity + before));
      first = end;
      if (this.isFull) yield* this.flush();
    }
  }

  *flush(): Generator<CellChunk> {
    const { name, rows, slots, capacity, firstLine } = this;
    if (rows === 0) return;
    const bytes = this.bytes.subarray(0, this.end);
    const lines = this.lines.length > 0 ? this.lines : undefined;
    yield { kind: 'cells', name, bytes, rows, width: slots.length, slots, capacity, firstLine, lines };
    this.firstLine += rows;
    this.rows = 0;
    this.weight = 0;
    this.lines = [];
    this.end = this.fieldsStart;
    this.bytes.fill(CELL.null, this.kindsStart, this.fieldsStart);
  }

  private get isFull(): boolean {
    return this.rows === this.mostRows || this.weight >= CHUNK_BYTES;
  }

  /** The cell gets the bytes from `start` on. */
  private point(column: number, start: number, kind: number): void {
    const index = column * this.capacity + this.rows;
    this.words[2 * index] = start;
    this.words[2 * index + 1] = this.end;
    this.bytes[this.kindsStart + index] = kind;
  }

  private makeRoom(length: number): void {
    if (this.end + length <= this.bytes.length) return;
    const larger = Buffer.alloc(2 * (this.end + length));
    this.bytes.copy(larger, 0, 0, this.end);
    this.bytes = larger;
    this.words = new Int32Array(larger.buffer, 0, this.kindsStart / 4);
  }

  /** Copies the rows from `first` up to `end` to the cells from `index` on. */
  private copy(vector: Vector, first: number, end: number, index: number): void {
    if (vector.kind === 'fields') return this.copyFields(vector, first, end, index);
    const kinds = this.bytes.subarray(this.kindsStart + index, this.kindsStart + index + end - first);
    kinds.fill(vector.kind === 'nulls' ? CELL.null : CELL.typed);
    if (vector.kind === 'nulls') return;
    const { slots, present } = vector;
    this.bytes.set(slots.subarray(first * SLOT_BYTES, end * SLOT_BYTES), index * SLOT_BYTES);
    for (let row = first; present && row < end; row++) {
      if (!(present[row >> 3] & (1 << (row & 7)))) kinds[row - first] = CELL.null;
    }
  }

  private copyFields(vector: Extract<Vector, { kind: 'fields' }>, first: number, end: number, index: number): void {
    const { bytes, spans, isTyped } = vector;
    const own = spans.slice(2 * first, 2 * end);
    // Values that lie close together go in one copy. Those that are strewn among other bytes go one by one.
    const [low, high, total] = extentOf(own);
    const takesAll = high - low <= 2 * total + 16 * (end - first);
    const base = takesAll ? this.append(bytes.subarray(low, high)) - low : 0;
    const kindsAt = this.kindsStart + index;
    const kind = isTyped ? CELL.typed : CELL.written;
    for (let i = 0; i < own.length; i += 2) {
      this.bytes[kindsAt + i / 2] = own[i] === 0 ? CELL.null : kind;
      const shift = takesAll ? base : this.appendShort(bytes, own[i], own[i + 1]) - own[i];
      own[i] += shift;
      own[i + 1] += shift;
    }
    this.bytes.set(new Uint8Array(own.buffer), index * SLOT_BYTES);
  }

  /** A view and a call cost more than a loop over a few bytes. */
  private appendShort(bytes: Uint8Array, from: number, to: number): number {
    if (to - from > 64) return this.append(bytes.subarray(from, to));
    const start = this.end;
    this.makeRoom(to - from);
    const target = this.bytes;
    for (let i = from; i < to; i++) target[start + i - from] = bytes[i];
    this.end += to - from;
    return start;
  }

  private append(bytes: Uint8Array): number {
    const start = this.end;
    this.makeRoom(bytes.length);
    this.bytes.set(bytes, start);
    this.end += bytes.length;
    return start;
  }
}

export function packFields(texts: (string | null)[]): Fields {
  const spans = new Int32Array(2 * texts.length);
  // No value starts at 0, which is NULL.
  let end = 1;
  texts.forEach((text, row) => {
    if (text === null) return;
    spans[2 * row] = end;
    end += Buffer.byteLength(text);
    spans[2 * row + 1] = end;
  });
  return { bytes: Buffer.from(` ${texts.join('')}`), spans };
}

/** Where the values start and end, and how many bytes they have. */
function extentOf(spans: Int32Array): [low: number, high: number, total: number] {
  let low = 2 ** 31 - 1;
  let high = 0;
  let total = 0;
  for (let i = 0; i < spans.length; i += 2) {
    if (spans[i] === 0) continue;
    low = Math.min(low, spans[i]);
    high = Math.max(high, spans[i + 1]);
    total += spans[i + 1] - spans[i];
  }
  return [Math.min(low, high), high, total];
}

function rowWeights(vectors: Vector[], rows: number): Float64Array {
  const weights = new Float64Array(rows);
  for (const vector of vectors) {
    if (vector.kind !== 'fields') continue;
    const { spans } = vector;
    for (let row = 0; row < rows; row++) weights[row] += spans[2 * row + 1] - spans[2 * row];
  }
  return weights;
}
