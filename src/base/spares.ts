/** A thing that has not been wanted for this long is discarded. */
const IDLE_MS = 60_000;

/** Things that are costly to make, between one use and the next. */
export class Spares<Thing> {
  private readonly idle = new Map<Thing, NodeJS.Timeout>();
  private isClosed = false;

  constructor(private readonly discard: (thing: Thing) => void | Promise<void>) {}

  /** The one that was used last, so that the others expire when fewer are needed. */
  take(fits: (thing: Thing) => boolean = () => true): Thing | undefined {
    const thing = [...this.idle.keys()].findLast(fits);
    if (thing !== undefined) this.remove(thing);
    return thing;
  }

  async keep(thing: Thing): Promise<void> {
    if (this.isClosed) return this.discard(thing);
    this.idle.set(thing, setTimeout(() => void this.expire(thing), IDLE_MS).unref());
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.idle.keys()].map((thing) => this.expire(thing)));
  }

  private async expire(thing: Thing): Promise<void> {
    this.remove(thing);
    await this.discard(thing);
  }

  private remove(thing: Thing): void {
    clearTimeout(this.idle.get(thing));
    this.idle.delete(thing);
  }
}
