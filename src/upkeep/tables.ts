import { SilcaError, errorCode } from '../base/errors.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { readEncryptedTables } from '../mysql/catalog/contents.js';
import { readTableIndexes } from '../mysql/catalog/definition.js';
import { tablesOf } from '../mysql/catalog/schema.js';
import { type Snapshot, withSnapshot } from '../mysql/catalog/snapshot.js';
import { withSumIndex } from '../mysql/catalog/sum-index.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { isHangUp } from '../mysql/connect/failures.js';
import { identifier, literal } from '../mysql/sql.js';
import { columnsOf } from '../store/description.js';
import { loadedRows } from '../store/table.js';
import type { Column } from '../table/columns.js';
import type { Index } from '../table/source.js';

/** All of this is the server's word. */
export interface TableSummary {
  table: string;
  keyId: string;
  /** Whether that is the key of the home, which need not have one. */
  isOwnKey: boolean;
  /** The server's estimate, for the three SQL tables and their indexes. */
  bytes: number;
  rows?: number;
  /** How many rows all its runs have loaded. Those beyond `rows` were deleted or replaced, and their blocks remain. */
  loadedRows?: number;
  runs?: number;
  unsignedRuns?: number;
  columns?: Column[];
  indexes?: Index[];
  sumIndexes?: string[];
  /** Why the rest is not known. */
  problem?: string;
}

/** The encrypted tables of a database, by name. It needs no key. */
export async function listTables(options: HomeOptions & DatabaseOptions): Promise<TableSummary[]> {
  const own = await new Home(options).findPublicKey();
  return withSnapshot(options, async (snapshot) => {
    const here = 'FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE()';
    const summaries: TableSummary[] = [];
    for (const { table, keyId: commented } of await readEncryptedTables(snapshot.database)) {
      const contents = await contentsOf(snapshot, table);
      const keyId = commented ?? contents.keyId;
      if (keyId === undefined) continue;
      const names = Object.values<string>(tablesOf(table)).map(literal);
      const [[bytes]] = await snapshot.database.query(
        `SELECT SUM(DATA_LENGTH + INDEX_LENGTH) ${here} AND TABLE_NAME IN (${names.join(', ')})`,
      );
      summaries.push({
        table,
        ...contents,
        keyId,
        isOwnKey: keyId === own?.id,
        bytes: Number(bytes),
      });
    }
    return summaries;
  });
}

/** One damaged table must not hide the others. */
async function contentsOf(snapshot: Snapshot, table: string): Promise<Partial<TableSummary>> {
  const { database } = snapshot;
  try {
    const { claim, names } = await snapshot.table(table);
    if (!claim) return { problem: 'its column silca_row has been renamed or dropped' };
    const { runs } = claim;
    const [{ keyId }] = runs.values();
    const columns = columnsOf(runs);
    const unsignedRuns = [...runs.values()].filter(({ signature }) => !signature).length;
    const [[rows]] = await database.query(`SELECT COUNT(*) FROM ${identifier(table)}`);
    const indexes = await readTableIndexes(database, table, columns);
    const sumIndexes = withSumIndex(columns, names);
    return {
      keyId,
      rows: Number(rows),
      loadedRows: loadedRows(claim),
      runs: runs.size,
      unsignedRuns,
      columns,
      indexes,
      sumIndexes,
    };
  } catch (error) {
    if (!(error instanceof SilcaError)) throw error;
    if (isHangUp(error) || errorCode(error) === 'ECONNREFUSED') throw error;
    return { problem: error.problem };
  }
}
