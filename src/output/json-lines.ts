import type { Rows } from '../decrypt/decrypt.js';
import type { ValueType } from '../types/output.js';
import { type Batches, framed } from './frames.js';

/** As Kind in kernel/read/json.ts. Any other is text, which is 0. */
const KINDS: Partial<Record<ValueType['kind'], number>> = { integer: 1, decimal: 1, double: 1, boolean: 2 };

/** A byte may become an escape of this many, and no word such as `false` is longer. */
const ESCAPE_BYTES = 6;

/** The rows of `decrypt` or `query` as JSON Lines. A number is written with all its digits. */
export async function* toJsonLines(batches: AsyncIterable<Rows>): AsyncGenerator<Uint8Array, void> {
  for await (const bytes of writeJsonLines(batches)) yield Buffer.from(bytes);
}

/** Each piece is good only until the next is asked for. */
export async function* writeJsonLines(batches: Batches): AsyncGenerator<Uint8Array, void> {
  for await (const { frame, columns } of framed(batches)) {
    const { arena, kernel, rows } = frame;
    let room = rows * '}\n'.length;
    const entries = columns.flatMap(({ name, type, spans }, i) => {
      const before = Buffer.from(`${i === 0 ? '{' : ','}${JSON.stringify(name)}:`);
      const at = arena.place(before);
      room += rows * before.length + ESCAPE_BYTES * (rows + frame.totalBytes(spans));
      return [spans, KINDS[type.kind] ?? 0, at, at + before.length];
    });
    const table = arena.place(new Uint8Array(Uint32Array.from(entries).buffer));
    yield arena.view(...frame.write(room, (to) => kernel.formatJson(table, columns.length, rows, to)));
  }
}
