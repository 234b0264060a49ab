import { randomInt } from 'node:crypto';
import { close } from 'node:fs';
import type { Cache } from './cache.js';
import { type MaskAddress, bindingOf, recordOffset } from './segment.js';
import type { SegmentName } from './stamp.js';

/** The right to use one mask once: where a cached one lies, or the radix for which to make a fresh one. */
export type Ticket = MaskAddress | { radix: bigint };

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
  /** For each open segment, how many of its masks are in a buffer or out with a worker. */
  private readonly unspent = new Map<number, number>();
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
  release(tickets: Ticket[]): void {
    for (const { fd } of tickets.filter((ticket) => 'fd' in ticket)) {
      const left = (this.unspent.get(fd) ?? 0) - 1;
      this.unspent.set(fd, left);
      if (left === 0) this.discard(fd);
    }
  }

  /** Discards what was claimed and not used. No worker may be running. */
  close(): void {
    for (const fd of this.unspent.keys()) this.discard(fd);
  }

  /** Closing the file frees its pages, which takes a while and need not be waited for. */
  private discard(fd: number): void {
    this.unspent.delete(fd);
    close(fd, () => undefined);
  }

  private async refill(): Promise<boolean> {
    for (;;) {
      // Looking again when the list runs out finds what `warm --watch` has added since.
      if (this.candidates.length === 0) this.candidates = await this.cache.segments();
      const name = this.candidates.pop();
      if (!name) return false;
      const fd = await this.cache.claim(name);
      if (fd === undefined) continue;
      this.unspent.set(fd, name.masks);
      const { isSeeded } = name;
      for (let index = 0; index < name.masks; index++) {
        const offset = recordOffset(this.cache.key.parameters, isSeeded, index);
        this.buffers[index % this.buffers.length].push({ fd, offset, binding: bindingOf(name, offset), isSeeded });
      }
      return true;
    }
  }
}
