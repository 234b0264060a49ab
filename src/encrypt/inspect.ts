// The part of a job that only looks: it uses no mask and writes nothing.
import type { Observer } from '../base/observer.js';
import { type SamplerName, wipeSampling } from '../engine/masks.js';
import { type Parameters, chooseParameters } from '../engine/parameters.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { sqlTypes } from '../mysql/catalog/schema.js';
import type { LoadPlan } from '../mysql/load/plan.js';
import { type TableInput, aimedFailure, openInput } from '../sources/open.js';
import { type Plan, type Treated, fileWidth } from '../table/columns.js';
import { PROFILE_WORKER, type FirstPassOptions, profileSource } from '../table/plan/first-pass.js';
import type { PlanOptions } from '../table/plan/options.js';
import { makePlan } from '../table/plan/planner.js';
import type { PrecedentOf } from '../table/plan/precedent.js';
import { type Remark, type Remarked, withRemarks } from '../table/remark.js';
import type { Format, Index, Source } from '../table/source.js';
import { Pool, capThreads } from '../threads/pool.js';
import { type Output, bulkOf, masksFor, outputBytes } from './estimate.js';
import { type IndexOptions, planIndexes, planSumIndexes, stillPossible } from './indexes.js';

export interface InspectOptions extends HomeOptions, PlanOptions, IndexOptions, Observer {
  /** By default, and at most, one for each core. */
  threads?: number;
  /** `seal` uses only masks that SEAL has sampled. By default packed masks are seeded if the secret key is at hand. */
  sampler?: SamplerName;
}

/** A plan, and what carrying it out takes. The sizes are unknown for a pipe that has not been read yet. */
export interface PlanReport extends Plan, Remarked {
  format: Format;
  scheme: Parameters['scheme'];
  sqlTypes: string[];
  indexes: Index[];
  /** The names of the columns that get a sum index. */
  sumIndexes: string[];
  rows?: number;
  masks?: number;
  bytes?: number;
}

/** What planning has shown that the load needs, beside the report. */
export interface Findings extends Pick<LoadPlan, 'bulk' | 'longest' | 'readableUnasked'> {
  doubts: Treated[];
}

export interface Inspection {
  report: PlanReport;
  findings: Findings;
}

/** For all the tables of a command together. It is no warning to one who has named every column. */
export function exposureOf(tables: Inspection[]): Remark[] {
  if (tables.some(({ report }) => report.columns.some(({ treatment }) => treatment !== 'clear'))) return [];
  const isWarning = tables.some(({ findings }) => findings.readableUnasked.length > 0);
  return [{ text: 'Nothing is protected. See --encrypt and --seal.', isWarning }];
}

/** Plans a job. With `measure` it also counts the rows where planning did not, which uses a pipe up. */
export async function planJob(
  source: Source,
  parameters: Parameters,
  options: InspectOptions & Pick<FirstPassOptions, 'pool'>,
  { measure, precedentOf, ...output }: { measure: boolean; precedentOf?: PrecedentOf } & Output,
): Promise<Inspection> {
  const planned = await makePlan(source, parameters, options, precedentOf);
  const { plan } = planned;
  const { columns } = plan;
  const types = sqlTypes(columns, parameters);
  const inherited = source.indexes ?? stillPossible(planned.precedent?.indexes ?? [], columns, options);
  const { indexes, remarks: ofIndexes } = planIndexes(columns, types, options, inherited);
  const marks = Array<'.'>(fileWidth(columns)).fill('.');
  const profile =
    planned.profile ?? (measure ? await profileSource(source, marks, { reach: 'all' }, options) : undefined);
  const sizes = profile && {
    rows: profile.rows,
    masks: masksFor(parameters, columns, profile),
    bytes: outputBytes(parameters, columns, profile, output),
  };
  const findings = {
    bulk: profile && bulkOf(parameters, columns, profile, output.isSeeded),
    longest: profile?.columns.map(({ longest }) => longest),
    readableUnasked: planned.readableUnasked ?? [],
    doubts: planned.doubts ?? [],
  };
  const summed = source.sumIndexes ?? planned.precedent?.sumIndexes ?? [];
  const sumIndexes = planSumIndexes(columns, parameters, options, summed);
  const { format } = source;
  const report = { ...plan, format, scheme: parameters.scheme, sqlTypes: types, indexes, sumIndexes, ...sizes };
  return { findings, report: withRemarks(report, [...planned.remarks, ...ofIndexes]) };
}

/** The threads start only if a table is large enough to need them. */
export async function withProfilers<Result>(
  threads: number,
  work: (pool: () => Pool) => Promise<Result>,
): Promise<Result> {
  let started: Pool | undefined;
  const pool = (): Pool => {
    started ??= new Pool(PROFILE_WORKER, threads);
    return started;
  };
  try {
    return await work(pool);
  } finally {
    await started?.close();
  }
}

export type Inspector = (source: Source, options: InspectOptions, pool: () => Pool) => Promise<Inspection>;

/** It needs no key: without one it plans for the default. */
export async function inspectorFor(wishes: InspectOptions & { measure?: boolean }): Promise<Inspector> {
  const home = new Home(wishes);
  const key = await home.findPublicKey();
  const parameters = key?.parameters ?? chooseParameters();
  const sampling = key && (await home.sampling(key, wishes.sampler));
  if (sampling) wipeSampling(sampling);
  const isSeeded = sampling?.isSeeded ?? wishes.sampler !== 'seal';
  const output = { measure: wishes.measure ?? false, isScript: true, isSeeded };
  return (source, options, pool) => planJob(source, parameters, { ...options, pool }, output);
}

/** Works out how `encrypt` would treat the input. */
export async function inspect(
  input: TableInput,
  options: InspectOptions & { measure?: boolean } = {},
): Promise<PlanReport> {
  const inspector = await inspectorFor(options);
  const threads = capThreads(options.threads);
  let opened: Source | undefined;
  try {
    const source = await openInput(input, options);
    opened = source;
    const inspection = await withProfilers(threads, (pool) => inspector(source, options, pool));
    return withRemarks(inspection.report, exposureOf([inspection]));
  } catch (error) {
    throw aimedFailure(error, input);
  } finally {
    await opened?.close();
  }
}
