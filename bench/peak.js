// Preloaded into a measured process. It records the peak resident memory of all its threads together.
import { readFileSync, writeFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

// getrusage would count the parent's memory at the fork too.
const peak = () => 1024 * /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];

if (isMainThread) process.on('exit', () => writeFileSync(process.env.PEAK_FILE, String(peak())));
