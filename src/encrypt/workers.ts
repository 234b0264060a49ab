// Which threads encrypt a table.
import type { Source } from '../table/source.js';
import { Pool } from '../threads/pool.js';
import { type Encoded, type EncryptSetup, type EncryptTask, Encrypter } from './encrypter.js';

const WORKER = new URL('worker.js', import.meta.url);

export class Workers {
  private readonly threads: number;
  private readonly encrypter?: Encrypter;
  private started?: Pool;

  constructor(
    private readonly setup: EncryptSetup,
    { isShort }: Source,
    threads: number,
  ) {
    // A short packed table is done before a second thread could help.
    this.threads = isShort && setup.key.parameters.scheme === 'packed' ? 1 : threads;
    // With seeded masks it is done before the first could start. SEAL always gets a thread: nothing else frees its memory.
    if (isShort && setup.sampling.isSeeded) this.encrypter = new Encrypter(setup);
    // The threads start up while the head is examined.
    else this.pool();
  }

  pool(): Pool {
    this.started ??= new Pool(WORKER, this.threads, this.setup);
    return this.started;
  }

  /** Yields the tasks' results in order. */
  async *encrypt(tasks: AsyncIterable<EncryptTask>): AsyncGenerator<Encoded[]> {
    if (this.encrypter) for await (const task of tasks) yield await this.encrypter.encrypt(task);
    else yield* this.pool().map<EncryptTask, Encoded[]>(tasks);
  }

  async close(): Promise<void> {
    await this.encrypter?.wipe();
    await this.started?.close();
  }
}
