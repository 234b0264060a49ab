import { SilcaError } from '../base/errors.js';
import { count, shellWord, size } from '../base/wording.js';
import { Cache } from '../cache/cache.js';
import { MaskSupply } from '../cache/supply.js';
import { wipeSampling } from '../engine/masks.js';
import type { Parameters } from '../engine/parameters.js';
import { Home } from '../keys/home.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import { type TableInput, aimedFailure, isInDatabase, openInput } from '../sources/open.js';
import { rulesFor } from '../table/plan/misfits.js';
import type { PrecedentOf } from '../table/plan/precedent.js';
import type { Source } from '../table/source.js';
import { capThreads } from '../threads/pool.js';
import type { EncryptSetup } from './encrypter.js';
import { rowCellBytes } from './estimate.js';
import { Existing } from './existing.js';
import { type PlanReport, planJob } from './inspect.js';
import type { EncryptOptions } from './options.js';
import { LARGE_JOB_BYTES, USE_PACKED } from './pump.js';
import { type Rewrite, writeRun } from './run.js';
import { checkWidth } from './width.js';
import { Workers } from './workers.js';

export interface EncryptReport {
  plan: PlanReport;
  rows: number;
  /** How many of the table's rows an upsert into a database took the place of. */
  replacedRows?: number;
  blankRows: number;
  /** The marks such as NA that were read as NULL. */
  nullMarks: number;
  bytes: number;
  cachedMasks: number;
  freshMasks: number;
}

/** A row in hex, with its readable columns, has to fit the 16 MiB packets of a stock client. */
const MAX_ROW_CELL_BYTES = 7.5e6;

/** Encrypts a table. The destination gets all of it or none of it. */
export async function encrypt(input: TableInput, options: EncryptOptions): Promise<EncryptReport> {
  if (isInDatabase(input)) await refuseOverwrite(input, options);
  try {
    return await encryptFrom(() => openInput(input, options), options);
  } catch (error) {
    throw aimedFailure(error, input);
  }
}

/** The plaintext would be gone, and with it whatever had been written since the snapshot. */
async function refuseOverwrite(
  from: DatabaseOptions & { table: string },
  { to, table, schema }: EncryptOptions,
): Promise<void> {
  if (!('db' in to) || (table ?? schema?.table ?? from.table) !== from.table) return;
  const source = await resolveAddress(from);
  const target = await resolveAddress(to);
  if (source.server !== target.server || source.database !== target.database) return;
  const remedy = `Give the encrypted one another name, as in --from-table ${shellWord(from.table)} --table ${shellWord(`${from.table}_encrypted`)}.`;
  throw new SilcaError('usage', `table ${from.table} would be encrypted into itself`, remedy);
}

export async function encryptFrom(
  open: () => Promise<Source>,
  options: EncryptOptions,
  rewrite?: Rewrite,
): Promise<EncryptReport> {
  const home = new Home(options);
  const key = await home.publicKey();
  const { parameters } = key;
  const threads = capThreads(options.threads, options.onNote);
  const setup: EncryptSetup = { key, sampling: await home.sampling(key, options.sampler) };
  const source = await open();
  const workers = new Workers(setup, source, threads);
  const cache = new Cache(home.paths.cache, key, options.sampler);
  let supply: MaskSupply | undefined;
  try {
    if (!options.dryRun) await cache.check();
    const measure = Boolean(options.dryRun) || (parameters.scheme !== 'packed' && source.isRereadable);
    const existing = new Existing(home, options);
    const precedentOf: PrecedentOf = (table) => existing.precedentOf(table);
    const isScript = 'output' in options.to;
    const { report: plan, findings } = await planJob(
      source,
      parameters,
      { ...options, pool: () => workers.pool() },
      { measure, isScript, isSeeded: setup.sampling.isSeeded, precedentOf },
    );
    options.onPlan?.(plan);
    checkSize(plan, parameters, options);
    if (!options.force)
      await checkWidth(
        source,
        rewrite?.asRead(plan.columns) ?? plan.columns,
        parameters,
        rulesFor(source, options.schema !== undefined),
      );

    supply = new MaskSupply(cache, await cache.radices());
    const { rows, bytes, nullMarks, replacedRows } = options.dryRun
      ? { rows: 0, bytes: 0, nullMarks: 0, replacedRows: undefined }
      : await writeRun(source, plan, { home, key, existing, workers, supply, rewrite, findings }, options);
    return {
      plan,
      rows,
      bytes,
      nullMarks,
      replacedRows,
      blankRows: source.blanks,
      cachedMasks: supply.cached,
      freshMasks: supply.fresh,
    };
  } finally {
    await workers.close();
    wipeSampling(setup.sampling);
    supply?.close();
    await source.close();
  }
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
