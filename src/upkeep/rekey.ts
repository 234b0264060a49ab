// locks ─▶ fence ─▶ snapshot ─▶ decrypt ─▶ encrypt ─▶ staging tables ─▶ indexes and foreign keys ─▶ RENAME TABLE
import { SilcaError } from '../base/errors.js';
import { type Observer, eachOnce } from '../base/observer.js';
import { count } from '../base/wording.js';
import { type EncryptReport, Encryption } from '../encrypt/encryption.js';
import { withProfilers } from '../encrypt/inspect.js';
import type { EncryptOptions } from '../encrypt/options.js';
import { Staging } from '../encrypt/staging.js';
import { stageViews } from '../encrypt/views.js';
import type { SecretKey } from '../engine/keys.js';
import { type Contents, readContents } from '../mysql/catalog/contents.js';
import type { ForeignKey } from '../mysql/catalog/foreign-keys.js';
import { type Snapshot, withSnapshot } from '../mysql/catalog/snapshot.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { IN_UTC } from '../mysql/connect/session.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { type Described, StoredSource } from '../sources/mysql/stored.js';
import { reveal } from '../store/members.js';
import type { View } from '../store/view.js';
import { passedThrough, presentColumns } from './columns.js';
import { checkCopyable, describe, notEncrypted } from './describe.js';
import { type Fence, fenceFor } from './fence/fence.js';
import { Keyring, type KeyringOptions } from './keyring.js';

export interface RekeyDatabaseOptions
  extends KeyringOptions, DatabaseOptions, Observer, Pick<EncryptOptions, 'threads' | 'sampler' | 'force' | 'onPlan'> {
  /** Takes rows that were added with no writer key too, though the server could have made them up. */
  acceptUnsigned?: boolean;
}

export interface RekeyOptions extends RekeyDatabaseOptions {
  table: string;
}

export interface RekeyReport extends EncryptReport {
  oldKeyId: string;
  keyId: string;
}

export interface RekeyDatabaseReport {
  tables: RekeyReport[];
  views: string[];
}

/** A table that can be copied, and its present key. */
interface Original extends Described {
  key: SecretKey;
  foreignKeys: ForeignKey[];
}

/** Encrypts a table afresh under the home's key, and swaps it in whole. Nobody can write to it meanwhile. */
export async function rekey(options: RekeyOptions): Promise<RekeyReport> {
  const { tables } = await rewrite({ tables: [options.table], views: [] }, options);
  return tables[0];
}

/** The same for all the encrypted tables and sealed views of a database, in one swap. */
export async function rekeyDatabase(options: RekeyDatabaseOptions): Promise<RekeyDatabaseReport> {
  return rewrite(await withSnapshot(options, ({ database }) => readContents(database)), options);
}

async function rewrite(contents: Contents, options: RekeyDatabaseOptions): Promise<RekeyDatabaseReport> {
  const to = { db: options.db, defaultsFile: options.defaultsFile };
  const loading: EncryptOptions = { ...options, to, mode: 'replace', onNote: eachOnce(options.onNote) };
  const encryption = await Encryption.open(loading);
  const keyring = new Keyring(options);
  let staging: Staging | undefined;
  let fence: Fence | undefined;
  try {
    staging = await Staging.open(options, [...contents.tables, ...contents.views]);
    // Whatever can be refused is refused before the writers are.
    const views = await withSnapshot(options, async (snapshot) => {
      await lookAtTables(snapshot, contents.tables, keyring, options);
      return lookAtViews(snapshot, contents.views, keyring);
    });
    const { home } = encryption;
    await stageViews(views, {
      home,
      known: new KnownTables(home.paths.tables, options.onNote),
      staging,
      replaces: true,
    });

    fence = await fenceFor(staging.database, contents.tables, options);
    await fence.raise();
    const copying = { encryption, staging, loading };
    const { tables, foreignKeys } = await withSnapshot(options, async (snapshot) =>
      copyAll(snapshot, await lookAtTables(snapshot, contents.tables, keyring, options), copying),
    );
    await staging.publish(foreignKeys, fence.beforeSwap.bind(fence));
    return { tables, views: contents.views };
  } finally {
    keyring.wipe();
    encryption.close();
    await fence?.close();
    await staging?.close();
  }
}

async function lookAtViews(snapshot: Snapshot, names: string[], keyring: Keyring): Promise<View[]> {
  const views: View[] = [];
  for (const name of names) {
    const { key, tables } = await keyring.holderOf(snapshot, name);
    const found = await tables.lookUp(key, name);
    if (!('definition' in found)) throw notEncrypted(name);
    views.push(found);
  }
  return views;
}

async function lookAtTables(
  snapshot: Snapshot,
  names: string[],
  keyring: Keyring,
  { acceptUnsigned }: RekeyDatabaseOptions,
): Promise<Original[]> {
  const originals: Original[] = [];
  for (const name of names) {
    const { key, tables } = await keyring.holderOf(snapshot, name);
    const { stored, unknownRuns } = await tables.verified(name);
    if (!stored) throw notEncrypted(name);
    if (unknownRuns.length > 0 && !acceptUnsigned) {
      // The copy would fingerprint whatever guesses a server had planted, and sign them.
      const rows = unknownRuns.reduce((sum, run) => sum + run.rows, 0);
      throw new SilcaError(
        'database',
        `${stored.place}: ${count(unknownRuns.length, 'load')} of ${count(rows, 'row')} had no writer key, so the server could have made that up`,
        'Check that your own writers added just that much. If they did, pass --accept-unsigned.',
      );
    }
    const table = await describe(snapshot.database, name, stored);
    originals.push({ ...table, key, foreignKeys: await checkCopyable(snapshot.database, table, names) });
  }
  return originals;
}

interface Copying {
  encryption: Encryption;
  staging: Staging;
  loading: EncryptOptions;
}

async function copyAll(
  snapshot: Snapshot,
  originals: Original[],
  copying: Copying,
): Promise<{ tables: RekeyReport[]; foreignKeys: ForeignKey[] }> {
  await snapshot.database.execute([IN_UTC]);
  const { id: keyId } = await copying.encryption.home.publicKey();
  const tables: RekeyReport[] = [];
  for (const table of originals) {
    const report = await copy(snapshot, table, table === originals.at(-1), copying);
    tables.push({ ...report, oldKeyId: table.stored.keyId, keyId });
  }
  return { tables, foreignKeys: originals.flatMap(({ foreignKeys }) => foreignKeys) };
}

/** DDL that waits for the snapshot goes ahead once the last table has been read, and so well before the fence is checked. */
async function copy(
  snapshot: Snapshot,
  table: Original,
  isLast: boolean,
  { encryption, staging, loading }: Copying,
): Promise<EncryptReport> {
  reveal(table.stored, table.key);
  const columns = await presentColumns(snapshot.database, table);
  const source = new StoredSource(snapshot, table, table.key, encryption.threads, isLast);
  const options = { ...loading, schema: { table: table.name, dialect: source.dialect, columns } };
  try {
    const planned = await withProfilers(encryption.threads, (pool) => encryption.plan(source, options, pool));
    const task = { ...planned, asRead: passedThrough(planned.report.columns) };
    options.onPlan?.(task.report);
    await encryption.check(task);
    return await encryption.stage(task, staging);
  } finally {
    await source.close();
  }
}
