// Preloaded into a measured process. It records the peak resident memory of all its threads together.
import { readFileSync, writeFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

/** getrusage would count the parent's memory at the fork too. */
function peakBytes(): number {
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]);
}

if (isMainThread) process.on('exit', () => writeFileSync(String(process.env.PEAK_FILE), String(peakBytes())));
