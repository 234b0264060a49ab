// Connections that only read, each for one transaction at a time.
import { errorCode } from '../../base/errors.js';
import { Spares } from '../../base/spares.js';
import type { Address } from './address.js';
import { Database } from './connection.js';
import { isHangUp } from './failures.js';
import { ENOUGH_WARNINGS, READING } from './session.js';

const BEGIN = 'START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY';

export interface Use {
  signal?: AbortSignal;
  /** A SET that the connection must have been sent last, if it matters. */
  setting?: string;
}

export class Readers {
  private readonly idle = new Spares<Database>((database) => database.close());
  private readonly settings = new WeakMap<Database, string>();

  /** Unless it `keeps` connections for later, it hangs up at the end of each transaction. */
  constructor(
    readonly address: Address,
    private readonly keeps = false,
  ) {}

  /** One that was kept may have been cut off since, as by a restart of the server. */
  async begin(use: Use): Promise<Database> {
    for (let kept = this.idle.take(); kept; kept = this.idle.take()) {
      try {
        return await this.start(kept, [], use);
      } catch (error) {
        if (!isHangUp(error)) throw error;
      }
    }
    return this.start(await this.connect(use.signal), READING, use);
  }

  /** Has the connection serve another statement of its transaction. */
  async resume(database: Database, { signal, setting }: Use): Promise<void> {
    await database.heed(signal);
    if (setting === undefined || setting === this.settings.get(database)) return;
    await database.execute([setting]);
    this.settings.set(database, setting);
  }

  async end(database: Database): Promise<void> {
    await database.heed(undefined);
    if (!this.keeps || !database.isIdle) return database.close();
    // Whatever is sent next waits for this, and fails if it has.
    database.execute(['ROLLBACK']).catch(() => undefined);
    await this.idle.keep(database);
  }

  close(): Promise<void> {
    return this.idle.close();
  }

  private async connect(signal?: AbortSignal): Promise<Database> {
    const database = await Database.connect(this.address, { signal });
    if (database.server.keptWarnings >= ENOUGH_WARNINGS) return database;
    await database.execute([`SET max_error_count = ${ENOUGH_WARNINGS}`]).catch(async (error: unknown) => {
      if (errorCode(error) === 'ER_SPECIFIC_ACCESS_DENIED_ERROR') return;
      await database.close();
      throw error;
    });
    return database;
  }

  private async start(database: Database, first: string[], use: Use): Promise<Database> {
    try {
      await database.execute(first);
      await this.resume(database, use);
      await database.execute([BEGIN]);
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }
}
