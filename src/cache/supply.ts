import { randomInt } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import type { Cache } from './cache.js';
import { type MaskAddress, recordOffset } from './segment.js';
import type { SegmentName } from './stamp.js';

/** The right to use one mask once: where a cached one lies, or the radix for which to make a fresh one. */
export type Ticket = MaskAddress | { radix: bigint };

interface OpenSegment {
  handle: FileHandle;
  /** Masks that are waiting in a buffer, or are out with a worker. */
  unspent: number;
}

/**
 * The radix buffers of Algorithms 1 and 2. A salt picks a buffer and its front mask is taken. When the buffers are
 * empty the next segment streams in from the cache, and when that is dry a worker encrypts the radix afresh.
 * The buffers hold only addresses: the workers read the masks themselves.
 */
export class MaskSupply {
  /** How many tickets were for fresh masks. */
  fresh = 0;
  cached = 0;
  private readonly buffers: MaskAddress[][];
  private readonly open = new Map<number, OpenSegment>();
  private candidates: SegmentName[] = [];

  constructor(
    private readonly cache: Cache,
    private readonly radices: bigint[],
  ) {
    this.buffers = radices.map(() => []);
  }

  async take(count: number): Promise<Ticket[]> {
    const tickets: Ticket[] = [];
    while (tickets.length < count) {
      const stocked = this.buffers.filter((buffer) => buffer.length > 0);
      if (stocked.length > 0) tickets.push(stocked[randomInt(stocked.length)].shift() as MaskAddress);
      else if (!(await this.refill())) break;
    }
    this.cached += tickets.length;
    this.fresh += count - tickets.length;
    while (tickets.length < count) tickets.push({ radix: this.radices[randomInt(this.radices.length)] });
    return tickets;
  }

  /** Call this once a worker is done with its tickets. */
  async release(tickets: Ticket[]): Promise<void> {
    for (const ticket of tickets) {
      const segment = 'fd' in ticket ? this.open.get(ticket.fd) : undefined;
      if (!segment || --segment.unspent > 0) continue;
      this.open.delete(segment.handle.fd);
      await segment.handle.close();
    }
  }

  /** Discards what was claimed and not used. No worker may be running. */
  async close(): Promise<void> {
    await Promise.all([...this.open.values()].map(({ handle }) => handle.close()));
    this.open.clear();
  }

  private async refill(): Promise<boolean> {
    for (;;) {
      // Looking again when the list runs out finds what `warm --watch` has added since.
      if (this.candidates.length === 0) this.candidates = await this.cache.segments();
      const name = this.candidates.pop();
      if (!name) return false;
      const handle = await this.cache.claim(name);
      if (!handle) continue;
      this.open.set(handle.fd, { handle, unspent: name.masks });
      for (let index = 0; index < name.masks; index++) {
        const offset = recordOffset(this.cache.key.parameters, index);
        this.buffers[index % this.buffers.length].push({ fd: handle.fd, offset });
      }
      return true;
    }
  }
}
