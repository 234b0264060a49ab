// Keeps a table from being written while it is copied. Silca's own writers wait for the lock. Any other statement meets
// a trigger that refuses it, on every node of a cluster. The triggers go when the old table does.
import { randomBytes } from 'node:crypto';
import { SilcaError, errorCode } from '../base/errors.js';
import type { Guard } from '../encrypt/database-sink.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import { Database } from '../mysql/connect/connection.js';
import { lockOf, takeLock } from '../mysql/load/load.js';
import { check } from '../mysql/load/script.js';
import { scratchStem } from '../mysql/catalog/schema.js';
import { identifier, literal } from '../mysql/sql.js';

const EVENTS = ['INSERT', 'UPDATE', 'DELETE'];

const MESSAGE = 'silca rekey is copying this table. Try again when it has finished. If it was killed, run it again.';

const NEEDS_PRIVILEGE =
  'Have TRIGGER granted on the database. With the binary log on, the server also wants SUPER, or log_bin_trust_function_creators = 1.';

export class Fence implements Guard {
  private readonly name: string;

  private constructor(
    readonly database: Database,
    private readonly table: string,
  ) {
    this.name = `${scratchStem(table, 'fence')}_${randomBytes(8).toString('hex')}`;
  }

  /** Waits for the table's lock. */
  static async lock(options: DatabaseOptions, table: string): Promise<Fence> {
    const database = await Database.connect(await resolveAddress(options), true);
    try {
      await database.execute(['SET @silca_ok = 1', ...takeLock(table)]);
      return new Fence(database, table);
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /** On a cluster, another node may have replaced the table or taken the triggers down. */
  get beforeSwap(): string[] {
    const standing = `(SELECT COUNT(*) ${this.triggers()} AND ${startsWith(this.name)}) = ${EVENTS.length}`;
    return check(
      standing,
      'the table was changed while it was copied so it is left as it is',
      'Run the same command again',
    );
  }

  /** The table's triggers that are not those of a fence. */
  foreignTriggers(): Promise<string[]> {
    return this.namesOf(`NOT ${startsWith(scratchStem(this.table, 'fence'))}`);
  }

  /** Creating a trigger waits for the transactions that are using the table. */
  async raise(): Promise<void> {
    const { database, table, name } = this;
    // The same connection holds the lock and swaps the tables, so once it is gone the triggers may let everything pass.
    // No node can see another's lock, so on a cluster they hold until they are dropped.
    const isAtWork = database.isCluster ? 'TRUE' : `IS_USED_LOCK(${lockOf(table)}) IS NOT NULL`;
    const body = `IF ${isAtWork} THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = ${literal(MESSAGE)}; END IF`;
    const creations = EVENTS.map(
      (event) =>
        `CREATE TRIGGER ${name}_${event.toLowerCase()} BEFORE ${event} ON ${identifier(table)} FOR EACH ROW ${body}`,
    );
    await database.execute(creations).catch((error: unknown) => {
      const isDenied = error instanceof SilcaError && /ACCESS_DENIED|NEED_SUPER/.test(errorCode(error) ?? '');
      throw isDenied ? new SilcaError('database', error.problem, NEEDS_PRIVILEGE) : error;
    });
    await this.drop(`${startsWith(scratchStem(table, 'fence'))} AND NOT ${startsWith(name)}`);
  }

  /** Takes down what is still standing, if the server can be reached. */
  async close(): Promise<void> {
    await this.drop(startsWith(this.name)).catch(() => undefined);
    await this.database.close();
  }

  private triggers(): string {
    return `FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() AND EVENT_OBJECT_TABLE = ${literal(this.table)}`;
  }

  private async namesOf(condition: string): Promise<string[]> {
    const rows = await this.database.query(`SELECT TRIGGER_NAME ${this.triggers()} AND ${condition}`);
    return rows.map(String);
  }

  private async drop(condition: string): Promise<void> {
    const names = await this.namesOf(condition);
    await this.database.execute(names.map((name) => `DROP TRIGGER IF EXISTS ${identifier(name)}`));
  }
}

function startsWith(stem: string): string {
  return `LEFT(TRIGGER_NAME, ${stem.length}) = ${literal(stem)}`;
}
