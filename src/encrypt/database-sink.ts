import { type Address, type DatabaseOptions, resolveAddress } from '../mysql/address.js';
import { Database, DatabaseError } from '../mysql/connection.js';
import { type Lead, type Load, PACKET_SLACK_BYTES, PARTS, type Part } from '../mysql/load.js';
import type { Observer } from '../base/observer.js';
import type { Run } from '../store/run.js';
import { type Intake, Loader } from './loader.js';
import { type RowForm, STATEMENT_BYTES, type Sink } from './sink.js';
import type { Encoded } from './worker.js';

const BATCH_BYTES = 4 << 20;
const MOST_CONNECTIONS = 4;

/** What `open` learns. */
interface Session {
  address: Address;
  intake: Intake;
  lead: Lead;
}

/**
 * A statement starts only once all its rows are at hand, so a slow producer never stalls the server in the middle of one.
 * The first connection leads: it holds the table's lock, and makes the table visible. A table that is built under its
 * staging name gets more connections whenever all are busy.
 */
export class DatabaseSink implements Sink {
  private first?: Database;
  private session?: Session;
  private readonly loaders: Loader[] = [];
  private readonly idle: Loader[] = [];
  private readonly underWay = new Set<Promise<void>>();
  private failure?: { error: unknown };
  private mostLoaders: number;
  private readonly batches: Partial<Record<Part, { bytes: Buffer; length: number }>> = {};
  private readonly spareBuffers: Buffer[] = [];

  constructor(
    private readonly load: Load,
    private readonly options: DatabaseOptions & Observer,
  ) {
    this.mostLoaders = load.isStaged ? MOST_CONNECTIONS : 1;
  }

  async open(): Promise<RowForm> {
    const address = await resolveAddress(this.options);
    const database = await Database.connect(address, true);
    this.first = database;
    await database.execute(this.load.begin());
    const [facts] = await database.query('SELECT @@local_infile, @@max_allowed_packet, CONNECTION_ID(), @b');
    const [takesFiles, largestPacket, connection, firstPosition] = facts.map(Number);
    const packetBytes = Math.max(PACKET_SLACK_BYTES, largestPacket - PACKET_SLACK_BYTES);
    this.session = {
      address,
      intake: { takesFiles: takesFiles === 1, packetBytes },
      lead: { connection, firstPosition },
    };
    this.enlist(database, this.session);
    if (takesFiles === 1) return { kind: 'lines' };
    this.options.onNote?.('The server has local_infile off, so the rows go in as INSERTs, which is slower.');
    return { kind: 'inserts', statementBytes: Math.min(STATEMENT_BYTES, packetBytes) };
  }

  async write(encoded: Encoded): Promise<void> {
    for (const part of PARTS) {
      for (const bytes of encoded[part]) {
        if (this.session?.intake.takesFiles) await this.gather(part, bytes);
        else await this.send(part, Buffer.from(bytes));
      }
    }
  }

  async commit(run: Run): Promise<void> {
    for (const part of PARTS) await this.flush(part);
    await Promise.all(this.underWay);
    if (this.failure) throw this.failure.error;
    for (const helper of this.loaders.slice(1)) await helper.endPiece();
    await this.closeHelpers();
    const total = (part: Part): number => this.loaders.reduce((sum, { counted }) => sum + counted[part], 0);
    await this.first?.execute(this.load.finish(run, { rows: total('rows'), blocks: total('blocks') }));
    await this.first?.close();
  }

  async abandon(): Promise<void> {
    try {
      await this.closeHelpers();
      await Promise.all(this.underWay);
      await this.first?.execute(this.load.abandon());
    } finally {
      await this.first?.close();
    }
  }

  private async gather(part: Part, bytes: Uint8Array): Promise<void> {
    if ((this.batches[part]?.length ?? 0) + bytes.length > BATCH_BYTES) await this.flush(part);
    if (bytes.length > BATCH_BYTES) return this.send(part, Buffer.from(bytes));
    this.batches[part] ??= { bytes: this.spareBuffers.pop() ?? Buffer.allocUnsafeSlow(BATCH_BYTES), length: 0 };
    const batch = this.batches[part];
    batch.bytes.set(bytes, batch.length);
    batch.length += bytes.length;
  }

  private async flush(part: Part): Promise<void> {
    const batch = this.batches[part];
    if (!batch) return;
    this.batches[part] = undefined;
    await this.send(part, batch.bytes.subarray(0, batch.length), () => this.spareBuffers.push(batch.bytes));
  }

  /** Waits for a connection, and then only starts the statement. Its failure shows at a later call. */
  private async send(part: Part, bytes: Buffer, onSent?: () => void): Promise<void> {
    if (this.idle.length === 0 && this.loaders.length < this.mostLoaders) await this.addHelper();
    while (this.idle.length === 0 && !this.failure) await Promise.race(this.underWay);
    if (this.failure) throw this.failure.error;
    const loader = this.idle.shift() as Loader;
    const sent = async (): Promise<void> => {
      try {
        await loader.send(part, bytes);
        onSent?.();
        this.idle.push(loader);
      } catch (error) {
        this.failure ??= { error };
      }
    };
    const sending: Promise<void> = sent().finally(() => this.underWay.delete(sending));
    this.underWay.add(sending);
  }

  /** A server may allow no more connections, and a proxy may give the next to another server. The others then do. */
  private async addHelper(): Promise<void> {
    const session = this.session as Session;
    let database: Database | undefined;
    try {
      database = await Database.connect(session.address, true);
      await database.execute(this.load.assist(session.lead));
      this.enlist(database, session);
    } catch (error) {
      await database?.close();
      if (!(error instanceof DatabaseError)) throw error;
      this.mostLoaders = this.loaders.length;
    }
  }

  private enlist(database: Database, { intake, lead }: Session): void {
    const loader = new Loader(
      database,
      this.load,
      intake,
      this.load.isStaged ? this.load.commitPiece(lead) : undefined,
    );
    this.loaders.push(loader);
    this.idle.push(loader);
  }

  private async closeHelpers(): Promise<void> {
    await Promise.all(this.loaders.slice(1).map(({ database }) => database.close()));
  }
}
