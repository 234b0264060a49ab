// A fence for a server that cannot rename a locked table, and for a cluster, whose other nodes would not see the lock.
// Every write meets a trigger that refuses it. The triggers go when the old table does.
import { randomBytes } from 'node:crypto';
import { SilcaError, errorCode } from '../../base/errors.js';
import type { Guard } from '../../encrypt/database-sink.js';
import type { Database } from '../../mysql/connect/connection.js';
import { lockOf } from '../../mysql/load/load.js';
import { scratchStem } from '../../mysql/catalog/schema.js';
import { identifier, literal } from '../../mysql/sql.js';
import { checkUnchanged } from './changed.js';

const EVENTS = ['INSERT', 'UPDATE', 'DELETE'];

const MESSAGE = 'silca rekey is copying this table. Try again when it has finished. If it was killed, run it again.';

const NEEDS_PRIVILEGE =
  'Have TRIGGER granted on the database. With the binary log on, this server also wants log_bin_trust_function_creators = 1, or SUPER.';

export class Triggers implements Guard {
  private readonly name: string;
  private isRaised = false;

  constructor(
    readonly database: Database,
    private readonly table: string,
  ) {
    this.name = `${scratchStem(table, 'fence')}_${randomBytes(8).toString('hex')}`;
  }

  /** On a cluster, another node may have replaced the table or taken the triggers down. */
  async beforeSwap(): Promise<void> {
    const standing = `(SELECT COUNT(*) ${this.triggers()} AND ${startsWith(this.name)}) = ${EVENTS.length}`;
    await this.database.execute(checkUnchanged(standing));
  }

  async raise(): Promise<void> {
    const { database, table, name } = this;
    // The same connection holds the lock and swaps the tables, so once it is gone the triggers may let everything pass.
    // No node can see another's lock, so on a cluster they hold until they are dropped.
    const isAtWork = database.server.cluster ? 'TRUE' : `IS_USED_LOCK(${lockOf(table)}) IS NOT NULL`;
    const body = `IF ${isAtWork} THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = ${literal(MESSAGE)}; END IF`;
    const creations = EVENTS.map(
      (event) =>
        `CREATE TRIGGER ${name}_${event.toLowerCase()} BEFORE ${event} ON ${identifier(table)} FOR EACH ROW ${body}`,
    );
    this.isRaised = true;
    await database.execute(creations).catch((error: unknown) => {
      const isDenied = error instanceof SilcaError && /ACCESS_DENIED|NEED_SUPER/.test(errorCode(error) ?? '');
      throw isDenied ? new SilcaError('database', error.problem, NEEDS_PRIVILEGE) : error;
    });
    const others = `${startsWith(scratchStem(table, 'fence'))} AND NOT ${startsWith(name)}`;
    const left = await database.query(`SELECT TRIGGER_NAME ${this.triggers()} AND ${others}`);
    await database.execute(left.map((row) => dropping(String(row))));
  }

  async close(): Promise<void> {
    const drops = this.isRaised ? EVENTS.map((event) => dropping(`${this.name}_${event.toLowerCase()}`)) : [];
    await this.database.cleanUp(drops).catch(() => undefined);
    await this.database.close();
  }

  private triggers(): string {
    return `FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() AND EVENT_OBJECT_TABLE = ${literal(this.table)}`;
  }
}

function dropping(trigger: string): string {
  return `DROP TRIGGER IF EXISTS ${identifier(trigger)}`;
}

function startsWith(stem: string): string {
  return `LEFT(TRIGGER_NAME, ${stem.length}) = ${literal(stem)}`;
}
