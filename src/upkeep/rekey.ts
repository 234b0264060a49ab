// lock ─▶ fence ─▶ snapshot ─▶ decrypt ─▶ encrypt ─▶ staging tables ─▶ indexes ─▶ RENAME TABLE
import { SilcaError } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import { count } from '../base/wording.js';
import { type EncryptReport, encryptFrom } from '../encrypt/encrypt.js';
import type { EncryptOptions } from '../encrypt/options.js';
import { type SecretKey, wipeKey } from '../engine/keys.js';
import { wrongKey } from '../engine/scheme.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { type Snapshot, withSnapshot } from '../mysql/catalog/snapshot.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { IN_UTC } from '../mysql/connect/session.js';
import { CheckedTables } from '../mysql/trust/checked.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { type Described, StoredSource } from '../sources/mysql/stored.js';
import { reveal } from '../store/members.js';
import { capThreads } from '../threads/pool.js';
import { passedThrough, presentColumns } from './columns.js';
import { describe, notEncrypted } from './describe.js';
import { type Fence, lockTable } from './fence/fence.js';

export interface RekeyOptions
  extends HomeOptions, DatabaseOptions, Observer, Pick<EncryptOptions, 'threads' | 'sampler' | 'force' | 'onPlan'> {
  table: string;
  /** The home that has the table's present key. By default that is `home` too, and the key stays. */
  fromHome?: string;
  /** The passphrase of that key. By default `passphrase`. */
  fromPassphrase?: HomeOptions['passphrase'];
  /** Takes rows that were added with no writer key too, though the server could have made them up. */
  acceptUnsigned?: boolean;
}

export interface RekeyReport extends EncryptReport {
  oldKeyId: string;
  keyId: string;
}

/** Encrypts a table afresh under the home's key, and swaps it in whole. Nobody can write to it meanwhile. */
export async function rekey(options: RekeyOptions): Promise<RekeyReport> {
  const { table } = options;
  const { id: keyId } = await new Home(options).publicKey();
  const fence = await lockTable(options, table);
  let key: SecretKey | undefined;
  try {
    // Whatever can be refused is refused before the writers are.
    const home = await withSnapshot(options, (snapshot) => homeOfKey(snapshot, options));
    key = await home.secretKey();
    const oldKeyId = key.publicKey.id;
    const secret = key;
    const look = (snapshot: Snapshot): Promise<Described> => lookAt(snapshot, home, secret, options);
    await withSnapshot(options, look);

    await fence.raise();
    const report = await withSnapshot(options, async (snapshot) =>
      copy(snapshot, await look(snapshot), secret, fence, options),
    );
    return { ...report, oldKeyId, keyId };
  } finally {
    if (key) wipeKey(key);
    await fence.close();
  }
}

/** A table may have the new key already, if an earlier attempt was cut off at its very end. */
async function homeOfKey(snapshot: Snapshot, options: RekeyOptions): Promise<Home> {
  const { table, fromHome, fromPassphrase = options.passphrase } = options;
  const { claim } = await snapshot.table(table);
  if (!claim) throw notEncrypted(table);
  const [{ keyId }] = claim.runs.values();
  const own = new Home(options);
  const old = fromHome === undefined ? own : new Home({ home: fromHome, passphrase: fromPassphrase });
  const { id } = await old.publicKey();
  if (id === keyId) return old;
  if ((await own.publicKey()).id === keyId) {
    options.onNote?.(`Table ${table} has this home's key already, and keeps it.`);
    return own;
  }
  const { problem } = wrongKey(keyId, id).at(claim.place);
  throw new SilcaError('key', problem, "Point --from-home at the folder that holds the table's present key.");
}

async function lookAt(snapshot: Snapshot, home: Home, key: SecretKey, options: RekeyOptions): Promise<Described> {
  const { table } = options;
  const { stored, unknownRuns } = await new CheckedTables(snapshot, new KnownTables(home.paths.tables), key).verified(
    table,
  );
  if (!stored) throw notEncrypted(table);
  if (unknownRuns.length > 0 && !options.acceptUnsigned) {
    // The copy would fingerprint whatever guesses a server had planted, and sign them.
    const rows = unknownRuns.reduce((sum, run) => sum + run.rows, 0);
    throw new SilcaError(
      'database',
      `${stored.place}: ${count(unknownRuns.length, 'load')} of ${count(rows, 'row')} had no writer key, so the server could have made that up`,
      'Check that your own writers added just that much. If they did, pass --accept-unsigned.',
    );
  }
  return describe(snapshot.database, table, stored);
}

async function copy(
  snapshot: Snapshot,
  table: Described,
  key: SecretKey,
  fence: Fence,
  options: RekeyOptions,
): Promise<EncryptReport> {
  await snapshot.database.execute([IN_UTC]);
  reveal(table.stored, key);
  const columns = await presentColumns(snapshot.database, table);
  const source = new StoredSource(snapshot, table, key, capThreads(options.threads));
  const schema = { table: table.name, dialect: source.dialect, columns };
  const to = { db: options.db, defaultsFile: options.defaultsFile };
  try {
    return await encryptFrom(
      () => Promise.resolve(source),
      { ...options, schema, to, mode: 'replace' },
      { guard: fence, asRead: passedThrough },
    );
  } finally {
    await source.close();
  }
}
