// Starting DuckDB takes longer than a small query does, so engines are used again. Each does one query at a time.
import { Spares } from '../../base/spares.js';
import { Engine } from './engine.js';
import type { Context } from './scalars.js';

export class Engines {
  private readonly idle = new Spares<Engine>((engine) => engine.close());
  /** Those that an engine skips are fixed when it starts. */
  private readonly passes = new WeakMap<Engine, string>();

  /** `memoryBytes` is for each. None is kept unless the session `isLasting`. */
  constructor(
    private readonly memoryBytes: number | undefined,
    private readonly isLasting: boolean,
  ) {}

  async borrow(context: Context, skippedPasses: string[]): Promise<Engine> {
    const spare = this.idle.take((engine) => this.passes.get(engine) === skippedPasses.join());
    if (spare) {
      spare.context = context;
      return spare;
    }
    const engine = await Engine.open(context, skippedPasses, this.memoryBytes);
    this.passes.set(engine, skippedPasses.join());
    return engine;
  }

  async giveBack(engine: Engine): Promise<void> {
    const isFit = this.isLasting && (await engine.clear().catch(() => false));
    if (isFit) await this.idle.keep(engine);
    else engine.close();
  }

  close(): Promise<void> {
    return this.idle.close();
  }
}
