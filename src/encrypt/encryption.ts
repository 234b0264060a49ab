// The key and the masks of one command, and the steps that each of its tables goes through.
import { SilcaError } from '../base/errors.js';
import { count, size } from '../base/wording.js';
import { Cache } from '../cache/cache.js';
import { MaskSupply } from '../cache/supply.js';
import { wipeSampling } from '../engine/masks.js';
import type { Parameters } from '../engine/parameters.js';
import { Home } from '../keys/home.js';
import type { Column } from '../table/columns.js';
import { rulesFor } from '../table/plan/misfits.js';
import type { PrecedentOf } from '../table/plan/precedent.js';
import { warning, withRemarks } from '../table/remark.js';
import type { Source } from '../table/source.js';
import { type Pool, capThreads } from '../threads/pool.js';
import type { EncryptSetup } from './encrypter.js';
import { rowCellBytes } from './estimate.js';
import { Existing } from './existing.js';
import { type Inspection, type PlanReport, exposureOf, planJob } from './inspect.js';
import type { EncryptOptions } from './options.js';
import { LARGE_JOB_BYTES, USE_PACKED } from './pump.js';
import { writeRun } from './run.js';
import type { Staging } from './staging.js';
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

/** A table that has been planned. */
export interface Task extends Inspection {
  source: Source;
  options: EncryptOptions;
  existing: Existing;
  /** Its columns as they are to be read, which need not be as they are recorded. */
  asRead: Column[];
}

export class Encryption {
  private supply?: MaskSupply;

  private constructor(
    readonly home: Home,
    private readonly setup: EncryptSetup,
    private readonly cache: Cache,
    readonly threads: number,
  ) {}

  static async open(options: EncryptOptions): Promise<Encryption> {
    const home = new Home(options);
    const key = await home.publicKey();
    const threads = capThreads(options.threads, options.onNote);
    const cache = new Cache(home.paths.cache, key, options.sampler);
    if (!options.dryRun) await cache.check();
    return new Encryption(home, { key, sampling: await home.sampling(key, options.sampler) }, cache, threads);
  }

  /** All the steps, for a table by itself. The same threads look at it and encrypt it. */
  async encrypt(source: Source, options: EncryptOptions): Promise<EncryptReport> {
    const workers = new Workers(this.setup, source, this.threads);
    try {
      const planned = await this.plan(source, options, () => workers.pool());
      const lost = planned.existing.foreignKeys.map((name) =>
        warning(`Foreign key ${name} goes with the old table. Add it again afterwards.`),
      );
      const task = { ...planned, report: withRemarks(planned.report, [...lost, ...exposureOf([planned])]) };
      options.onPlan?.(task.report);
      await this.check(task);
      return await this.writeOn(workers, task);
    } finally {
      await workers.close();
    }
  }

  async plan(source: Source, options: EncryptOptions, pool: () => Pool): Promise<Task> {
    const { key, sampling } = this.setup;
    const measure = Boolean(options.dryRun) || (key.parameters.scheme !== 'packed' && source.isRereadable);
    const existing = new Existing(this.home, options);
    const precedentOf: PrecedentOf = (table) => existing.precedentOf(table);
    const wishes = { measure, isScript: 'output' in options.to, isSeeded: sampling.isSeeded, precedentOf };
    const inspection = await planJob(source, key.parameters, { ...options, pool }, wishes);
    return { ...inspection, source, options, existing, asRead: inspection.report.columns };
  }

  /** Refuses what no server would take, before any mask is spent on it. */
  async check({ report, source, options, asRead }: Task): Promise<void> {
    const { parameters } = this.setup.key;
    checkSize(report, parameters, options);
    if (!options.force) await checkWidth(source, asRead, parameters, rulesFor(source, options.schema !== undefined));
  }

  /** The table stays out of sight until the staging is published. */
  async stage(task: Task, staging: Staging): Promise<EncryptReport> {
    const workers = new Workers(this.setup, task.source, this.threads);
    try {
      return await this.writeOn(workers, task, staging);
    } finally {
      await workers.close();
    }
  }

  /** No worker may be running. */
  close(): void {
    wipeSampling(this.setup.sampling);
    this.supply?.close();
  }

  private async writeOn(workers: Workers, task: Task, staging?: Staging): Promise<EncryptReport> {
    if (task.options.dryRun) return unwritten(task);
    const { home, cache, setup } = this;
    const { report: plan, source, options } = task;
    this.supply ??= new MaskSupply(cache, await cache.radices());
    const { supply } = this;
    const { cached, fresh } = supply;
    const means = { ...task, home, key: setup.key, workers, supply, staging };
    const { rows, bytes, nullMarks, replacedRows } = await writeRun(source, plan, means, options);
    const masks = { cachedMasks: supply.cached - cached, freshMasks: supply.fresh - fresh };
    return { plan, rows, bytes, nullMarks, replacedRows, blankRows: source.blanks, ...masks };
  }
}

/** The report of a dry run. */
export function unwritten({ report: plan, source }: Task): EncryptReport {
  return { plan, rows: 0, bytes: 0, nullMarks: 0, blankRows: source.blanks, cachedMasks: 0, freshMasks: 0 };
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
