// A fence that needs no privilege beyond the database's own. One connection holds a read lock, behind which writers wait.
// The one that swaps the tables queues for a write lock, which the server grants before any of theirs. It can queue
// for only one table at a time, so with several a writer may get in first. The copy is then given up.
import { setTimeout as sleep } from 'node:timers/promises';
import { SilcaError, errorCode } from '../../base/errors.js';
import { readDefinition } from '../../mysql/catalog/definition.js';
import type { Database } from '../../mysql/connect/connection.js';
import type { Move } from '../../mysql/load/swap.js';
import { identifier } from '../../mysql/sql.js';
import { checkUnchanged } from './changed.js';

const POLL_MS = 10;

function locking(tables: string[], kind: 'READ' | 'WRITE'): string {
  return `LOCK TABLES ${tables.map((table) => `${identifier(table)} ${kind}`).join(', ')}`;
}

export class ReadLock {
  private before?: Promise<string>;

  constructor(
    private readonly database: Database,
    private readonly holder: Database,
    private readonly tables: string[],
  ) {}

  async raise(): Promise<void> {
    const lock = locking(this.tables, 'READ');
    await this.holder.execute(['SET autocommit = 1', lock]).catch((error: unknown) => {
      if (!(error instanceof SilcaError && /ACCESS_DENIED/.test(errorCode(error) ?? ''))) throw error;
      throw new SilcaError('database', error.problem, 'Have LOCK TABLES granted on the database.');
    });
    // The server works on this while the tables are copied.
    this.before = this.stateOn(this.holder);
    this.before.catch(() => undefined);
  }

  /** The holder may have been cut off, and a server can be set to let writers go first. So the tables are compared. */
  async beforeSwap(moves: Move[]): Promise<void> {
    const before = await this.before;
    const all = moves.flatMap(({ final, staged }) => [final, staged]);
    const queueing = this.database.execute([locking(all, 'WRITE')]);
    await Promise.all([queueing, this.giveWay(queueing)]);
    const isSame = (await this.stateOn(this.database)) === before;
    await this.database.execute(checkUnchanged(String(isSame)));
  }

  async close(): Promise<void> {
    await this.holder.close();
  }

  /** Gives the read lock up once the other connection is waiting for a table. */
  private async giveWay(queueing: Promise<void>): Promise<void> {
    const { holder, database } = this;
    const waiting = `SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = ${database.server.connection} AND STATE LIKE 'Waiting for table%'`;
    try {
      const isAnswered = queueing.then(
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
    const states: unknown[] = [];
    for (const table of this.tables)
      states.push(
        await readDefinition(connection, table),
        await connection.query(`CHECKSUM TABLE ${identifier(table)}`),
      );
    return JSON.stringify(states);
  }
}
