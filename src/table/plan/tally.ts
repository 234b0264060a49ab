// Profiles one chunk. The kernel groups the plain numbers and counts the plain dates, and the rest is looked at here.
import { abs, compare, formatExact } from '../../engine/integers.js';
import { CELL, type Chunk } from '../chunk.js';
import type { Grid } from '../grid.js';
import { judge } from '../text/encoding.js';
import { seemsEscaped } from '../text/escapes.js';
import { hasShortYear, isDate, readDate } from '../values/dates.js';
import { dropTypedPoints, plainMark } from '../values/marks.js';
import {
  type DecimalMark,
  type Reading,
  isDotted,
  isNumber,
  nullTest,
  otherMark,
  readNumber,
} from '../values/numbers.js';
import { secretIn } from '../values/secrets.js';
import { AT, type ChunkProfile, type Samples, TALLIES } from './profile.js';
import { totalsIn } from './totals.js';
import { spellingsIn } from './twins.js';

export interface ProfileSettings {
  marks: DecimalMark[];
  nulls: string[];
  /** Whether the table is short enough to look for totals in every row. */
  isShort: boolean;
}

/** If this many fields from all over a chunk's column are words, the rest are taken to be, unread. */
const PROBES = 16;
const GOLDEN_RATIO = 0.618034;

/** Only the accounting format's zero is a value with no digit. */
const MAY_BE_VALUE = /[\d０-９−–-]/;
const ADDRESS = /^\s*((25[0-5]|2[0-4]\d|1?\d?\d)\.){3}(25[0-5]|2[0-4]\d|1?\d?\d)\s*$/;

export function profileChunk(grid: Grid, chunk: Chunk, { marks, nulls, isShort }: ProfileSettings): ChunkProfile {
  grid.load(chunk);
  const totals = totalsIn(grid, marks, isShort);
  const tallies = new Float64Array(marks.length * TALLIES.length);
  const samples = new Map<number, Samples>();
  const groups = grid.arena.allocate(8 * chunk.rows + 4);
  const isNull = nullTest(nulls);
  marks.forEach((mark, index) => {
    const column = new ColumnTally(grid, index, mark, isNull, tallies.subarray(index * TALLIES.length));
    column.count(nulls, groups);
    column.findTwins(isShort);
    if (column.hasSamples) samples.set(index, column.samples);
  });
  return {
    rows: chunk.rows,
    encoding: chunk.kind === 'text' ? judge(chunk.bytes) : 'ascii',
    totals,
    tallies,
    samples,
  };
}

class ColumnTally {
  readonly samples: Samples = { currencies: [] };
  private readonly isTyped: boolean;
  private readonly mark: DecimalMark;
  private readonly decimals = new Set<number>();
  private readonly oddNumbers = new Map<number, Reading>();

  constructor(
    private readonly grid: Grid,
    private readonly index: number,
    mark: DecimalMark,
    private readonly isNull: (field: string) => boolean,
    private readonly tallies: Float64Array,
  ) {
    this.isTyped = grid.isTyped(index);
    this.mark = this.isTyped ? '.' : mark;
  }

  get hasSamples(): boolean {
    const { currencies, respelt, twins, written } = this.samples;
    return currencies.length > 0 || (respelt ?? twins ?? written) !== undefined;
  }

  /** `groupsAt` is room in the kernel's memory for two integers a row, and one more. */
  count(nulls: string[], groupsAt: number): void {
    const { grid, index, tallies } = this;
    const { kernel } = grid.arena;
    const [span, rows] = grid.column(index);
    tallies[AT.longest] = kernel.longestField(span, rows);
    tallies[AT.bytes] = kernel.totalBytes(span, rows);
    if (!this.isTyped) dropTypedPoints(grid, index);

    const code = plainMark(this.mark, nulls);
    const odd = grid.oddRows((list) => {
      const others = kernel.groupNumbers(span, rows, code, list, groupsAt);
      const left = code === 0 ? others : kernel.dropDates(span, others, list);
      tallies[AT.dates] = others - left;
      return left;
    });
    const groups = grid.arena.integers(groupsAt, 2 * rows + 1);
    for (let i = 0; groups[i] > 0; i += 2) this.add(groups[i + 1], groups[i]);
    // A group's largest number was chosen by its first eight bytes, which may all be zeros but the mark.
    tallies[AT.magnitude] += Math.max(1, tallies[AT.magnitude]) * 1e-6;

    // The golden ratio spreads the probes evenly, and in step with no pattern of rows.
    const probes = Array.from(
      { length: odd.length > 4 * PROBES ? PROBES : 0 },
      (_, i) => odd[Math.floor(((i * GOLDEN_RATIO) % 1) * odd.length)],
    );
    const isText = probes.length > 0 && probes.every((row) => this.isWord(row));
    for (const row of isText ? probes : odd) {
      const reading = this.add(row, isText ? odd.length / PROBES : 1);
      if (reading) this.oddNumbers.set(row, reading);
    }
  }

  /** After counting. The numbers of a table that `isShort` are also compared with those of its other chunks and files. */
  findTwins(isShort: boolean): void {
    const { grid, index, mark, tallies, decimals, oddNumbers: odd } = this;
    if (this.isTyped || tallies[AT.numbers] <= tallies[AT.words]) return;
    const keepsSome = isShort && tallies[AT.fractions] + odd.size > 0;
    Object.assign(this.samples, spellingsIn(grid, index, mark, { decimals, odd, keepsSome }));
  }

  private isWord(row: number): boolean {
    const field = this.grid.get(row, this.index) ?? '';
    return !this.isNull(field) && !(MAY_BE_VALUE.test(field) && (isNumber(field) || isDate(field)));
  }

  /** Counts a field as `weight` fields. Returns its number, if it is one. */
  private add(row: number, weight: number): Reading | undefined {
    const { tallies, mark } = this;
    const field = this.grid.get(row, this.index) ?? '';
    if (this.isNull(field)) {
      if (field.trim() !== '') tallies[AT.nullMarks] += weight;
      if (field === '\\N') tallies[AT.escapes] += weight;
      return undefined;
    }
    const mayBeValue = MAY_BE_VALUE.test(field);
    const reading = mayBeValue ? readNumber(field, mark) : undefined;
    const other = mayBeValue && !this.isTyped && /[.,]/.test(field) ? readNumber(field, otherMark(mark)) : reading;
    const secret = secretIn(field, (reading ?? other) !== undefined);
    if (secret) tallies[AT[secret]] += weight;
    if (mayBeValue && isDotted(field)) tallies[AT.dotted] += weight;
    if (mayBeValue && ADDRESS.test(field)) tallies[AT.addresses] += weight;
    if (reading) {
      this.addNumber(reading, weight);
      this.keepIfRespelt(row, field, formatExact(reading));
      if (!other) tallies[AT.sure] += weight;
      else if (other !== reading && compare(reading, other) !== 0) {
        tallies[AT.unsure] += weight;
        if (field.includes(',')) tallies[AT.unsureCommas] += weight;
      }
    } else if (other) tallies[AT.contrary] += weight;
    else if (mayBeValue && isDate(field)) this.addDate(row, field, weight);
    else this.addWord(field, weight);
    return reading;
  }

  private addNumber({ units, decimals, isCode, isPercent, currency }: Reading, weight: number): void {
    const { tallies } = this;
    const digits = abs(units).toString();
    tallies[AT.digits] = Math.max(tallies[AT.digits], units === 0n ? 0 : digits.length - decimals);
    tallies[AT.decimals] = Math.max(tallies[AT.decimals], decimals);
    tallies[AT.magnitude] = Math.max(tallies[AT.magnitude], Number(`${digits}e-${decimals}`));
    tallies[AT.numbers] += weight;
    this.decimals.add(decimals);
    if (decimals > 0) tallies[AT.fractions] += weight;
    if (units < 0n) tallies[AT.negatives] += weight;
    if (isCode) tallies[AT.codes] += weight;
    if (isPercent) tallies[AT.percents] += weight;
    if (currency && !this.samples.currencies.includes(currency)) this.samples.currencies.push(currency);
  }

  private addDate(row: number, field: string, weight: number): void {
    const { dmy, mdy } = readDate(field);
    this.tallies[AT.dates] += weight;
    if (field.trim() !== dmy) this.keepIfRespelt(row, field, undefined);
    if (dmy && mdy && dmy !== mdy) this.tallies[AT.eitherOrder] += weight;
    if (!mdy) this.tallies[AT.dayFirst] += weight;
    if (!dmy) this.tallies[AT.monthFirst] += weight;
  }

  private addWord(field: string, weight: number): void {
    this.tallies[AT.words] += weight;
    if (hasShortYear(field)) this.tallies[AT.shortYears] += weight;
    if (field.includes('\\') && seemsEscaped(field)) this.tallies[AT.escapes] += weight;
  }

  /** A date has no `after` until its order is known. A field with a letter is the greater surprise, and so is preferred. */
  private keepIfRespelt(row: number, field: string, after: string | undefined): void {
    const { grid, samples } = this;
    const before = field.trim();
    if (before === after || grid.kinds(this.index)?.[row] === CELL.typed) return;
    if (samples.respelt && (/\p{L}/u.test(samples.respelt.before) || !/\p{L}/u.test(before))) return;
    samples.respelt = { place: grid.place(row), before, after };
  }
}
