// Takes DuckDB's vectors as they lie in memory, with no object or string for each value.
import type Bindings from '@duckdb/node-bindings';
import type { Fields } from '../../engine/sealer.js';
import type { Vector } from '../../table/cells.js';
import { SLOT_BYTES } from '../../table/chunk.js';
import type { ParquetColumn } from './types.js';

/** A string is its length, and then its bytes if there are no more than twelve, or else four of them and an address. */
const STRING_BYTES = 16;
const INLINE_BYTES = 12;

/** Memory between two strings can be read if it is less than a page, so they are fetched together. */
const PAGE_BYTES = 4096;

/** A stretch of DuckDB's memory, and the row whose string starts it. */
interface Stretch {
  start: number;
  end: number;
  row: number;
  rows: number[];
}

export function readVector(
  duckdb: typeof Bindings,
  vector: Bindings.Vector,
  rows: number,
  column: ParquetColumn,
): Vector {
  const present = (duckdb.vector_get_validity(vector, 8 * Math.ceil(rows / 64)) as Uint8Array | null) ?? undefined;
  if (column.slot !== 'span')
    return { kind: 'slots', slots: duckdb.vector_get_data(vector, rows * SLOT_BYTES), present };
  return { kind: 'fields', isTyped: column.field.type === 'number', ...readStrings(duckdb, vector, rows, present) };
}

function readStrings(duckdb: typeof Bindings, vector: Bindings.Vector, rows: number, present?: Uint8Array): Fields {
  const strings = new Uint8Array(duckdb.vector_get_data(vector, rows * STRING_BYTES));
  const words = new Uint32Array(strings.buffer);
  const addressOf = (row: number): number => words[4 * row + 2] + words[4 * row + 3] * 2 ** 32;
  const spans = new Int32Array(2 * rows);
  const stretches: Stretch[] = [];
  let last: Stretch | undefined;
  for (let row = 0; row < rows; row++) {
    if (present && !(present[row >> 3] & (1 << (row & 7)))) continue;
    const length = words[4 * row];
    if (length <= INLINE_BYTES) {
      spans[2 * row] = row * STRING_BYTES + 4;
      spans[2 * row + 1] = spans[2 * row] + length;
      continue;
    }
    const start = addressOf(row);
    if (!last || start >= last.end + PAGE_BYTES || start + length <= last.start - PAGE_BYTES) {
      last = { start, end: start, row, rows: [] };
      stretches.push(last);
    }
    if (start < last.start) Object.assign(last, { start, row });
    last.end = Math.max(last.end, start + length);
    last.rows.push(row);
  }
  if (stretches.length === 0) return { bytes: strings, spans };

  const bytes = new Uint8Array(stretches.reduce((sum, { start, end }) => sum + end - start, strings.length));
  bytes.set(strings);
  let at = strings.length;
  for (const stretch of stretches) {
    const length = stretch.end - stretch.start;
    bytes.set(duckdb.get_data_from_pointer(strings.buffer, stretch.row * STRING_BYTES + 8, length), at);
    for (const row of stretch.rows) {
      spans[2 * row] = at + addressOf(row) - stretch.start;
      spans[2 * row + 1] = spans[2 * row] + words[4 * row];
    }
    at += length;
  }
  return { bytes, spans };
}
