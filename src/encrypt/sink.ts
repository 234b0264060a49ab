import type { Writable } from 'node:stream';
import { write } from '../base/files.js';
import { type Load, PARTS, scriptHeader, tally, type Written } from '../mysql/load/load.js';
import { checkPacket, script } from '../mysql/load/script.js';
import type { Run } from '../store/run.js';
import type { Encoded } from './encrypter.js';

/** Lines for LOAD DATA, or INSERTs. An INSERT is longer than `statementBytes` only if it has a single row. */
export type RowForm = { kind: 'lines' } | { kind: 'inserts'; statementBytes: number };

/** This fits a max_allowed_packet of 1M, the least that any server has had as its default. */
export const STATEMENT_BYTES = 1_000_000;

/** Where encrypted rows go. Nothing looks like a table until `commit` has returned. */
export interface Sink {
  /** How many rows an upsert has replaced, if the sink gets to hear that. */
  readonly replaced?: number;
  /** Runs before any mask is claimed. Returns which form of rows to send. */
  open(): Promise<RowForm>;
  /** The caller reuses the bytes once this resolves. */
  write(encoded: Encoded): Promise<void>;
  commit(run: Run, written: Written): Promise<void>;
  /** Cleans up after a failure, as far as it can. */
  abandon(): Promise<void>;
}

/** A SQL script for a stock client. */
export class ScriptSink implements Sink {
  private longest = 0;

  constructor(
    private readonly load: Load,
    private readonly output: Writable,
  ) {}

  async open(): Promise<RowForm> {
    await this.send(scriptHeader(this.load));
    return { kind: 'inserts', statementBytes: STATEMENT_BYTES };
  }

  async write(encoded: Encoded): Promise<void> {
    // Files and sockets are done with the bytes when they call back. Any other stream may keep them.
    const isDirect = 'fd' in this.output || 'remoteAddress' in this.output;
    for (const part of PARTS) {
      for (const statement of encoded[part]) {
        if (statement.length > this.longest) {
          this.longest = statement.length;
          await this.send(script(checkPacket(statement.length)));
        }
        await this.send(isDirect ? statement : Buffer.from(statement));
        await this.send(script([tally(part)]));
      }
    }
  }

  commit(run: Run, written: Written): Promise<void> {
    return this.send(script([...this.load.finish(run, written), ...this.load.publish()]));
  }

  abandon(): Promise<void> {
    return this.send(script(this.load.fail()));
  }

  private send(data: Uint8Array | string): Promise<void> {
    return write(this.output, data);
  }
}
