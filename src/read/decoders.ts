// What decrypts under one key, for any number of readers: decoders in this thread, and worker threads.
import type { SecretKey } from '../engine/keys.js';
import type { TableFacts } from '../store/table.js';
import { Pool } from '../threads/pool.js';
import { Decoder } from './decoder.js';
import type { ReadSetup } from './worker.js';

const WORKER = new URL('worker.js', import.meta.url);

export class Decoders {
  private readonly all: Decoder[] = [];
  private readonly idle: Decoder[] = [];
  private pool?: Pool;

  constructor(
    readonly key: SecretKey,
    readonly threads: number,
  ) {}

  borrow(tables: TableFacts[]): Decoder {
    const spare = this.idle.pop();
    spare?.turnTo(tables);
    if (spare) return spare;
    const decoder = new Decoder(this.key, tables);
    this.all.push(decoder);
    return decoder;
  }

  giveBack(decoder: Decoder): void {
    this.idle.push(decoder);
  }

  /** They start when they are first asked for, and again if one has died. */
  workers(): Pool {
    if (this.pool && !this.pool.isDead) return this.pool;
    void this.pool?.close();
    this.pool = new Pool(WORKER, this.threads, { key: this.key } satisfies ReadSetup);
    return this.pool;
  }

  async close(): Promise<void> {
    for (const decoder of this.all) decoder.wipe();
    await this.pool?.close();
  }
}
