import type { TextArena } from '../table/kernel.js';

/** In the order of Kind in kernel/text/format.ts. */
const KINDS = ['number', 'text', 'binary', 'date'] as const;

/** What goes before a text that is written in hex. */
const INTRODUCER_BYTES = '_utf8mb4 '.length;

/** Rows of spans in the kernel's memory. */
export interface Rows {
  spans: number;
  /** From a row's span in one column to its span in the next. */
  stride: number;
  rows: number;
  kinds: (typeof KINDS)[number][];
  /** Row i is at `position + i * step`. */
  position: number;
  step: number;
  /** The fields have no more bytes than this in all. */
  bytes: number;
}

export type Region = [at: number, length: number];

export interface Insert {
  /** The words before the tuples. */
  start: string;
  /** Only an INSERT of a single row may be longer. */
  statementBytes: number;
  /** The position from which the rows count, if that is known before the server says. */
  base?: number;
}

/** Writes the rows as INSERTs, or without `insert` as lines for LOAD DATA. */
export function formatRows(
  arena: TextArena,
  { spans, stride, rows, kinds, position, step, bytes }: Rows,
  insert?: Insert,
): Region[] {
  const codes = arena.place(Uint8Array.from(kinds, (kind) => KINDS.indexOf(kind)));
  const prefix = Buffer.from(insert?.start ?? '');
  const texts = kinds.filter((kind) => kind === 'text' || kind === 'date').length;
  const most = 2 * bytes + rows * (40 + 5 * kinds.length + INTRODUCER_BYTES * texts);
  // Two statements in a row hold more than one has room for.
  const tupleBytes = Math.max(1, (insert?.statementBytes ?? Infinity) - prefix.length - 1);
  const statements = Math.min(rows, 2 * Math.ceil(most / tupleBytes) + 1);
  const room = most + statements * (prefix.length + 1);
  let at = arena.allocate(room);
  const limit = at + room;

  const regions: Region[] = [];
  for (let done = 0; done < rows; done += arena.kernel.formatted()) {
    const start = at;
    arena.bytes.set(prefix, start);
    const rest = [spans + done * 8, stride, rows - done, codes, kinds.length, position + done * step, step] as const;
    at = arena.kernel.formatRows(
      ...rest,
      insert?.base ?? 0,
      insert !== undefined,
      start + prefix.length,
      insert ? start + insert.statementBytes - 1 : limit,
    );
    // The comma after the last tuple becomes the end of the statement.
    if (insert) at += arena.bytes.write(';\n', at - 1) - 1;
    regions.push([start, at - start]);
  }
  arena.top = at;
  return regions;
}
