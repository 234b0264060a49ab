import { randomBytes } from 'node:crypto';
import type { Writable } from 'node:stream';
import { Cache } from '../cache/cache.js';
import { MaskSupply } from '../cache/supply.js';
import { createDataKey } from '../engine/envelope.js';
import type { PublicKey } from '../engine/keys.js';
import type { Parameters } from '../engine/parameters.js';
import { SilcaError, explain } from '../base/errors.js';
import { Home } from '../keys/home.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/address.js';
import { KnownTables, protectedColumns } from '../mysql/known-tables.js';
import { Load, type Mode, type Part } from '../mysql/load.js';
import { Pool, capThreads } from '../threads/pool.js';
import { CIPHER } from '../store/run.js';
import type { Source } from '../table/source.js';
import { type Column, fingerprinted, isSealed } from '../table/columns.js';
import type { Input } from '../table/bytes.js';
import { rulesFor } from '../table/plan/misfits.js';
import { openSource } from '../table/open.js';
import { count, size } from '../base/wording.js';
import { DatabaseSink } from './database-sink.js';
import type { Job } from './encoder.js';
import { rowCellBytes } from './estimate.js';
import { FolderSink } from './folder-sink.js';
import type { Insert } from './format.js';
import { type InspectOptions, type PlanReport, planJob } from './inspect.js';
import { LARGE_JOB_BYTES, type Totals, USE_PACKED, pump } from './pump.js';
import { ScriptSink, type Sink } from './sink.js';
import { checkWidth, mayOutgrowPage } from './width.js';
import type { EncryptSetup } from './worker.js';

/** A stream for a SQL script, a folder for LOAD DATA files, or a database. */
export type Destination = { output: Writable } | { out: string } | DatabaseOptions;

export interface EncryptOptions extends InspectOptions {
  to: Destination;
  /** What to do if the table exists. By default that is an error. */
  mode?: Mode;
  /** Stops after the plan. */
  dryRun?: boolean;
  /** Goes ahead with over 10 GB of whole ciphertexts, or with rows too wide for InnoDB's default page. */
  force?: boolean;
  onPlan?: (plan: PlanReport) => void;
}

export interface EncryptReport {
  plan: PlanReport;
  rows: number;
  blankRows: number;
  /** The marks such as NA that were read as NULL. */
  nullMarks: number;
  bytes: number;
  cachedMasks: number;
  freshMasks: number;
}

const WORKER = new URL('worker.js', import.meta.url);

/** A row in hex, with its readable columns, has to fit the 16 MiB packets of a stock client. */
const MAX_ROW_CELL_BYTES = 7.5e6;

/** Encrypts a table. The destination gets all of it or none of it. */
export async function encrypt(input: Input | Input[], options: EncryptOptions): Promise<EncryptReport> {
  const home = new Home(options);
  const key = await home.publicKey();
  const { parameters } = key;
  const threads = capThreads(options.threads, options.onNote);
  const setup: EncryptSetup = { key, sampling: await home.sampling(key, options.sampler) };
  const source = await openSource(input, options);
  // The threads start up while the head is examined. A small packed table is done before a second one could help.
  const pool = new Pool(WORKER, source.isShort && parameters.scheme === 'packed' ? 1 : threads, setup);
  const cache = new Cache(home.paths.cache, key, options.sampler);
  let supply: MaskSupply | undefined;
  try {
    if (!options.dryRun) await cache.check();
    const measure = Boolean(options.dryRun) || (parameters.scheme !== 'packed' && source.isRereadable);
    const isScript = 'output' in options.to;
    const { report: plan } = await planJob(
      source,
      parameters,
      { ...options, pool: () => pool },
      { measure, isScript, isSeeded: setup.sampling.isSeeded },
    );
    options.onPlan?.(plan);
    checkSize(plan, parameters, options);
    if (!options.force)
      await checkWidth(source, plan.columns, parameters, rulesFor(source, options.schema !== undefined));

    supply = new MaskSupply(cache, await cache.radices());
    const { rows, bytes, nullMarks } = options.dryRun
      ? { rows: 0, bytes: 0, nullMarks: 0 }
      : await writeRun(source, plan, { home, key, pool, supply }, options);
    return {
      plan,
      rows,
      bytes,
      nullMarks,
      blankRows: source.blanks,
      cachedMasks: supply.cached,
      freshMasks: supply.fresh,
    };
  } finally {
    await pool.close();
    supply?.close();
    await source.close();
  }
}

async function writeRun(
  source: Source,
  { table, columns, rows: expected }: PlanReport,
  { home, key, pool, supply }: { home: Home; key: PublicKey; pool: Pool; supply: MaskSupply },
  options: EncryptOptions,
): Promise<Totals> {
  const id = randomBytes(16).toString('hex');
  const dataKey = columns.some(isSealed) ? createDataKey(key.wrapping) : undefined;
  const fingerprintKey = fingerprinted(columns).length > 0 ? await home.fingerprintKey(key) : undefined;
  const job: Job = {
    rules: rulesFor(source, options.schema !== undefined),
    columns,
    dataKey: dataKey?.key,
    fingerprintKey,
    checksWidth: !options.force && !source.isRereadable && mayOutgrowPage(columns, key.parameters),
  };
  const load = new Load(table, options.mode ?? 'create', key, columns, id);
  const sink = sinkFor(load, options);
  try {
    const form = await sink.open();
    if (form.kind === 'inserts') {
      const insert = (part: Part): Insert => ({
        start: load.insertInto(part),
        statementBytes: form.statementBytes,
        base: load.base,
      });
      job.inserts = { rows: insert('rows'), blocks: insert('blocks') };
    }
    const totals = await pump(source, job, {
      ...options,
      parameters: key.parameters,
      pool,
      supply,
      sink,
    });
    const { rows, shared } = totals;
    if (expected !== undefined && expected !== rows) {
      throw new SilcaError(
        'input',
        `${source.name}: the file changed while it was being read`,
        'Run the command again.',
      );
    }
    options.signal?.throwIfAborted();
    await sink.commit({
      id,
      keyId: key.id,
      columns,
      dataKey: dataKey?.wrapped,
      cipher: dataKey && CIPHER,
      rows,
      shared,
    });
    await remember(home, load, columns, options);
    return totals;
  } catch (error) {
    // The first failure is the one to report. What cannot be undone now is invisible, and the next run removes it.
    await sink.abandon().catch(() => undefined);
    throw explain(error);
  } finally {
    dataKey?.key.fill(0);
  }
}

async function remember(home: Home, { table, mode }: Load, columns: Column[], options: EncryptOptions): Promise<void> {
  const address = 'db' in options.to ? await resolveAddress(options.to) : undefined;
  const place = { server: address?.server, database: address?.database, table };
  const known = new KnownTables(home.paths.tables, options.onNote);
  await known.noteLoaded(place, protectedColumns(columns), mode === 'replace');
}

function sinkFor(load: Load, { to, onNote }: EncryptOptions): Sink {
  if ('output' in to) return new ScriptSink(load, to.output);
  return 'out' in to ? new FolderSink(load, to.out) : new DatabaseSink(load, { ...to, onNote });
}

function checkSize(
  { columns, rows = 0, masks = 0 }: PlanReport,
  parameters: Parameters,
  options: EncryptOptions,
): void {
  if (parameters.scheme === 'packed') return;
  const rowBytes = rowCellBytes(parameters, columns);
  if (rowBytes > MAX_ROW_CELL_BYTES) {
    throw new SilcaError(
      'input',
      `a row would hold ${size(rowBytes)} of whole ciphertexts, too much for one statement`,
      `${USE_PACKED}, or encrypt fewer columns.`,
    );
  }
  if (rows * rowBytes <= LARGE_JOB_BYTES || options.force) return;
  const problem = `${count(masks, 'value')} would take ${size(rows * rowBytes)} as whole ciphertexts`;
  if (options.dryRun) options.onNote?.(`${problem}. ${USE_PACKED}.`);
  else throw new SilcaError('usage', problem, `${USE_PACKED}, or go ahead with --force.`);
}
