// Hands decrypted columns to DuckDB a vector at a time. Integers and their NULL masks go in as they are.
import type Bindings from '@duckdb/node-bindings';
import type { ColumnBatch, NumberColumn, TextColumn } from '../../read/batch.js';

const VECTOR_ROWS = 2048;

/** A string of DuckDB's is its length, and then its bytes if there are no more than twelve. */
const STRING_BYTES = 16;
const INLINE_BYTES = 12;

export class ChunkWriter {
  /** The bindings copy only from memory that is not shared. */
  private readonly data = Buffer.from(new ArrayBuffer(VECTOR_ROWS * STRING_BYTES));
  private readonly present = Buffer.from(new ArrayBuffer(VECTOR_ROWS / 8));

  constructor(
    private readonly duckdb: typeof Bindings,
    private readonly chunk: Bindings.DataChunk,
    private readonly onFull: () => void,
  ) {}

  write({ rows, columns }: ColumnBatch): void {
    const { duckdb, chunk } = this;
    for (let first = 0; first < rows; first += VECTOR_ROWS) {
      const count = Math.min(VECTOR_ROWS, rows - first);
      duckdb.data_chunk_reset(chunk);
      columns.forEach((column, i) => {
        const vector = duckdb.data_chunk_get_vector(chunk, i);
        if (column.kind === 'number') this.writeNumbers(vector, column, first, count);
        else this.writeTexts(vector, column, first, count);
      });
      duckdb.data_chunk_set_size(chunk, count);
      this.onFull();
    }
  }

  private writeNumbers(
    vector: Bindings.Vector,
    { units, present, width }: NumberColumn,
    first: number,
    count: number,
  ): void {
    this.data.fill(units.subarray(first * width, (first + count) * width), 0, count * width);
    this.present.set(present.subarray(first / 8, (first + VECTOR_ROWS) / 8));
    this.copyIn(vector, count * width);
  }

  private writeTexts(vector: Bindings.Vector, { bytes, spans }: TextColumn, first: number, count: number): void {
    const { data, present } = this;
    const long: number[] = [];
    data.fill(0, 0, count * STRING_BYTES);
    present.fill(0xff);
    for (let row = 0; row < count; row++) {
      const start = spans[2 * (first + row)];
      const length = spans[2 * (first + row) + 1] - start;
      if (start === 0) present[row >> 3] &= ~(1 << (row & 7));
      if (length > INLINE_BYTES) {
        long.push(row);
        continue;
      }
      data[row * STRING_BYTES] = length;
      for (let i = 0; i < length; i++) data[row * STRING_BYTES + 4 + i] = bytes[start + i];
    }
    this.copyIn(vector, count * STRING_BYTES);
    for (const row of long) {
      const text = bytes.subarray(spans[2 * (first + row)], spans[2 * (first + row) + 1]);
      this.duckdb.vector_assign_string_element_len(vector, row, text);
    }
  }

  private copyIn(vector: Bindings.Vector, bytes: number): void {
    const { duckdb, data, present } = this;
    duckdb.copy_data_to_vector(vector, 0, data.buffer, 0, bytes);
    duckdb.vector_ensure_validity_writable(vector);
    duckdb.copy_data_to_vector_validity(vector, 0, present.buffer, 0, present.length);
  }
}
