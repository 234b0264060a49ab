import { SilcaError } from '../base/errors.js';
import { type Address, type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import { Database } from '../mysql/connect/connection.js';
import { DatabaseError, isHangUp } from '../mysql/connect/failures.js';
import { type Lead, type Load, PARTS, type Part, type Written } from '../mysql/load/load.js';
import { PACKET_SLACK_BYTES } from '../mysql/load/script.js';
import type { Observer } from '../base/observer.js';
import type { Run } from '../store/run.js';
import type { Encoded } from './encrypter.js';
import { type Intake, Loader } from './loader.js';
import { type RowForm, STATEMENT_BYTES, type Sink } from './sink.js';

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
  replaced?: number;
  private first?: Database;
  private session?: Session;
  private readonly loaders: Loader[] = [];
  private readonly idle: Loader[] = [];
  private readonly underWay = new Set<Promise<void>>();
  private failure?: { error: unknown };
  private mostLoaders: number;
  private readonly batches: Partial<Record<Part, { bytes: Buffer; length: number }>> = {};
  private readonly spareBuffers: Buffer[] = [];

  /** A connection that is `lent` leads, and it is then for its owner to make the table visible. */
  constructor(
    private readonly load: Load,
    private readonly options: DatabaseOptions & Observer,
    private readonly lent?: Database,
  ) {
    this.mostLoaders = load.isStaged ? MOST_CONNECTIONS : 1;
  }

  async open(): Promise<RowForm> {
    const address = await resolveAddress(this.options);
    const database = this.lent ?? (await Database.connect(address, { loadsData: true, signal: this.options.signal }));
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

  async commit(run: Run, written: Written): Promise<void> {
    for (const part of PARTS) await this.flush(part);
    await Promise.all(this.underWay);
    if (this.failure) throw this.failure.error;
    for (const helper of this.loaders.slice(1)) await helper.endPiece();
    await this.closeHelpers();
    const total = (part: Part): number => this.loaders.reduce((sum, { counted }) => sum + counted[part], 0);
    const first = this.first as Database;
    const counted = { rows: total('rows'), blocks: total('blocks') };
    await first.execute(this.load.finish(run, written, counted));
    if (this.lent) return first.execute(['COMMIT']);
    const statements = this.load.publish();
    await first.execute(statements.slice(0, -1));
    await first.execute(statements.slice(-1)).catch((error: unknown) => {
      // That is an append's COMMIT. Any other load can be run again whether it has happened or not.
      if (this.load.mode !== 'append' || !isHangUp(error)) throw error;
      const remedy =
        'The rows may have been committed. Run the same command again only if `silca tables --db URL` does not count them.';
      throw new SilcaError('database', (error as DatabaseError).problem, remedy);
    });
    if (this.load.mode === 'upsert') {
      // The rows are committed, so a failure now must not be reported as the load's.
      const answer = await first.query('SELECT @silca_replaced').catch(() => undefined);
      this.replaced = answer && Number(answer[0][0]);
    }
    await this.closeFirst();
  }

  async abandon(): Promise<void> {
    try {
      await this.closeHelpers();
      await Promise.all(this.underWay);
      await this.first?.cleanUp(this.load.abandon());
    } finally {
      await this.closeFirst();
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
      database = await Database.connect(session.address, { loadsData: true, signal: this.options.signal });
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

  private async closeFirst(): Promise<void> {
    if (!this.lent) await this.first?.close();
  }

  private async closeHelpers(): Promise<void> {
    await Promise.all(this.loaders.slice(1).map(({ database }) => database.close()));
  }
}
