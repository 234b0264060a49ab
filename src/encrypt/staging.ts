// Tables and views that are built out of sight, one after another, and then all become visible at once.
import type { Observer } from '../base/observer.js';
import type { ForeignKey } from '../mysql/catalog/foreign-keys.js';
import { type Address, type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import { Database } from '../mysql/connect/connection.js';
import { WRITING } from '../mysql/connect/session.js';
import { LOOK_FOR_STRAYS } from '../mysql/load/bystanders.js';
import { addForeignKeys, renameForeignKeys } from '../mysql/load/foreign-keys.js';
import { takeLock } from '../mysql/load/load.js';
import { type Move, dropScratch, swap } from '../mysql/load/swap.js';
import type { Place } from '../mysql/trust/entry.js';

interface Staged {
  moves: Move[];
  /** What must still hold at the last moment. */
  checks: string[];
  /** Tells the home, once it is visible. */
  remember: () => Promise<void>;
}

export class Staging {
  private readonly staged: Staged[] = [];

  /** The connection holds the locks of all the `names`, and leads each load. */
  private constructor(
    readonly database: Database,
    readonly names: string[],
    private readonly address: Address,
  ) {}

  /** Waits for the locks. All take them in one order, so that no two wait for each other. */
  static async open(options: DatabaseOptions & Observer, names: string[]): Promise<Staging> {
    const address = await resolveAddress(options);
    const database = await Database.connect(address, { loadsData: true, signal: options.signal });
    try {
      await database.execute([...WRITING, 'SET @silca_ok = 1', ...names.toSorted().flatMap(takeLock), LOOK_FOR_STRAYS]);
      return new Staging(database, names, address);
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  placeOf(table: string): Required<Place> {
    return { server: this.address.server, database: this.address.database, table };
  }

  add(staged: Staged): void {
    this.staged.push(staged);
  }

  /** `beforeSwap` is the last step before that, and may lock the tables. */
  async publish(foreignKeys: ForeignKey[], beforeSwap?: (moves: Move[]) => Promise<void>): Promise<void> {
    const { database, moves } = this;
    const stagedNames = new Map(moves.map(({ final, staged }) => [final, staged]));
    const nicknamed = await addForeignKeys(database, foreignKeys, (table) => stagedNames.get(table) as string);
    await beforeSwap?.(moves);
    await database.execute([LOOK_FOR_STRAYS, ...this.staged.flatMap(({ checks }) => checks), ...swap(moves)]);
    for (const { remember } of this.staged.splice(0)) await remember();
    await database.execute(['UNLOCK TABLES', ...dropScratch(moves)]);
    await renameForeignKeys(database, nicknamed);
  }

  /** Drops what has not been published. What cannot be dropped now is invisible, and the next run removes it. */
  async close(): Promise<void> {
    const { database, moves } = this;
    const undoing = ['ROLLBACK', 'UNLOCK TABLES', 'SET @silca_ok = 1'];
    if (moves.length > 0) await database.cleanUp([...undoing, ...dropScratch(moves)]).catch(() => undefined);
    await database.close();
  }

  private get moves(): Move[] {
    return this.staged.flatMap(({ moves }) => moves);
  }
}
