import { setImmediate as breathe } from 'node:timers/promises';
import { SilcaError } from '../../base/errors.js';
import { grouped, size } from '../../base/wording.js';
import { MAX_BLANK_BYTES, MAX_BLANK_ROWS } from '../../table/limits.js';
import type { Records } from './split.js';

/** Some exports put a blank line or two after every row. */
const BLANKS_FOR_EACH_ROW = 10;

/** Counts what a pass skips. A small gzip file can hold hours of it, so there is a limit. */
export class BlankCounter {
  rows = 0;
  private allowed: number = MAX_BLANK_ROWS;
  private bytes = 0;

  constructor(private readonly name: string) {}

  async add({ rows, blanks, bytes, firstLine }: Records, signal?: AbortSignal): Promise<void> {
    this.rows += blanks;
    this.allowed += BLANKS_FOR_EACH_ROW * rows;
    if (rows === 0) this.bytes += bytes.length;
    if (this.rows > this.allowed || this.bytes > MAX_BLANK_BYTES) {
      throw new SilcaError(
        'input',
        `${this.name}:${firstLine}: the blank lines are over the limit of ${grouped(MAX_BLANK_ROWS)}, or of ${size(MAX_BLANK_BYTES)}`,
        'Remove them.',
      );
    }
    if (rows > 0) return;
    // Nothing else waits while no row is found, and a signal is heard only between waits.
    await breathe();
    signal?.throwIfAborted();
  }
}
