// snapshot ─▶ one plan ─▶ checks ─▶ staging tables and views ─▶ foreign keys ─▶ RENAME TABLE
import { SilcaError } from '../base/errors.js';
import { eachOnce } from '../base/observer.js';
import { type EncryptReport, Encryption, type Task, unwritten } from '../encrypt/encryption.js';
import { inspectorFor, withProfilers } from '../encrypt/inspect.js';
import type { EncryptOptions } from '../encrypt/options.js';
import { Staging } from '../encrypt/staging.js';
import { stageViews } from '../encrypt/views.js';
import { withSnapshot } from '../mysql/catalog/snapshot.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { checkPlace, lockOf } from '../mysql/load/load.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import type { View } from '../store/view.js';
import { capThreads } from '../threads/pool.js';
import { type Origin, readOrigin } from './origin.js';
import {
  type DatabasePlan,
  type InspectDatabaseOptions,
  type PlannedDatabase,
  type Planner,
  about,
  planDatabase,
} from './plan.js';

export interface EncryptDatabaseOptions extends InspectDatabaseOptions, Pick<EncryptOptions, 'dryRun' | 'force'> {
  /** Only a dry run can do without it. */
  to?: DatabaseOptions;
  /** What to do if a table or a view exists. By default that is an error. */
  mode?: 'create' | 'replace';
  onPlan?: (plan: DatabasePlan) => void;
}

export interface EncryptDatabaseReport extends Omit<DatabasePlan, 'tables'> {
  tables: EncryptReport[];
}

function withOrigin<Result>(
  from: DatabaseOptions,
  options: InspectDatabaseOptions,
  work: (origin: Origin) => Promise<Result>,
): Promise<Result> {
  const wanted = options.schema?.map(({ table }) => table);
  return withSnapshot({ ...from, signal: options.signal }, async (snapshot) =>
    work(await readOrigin(snapshot, options, wanted)),
  );
}

/** Works out how `encryptDatabase` would treat each table. It needs no key. */
export async function inspectDatabase(
  from: DatabaseOptions,
  options: InspectDatabaseOptions = {},
): Promise<DatabasePlan> {
  const inspector = await inspectorFor({ ...options, schema: undefined });
  const { plan } = await withOrigin(from, options, (origin) =>
    withProfilers(capThreads(options.threads), (pool) =>
      planDatabase(origin, options, (source, own) => inspector(source, own, pool)),
    ),
  );
  return plan;
}

/** Encrypts every table as it is at one moment. The destination gets all of them, with their views, or none. */
export async function encryptDatabase(
  from: DatabaseOptions,
  options: EncryptDatabaseOptions,
): Promise<EncryptDatabaseReport> {
  const { to, dryRun, mode, force, signal } = options;
  if (!to && !dryRun) throw new SilcaError('usage', 'a whole database goes only into another', 'Pass --db URL.');
  const onNote = eachOnce(options.onNote);
  const loading = { to: to ?? { output: process.stdout }, dryRun, mode, force, onNote, onPlan: undefined };
  const encryption = await Encryption.open({ ...options, ...loading, schema: undefined });
  let staging: Staging | undefined;
  try {
    const report = await withOrigin(from, options, async (origin) => {
      if (to && !dryRun) {
        staging = await Staging.open({ ...to, signal }, [...origin.sources.keys(), ...origin.views]);
        await refuseOverwrite(origin, staging);
      }
      const { tasks, views, plan } = await planWith(encryption, origin, options, loading);
      options.onPlan?.(plan);
      for (const task of tasks) await about(task.source, encryption.check(task));
      const tables = staging ? await stageAll(tasks, views, encryption, staging, options) : tasks.map(unwritten);
      return { ...plan, tables };
    });
    await staging?.publish(report.foreignKeys);
    return report;
  } finally {
    encryption.close();
    await staging?.close();
  }
}

async function planWith(
  encryption: Encryption,
  origin: Origin,
  options: EncryptDatabaseOptions,
  loading: EncryptOptions,
): Promise<PlannedDatabase<Task>> {
  const { writer } = await encryption.home.checker();
  writer?.fill(0);
  return withProfilers(encryption.threads, (pool) => {
    const planner: Planner<Task> = (source, own) => encryption.plan(source, { ...own, ...loading }, pool);
    return planDatabase(origin, options, planner, writer !== undefined);
  });
}

/** One database may have several addresses. If the source sees the destination's lock, the plaintext would be lost. */
async function refuseOverwrite({ snapshot, sources }: Origin, staging: Staging): Promise<void> {
  const [table] = sources.keys();
  const [[holder]] = await snapshot.database.query(`SELECT IS_USED_LOCK(${lockOf(table)})`);
  const [[own]] = await staging.database.query('SELECT CONNECTION_ID()');
  if (String(holder) !== String(own)) return;
  const problem = `${staging.database.label}: this database would be encrypted into itself`;
  throw new SilcaError('usage', problem, 'Create another, and name that in --db.');
}

/** Whatever the destination can refuse, it refuses before a mask is spent. */
async function stageAll(
  tasks: Task[],
  views: View[],
  encryption: Encryption,
  staging: Staging,
  { mode = 'create', onNote }: EncryptDatabaseOptions,
): Promise<EncryptReport[]> {
  const { home } = encryption;
  for (const { report, findings } of tasks)
    await staging.database.execute(checkPlace({ ...report, ...findings, mode, others: staging.names }));
  const known = new KnownTables(home.paths.tables, onNote);
  await stageViews(views, { home, known, staging, replaces: mode === 'replace' });
  const reports: EncryptReport[] = [];
  for (const task of tasks) reports.push(await about(task.source, encryption.stage(task, staging)));
  return reports;
}
