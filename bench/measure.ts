import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, type Finished, type RunOptions, ok, run } from '../test/support/process.js';
import type { Lineitem } from './datasets.js';

/** What every part of the benchmark is given. */
export interface Setting {
  scratch: string;
  lineitem: Lineitem;
  /** How many times scale 0.01 is repeated. */
  copies: number;
  masks: number;
  /** For operations of microseconds, and for whole commands. */
  rounds: number;
  repeats: number;
}

/** A part's tables, by the names of their places in docs/performance.md, and its charts, by file name. */
export interface Report {
  figures: unknown;
  tables: Record<string, string>;
  charts?: Record<string, string>;
}

export interface Timing {
  seconds: number;
  /** Peak resident memory. */
  megabytes?: number;
  offlineSeconds?: number;
  /** What it takes in the database. */
  bytes?: number;
  /** By the server. */
  bytesSent?: number;
}

export function median(numbers: number[]): number {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Runs the contestants in turn, round after round, so that a change in the machine's speed hits them all. Each returns
 * an object of figures, and gets back their medians.
 */
export async function race<Name extends string, Figures extends object>(
  rounds: number,
  contestants: Record<Name, (round: number) => Figures | Promise<Figures>>,
): Promise<Record<Name, Figures>> {
  const names = Object.keys(contestants) as Name[];
  const results = names.map((): Record<string, number>[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, name] of names.entries())
      results[i].push((await contestants[name](round)) as Record<string, number>);
  }
  const medians = (runs: Record<string, number>[]): object =>
    Object.fromEntries(Object.keys(runs[0]).map((figure) => [figure, median(runs.map((one) => one[figure]))]));
  return Object.fromEntries(names.map((name, i) => [name, medians(results[i])])) as Record<Name, Figures>;
}

/** The microseconds that `work` takes for each of the items. */
export function microsecondsEach<Item>(items: Item[], work: (item: Item) => unknown): number {
  const start = performance.now();
  for (const item of items) work(item);
  return ((performance.now() - start) * 1000) / items.length;
}

export async function timed(work: () => Promise<unknown>): Promise<Timing> {
  const start = performance.now();
  await work();
  return { seconds: (performance.now() - start) / 1000 };
}

export interface ProcessOptions extends RunOptions {
  inspect?: (result: Finished) => void;
}

/** A whole Node process, start-up included. Its stdout is dropped by default. */
export async function nodeProcess(scratch: string, args: string[], options: ProcessOptions = {}): Promise<Timing> {
  const { inspect, input, stdout = 'ignore' } = options;
  const env = { PEAK_FILE: join(scratch, 'peak') };
  const peak = new URL('peak.js', import.meta.url).href;
  const start = performance.now();
  const result = await ok(run(process.execPath, ['--import', peak, ...args], { stdout, input, env }));
  const seconds = (performance.now() - start) / 1000;
  inspect?.(result);
  return { seconds, megabytes: Number(readFileSync(env.PEAK_FILE, 'utf8')) / 1e6 };
}

export function silcaProcess(scratch: string, home: string, args: string[], options?: ProcessOptions): Promise<Timing> {
  return nodeProcess(scratch, [BIN, ...args, '--home', home], options);
}

export function check(holds: boolean, what: string): void {
  if (!holds) throw new Error(`check failed: ${what}`);
}
