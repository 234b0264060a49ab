// Checks what is stored for damage, and against its source if that is given.
import { SilcaError } from '../base/errors.js';
import { type Observer, observerOf } from '../base/observer.js';
import { shellWord } from '../base/wording.js';
import { openTableIn } from '../decrypt/database.js';
import { openFolder } from '../decrypt/folder.js';
import type { SourceOptions, TableSource } from '../decrypt/source.js';
import { type SecretKey, wipeKey } from '../engine/keys.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { readContents } from '../mysql/catalog/contents.js';
import { readListing } from '../mysql/catalog/listing.js';
import { type Snapshot, withSnapshot } from '../mysql/catalog/snapshot.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { IN_UTC } from '../mysql/connect/session.js';
import { CheckedTables } from '../mysql/trust/checked.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { PlainTableSource } from '../sources/mysql/plain.js';
import { StoredSource } from '../sources/mysql/stored.js';
import { fingerprinted, isDerived } from '../table/columns.js';
import { capThreads } from '../threads/pool.js';
import { differenceBetween } from './compare.js';
import { describe, notEncrypted } from './describe.js';
import { checkAll } from './recompute.js';

export interface VerifyOptions extends HomeOptions, Observer {
  threads?: number;
  /** The plaintext to compare a table of a database with. By default that has the table's name. */
  from?: DatabaseOptions & { table?: string };
}

export interface VerifyDatabaseOptions extends Omit<VerifyOptions, 'from'>, DatabaseOptions {
  /** The database of plaintext to compare each table with. */
  from?: DatabaseOptions;
}

export interface VerifyReport {
  keyId: string;
  rows: number;
  /** How many were loaded. A row that was deleted cannot be told from one that was lost. */
  loadedRows: number;
  /** The columns that were computed again, and agree. */
  derived: string[];
  fingerprinted: string[];
  /** Present if it was compared with its source. */
  equalsSource?: true;
}

export interface VerifyDatabaseReport {
  tables: (VerifyReport & { table: string })[];
  views: string[];
}

interface Means {
  key: SecretKey;
  known: KnownTables;
  settings: SourceOptions;
  /** Of the source. */
  original?: Snapshot;
}

/** The faults are found in decrypted values. They are thrown at the very end, so that no statement depends on them. */
interface Outcome {
  report: VerifyReport;
  faults: SilcaError[];
}

const UNLESS_CHANGED = 'If neither has been changed since the load, find out why, and encrypt again with --replace.';

async function withMeans<Result>(options: VerifyOptions, work: (means: Means) => Promise<Result>): Promise<Result> {
  const { from, signal, onNote } = options;
  const home = new Home(options);
  const known = new KnownTables(home.paths.tables, onNote);
  const settings = { threads: capThreads(options.threads, onNote), withFingerprints: true, signal };
  const key = await home.secretKey();
  try {
    if (!from) return await work({ key, known, settings });
    return await withSnapshot({ ...from, signal }, (original) => work({ key, known, settings, original }));
  } finally {
    wipeKey(key);
  }
}

/** Checks an output folder or a table, and throws a SilcaError if anything is damaged. */
export async function verify(
  origin: string | (DatabaseOptions & { table: string }),
  options: VerifyOptions = {},
): Promise<VerifyReport> {
  if (typeof origin === 'string' && options.from)
    throw new SilcaError(
      'usage',
      'only a table of a database can be compared with its source',
      'Load the folder first.',
    );
  const { report, faults } = await withMeans(options, async (means) => {
    const { key, settings } = means;
    if (typeof origin === 'string')
      return findDamage(await openFolder(origin, key, settings), origin, 'Encrypt the source again.', key, options);
    return withSnapshot({ ...origin, signal: options.signal }, (snapshot) =>
      verifyTable(snapshot, origin.table, options.from?.table ?? origin.table, means, options),
    );
  });
  throwAll(faults);
  return report;
}

/** The same for all the encrypted tables and sealed views of a database. */
export function verifyDatabase(options: VerifyDatabaseOptions): Promise<VerifyDatabaseReport> {
  return withMeans(options, (means) =>
    withSnapshot(options, async (snapshot) => {
      const contents = await readContents(snapshot.database);
      const checked = new CheckedTables(snapshot, means.known, means.key);
      for (const view of contents.views) await checked.lookUp(means.key, view);
      const originals = means.original
        ? (await readListing(means.original.database)).tables.map(({ name }) => name)
        : [];
      const faults = originals
        .filter((name) => !contents.tables.includes(name))
        .map((name) => new SilcaError('damaged', `table ${name}: only the source has it`, UNLESS_CHANGED));
      const tables: VerifyDatabaseReport['tables'] = [];
      for (const table of contents.tables) {
        const own = originals.includes(table) ? means : { ...means, original: undefined };
        const outcome = await verifyTable(snapshot, table, table, own, observerOf(table, options));
        tables.push({ table, ...outcome.report });
        faults.push(...outcome.faults);
      }
      throwAll(faults);
      return { tables, views: contents.views };
    }),
  );
}

function throwAll(faults: SilcaError[]): void {
  if (faults.length === 0) return;
  const lines = (part: 'problem' | 'remedy'): string => [...new Set(faults.map((fault) => fault[part]))].join('\n');
  throw new SilcaError('damaged', lines('problem'), lines('remedy'));
}

async function verifyTable(
  snapshot: Snapshot,
  table: string,
  originalName: string,
  { key, known, settings, original }: Means,
  observer: Observer,
): Promise<Outcome> {
  const source = original && (await PlainTableSource.within(original, originalName));
  const remedy = `If the other columns are right, \`silca rekey --db URL --table ${shellWord(table)}\` computes these again.`;
  const opened = await openTableIn(snapshot, table, key, known, settings);
  const { report, faults } = await findDamage(opened, table, remedy, key, observer);
  if (!source) return { report, faults };

  const { stored } = await new CheckedTables(snapshot, known, key).verified(table);
  if (!stored) throw notEncrypted(table);
  await snapshot.database.execute([IN_UTC]);
  const copy = new StoredSource(snapshot, await describe(snapshot.database, table, stored), key, settings.threads);
  try {
    const difference = await differenceBetween(source, copy, stored.columns, key.publicKey.parameters, observer);
    if (difference === undefined) return { report: { ...report, equalsSource: true }, faults };
    return { report, faults: [...faults, new SilcaError('damaged', `${stored.place}: ${difference}`, UNLESS_CHANGED)] };
  } finally {
    await copy.close();
  }
}

/** It closes the source. The `remedy` is for values that do not follow from the others. */
async function findDamage(
  source: TableSource,
  name: string,
  remedy: string,
  key: SecretKey,
  observer: Observer,
): Promise<Outcome> {
  try {
    if (!source.stored) throw notEncrypted(name);
    const { columns, keyId, place } = source.stored;
    const { rows, faults } = await checkAll(source, columns, key.fingerprint, observer);
    const report = {
      keyId,
      rows,
      loadedRows: source.rows ?? rows,
      derived: columns.filter(isDerived).map((column) => column.name),
      fingerprinted: fingerprinted(columns).map((i) => columns[i].name),
    };
    const fault = new SilcaError('damaged', `${place}: ${faults.join(', and ')}`, remedy);
    return { report, faults: faults.length > 0 ? [fault] : [] };
  } finally {
    await source.close();
  }
}
