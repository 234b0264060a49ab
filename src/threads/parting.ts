// How a pool has its threads wipe their secrets before it ends them. A task cannot be sent to each thread, so they share
// two counters: whether the pool is closing, and how many threads have wiped.
import { setTimeout as sleep } from 'node:timers/promises';

const CLOSING = 0;
const WIPED = 1;

/** A thread that is stuck is ended all the same. */
const PATIENCE_MS = 5000;

export type Parting = Int32Array<SharedArrayBuffer>;

export function newParting(): Parting {
  return new Int32Array(new SharedArrayBuffer(8));
}

/** A worker's side. */
export async function wipeOnClosing(parting: Parting, wipe: () => void | Promise<void>): Promise<void> {
  await Atomics.waitAsync(parting, CLOSING, 0).value;
  await wipe();
  Atomics.add(parting, WIPED, 1);
}

/** The pool's side. */
export async function announceClosing(parting: Parting, threads: number): Promise<void> {
  Atomics.store(parting, CLOSING, 1);
  Atomics.notify(parting, CLOSING);
  // Waiting on the counter itself would not keep the process alive.
  const deadline = performance.now() + PATIENCE_MS;
  while (Atomics.load(parting, WIPED) < threads && performance.now() < deadline) await sleep(1);
}
