import { workerData } from 'piscina';
import { type Parting, wipeOnClosing } from './parting.js';

/** Gives a worker its pool's setup. `wipe` erases that, and the thread's other secrets, when the pool closes. */
export function setUp<Setup>(wipe: () => void | Promise<void>): Setup {
  const { setup, parting } = workerData as { setup: Setup; parting: Parting };
  void wipeOnClosing(parting, wipe);
  return setup;
}
