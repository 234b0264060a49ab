// A fence for a server that cannot rename a locked table, and for a cluster, whose other nodes would not see the lock.
// Every write meets a trigger that refuses it. The triggers go when the old table does.
import { randomBytes } from 'node:crypto';
import { SilcaError, errorCode } from '../../base/errors.js';
import type { Database } from '../../mysql/connect/connection.js';
import { lockOf } from '../../mysql/load/load.js';
import { scratchStem } from '../../mysql/catalog/schema.js';
import { identifier, literal } from '../../mysql/sql.js';
import { checkUnchanged } from './changed.js';

const EVENTS = ['INSERT', 'UPDATE', 'DELETE'];

const MESSAGE = 'silca rekey is copying this table. Try again when it has finished. If it was killed, run it again.';

const NEEDS_PRIVILEGE =
  'Have TRIGGER granted on the database. With the binary log on, this server also wants log_bin_trust_function_creators = 1, or SUPER.';

export class Triggers {
  private readonly suffix = randomBytes(8).toString('hex');
  private readonly fenced: string[] = [];

  constructor(
    private readonly database: Database,
    private readonly tables: string[],
  ) {}

  /** On a cluster, another node may have replaced a table or taken the triggers down. */
  async beforeSwap(): Promise<void> {
    for (const table of this.tables) {
      const standing = `(SELECT COUNT(*) ${triggersOf(table)} AND ${startsWith(this.stemOf(table))}) = ${EVENTS.length}`;
      await this.database.execute(checkUnchanged(standing));
    }
  }

  async raise(): Promise<void> {
    for (const table of this.tables) await this.fence(table);
  }

  async close(): Promise<void> {
    const drops = this.fenced.flatMap((table) => EVENTS.map((event) => dropping(this.nameOf(table, event))));
    await this.database.cleanUp(drops).catch(() => undefined);
  }

  private async fence(table: string): Promise<void> {
    const { database } = this;
    // The same connection holds the lock and swaps the tables, so once it is gone the triggers may let everything pass.
    // No node can see another's lock, so on a cluster they hold until they are dropped.
    const isAtWork = database.server.cluster ? 'TRUE' : `IS_USED_LOCK(${lockOf(table)}) IS NOT NULL`;
    const body = `IF ${isAtWork} THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = ${literal(MESSAGE)}; END IF`;
    const creations = EVENTS.map(
      (event) =>
        `CREATE TRIGGER ${this.nameOf(table, event)} BEFORE ${event} ON ${identifier(table)} FOR EACH ROW ${body}`,
    );
    this.fenced.push(table);
    await database.execute(creations).catch((error: unknown) => {
      const isDenied = error instanceof SilcaError && /ACCESS_DENIED|NEED_SUPER/.test(errorCode(error) ?? '');
      throw isDenied ? new SilcaError('database', error.problem, NEEDS_PRIVILEGE) : error;
    });
    const others = `${startsWith(scratchStem(table, 'fence'))} AND NOT ${startsWith(this.stemOf(table))}`;
    const left = await database.query(`SELECT TRIGGER_NAME ${triggersOf(table)} AND ${others}`);
    await database.execute(left.map((row) => dropping(String(row))));
  }

  private stemOf(table: string): string {
    return `${scratchStem(table, 'fence')}_${this.suffix}`;
  }

  private nameOf(table: string, event: string): string {
    return `${this.stemOf(table)}_${event.toLowerCase()}`;
  }
}

function triggersOf(table: string): string {
  return `FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() AND EVENT_OBJECT_TABLE = ${literal(table)}`;
}

function dropping(trigger: string): string {
  return `DROP TRIGGER IF EXISTS ${identifier(trigger)}`;
}

function startsWith(stem: string): string {
  return `LEFT(TRIGGER_NAME, ${stem.length}) = ${literal(stem)}`;
}
