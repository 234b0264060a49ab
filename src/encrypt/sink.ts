import type { Writable } from 'node:stream';
import { write } from '../files.js';
import { type Load, script, scriptHeader } from '../mysql/load.js';
import type { Run } from '../store/run.js';
import type { Encoded } from './worker.js';

/** Where encrypted rows go. Nothing looks like a table until `commit` has returned. */
export interface Sink {
  /** Runs before any mask is claimed. Returns which form of rows to send. */
  open(): Promise<'inserts' | 'lines'>;
  /** The caller reuses the bytes once this resolves. */
  write(encoded: Encoded): Promise<void>;
  commit(run: Run): Promise<void>;
  /** Cleans up after a failure, as far as it can. */
  abandon(): Promise<void>;
}

/** A SQL script for a stock client. */
export class ScriptSink implements Sink {
  constructor(
    private readonly load: Load,
    private readonly output: Writable,
  ) {}

  async open(): Promise<'inserts'> {
    await this.send(scriptHeader(this.load));
    return 'inserts';
  }

  async write({ rows, blocks }: Encoded): Promise<void> {
    // Files and sockets are done with the bytes when they call back. Any other stream may keep them.
    const isDirect = 'fd' in this.output || 'remoteAddress' in this.output;
    for (const statement of [...blocks, ...rows]) await this.send(isDirect ? statement : Buffer.from(statement));
  }

  commit(run: Run): Promise<void> {
    return this.send(script(this.load.finish(run)));
  }

  abandon(): Promise<void> {
    return this.send(script(this.load.fail()));
  }

  private send(data: Uint8Array | string): Promise<void> {
    return write(this.output, data);
  }
}
