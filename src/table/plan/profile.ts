// What the fields of each column look like. Profiles of chunks add up to that of a file, and those to a table's.
import { parseExact } from '../../engine/integers.js';
import type { Bounds } from '../source.js';
import type { Verdict } from '../text/encoding.js';
import { SECRETS } from '../values/secrets.js';
import type { Totals } from './totals.js';
import { type Spellings, addSpellings } from './twins.js';

const SUMS = [
  'bytes',
  'words',
  'nullMarks',
  'numbers',
  'fractions',
  'negatives',
  'codes',
  'percents',
  // Numbers that only this decimal mark can read, that only the other can, and that the two read as different values.
  'sure',
  'contrary',
  'unsure',
  'unsureCommas',
  'dates',
  // Dates that can be read only day first, only month first, and both ways with different results.
  'dayFirst',
  'monthFirst',
  'eitherOrder',
  'shortYears',
  // Fields such as 1.234.567, which are numbers only if a dot groups digits, and those that could be IPv4 addresses.
  'dotted',
  'addresses',
  'escapes',
  ...SECRETS,
] as const;

const MAXIMA = ['longest', 'digits', 'decimals', 'magnitude'] as const;
export const TALLIES = [...SUMS, ...MAXIMA];
type Tally = (typeof TALLIES)[number];

/** Each tally's place among those of its column. */
export const AT = Object.fromEntries(TALLIES.map((tally, i) => [tally, i])) as Record<Tally, number>;

/** What is kept of a column's fields beside the counts. */
export interface Samples extends Spellings {
  currencies: string[];
  /** The first number or date that is not written as it will be stored. */
  respelt?: { place: string; before: string; after?: string };
}

export type ColumnProfile = Record<Tally, number> & Samples;

export interface Profile {
  rows: number;
  chunks: number;
  encodings: Verdict[];
  /** Those of the rows that look like totals of others. */
  totalLines?: number[];
  columns: ColumnProfile[];
}

/** The profile of a chunk, in a form that is cheap to send between threads and to add up. */
export interface ChunkProfile {
  rows: number;
  encoding: Verdict;
  totals: Totals;
  /** For each column, its TALLIES in order. */
  tallies: Float64Array;
  samples: Map<number, Samples>;
}

function addSamples(first: Samples, second: Samples): Samples {
  return {
    currencies: [...new Set([...first.currencies, ...second.currencies])],
    respelt: first.respelt ?? second.respelt,
    ...addSpellings(first, second),
  };
}

export async function addProfiles(parts: AsyncIterable<ChunkProfile>, width: number): Promise<Profile> {
  const totals = new Float64Array(width * TALLIES.length);
  const samples = Array.from({ length: width }, (): Samples => ({ currencies: [] }));
  const encodings = new Set<Verdict>();
  let rows = 0;
  let chunks = 0;
  const inner: number[] = [];
  let last: number | undefined;
  for await (const part of parts) {
    rows += part.rows;
    chunks++;
    inner.push(...part.totals.inner);
    last = part.totals.last;
    encodings.add(part.encoding);
    part.tallies.forEach((n, i) => {
      totals[i] = i % TALLIES.length < SUMS.length ? totals[i] + n : Math.max(totals[i], n);
    });
    for (const [column, found] of part.samples) samples[column] = addSamples(samples[column], found);
  }
  const columns = samples.map((found, column) => {
    const tallies = TALLIES.map((tally, i) => [tally, totals[column * TALLIES.length + i]]);
    return { ...(Object.fromEntries(tallies) as Record<Tally, number>), ...found };
  });
  const totalLines = [...new Set([...inner, ...(last === undefined ? [] : [last])])];
  return { rows, chunks, encodings: [...encodings], totalLines, columns };
}

/** The same column of two files. */
export function addColumns(first: ColumnProfile, second: ColumnProfile): ColumnProfile {
  const total = { ...first, ...addSamples(first, second) };
  for (const tally of SUMS) total[tally] += second[tally];
  for (const tally of MAXIMA) total[tally] = Math.max(total[tally], second[tally]);
  return total;
}

/** The profile of a column's head, stretched to hold all of it. */
export function withBounds(head: ColumnProfile, { magnitude = '0', longest, bytes }: Bounds): ColumnProfile {
  const { units, decimals } = parseExact(magnitude) ?? { units: 0n, decimals: 0 };
  return {
    ...head,
    bytes,
    longest: Math.max(head.longest, longest),
    digits: Math.max(head.digits, units === 0n ? 0 : units.toString().length - decimals),
    decimals: Math.max(head.decimals, decimals),
    magnitude: Math.max(head.magnitude, Number(magnitude)),
  };
}

/** How many fields hold something. */
export function valuesIn({ numbers, contrary, dates, words }: ColumnProfile): number {
  return numbers + contrary + dates + words;
}
