// The first pass over a file: it settles the encoding and the decimal marks, and profiles every column.
import type { Observer } from '../../base/observer.js';
import { SLOTS } from '../../engine/packed.js';
import { CHUNKS_IN_A_BATCH, SharedBuffers } from '../../threads/buffers.js';
import type { Pool } from '../../threads/pool.js';
import type { Chunk } from '../chunk.js';
import { Grid } from '../grid.js';
import { CHUNK_BYTES } from '../limits.js';
import { mentionedIn, namesFor } from '../names.js';
import type { Remark } from '../remark.js';
import type { Measures, Pass, Source } from '../source.js';
import type { DecimalMark } from '../values/numbers.js';
import { type Marks, settleMarks } from './marks.js';
import type { ProfileTask } from './profile-worker.js';
import { type ChunkProfile, type ColumnProfile, type Profile, addProfiles, withBounds } from './profile.js';
import { type ProfileSettings, profileChunk } from './tally.js';

export const PROFILE_WORKER = new URL('profile-worker.js', import.meta.url);

export interface FirstPassOptions extends Observer {
  /** Called only if the table is large enough to need threads. */
  pool: () => Pool;
  decimalMark?: DecimalMark;
  /** The columns that the user has named to be encrypted. */
  encrypt?: string[];
}

export interface FirstPass {
  source: Source;
  /** Of the whole file, or of a pipe's head. */
  profile: Profile;
  marks: Marks;
  /** What the files of a table have to say, if there are several. */
  remarks?: Remark[];
}

export async function firstPass(source: Source, options: FirstPassOptions): Promise<FirstPass> {
  // The head goes first, because it nearly always settles the marks.
  let found = await settle(source, [], { reach: 'head' }, options);
  if (source.isRereadable && !source.isShort) {
    found = source.measure
      ? await withMeasures(found, await source.measure(options.signal), options)
      : await settle(source, found.marks, { reach: 'all' }, options);
  }
  return found;
}

/** A pass under the wrong encoding or the wrong marks is done again. */
async function settle(source: Source, guesses: Marks, pass: Reach, options: FirstPassOptions): Promise<FirstPass> {
  const tried = source.fields.map((_, i) => options.decimalMark ?? guesses[i] ?? '.');
  const profile = await profileSource(source, tried, pass, options);
  if (await source.reconsider?.(profile.encodings)) return settle(source, guesses, pass, options);
  if (options.decimalMark) return { source, profile, marks: tried };

  const marks = settleMarks(profile.columns, tried, source.format === 'text' ? source.dialect.delimiter : undefined);
  const settled = marks.map((mark) => mark ?? '.');
  const matters = ({ sure, unsure, contrary }: ColumnProfile): boolean => sure + unsure + contrary > 0;
  const wasRight = profile.columns.every((column, i) => settled[i] === tried[i] || !matters(column));
  return { source, marks, profile: wasRight ? profile : await profileSource(source, settled, pass, options) };
}

/** Reads only the columns that the source cannot give bounds for. */
async function withMeasures(
  head: FirstPass,
  { rows, columns: bounds }: Measures,
  options: FirstPassOptions,
): Promise<FirstPass> {
  const { source } = head;
  // The bounds of text say nothing of the numbers that it may spell.
  const names = namesFor(source.fields.map(({ name }) => name));
  const asNumbers = (options.encrypt ?? []).flatMap((list) => mentionedIn(names, list));
  const isUnknown = (i: number): boolean => !bounds[i] || (asNumbers.includes(i) && source.fields[i].type === 'text');
  const only = [...bounds.keys()].filter(isUnknown);
  const read = only.length > 0 ? await settle(source, head.marks, { reach: 'all', only }, options) : head;
  const columns = bounds.map((known, i) =>
    known && !only.includes(i) ? withBounds(head.profile.columns[i], known) : read.profile.columns[i],
  );
  const bytes = columns.reduce((sum, column) => sum + column.bytes, 0);
  const chunks = Math.ceil(Math.max(rows / SLOTS, bytes / CHUNK_BYTES));
  return { source, marks: read.marks, profile: { rows, chunks, encodings: [], columns } };
}

type Reach = Omit<Pass, 'maxRows'>;

export function profileSource(
  source: Source,
  marks: DecimalMark[],
  reach: Reach,
  options: FirstPassOptions,
): Promise<Profile> {
  const settings = { marks, nulls: source.dialect.nulls, isShort: source.isShort };
  const chunks = source.chunks({ ...reach, maxRows: SLOTS, width: marks.length, signal: options.signal });
  const isSmall = reach.reach === 'head' || source.isShort;
  const profiles = isSmall ? profileHere(chunks, settings) : profileOnThreads(source, chunks, settings, options);
  return addProfiles(profiles, marks.length);
}

async function* profileHere(chunks: AsyncIterable<Chunk>, settings: ProfileSettings): AsyncGenerator<ChunkProfile> {
  const grid = new Grid();
  for await (const chunk of chunks) yield profileChunk(grid, chunk, settings);
}

async function* profileOnThreads(
  source: Source,
  all: AsyncIterable<Chunk>,
  settings: ProfileSettings,
  options: FirstPassOptions,
): AsyncGenerator<ChunkProfile> {
  const buffers = new SharedBuffers();
  const underWay: Chunk[][] = [];
  const tasks = async function* (): AsyncGenerator<ProfileTask> {
    for await (const chunks of buffers.batches(all, CHUNKS_IN_A_BATCH)) {
      underWay.push(chunks);
      yield { chunks, settings };
    }
  };
  for await (const parts of options.pool().map<ProfileTask, ChunkProfile[]>(tasks(), PROFILE_WORKER)) {
    for (const { bytes } of underWay.shift() ?? []) buffers.recycle(bytes);
    options.signal?.throwIfAborted();
    options.onProgress?.({ activity: 'Reading', ...source.progress() });
    yield* parts;
  }
}
