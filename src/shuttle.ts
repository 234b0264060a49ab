/**
 * Shared buffers that go to a worker and come back. Fresh memory costs a page fault for every 4 kB, which would be
 * most of the cost of passing a chunk on, so the same few buffers are used again and again.
 */
export class Shuttle {
  private readonly spares: SharedArrayBuffer[] = [];

  take(): SharedArrayBuffer | undefined {
    return this.spares.pop();
  }

  /** Copies `bytes` to where another thread can see them. */
  carry(bytes: Uint8Array): Uint8Array {
    return share([bytes], this.take())[0];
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
