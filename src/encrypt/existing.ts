// What the destination and the home already know of a table, and what the home is to know once it is loaded.
import { SilcaError, errorCode } from '../base/errors.js';
import type { Home } from '../keys/home.js';
import { readTableIndexes } from '../mysql/catalog/definition.js';
import { readForeignKeys } from '../mysql/catalog/foreign-keys.js';
import { type Snapshot, withSnapshot } from '../mysql/catalog/snapshot.js';
import { withSumIndex } from '../mysql/catalog/sum-index.js';
import { resolveAddress } from '../mysql/connect/address.js';
import { isHangUp } from '../mysql/connect/failures.js';
import { exists } from '../mysql/load/script.js';
import { CheckedTables } from '../mysql/trust/checked.js';
import { type Place, protectedColumns } from '../mysql/trust/entry.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { columnsOf } from '../store/description.js';
import type { Run } from '../store/run.js';
import { type Column, type Treated, isDerived } from '../table/columns.js';
import { NO_PRECEDENT, type Precedent } from '../table/plan/precedent.js';
import type { EncryptOptions } from './options.js';

type Shown = Pick<Precedent, 'columns' | 'indexes' | 'sumIndexes'>;
type Described = { names: string[]; columns?: Column[] };

function isRefusal(error: unknown): boolean {
  return error instanceof SilcaError && !isHangUp(error);
}

/**
 * A table that fails its check can still be replaced. What it says is protected then stays so, which is safe to believe.
 * The size of a derived column could tell the server something.
 */
async function unchecked(snapshot: Snapshot, table: string): Promise<Described> {
  try {
    const { names, claim } = await snapshot.table(table);
    return { names, columns: claim && columnsOf(claim.runs).filter((column) => !isDerived(column)) };
  } catch (error) {
    if (isRefusal(error)) return { names: [] };
    throw error;
  }
}

export class Existing {
  private readonly known: KnownTables;
  /** The names of those of the table that is to be replaced. */
  foreignKeys: string[] = [];
  private isMissing = false;
  /** A load that is refused must not teach the home what the server has said. */
  private rememberShown?: () => Promise<void>;

  constructor(
    private readonly home: Home,
    private readonly options: EncryptOptions,
  ) {
    this.known = new KnownTables(home.paths.tables, options.onNote);
  }

  async precedentOf(table: string): Promise<Precedent> {
    const { to, mode = 'create', signal } = this.options;
    const isAsked = mode !== 'create' && 'db' in to;
    const shown = isAsked ? await withSnapshot({ ...to, signal }, (snapshot) => this.look(snapshot, table)) : undefined;
    const memory = this.known.recall(await this.placeOf(table), shown?.columns);
    const { latest, layout = [], strongest, isOfThisPlace } = memory;
    const columns = shown?.columns ?? layout;
    const elsewhere = protectedColumns(strongest);
    switch (mode) {
      case 'create':
        // A new table of this name is the same one only if it is in the very same place.
        return { ...NO_PRECEDENT, known: isOfThisPlace ? elsewhere : [], elsewhere };
      case 'replace':
        return { ...NO_PRECEDENT, ...shown, known: strongest, columns };
      case 'append':
      case 'upsert':
        // A table that is there refuses rows that are protected otherwise, so the likeliest guess will do.
        if (shown || !('db' in to)) return { ...NO_PRECEDENT, known: latest, columns, isJoined: true, elsewhere };
        return { ...NO_PRECEDENT, known: strongest, columns };
    }
  }

  async noteLoaded(table: string, run: Run, doubts: Treated[]): Promise<void> {
    const { mode = 'create' } = this.options;
    await this.rememberShown?.();
    await this.known.noteLoaded(await this.placeOf(table), run, this.isMissing ? 'create' : mode, doubts);
  }

  private async placeOf(table: string): Promise<Place> {
    const { to } = this.options;
    const address = 'db' in to ? await resolveAddress(to) : undefined;
    return { server: address?.server, database: address?.database, table };
  }

  /** Undefined if there is no such table, or Silca did not make it. */
  private async look(snapshot: Snapshot, table: string): Promise<Shown | undefined> {
    const { database } = snapshot;
    const [[isThere]] = await database.query(`SELECT ${exists(table)}`);
    this.isMissing = Number(isThere) === 0;
    if (this.isMissing) return undefined;
    const { names, columns } = await this.checked(snapshot, table).catch((error: unknown) => {
      // The table's first load may still be under way.
      if (errorCode(error) === 'SILCA_NO_RUN' || (this.options.mode === 'replace' && isRefusal(error)))
        return unchecked(snapshot, table);
      throw error;
    });
    if (this.options.mode === 'replace')
      this.foreignKeys = (await readForeignKeys(database, table)).map(({ name }) => name);
    if (!columns) return undefined;
    const indexes = await readTableIndexes(database, table, columns);
    return { columns, indexes, sumIndexes: withSumIndex(columns, names) };
  }

  private async checked(snapshot: Snapshot, table: string): Promise<Described> {
    const checker = await this.home.checker();
    const { names, stored, remember } = await new CheckedTables(snapshot, this.known, checker).meet(table);
    this.rememberShown = remember;
    return { names, columns: stored?.columns };
  }
}
