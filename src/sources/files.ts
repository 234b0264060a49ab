// Opens the source that an input's format calls for. The library behind a format is loaded only for a file of it.
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { SilcaError, explain, within } from '../base/errors.js';
import { Bytes, type Input } from '../table/bytes.js';
import type { Plan } from '../table/columns.js';
import { Parts } from '../table/parts.js';
import { note } from '../table/remark.js';
import { FORMAT_NAMES, type Format, NoRecords, type Source } from '../table/source.js';
import type { Dialect } from '../table/text/dialect.js';
import type { LineRange } from '../table/text/lines.js';
import { detectFormat } from './formats.js';
import { withPartitions } from './partitions.js';
import { TextSource } from './text/source.js';

export interface ReadingOptions {
  dialect?: Partial<Dialect>;
  skipLinesOf?: Record<string, LineRange[]>;
  /** Its dialect holds for whatever the other leaves out. */
  schema?: Plan;
  table?: string;
  signal?: AbortSignal;
}

/** Several inputs are one table. */
export async function openSource(input: Input | Input[], options: ReadingOptions): Promise<Source> {
  const inputs = Array.isArray(input) ? input : [input];
  if (inputs.length === 0) throw new SilcaError('usage', 'there is no input', 'Name a file.');
  refuseStrangers(inputs, options);
  if (inputs.length === 1) return openOne(inputs[0], optionsFor(inputs[0], options));
  if (options.table === undefined && !options.schema) {
    throw new SilcaError('usage', 'several files do not say what their table is called', 'Pass --table NAME.');
  }
  await refuseRepeats(inputs);
  const sources: Source[] = [];
  const empty: NoRecords[] = [];
  try {
    for (const each of inputs) {
      options.signal?.throwIfAborted();
      const source = await openOne(each, optionsFor(each, options)).catch((error: unknown) => {
        if (!(error instanceof NoRecords)) throw error;
        empty.push(error);
      });
      if (source) sources.push(source);
      await source?.pause?.();
    }
    if (sources.length === 0) throw empty[0];
    return new Parts(
      sources,
      commonLines(options),
      empty.map(({ problem }) => note(`${problem}.`)),
    );
  } catch (error) {
    for (const source of sources) await source.close();
    throw error;
  }
}

function commonLines({ dialect, schema }: ReadingOptions): LineRange[] {
  return dialect?.skipLines ?? schema?.dialect.skipLines ?? [];
}

function isSameFile(input: Input, path: string): boolean {
  return typeof input === 'string' && resolve(input) === resolve(path);
}

function refuseStrangers(inputs: Input[], { skipLinesOf = {} }: ReadingOptions): void {
  const stranger = Object.keys(skipLinesOf).find((path) => !inputs.some((input) => isSameFile(input, path)));
  if (stranger !== undefined)
    throw new SilcaError('usage', `--skip-lines names ${stranger}, which is not among the inputs`, 'Check its path.');
}

function optionsFor(input: Input, options: ReadingOptions): ReadingOptions {
  const own = Object.entries(options.skipLinesOf ?? {}).flatMap(([path, lines]) =>
    isSameFile(input, path) ? lines : [],
  );
  if (own.length === 0) return options;
  return { ...options, dialect: { ...options.dialect, skipLines: [...commonLines(options), ...own] } };
}

/** Two patterns that overlap would have every sum count a file twice. */
async function refuseRepeats(inputs: Input[]): Promise<void> {
  const seen = new Set<unknown>();
  for (const input of inputs) {
    const isPath = typeof input === 'string';
    const stats = isPath
      ? await stat(input, { bigint: true }).catch((error: unknown) => Promise.reject(explain(error)))
      : undefined;
    const identity = stats ? `${stats.dev} ${stats.ino}` : input;
    if (seen.has(identity))
      throw new SilcaError('usage', `${isPath ? input : 'stdin'}: this file is named twice`, 'Name it once.');
    seen.add(identity);
  }
}

async function openOne(input: Input, options: ReadingOptions): Promise<Source> {
  return withPartitions(await openFile(input, options), options.schema);
}

async function openFile(input: Input, { dialect = {}, schema, signal }: ReadingOptions): Promise<Source> {
  const flags: Partial<Dialect> = Object.fromEntries(
    Object.entries(dialect).filter(([, value]) => (value as unknown) !== undefined),
  );
  const given = { ...schema?.dialect, ...flags };
  const bytes = await Bytes.open(input);
  const { name } = bytes;
  try {
    const detected = within(name, () => detectFormat(bytes.head));
    const format = detected === 'json' && flags.delimiter !== undefined ? 'text' : detected;
    within(name, () => refuseIdleFlags(format, flags));
    if (format === 'text') return await TextSource.open(bytes, given);
    if (format === 'json') {
      const { JsonSource } = await import('./json/source.js');
      return await JsonSource.open(bytes, { ...given, encoding: flags.encoding, sheet: flags.sheet }, schema, signal);
    }
    if (bytes.size === undefined || bytes.isZipped) {
      const remedy = bytes.isZipped
        ? 'Unpack it with gunzip, and name the result.'
        : 'Save it as a file, and name that.';
      throw new SilcaError('input', `${name}: this is ${FORMAT_NAMES[format]}, which is read from its end`, remedy);
    }
    await bytes.close();
    if (format === 'xlsx') return await (await import('./xlsx/source.js')).WorkbookSource.open(name, given);
    return await (await import('./parquet/source.js')).ParquetSource.open(name, { nulls: given.nulls });
  } catch (error) {
    await bytes.close();
    throw error;
  }
}

/** A flag that picks rows must not be passed over in silence. */
function refuseIdleFlags(format: Format, { skip, skipLines = [], header, sheet }: Partial<Dialect>): void {
  const hasTitles = format === 'text' || format === 'xlsx';
  const idle = {
    '--skip': !hasTitles && Boolean(skip),
    '--no-header': !hasTitles && header === false,
    '--skip-lines': !hasTitles && format !== 'json' && skipLines.length > 0,
    '--sheet': format !== 'xlsx' && format !== 'json' && sheet !== undefined,
  };
  const flag = Object.entries(idle).find(([, isIdle]) => isIdle)?.[0];
  if (flag) throw new SilcaError('usage', `${flag} does not apply to ${FORMAT_NAMES[format]}`, 'Leave it out.');
}

/** Refuses the options that only files have a use for. */
export function refuseFileOptions(options: ReadingOptions): void {
  refuseStrangers([], options);
  refuseIdleFlags('mysql', options.dialect ?? {});
}
