/** A message between threads costs a tenth of what a chunk does, so a few chunks travel together. */
export const CHUNKS_IN_A_BATCH = 4;
const BATCH_BYTES = 2 << 20;

/**
 * Shared buffers that go to a worker and come back. Fresh memory costs a page fault for every 4 kB, which would be
 * most of the cost of passing a chunk on, so the same few buffers are used again and again.
 */
export class SharedBuffers {
  private readonly spares: SharedArrayBuffer[] = [];

  take(): SharedArrayBuffer | undefined {
    return this.spares.pop();
  }

  /** Copies each item's bytes to where another thread can see them, and yields up to `most` items at a time. */
  async *batches<Item extends { bytes: Uint8Array }>(items: AsyncIterable<Item>, most: number): AsyncGenerator<Item[]> {
    let batch: Item[] = [];
    let length = 0;
    for await (const item of items) {
      batch.push({ ...item, bytes: share([item.bytes], this.take())[0] });
      length += item.bytes.length;
      if (batch.length < most && length < BATCH_BYTES) continue;
      yield batch;
      batch = [];
      length = 0;
    }
    if (batch.length > 0) yield batch;
  }

  /** Takes back the buffer behind a view that nobody will read again. */
  recycle(view: Uint8Array): void {
    this.spares.push(view.buffer as SharedArrayBuffer);
  }
}

/** Copies the parts into one shared buffer: `spare`, if it is large enough. */
export function share(parts: Uint8Array[], spare?: SharedArrayBuffer): Uint8Array[] {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const buffer = spare && spare.byteLength >= length ? spare : new SharedArrayBuffer(Math.ceil(length * 1.25));
  let at = 0;
  return parts.map((part) => {
    // `set` copies to shared memory a word or a byte at a time. `fill` uses memcpy.
    const view = Buffer.from(buffer, at, part.length);
    at += part.length;
    return part.length > 0 ? view.fill(part) : view;
  });
}
