// Starting DuckDB takes longer than a small query does, so engines are used again. Each does one query at a time.
import { Engine } from './engine.js';
import type { Context } from './scalars.js';

const MOST_IDLE = 8;

export class Engines {
  private readonly idle: Engine[] = [];
  /** Those that an engine skips are fixed when it starts. */
  private readonly passes = new WeakMap<Engine, string>();
  private isClosed = false;

  /** `memoryBytes` is for each. */
  constructor(private readonly memoryBytes?: number) {}

  async borrow(context: Context, skippedPasses: string[]): Promise<Engine> {
    const place = this.idle.findLastIndex((engine) => this.passes.get(engine) === skippedPasses.join());
    if (place >= 0) {
      const [engine] = this.idle.splice(place, 1);
      engine.context = context;
      return engine;
    }
    const engine = await Engine.open(context, skippedPasses, this.memoryBytes);
    this.passes.set(engine, skippedPasses.join());
    return engine;
  }

  async giveBack(engine: Engine): Promise<void> {
    const isFit = await engine.clear().catch(() => false);
    if (!isFit || this.isClosed) return engine.close();
    this.idle.push(engine);
    if (this.idle.length > MOST_IDLE) this.idle.shift()?.close();
  }

  close(): void {
    this.isClosed = true;
    for (const engine of this.idle.splice(0)) engine.close();
  }
}
