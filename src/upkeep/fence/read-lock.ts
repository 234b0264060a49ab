// A fence that needs no privilege beyond the database's own. One connection holds a read lock, behind which writers wait.
// The one that swaps the tables queues for a write lock, which the server grants before any of theirs.
import { setTimeout as sleep } from 'node:timers/promises';
import { SilcaError, errorCode } from '../../base/errors.js';
import type { Guard } from '../../encrypt/database-sink.js';
import { type Tables, tablesOf } from '../../mysql/catalog/schema.js';
import type { Database } from '../../mysql/connect/connection.js';
import { identifier } from '../../mysql/sql.js';
import { checkUnchanged } from './changed.js';

const POLL_MS = 10;

export class ReadLock implements Guard {
  private before?: Promise<string>;

  constructor(
    readonly database: Database,
    private readonly holder: Database,
    private readonly table: string,
  ) {}

  async raise(): Promise<void> {
    const lock = `LOCK TABLES ${identifier(this.table)} READ`;
    await this.holder.execute(['SET autocommit = 1', lock]).catch((error: unknown) => {
      if (!(error instanceof SilcaError && /ACCESS_DENIED/.test(errorCode(error) ?? ''))) throw error;
      throw new SilcaError('database', error.problem, 'Have LOCK TABLES granted on the database.');
    });
    // The server works on this while the table is copied.
    this.before = this.stateOn(this.holder);
    this.before.catch(() => undefined);
  }

  /** The holder may have been cut off, and a server can be set to let writers go first. So the table is compared. */
  async beforeSwap(staged: Tables): Promise<void> {
    const before = await this.before;
    const all = [...Object.values(tablesOf(this.table)), ...Object.values(staged)];
    const locking = this.database.execute([`LOCK TABLES ${all.map((name) => `${identifier(name)} WRITE`).join(', ')}`]);
    await Promise.all([locking, this.giveWay(locking)]);
    const isSame = (await this.stateOn(this.database)) === before;
    await this.database.execute(checkUnchanged(String(isSame)));
  }

  async close(): Promise<void> {
    await Promise.all([this.holder.close(), this.database.close()]);
  }

  /** Gives the read lock up once the other connection is waiting for the table. */
  private async giveWay(locking: Promise<void>): Promise<void> {
    const { holder, database } = this;
    const waiting = `SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = ${database.server.connection} AND STATE LIKE 'Waiting for table%'`;
    try {
      const isAnswered = locking.then(
        () => true,
        () => true,
      );
      while ((await holder.query(waiting)).length === 0) {
        if (await Promise.race([isAnswered, sleep(POLL_MS, false)])) break;
      }
    } finally {
      await holder.close();
    }
  }

  private async stateOn(connection: Database): Promise<string> {
    const name = identifier(this.table);
    const definition = await connection.query(`SHOW CREATE TABLE ${name}`);
    return JSON.stringify([definition, await connection.query(`CHECKSUM TABLE ${name}`)]);
  }
}
