// One run: a planned table goes through the workers to its destination, and is committed or abandoned.
import { randomBytes } from 'node:crypto';
import { SilcaError, explain } from '../base/errors.js';
import type { MaskSupply } from '../cache/supply.js';
import { createDataKey } from '../engine/envelope.js';
import type { PublicKey } from '../engine/keys.js';
import type { Home } from '../keys/home.js';
import { Load, type Part } from '../mysql/load/load.js';
import { concealed } from '../store/members.js';
import { CIPHER, type Run } from '../store/run.js';
import { signed } from '../store/signature.js';
import { type Column, fingerprinted, isSealed } from '../table/columns.js';
import { rulesFor } from '../table/plan/misfits.js';
import type { Source } from '../table/source.js';
import { DatabaseSink } from './database-sink.js';
import { type Job, wipeJob } from './encoder.js';
import type { Existing } from './existing.js';
import { FolderSink } from './folder-sink.js';
import type { Insert } from './format.js';
import { sumColumnsFor } from './indexes.js';
import type { Findings, PlanReport } from './inspect.js';
import type { EncryptOptions } from './options.js';
import { type Totals, pump } from './pump.js';
import { ScriptSink, type Sink } from './sink.js';
import type { Staging } from './staging.js';
import { mayOutgrowPage } from './width.js';
import type { Workers } from './workers.js';

interface Means {
  home: Home;
  key: PublicKey;
  existing: Existing;
  workers: Workers;
  supply: MaskSupply;
  /** The columns as they are to be read. */
  asRead: Column[];
  /** With it, the table stays out of sight for now. */
  staging?: Staging;
  findings: Findings;
}

export async function writeRun(
  source: Source,
  { table, columns, indexes, sumIndexes, rows: expected }: PlanReport,
  { home, key, existing, workers, supply, asRead, staging, findings: { doubts, ...seen } }: Means,
  options: EncryptOptions,
): Promise<Totals & { replacedRows?: number }> {
  const id = randomBytes(16).toString('hex');
  const dataKey = columns.some(isSealed) ? createDataKey(key.wrapping) : undefined;
  const fingerprintKey = fingerprinted(columns).length > 0 ? await home.sideKey('fingerprint', key) : undefined;
  const writerKey = await home.findWriterKey(key);
  const job: Job = {
    runId: id,
    writerKey,
    rules: rulesFor(source, options.schema !== undefined),
    columns: asRead,
    dataKey: dataKey?.key,
    fingerprintKey,
    checksWidth: !options.force && !source.isRereadable && mayOutgrowPage(columns, key.parameters),
  };
  const sumColumns = sumColumnsFor(columns, key.parameters, sumIndexes);
  const load = new Load({
    table,
    mode: options.mode ?? 'create',
    key,
    columns,
    indexes,
    sumColumns,
    runId: id,
    others: staging?.names,
    ...seen,
  });
  job.isNew = load.isStaged;
  const sink = sinkFor(load, options, staging);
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
      workers,
      supply,
      sink,
    });
    const { rows, shared } = totals;
    if (expected !== undefined && expected !== rows) {
      throw new SilcaError('input', `${source.name}: it changed while it was being read`, 'Run the command again.');
    }
    options.signal?.throwIfAborted();
    // A snapshot that is still open would keep its table from being replaced.
    await source.close();
    const record: Run = {
      id,
      keyId: key.id,
      ...concealed(columns, dataKey?.key),
      dataKey: dataKey?.wrapped,
      cipher: dataKey && CIPHER,
      rows,
      shared,
    };
    const run = writerKey ? signed(record, table, writerKey) : record;
    await sink.commit(run, { rows, bytes: totals.bulkBytes, secondDecimals: totals.secondDecimals });
    const remember = (): Promise<void> => existing.noteLoaded(table, run, doubts);
    if (staging) staging.add({ moves: load.moves, checks: load.checkAgain(), remember });
    else await remember();
    return { ...totals, replacedRows: sink.replaced };
  } catch (error) {
    // The first failure is the one to report. What cannot be undone now is invisible, and the next run removes it.
    await sink.abandon().catch(() => undefined);
    throw explain(error);
  } finally {
    wipeJob(job);
  }
}

function sinkFor(load: Load, { to, onNote, signal }: EncryptOptions, staging?: Staging): Sink {
  if ('output' in to) return new ScriptSink(load, to.output);
  return 'out' in to
    ? new FolderSink(load, to.out)
    : new DatabaseSink(load, { ...to, onNote, signal }, staging?.database);
}
