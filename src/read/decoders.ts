// What decrypts under one key, for any number of readers: decoders in this thread, and worker threads.
import { Spares } from '../base/spares.js';
import type { SecretKey } from '../engine/keys.js';
import type { TableFacts } from '../store/table.js';
import { Pool } from '../threads/pool.js';
import { Decoder } from './decoder.js';
import type { ReadSetup } from './worker.js';

const WORKER = new URL('worker.js', import.meta.url);

/** Starting threads takes about as long as decoding the first of these. Beyond the second, others should not have to wait. */
const BYTES_BEFORE_THREADS = { once: 16e6, lasting: 16e3 };

export class Decoders {
  /** How many bytes of rows a reader is to decode in this thread. */
  readonly bytesHere: number;
  private readonly lent = new Set<Decoder>();
  private readonly idle = new Spares<Decoder>((decoder) => decoder.wipe());
  private pool?: Pool;

  constructor(
    readonly key: SecretKey,
    readonly threads: number,
    isLasting = false,
  ) {
    this.bytesHere = isLasting ? BYTES_BEFORE_THREADS.lasting : BYTES_BEFORE_THREADS.once;
  }

  borrow(tables: TableFacts[]): Decoder {
    const decoder = this.idle.take() ?? new Decoder(this.key, tables);
    decoder.turnTo(tables);
    this.lent.add(decoder);
    return decoder;
  }

  giveBack(decoder: Decoder): void {
    this.lent.delete(decoder);
    void this.idle.keep(decoder);
  }

  /** They start when they are first asked for, and again if one has died. */
  workers(): Pool {
    if (this.pool && !this.pool.isDead) return this.pool;
    void this.pool?.close();
    this.pool = new Pool(WORKER, this.threads, { key: this.key } satisfies ReadSetup);
    return this.pool;
  }

  async close(): Promise<void> {
    for (const decoder of this.lent) decoder.wipe();
    await Promise.all([this.idle.close(), this.pool?.close()]);
  }
}
