// Types for the benchmark, which shares this file with the tests.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';

export const ROOT: string;
export const BIN: string;

export interface Finished {
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface RunOptions {
  input?: string;
  env?: Record<string, string>;
  stdout?: 'pipe' | 'ignore';
}

export function start(
  command: string,
  args: string[],
  options?: RunOptions,
): ChildProcessWithoutNullStreams & { done: Promise<Finished> };
export function run(command: string, args: string[], options?: RunOptions): Promise<Finished>;
export function ok(running: Promise<Finished>): Promise<Finished>;
