// Counts what the fields of each column look like. Profiles of chunks add up to the profile of the file.
import { abs, compare } from '../../engine/integers.js';
import type { Chunk } from '../text/split.js';
import { hasShortYear, isDate, readDate } from '../values/dates.js';
import { type Verdict, judge } from '../text/encoding.js';
import { type DecimalMark, type Reading, isNumber, nullTest, otherMark, readNumber } from '../values/numbers.js';
import type { TextLayout, Grid } from '../grid.js';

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
] as const;

const MAXIMA = ['longest', 'digits', 'decimals', 'magnitude'] as const;
const TALLIES = [...SUMS, ...MAXIMA];
type Tally = (typeof TALLIES)[number];

export type ColumnProfile = Record<Tally, number> & { currencies: string[] };

export interface Profile {
  rows: number;
  chunks: number;
  encodings: Verdict[];
  /** The line of the last row, if it calls itself a total. */
  totalLine?: number;
  columns: ColumnProfile[];
}

export interface ProfileSettings {
  layout: TextLayout;
  marks: DecimalMark[];
  nulls: string[];
}

/** If this many fields from all over a chunk's column are words, the rest are taken to be, unread. */
const PROBES = 16;

/** Only the accounting format's zero is a value with no digit. */
const MAY_BE_VALUE = /[\d０-９−–-]/;
const TOTAL = /^\s*((grand |sub)?totals?|sum|summe|gesamt|totale|totaal|итого|合計|合计):?\s*$/i;

/** The profile of a chunk, in a form that is cheap to send between threads and to add up. */
export interface ChunkProfile {
  rows: number;
  encoding: Verdict;
  totalLine?: number;
  /** For each column, its TALLIES in order. */
  tallies: Float64Array;
  currencies: [column: number, currency: string][];
}

const AT = Object.fromEntries(TALLIES.map((tally, i) => [tally, i])) as Record<Tally, number>;

export async function addProfiles(parts: AsyncIterable<ChunkProfile>, width: number): Promise<Profile> {
  const totals = new Float64Array(width * TALLIES.length);
  const currencies = Array.from({ length: width }, () => new Set<string>());
  const encodings = new Set<Verdict>();
  let [rows, chunks] = [0, 0];
  let totalLine: number | undefined;
  for await (const part of parts) {
    rows += part.rows;
    chunks++;
    ({ totalLine } = part);
    encodings.add(part.encoding);
    part.tallies.forEach(
      (n, i) => (totals[i] = i % TALLIES.length < SUMS.length ? totals[i] + n : Math.max(totals[i], n)),
    );
    for (const [column, currency] of part.currencies) currencies[column].add(currency);
  }
  const columns = currencies.map((found, column) => {
    const tallies = TALLIES.map((tally, i) => [tally, totals[column * TALLIES.length + i]]);
    return { ...(Object.fromEntries(tallies) as Record<Tally, number>), currencies: [...found] };
  });
  return { rows, chunks, encodings: [...encodings], totalLine, columns };
}

/**
 * The kernel's code for a decimal mark. With none settled it is a byte that UTF-8 never has, so that only whole numbers
 * are plain. The kernel cannot tell null marks, so one such as -999 turns its fast path off.
 */
export function plainMark(mark: DecimalMark | undefined, nulls: string[]): number {
  return nulls.some((text) => /\d/.test(text)) ? 0 : (mark?.charCodeAt(0) ?? 0xff);
}

export function profileChunk(grid: Grid, chunk: Chunk, { layout, marks, nulls }: ProfileSettings): ChunkProfile {
  grid.load(chunk, layout);
  const { arena } = grid;
  const { kernel } = arena;
  const isNull = nullTest(nulls);
  const groupsAt = arena.allocate(8 * chunk.rows + 4);
  const groups = arena.integers(groupsAt, 2 * chunk.rows + 1);
  const tallies = new Float64Array(marks.length * TALLIES.length);
  const currencies = new Map<string, [number, string]>();
  marks.forEach((mark, index) => {
    const column = tallies.subarray(index * TALLIES.length);
    const tally = (row: number, weight: number): void => {
      const field = grid.get(row, index) ?? '';
      if (isNull(field)) column[AT.nullMarks] += field.trim() === '' ? 0 : weight;
      else {
        const currency = tallyField(column, field, mark, weight)?.currency;
        if (currency) currencies.set(`${index}${currency}`, [index, currency]);
      }
    };

    const [span, rows] = grid.column(index);
    const code = plainMark(mark, nulls);
    const odd = grid.oddRows((list) => {
      const others = kernel.groupNumbers(span, rows, code, list, groupsAt);
      const left = code === 0 ? others : kernel.dropDates(span, others, list);
      column[AT.dates] = others - left;
      return left;
    });
    column[AT.longest] = kernel.longestField(span, rows);
    column[AT.bytes] = kernel.totalBytes(span, rows);
    for (let i = 0; groups[i] > 0; i += 2) tally(groups[i + 1], groups[i]);
    // A group's largest number was chosen by its first eight bytes, which may all be zeros but the mark.
    column[AT.magnitude] += Math.max(1, column[AT.magnitude]) * 1e-6;
    // The golden ratio spreads the probes evenly, and in step with no pattern of rows.
    const probes = Array.from(
      { length: odd.length > 4 * PROBES ? PROBES : 0 },
      (_, i) => odd[Math.floor(((i * 0.618034) % 1) * odd.length)],
    );
    const isText = probes.length > 0 && probes.every((row) => isWord(grid.get(row, index) ?? '', isNull));
    if (isText) for (const row of probes) tally(row, odd.length / PROBES);
    else for (const row of odd) tally(row, 1);
  });
  const last = chunk.rows - 1;
  const isTotal = marks.some((_, index) => index < 3 && TOTAL.test(grid.get(last, index) ?? ''));
  return {
    rows: chunk.rows,
    encoding: judge(chunk.bytes),
    totalLine: isTotal ? grid.line(last) : undefined,
    tallies,
    currencies: [...currencies.values()],
  };
}

function isWord(field: string, isNull: (field: string) => boolean): boolean {
  return !isNull(field) && !(MAY_BE_VALUE.test(field) && (isNumber(field) || isDate(field)));
}

/** Returns the field's reading, if it is a number. */
function tallyField(column: Float64Array, field: string, mark: DecimalMark, weight: number): Reading | undefined {
  const isPlainText = !MAY_BE_VALUE.test(field);
  const reading = isPlainText ? undefined : readNumber(field, mark);
  const other = !isPlainText && /[.,]/.test(field) ? readNumber(field, otherMark(mark)) : reading;
  if (reading) {
    tallyNumber(column, reading, weight);
    if (!other) column[AT.sure] += weight;
    else if (other !== reading && compare(reading, other) !== 0) {
      column[AT.unsure] += weight;
      if (field.includes(',')) column[AT.unsureCommas] += weight;
    }
  } else if (other) column[AT.contrary] += weight;
  else if (!isPlainText && isDate(field)) {
    const { dmy, mdy } = readDate(field);
    column[AT.dates] += weight;
    if (dmy !== mdy) column[dmy && mdy ? AT.eitherOrder : dmy ? AT.dayFirst : AT.monthFirst] += weight;
  } else {
    column[AT.words] += weight;
    if (hasShortYear(field)) column[AT.shortYears] += weight;
  }
  return reading;
}

function tallyNumber(column: Float64Array, { units, decimals, isCode, isPercent }: Reading, weight: number): void {
  const raise = (tally: number, value: number): number => (column[tally] = Math.max(column[tally], value));
  const digits = abs(units).toString();
  raise(AT.digits, units === 0n ? 0 : digits.length - decimals);
  raise(AT.decimals, decimals);
  raise(AT.magnitude, Number(`${digits}e-${decimals}`));
  column[AT.numbers] += weight;
  if (decimals > 0) column[AT.fractions] += weight;
  if (units < 0n) column[AT.negatives] += weight;
  if (isCode) column[AT.codes] += weight;
  if (isPercent) column[AT.percents] += weight;
}
