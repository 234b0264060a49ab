import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, ok, run } from '../test/support/process.js';

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Runs the contestants in turn, round after round, so that a change in the machine's speed hits them all. Each returns
 * an object of figures, and gets back their medians.
 */
export async function race(rounds, contestants) {
  const results = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, contestant] of Object.entries(contestants)) results[name].push(await contestant(round));
  }
  const medians = (runs) =>
    Object.fromEntries(Object.keys(runs[0]).map((figure) => [figure, median(runs.map((one) => one[figure]))]));
  return Object.fromEntries(Object.entries(results).map(([name, runs]) => [name, medians(runs)]));
}

/** The microseconds that `work` takes for each of the items. */
export function microsecondsEach(items, work) {
  const start = performance.now();
  items.forEach((item, i) => work(item, i));
  return ((performance.now() - start) * 1000) / items.length;
}

export async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { seconds: (performance.now() - start) / 1000, result };
}

/** A whole Node process, start-up included: its wall time and peak resident memory. Its stdout is dropped by default. */
export async function nodeProcess(scratch, args, { inspect, stdout = 'ignore', input } = {}) {
  const record = join(scratch, 'peak');
  const peak = new URL('peak.js', import.meta.url).href;
  const { seconds, result } = await timed(() =>
    ok(run(process.execPath, ['--import', peak, ...args], { stdout, input, env: { PEAK_FILE: record } })),
  );
  inspect?.(result);
  return { seconds, megabytes: Number(readFileSync(record, 'utf8')) / 1e6 };
}

export const silcaProcess = (scratch, home, args, options) =>
  nodeProcess(scratch, [BIN, ...args, '--home', home], options);

export function check(holds, what) {
  if (!holds) throw new Error(`check failed: ${what}`);
}
