import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { type FailureKind, SilcaError, explain } from './errors.js';

/** An error loses its class on the way out of a thread, so a SilcaError travels as a result. */
type Outcome<Result> = { result: Result } | { failure: [FailureKind, string, string] };

/** Wraps the function that a worker file exports. */
export function serve<Task, Result>(
  work: (task: Task) => Result | Promise<Result>,
): (task: Task) => Promise<Outcome<Result>> {
  return async (task) => {
    try {
      return { result: await work(task) };
    } catch (thrown) {
      const error = explain(thrown);
      if (error instanceof SilcaError) return { failure: [error.kind, error.problem, error.remedy] };
      throw error;
    }
  };
}

/** The threads to use. More than there are cores would only take memory. */
export function capThreads(wanted: number | undefined, note?: (text: string) => void): number {
  const cores = availableParallelism();
  if (wanted !== undefined && !(Number.isInteger(wanted) && wanted >= 1)) {
    throw new SilcaError('usage', `--threads ${wanted} is not a count`, 'Give a whole number from 1 up.');
  }
  if (wanted !== undefined && wanted > cores)
    note?.(`Using ${cores} threads, not ${wanted}: there are ${cores} cores.`);
  return Math.min(wanted ?? cores, cores);
}

/** Worker threads that all run one file, which finds `setup` in piscina's `workerData`. */
export class Pool<Task, Result> {
  private readonly workers: Piscina<Task, Outcome<Result>>;
  private death?: Error;

  constructor(
    file: URL,
    readonly threads: number,
    setup: unknown,
  ) {
    this.workers = new Piscina({
      filename: file.href,
      minThreads: threads,
      maxThreads: threads,
      // A second task waits at each worker, so that none idles while the main thread is busy.
      concurrentTasksPerWorker: 2,
      atomics: 'disabled',
      trackUnmanagedFds: false,
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
      workerData: setup,
    });
    this.workers.on('error', (error: Error) => (this.death ??= error));
  }

  async run(task: Task): Promise<Result> {
    let outcome: Outcome<Result>;
    try {
      if (this.death) throw this.death;
      outcome = await this.workers.run(task);
    } catch (cause) {
      throw new Error(`a worker thread failed: ${(cause as Error).message}`, { cause });
    }
    if ('failure' in outcome) throw new SilcaError(...outcome.failure);
    return outcome.result;
  }

  /** Runs the tasks and yields their results in order. It draws no further task while the consumer is behind. */
  async *map(tasks: AsyncIterable<Task> | Iterable<Task>): AsyncGenerator<Result> {
    const pending: Promise<Result>[] = [];
    for await (const task of tasks) {
      const result = this.run(task);
      // A failure is reported when its turn comes, not as an unhandled rejection.
      result.catch(() => undefined);
      pending.push(result);
      if (pending.length > 2 * this.threads) yield await (pending.shift() as Promise<Result>);
    }
    for (const result of pending) yield await result;
  }

  async close(): Promise<void> {
    await this.workers.destroy();
  }
}
