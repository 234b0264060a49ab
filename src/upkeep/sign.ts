// Signs a table that was loaded with no writer key, in place. It reads the table's blocks, and none of its rows.
import { writeDocument } from '../base/document.js';
import { SilcaError, damaged } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import { type SecretKey, wipeKey } from '../engine/keys.js';
import { C1_BYTES } from '../engine/packed.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { tablesOf } from '../mysql/catalog/schema.js';
import { type Snapshot, withSnapshot } from '../mysql/catalog/snapshot.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import { Database } from '../mysql/connect/connection.js';
import { SESSION, WRITING } from '../mysql/connect/session.js';
import { hex, identifier } from '../mysql/sql.js';
import { CheckedTables, type VerifiedTable } from '../mysql/trust/checked.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import type { StoredTable } from '../store/description.js';
import { RUN, RUN_SPAN, type Run } from '../store/run.js';
import { TAGS_COLUMN, signed, tagOf } from '../store/signature.js';
import { indexBlocks } from '../store/table.js';
import { type Column, isEncrypted } from '../table/columns.js';
import { notEncrypted } from './describe.js';

export interface SignOptions extends HomeOptions, DatabaseOptions, Observer {
  table: string;
  /** Is shown what would be signed, and says whether to go ahead. */
  confirm: (description: SignReport) => boolean | Promise<boolean>;
}

export interface SignReport {
  table: string;
  columns: Column[];
  /** The loads that get a signature. One `isNew` if it has come since the home first met the table. */
  runs: { run: number; rows: number; isNew: boolean }[];
}

/** A few megabytes of c1. */
const BYTES_AT_ONCE = 8 << 20;

/** This many tags fit any server's packet, in hex. */
const TAGS_IN_A_STATEMENT = 10_000;

/** The tags of a run's blocks, as rows of the table of blocks. */
async function tagRows(
  { database }: Snapshot,
  table: StoredTable,
  number: number,
  key: SecretKey,
  { signal, table: name }: SignOptions,
): Promise<string[]> {
  const { id, columns } = table.runs.get(number) as Run;
  const places = [...columns.keys()].filter((place) => isEncrypted(columns[place]));
  if (key.publicKey.parameters.scheme !== 'packed' || places.length === 0) return [];
  const isOwn = `first_row >= ${number * RUN_SPAN} AND first_row < ${(number + 1) * RUN_SPAN}`;
  const listed = await database.query(
    `SELECT DISTINCT first_row FROM ${identifier(tablesOf(name).blocks)} WHERE ${isOwn}`,
  );
  const blocks = listed.map(Number).filter((block) => Math.floor(block / RUN_SPAN) === number);
  const found: string[] = [];
  for (const some of inPieces(blocks, BYTES_AT_ONCE / C1_BYTES / places.length)) {
    signal?.throwIfAborted();
    const find = indexBlocks(await table.blocks(places, some));
    for (const block of some) {
      const tags = places.map((place) => {
        const { bytes, fault } = find(block, place);
        if (bytes && fault === undefined) return tagOf(key.writer, id, place, block % RUN_SPAN, bytes);
        throw damaged(fault ?? 'it is missing').at(`${table.place}, column ${columns[place].name}, block at ${block}`);
      });
      found.push(`(${block}, ${TAGS_COLUMN}, ${hex(Buffer.concat(tags))})`);
    }
  }
  return found;
}

function inPieces<Item>(items: Item[], most: number): Item[][] {
  const length = Math.max(1, Math.floor(most));
  return Array.from({ length: Math.ceil(items.length / length) }, (_, i) => items.slice(i * length, (i + 1) * length));
}

/** All or nothing. The snapshot must be closed by now, or a replacement that waits for it would keep this waiting. */
async function store(runs: Map<number, Run>, tags: string[], width: number, options: SignOptions): Promise<void> {
  const { table, signal } = options;
  const tables = tablesOf(table);
  const database = await Database.connect(await resolveAddress(options), { signal });
  try {
    await database.execute([...SESSION, ...WRITING, 'START TRANSACTION']);
    for (const [number, run] of runs) {
      const isThere = `run = ${number} AND id = ${hex(Buffer.from(run.id, 'hex'))}`;
      const found = await database.query(`SELECT 1 FROM ${identifier(tables.runs)} WHERE ${isThere} FOR UPDATE`);
      if (found.length === 0)
        throw new SilcaError('database', `table ${table} has just been replaced`, 'Run the same command again.');
      const record = hex(Buffer.from(writeDocument(RUN, run)));
      await database.execute([`UPDATE ${identifier(tables.runs)} SET record = ${record} WHERE ${isThere}`]);
    }
    for (const some of inPieces(tags, TAGS_IN_A_STATEMENT / width))
      await database.execute([
        `REPLACE INTO ${identifier(tables.blocks)} (first_row, col, c1) VALUES ${some.join(', ')}`,
      ]);
    await database.execute(['COMMIT']);
  } finally {
    await database.close();
  }
}

/** A run that was signed under a former name is signed again. */
function reportOn(table: string, stored: StoredTable, unknownRuns: Run[]): SignReport {
  const wanted = [...stored.runs].filter(([number, run]) => !stored.signed.has(number) || run.table !== table);
  const runs = wanted.map(([number, run]) => ({ run: number, rows: run.rows, isNew: unknownRuns.includes(run) }));
  return { table, columns: stored.columns, runs };
}

export async function signTable(options: SignOptions): Promise<SignReport> {
  const { table } = options;
  const home = new Home(options);
  const key = await home.secretKey();
  const look = (snapshot: Snapshot): Promise<VerifiedTable> =>
    new CheckedTables(snapshot, new KnownTables(home.paths.tables, options.onNote), key).verified(table);
  try {
    const runs = new Map<number, Run>();
    const tags: string[][] = [];
    const report = await withSnapshot(options, async (snapshot) => {
      const { stored, unknownRuns } = await look(snapshot);
      if (!stored) throw notEncrypted(table);
      for (const [number, run] of stored.runs) runs.set(number, signed(run, table, key.writer));
      for (const number of stored.runs.keys())
        if (!stored.signed.has(number)) tags.push(await tagRows(snapshot, stored, number, key, options));
      return reportOn(table, stored, unknownRuns);
    });
    if (report.runs.length === 0) return report;
    if (!(await options.confirm(report))) {
      const remedy = 'If the table is as you loaded it, answer yes at a terminal, or pass --yes.';
      throw new SilcaError('usage', `table ${table} was not signed`, remedy);
    }
    const changed = new Map(report.runs.map(({ run }) => [run, runs.get(run) as Run]));
    await store(changed, tags.flat(), report.columns.length, options);
    // From now on the home holds the table to its signatures.
    await withSnapshot(options, look);
    return report;
  } finally {
    wipeKey(key);
  }
}
