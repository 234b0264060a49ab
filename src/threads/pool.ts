import type { Transferable } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { SilcaError } from '../base/errors.js';
import { count } from '../base/wording.js';
import { usableCores } from './cores.js';
import { type Parting, announceClosing, newParting } from './parting.js';
import type { Outcome } from './serve.js';

/** The threads to use. More than there are cores would only take memory. */
export function capThreads(wanted: number | undefined, note?: (text: string) => void): number {
  const cores = usableCores();
  if (wanted !== undefined && !(Number.isInteger(wanted) && wanted >= 1)) {
    throw new SilcaError('usage', `--threads ${wanted} is not a count`, 'Give a whole number from 1 up.');
  }
  if (wanted !== undefined && wanted > cores)
    note?.(`Using ${count(cores, 'thread')}, not ${wanted}: one for each core that may be used here.`);
  return Math.min(wanted ?? cores, cores);
}

/** Worker threads. They load `file` as they start, which must call `setUp` if there is a `setup`. */
export class Pool {
  private readonly workers: Piscina;
  private readonly parting?: Parting;
  private death?: Error;

  constructor(
    private readonly file: URL,
    private readonly threads: number,
    setup?: unknown,
  ) {
    this.parting = setup === undefined ? undefined : newParting();
    this.workers = new Piscina({
      filename: new URL('entry.cjs', import.meta.url).href,
      argv: [file.href],
      minThreads: threads,
      maxThreads: threads,
      // A second task waits at each worker, so that none idles while the main thread is busy.
      concurrentTasksPerWorker: 2,
      atomics: 'disabled',
      trackUnmanagedFds: false,
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
      workerData: { setup, parting: this.parting },
    });
    this.workers.on('error', (error: Error) => {
      this.death ??= error;
    });
  }

  get isDead(): boolean {
    return this.death !== undefined;
  }

  /** Runs one task, through another `file` if one is given. What is to `transfer` leaves this thread. */
  async run<Result>(
    task: unknown,
    { file = this.file, transfer = [] }: { file?: URL; transfer?: Transferable[] } = {},
  ): Promise<Result> {
    let outcome: Outcome<Result>;
    try {
      if (this.death) throw this.death;
      outcome = (await this.workers.run(
        { file: file.href, task },
        { transferList: transfer as [] },
      )) as Outcome<Result>;
    } catch (cause) {
      throw new Error(`a worker thread failed: ${(cause as Error).message}`, { cause });
    }
    if ('failure' in outcome) throw new SilcaError(...outcome.failure);
    return outcome.result;
  }

  /**
   * Runs the tasks, through another `file` if one is given, and yields their results in order. It draws no further task
   * while the consumer is behind.
   */
  async *map<Task, Result>(tasks: AsyncIterable<Task> | Iterable<Task>, file?: URL): AsyncGenerator<Result> {
    const pending: Promise<Result>[] = [];
    for await (const task of tasks) {
      const result = this.run<Result>(task, { file });
      // A failure is reported when its turn comes, not as an unhandled rejection.
      result.catch(() => undefined);
      pending.push(result);
      if (pending.length > 2 * this.threads) yield await (pending.shift() as Promise<Result>);
    }
    for (const result of pending) yield await result;
  }

  async close(): Promise<void> {
    if (this.parting && !this.death) await announceClosing(this.parting, this.threads);
    await this.workers.destroy();
  }
}
