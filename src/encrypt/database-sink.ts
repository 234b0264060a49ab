import { SilcaError } from '../errors.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/address.js';
import { Database } from '../mysql/connection.js';
import { type Load, PACKET_SLACK_BYTES, PARTS, type Part, checkPacket } from '../mysql/load.js';
import type { Observer } from '../observer.js';
import { FILES } from '../store/manifest.js';
import type { Run } from '../store/run.js';
import { type RowForm, STATEMENT_BYTES, type Sink } from './sink.js';
import type { Encoded } from './worker.js';

const BATCH_BYTES = 4 << 20;

/** One buffer fills while the other is with the server. */
function newBatch(): { filling: Buffer; sent: Buffer; length: number } {
  return { filling: Buffer.allocUnsafeSlow(BATCH_BYTES), sent: Buffer.allocUnsafeSlow(BATCH_BYTES), length: 0 };
}

/** A statement starts only once all its rows are at hand, so a slow producer never stalls the server in the middle of one. */
export class DatabaseSink implements Sink {
  private database?: Database;
  private takesFiles = false;
  private packetBytes = 0;
  private readonly counted = { rows: 0, blocks: 0 };
  private sending?: Promise<void>;
  private readonly batches = { rows: newBatch(), blocks: newBatch() };

  constructor(
    private readonly load: Load,
    private readonly options: DatabaseOptions & Observer,
  ) {}

  async open(): Promise<RowForm> {
    const database = await Database.connect(await resolveAddress(this.options), true);
    this.database = database;
    await database.execute(this.load.begin());
    const [[takesFiles, packetBytes]] = await database.query('SELECT @@local_infile, @@max_allowed_packet');
    this.takesFiles = Number(takesFiles) === 1;
    this.packetBytes = Math.max(PACKET_SLACK_BYTES, Number(packetBytes) - PACKET_SLACK_BYTES);
    if (this.takesFiles) return { kind: 'lines' };
    this.options.onNote?.('The server has local_infile off, so the rows go in as INSERTs, which is slower.');
    return { kind: 'inserts', statementBytes: Math.min(STATEMENT_BYTES, this.packetBytes) };
  }

  async write(encoded: Encoded): Promise<void> {
    for (const part of PARTS) {
      for (const bytes of encoded[part]) {
        if (this.takesFiles) await this.gather(part, bytes);
        else await this.send(part, Buffer.from(bytes));
      }
    }
  }

  async commit(run: Run): Promise<void> {
    for (const part of PARTS) await this.flush(part);
    await this.sending;
    await this.database?.execute(this.load.finish(run, this.takesFiles ? this.counted : undefined));
    await this.database?.close();
  }

  async abandon(): Promise<void> {
    try {
      await this.database?.execute(this.load.abandon());
    } finally {
      await this.database?.close();
    }
  }

  private async gather(part: Part, bytes: Uint8Array): Promise<void> {
    const batch = this.batches[part];
    if (batch.length + bytes.length > BATCH_BYTES) await this.flush(part);
    if (bytes.length > BATCH_BYTES) return this.send(part, Buffer.from(bytes));
    batch.filling.set(bytes, batch.length);
    batch.length += bytes.length;
  }

  private async flush(part: Part): Promise<void> {
    const batch = this.batches[part];
    if (batch.length === 0) return;
    await this.send(part, batch.filling.subarray(0, batch.length));
    Object.assign(batch, { filling: batch.sent, sent: batch.filling, length: 0 });
  }

  /** Waits for the statement before, and then only starts this one. Its failure shows at the next call. */
  private async send(part: Part, bytes: Buffer): Promise<void> {
    await this.sending;
    this.sending = this.run(part, bytes);
    this.sending.catch(() => undefined);
  }

  private async run(part: Part, bytes: Buffer): Promise<void> {
    const database = this.database as Database;
    if (!this.takesFiles) {
      if (bytes.length > this.packetBytes) await database.execute(checkPacket(bytes.length));
      return database.execute([bytes.toString()]);
    }
    const statement = this.load.loadData(part, FILES[part]);
    const { warningStatus, affectedRows } = await database.loadData(statement, bytes, this.packetBytes);
    this.counted[part] += affectedRows;
    if (warningStatus === 0) return;
    const warning = (await database.query('SHOW WARNINGS LIMIT 1')).at(0)?.[2] ?? 'the server keeps no warnings';
    const problem = `${database.label}: a row does not fit table ${this.load.table}: ${String(warning)}`;
    throw new SilcaError('database', problem, 'Nothing was loaded. Widen the column, or load a new table.');
  }
}
