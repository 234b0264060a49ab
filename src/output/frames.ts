// The batches of a result in the kernel's memory, where the writers of JSON Lines and Parquet work on them.
import type { Piece } from '../decrypt/decrypt.js';
import type { ColumnBatch, TextColumn } from '../read/batch.js';
import { Frame, type Spans } from '../read/frame.js';
import { packFields } from '../table/cells.js';
import type { ValueType } from '../types/output.js';
import { distinctNames } from './names.js';

/** Rows of strings, or columns as they were decoded. */
export type Batches = AsyncIterable<Piece<ColumnBatch>>;

export interface FramedColumn {
  name: string;
  type: ValueType;
  spans: Spans;
}

/** Each is good only until the next is asked for. */
export async function* framed(batches: Batches): AsyncGenerator<{ frame: Frame; columns: FramedColumn[] }> {
  const frame = new Frame();
  try {
    for await (const piece of batches) {
      const spans =
        'batch' in piece
          ? frame.loadColumns(piece.batch.rows, piece.batch.columns as TextColumn[])
          : frame.loadColumns(
              piece.rows.length,
              piece.columns.map((_, i) => packFields(piece.rows.map((row) => row[i]))),
            );
      const columns = distinctNames(piece.columns).map((name, i) => ({ name, type: piece.types[i], spans: spans[i] }));
      yield { frame, columns };
    }
  } finally {
    frame.arena.wipe();
  }
}
