// A worker thread's side of src/threads/pool.ts.
import { type FailureKind, SilcaError, explain } from '../base/errors.js';

/** An error loses its class on the way out of a thread, so a SilcaError travels as a result. */
export type Outcome<Result> = { result: Result } | { failure: [FailureKind, string, string] };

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
