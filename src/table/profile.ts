// Counts what the fields of each column look like. Profiles of chunks add up to the profile of the file.
import { abs, compare, tenTo } from '../engine/integers.js';
import type { Chunk } from './chunks.js';
import { hasShortYear, isDate, readDate } from './dates.js';
import { type Verdict, judge } from './encoding.js';
import { type DecimalMark, type Reading, nullTest, otherMark, readNumber } from './numbers.js';
import type { Grid, Sheet } from './sheet.js';

/** What kernel/text/fields.ts counts, in its order. */
const PLAIN_TALLIES = [
  'numbers',
  'dates',
  'fractions',
  // Numbers that only this decimal mark can read, and numbers that the other one reads as another value.
  'sure',
  'unsure',
  'negatives',
  'bytes',
  'digits',
  'decimals',
  'magnitude',
] as const;

const OTHER_TALLIES = [
  'longest',
  'words',
  'nullMarks',
  // Numbers that only the other decimal mark can read.
  'contrary',
  'unsureCommas',
  'codes',
  'percents',
  // Dates that can be read only day first, only month first, and both ways with different results.
  'dayFirst',
  'monthFirst',
  'eitherOrder',
  'shortYears',
] as const;

type Tally = (typeof PLAIN_TALLIES)[number] | (typeof OTHER_TALLIES)[number];
const MAXIMA = new Set<Tally>(['digits', 'decimals', 'magnitude', 'longest']);
const TALLIES: Tally[] = [...PLAIN_TALLIES, ...OTHER_TALLIES];

export type ColumnProfile = Record<Tally, number> & { currencies: string[] };

export interface Profile {
  rows: number;
  chunks: number;
  encodings: Verdict[];
  columns: ColumnProfile[];
}

export interface ProfileSettings {
  grid: Grid;
  marks: DecimalMark[];
  nulls: string[];
}

/** After this many words a chunk's column is text, or an error. From there on a sample is enough to tell which. */
const ENOUGH_WORDS = 8;
const SAMPLE_STEP = 256;

function emptyColumn(): ColumnProfile {
  return { ...(Object.fromEntries(TALLIES.map((tally) => [tally, 0])) as Record<Tally, number>), currencies: [] };
}

export function emptyProfile(width: number): Profile {
  return { rows: 0, chunks: 0, encodings: [], columns: Array.from({ length: width }, emptyColumn) };
}

export function addProfile(total: Profile, part: Profile): void {
  total.rows += part.rows;
  total.chunks += part.chunks;
  total.encodings = [...new Set([...total.encodings, ...part.encodings])];
  total.columns.forEach((column, i) => {
    const other = part.columns[i];
    for (const tally of TALLIES) {
      column[tally] = MAXIMA.has(tally) ? Math.max(column[tally], other[tally]) : column[tally] + other[tally];
    }
    if (other.currencies.length > 0) column.currencies = [...new Set([...column.currencies, ...other.currencies])];
  });
}

/**
 * The kernel's code for a decimal mark. With none settled it is a byte that UTF-8 never has, so that only whole numbers
 * are plain. The kernel cannot tell null marks, so one such as -999 turns its fast path off.
 */
export function plainMark(mark: DecimalMark | undefined, nulls: string[]): number {
  return nulls.some((text) => /\d/.test(text)) ? 0 : (mark?.charCodeAt(0) ?? 0xff);
}

export function profileChunk(sheet: Sheet, chunk: Chunk, { grid, marks, nulls }: ProfileSettings): Profile {
  sheet.load(chunk, grid);
  const { arena } = sheet;
  const isNull = nullTest(nulls);
  const tallies = arena.allocate(PLAIN_TALLIES.length * 8);
  const columns = marks.map((mark, index) => {
    const column = emptyColumn();
    const fields = sheet.column(index);
    const odd = sheet.oddRows((to) => arena.kernel.profileColumn(...fields, plainMark(mark, nulls), to, tallies));
    arena.floats(tallies, PLAIN_TALLIES.length).forEach((value, i) => (column[PLAIN_TALLIES[i]] = value));
    column.longest = arena.kernel.longestField(...fields);
    column.unsureCommas = mark === ',' ? column.unsure : 0;
    for (let i = 0, weight; i < odd.length; i += weight) {
      weight = column.words < ENOUGH_WORDS ? 1 : Math.min(SAMPLE_STEP, odd.length - i);
      const field = sheet.get(odd[i], index) ?? '';
      if (isNull(field)) column.nullMarks += field.trim() === '' ? 0 : weight;
      else tallyField(column, field, mark, weight);
    }
    return column;
  });
  return { rows: chunk.rows, chunks: 1, encodings: [judge(chunk.bytes)], columns };
}

function tallyField(column: ColumnProfile, field: string, mark: DecimalMark, weight: number): void {
  if (/^[a-z][a-z]/.test(field) && !/\d/.test(field)) {
    column.words += weight;
    return;
  }
  const reading = readNumber(field, mark);
  const other = /[.,]/.test(field) ? readNumber(field, otherMark(mark)) : reading;
  if (reading) {
    tallyNumber(column, reading, weight);
    if (!other) column.sure += weight;
    else if (other !== reading && compare(reading, other) !== 0) {
      column.unsure += weight;
      if (field.includes(',')) column.unsureCommas += weight;
    }
  } else if (other) column.contrary += weight;
  else if (isDate(field)) {
    const { dmy, mdy } = readDate(field);
    column.dates += weight;
    if (dmy !== mdy) column[dmy && mdy ? 'eitherOrder' : dmy ? 'dayFirst' : 'monthFirst'] += weight;
  } else {
    column.words += weight;
    if (hasShortYear(field)) column.shortYears += weight;
  }
}

function tallyNumber(column: ColumnProfile, reading: Reading, weight: number): void {
  const { units, decimals, currency } = reading;
  const whole = abs(units) / tenTo(decimals);
  column.numbers += weight;
  column.digits = Math.max(column.digits, whole === 0n ? 0 : whole.toString().length);
  column.decimals = Math.max(column.decimals, decimals);
  column.magnitude = Math.max(column.magnitude, Number(`${abs(units)}e-${decimals}`));
  if (decimals > 0) column.fractions += weight;
  if (units < 0n) column.negatives += weight;
  if (reading.isCode) column.codes += weight;
  if (reading.isPercent) column.percents += weight;
  if (currency && !column.currencies.includes(currency)) column.currencies.push(currency);
}
