// The first pass over a table: it settles the encoding and the decimal marks, and profiles every column.
import { SLOTS } from '../../engine/packed.js';
import type { Observer } from '../../base/observer.js';
import type { Pool } from '../../threads/pool.js';
import { CHUNKS_IN_A_BATCH, SharedBuffers } from '../../threads/buffers.js';
import { Body } from '../text/body.js';
import type { Chunk } from '../text/split.js';
import { type Dialect, readHead } from '../text/dialect.js';
import { GUESSED_WESTERN, UTF8, WESTERN } from '../text/encoding.js';
import type { DecimalMark } from '../values/numbers.js';
import {
  type ChunkProfile,
  type ColumnProfile,
  type Profile,
  type ProfileSettings,
  addProfiles,
  profileChunk,
} from './profile.js';
import type { ProfileTask } from './profile-worker.js';
import { Grid } from '../grid.js';
import type { Bytes } from '../bytes.js';

export const PROFILE_WORKER = new URL('profile-worker.js', import.meta.url);

export interface FirstPassOptions extends Observer {
  /** Called only if the table is large enough to need threads. */
  pool: () => Pool;
  decimalMark?: DecimalMark;
}

export interface FirstPass {
  body: Body;
  /** Of the whole table, or of a pipe's head. */
  profile: Profile;
  /** Undefined where nothing in the file settles it. */
  marks: (DecimalMark | undefined)[];
}

export async function firstPass(source: Bytes, given: Partial<Dialect>, options: FirstPassOptions): Promise<FirstPass> {
  const body = new Body(source, await readHead(source, given));
  let marks: FirstPass['marks'] = body.head.names.map(() => options.decimalMark);
  let profile!: Profile;
  // The head goes first, because it nearly always settles the marks. A pass under the wrong ones is done again.
  for (const reach of source.size !== undefined && !source.isShort ? (['head', 'all'] as const) : (['head'] as const)) {
    const tried = marks.map((mark) => mark ?? '.');
    profile = await profileBody(body, tried, reach, options);
    const { encodings } = profile;
    const isWestern = encodings.includes(WESTERN) && !encodings.includes(UTF8) && !encodings.includes('unclear');
    if (isWestern && !given.encoding) {
      const again = await firstPass(source, { ...given, encoding: WESTERN }, options);
      again.body.head.notes.push(GUESSED_WESTERN);
      return again;
    }
    if (options.decimalMark) continue;
    marks = settleMarks(profile.columns, tried, body.head.dialect.delimiter);
    const settled = marks.map((mark) => mark ?? '.');
    const matters = ({ sure, unsure, contrary }: ColumnProfile): boolean => sure + unsure + contrary > 0;
    if (profile.columns.some((column, i) => settled[i] !== tried[i] && matters(column))) {
      profile = await profileBody(body, settled, reach, options);
    }
  }
  return { body, profile, marks };
}

/** A column's own numbers decide. Failing those, the other columns do, if they agree. */
function settleMarks(columns: ColumnProfile[], tried: DecimalMark[], delimiter: string): FirstPass['marks'] {
  const own = columns.map(({ sure, contrary, numbers, words, dates }, i) => {
    if (sure + contrary === 0 || numbers + contrary < words + dates) return undefined;
    return sure >= contrary === (tried[i] === '.') ? '.' : ',';
  });
  const seen = [...new Set(own.filter((mark) => mark !== undefined))];
  return columns.map(({ unsure, unsureCommas, fractions, numbers }, i) => {
    if (own[i] || seen.length > 1) return own[i];
    const borrowed = seen.at(0);
    if (unsure === 0 || unsureCommas > 0) return borrowed;
    // Only points are in doubt. Between commas they are decimal. Elsewhere, 950 beside 1.234 looks like thousands.
    if (delimiter === ',') return borrowed === ',' ? undefined : '.';
    if (borrowed === ',') return borrowed;
    return fractions < numbers || (delimiter === ';' && !borrowed) ? undefined : '.';
  });
}

export function profileBody(
  body: Body,
  marks: DecimalMark[],
  reach: 'all' | 'head',
  options: FirstPassOptions,
): Promise<Profile> {
  const settings = { layout: body.layout(marks.length), marks, nulls: body.head.dialect.nulls };
  const isSmall = reach === 'head' || body.source.isShort;
  return addProfiles(isSmall ? profileHere(body, settings) : profileOnThreads(body, settings, options), marks.length);
}

async function* profileHere(body: Body, settings: ProfileSettings): AsyncGenerator<ChunkProfile> {
  const grid = new Grid();
  for await (const chunk of body.chunks(SLOTS, 'head')) yield profileChunk(grid, chunk, settings);
}

async function* profileOnThreads(
  body: Body,
  settings: ProfileSettings,
  options: FirstPassOptions,
): AsyncGenerator<ChunkProfile> {
  const { source } = body;
  const buffers = new SharedBuffers();
  const underWay: Chunk[][] = [];
  const tasks = async function* (): AsyncGenerator<ProfileTask> {
    for await (const chunks of buffers.batches(body.chunks(SLOTS), CHUNKS_IN_A_BATCH)) {
      underWay.push(chunks);
      yield { chunks, settings };
    }
  };
  for await (const parts of options.pool().map<ProfileTask, ChunkProfile[]>(tasks(), PROFILE_WORKER)) {
    for (const { bytes } of underWay.shift() ?? []) buffers.recycle(bytes);
    options.signal?.throwIfAborted();
    options.onProgress?.({ activity: 'Reading', unit: 'bytes', done: source.position, total: source.size });
    yield* parts;
  }
}
