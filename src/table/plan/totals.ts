// Rows that look like totals of others, which a sum would count twice.
import { type Exact, add, compare } from '../../engine/integers.js';
import { CELL } from '../chunk.js';
import type { Grid } from '../grid.js';
import { type Remark, warning } from '../remark.js';
import type { Source } from '../source.js';
import { type DecimalMark, readNumber } from '../values/numbers.js';

/** Their lines, in one chunk. */
export interface Totals {
  /** Those that are totals wherever the chunk stands. */
  inner: number[];
  /** One that is a total if the table ends with it. */
  last?: number;
}

const WORDS = 'totals?|subtotals?|sum|summe|gesamt|totale|totaal|итого|合計|合计';
const JUST_TOTAL = new RegExp(`^\\s*(grand )?(${WORDS}):?\\s*$`, 'i');
const WITH_TOTAL = new RegExp(`^\\s*(${WORDS})(\\s|:|$)|\\s(${WORDS}):?\\s*$`, 'i');

/** A row's label is in one of its first columns. */
const LABEL_COLUMNS = 3;

/** The time that this takes grows with the columns that are added up. */
const MOST_COLUMNS = 16;

const ZERO: Exact = { units: 0n, decimals: 0 };

/** What the columns add up to, over all the rows so far and over those since the last total. */
class Sums {
  private readonly whole: Exact[];
  private readonly part: Exact[];

  constructor(
    private readonly grid: Grid,
    private readonly marks: DecimalMark[],
  ) {
    this.whole = marks.map(() => ZERO);
    this.part = marks.map(() => ZERO);
  }

  add(row: number): void {
    this.valuesOf(row).forEach((value, column) => {
      this.whole[column] = add(this.whole[column], value);
      this.part[column] = add(this.part[column], value);
    });
  }

  areIn(row: number): boolean {
    const isSum = (value: Exact, column: number): boolean =>
      value.units !== 0n && [this.whole, this.part].some((sums) => compare(sums[column], value) === 0);
    return this.valuesOf(row).some(isSum);
  }

  startPart(): void {
    this.part.fill(ZERO);
  }

  private valuesOf(row: number): Exact[] {
    const { grid } = this;
    const markOf = (column: number): DecimalMark =>
      grid.kinds(column)?.[row] === CELL.typed ? '.' : this.marks[column];
    return this.marks.map((_, column) => readNumber(grid.get(row, column) ?? '', markOf(column)) ?? ZERO);
  }
}

/** Only the last row's label is looked at, unless the search `isThorough`. Any other row must also add up. */
export function totalsIn(grid: Grid, marks: DecimalMark[], isThorough: boolean): Totals {
  const last = grid.rows - 1;
  const labelsOf = (row: number): string[] =>
    marks.slice(0, LABEL_COLUMNS).map((_, column) => grid.get(row, column) ?? '');
  const says = (row: number, pattern: RegExp): boolean => labelsOf(row).some((label) => pattern.test(label));
  const totals: Totals = { inner: [], last: says(last, JUST_TOTAL) ? grid.line(last) : undefined };
  if (!isThorough) return totals;

  const rows = Array.from({ length: grid.rows }, (_, row) => row);
  const labelled = new Set(rows.filter((row) => says(row, WITH_TOTAL)));
  const hasNoLabel = (row: number): boolean => labelsOf(row)[0].trim() === '';
  const mayEndInSum = last >= 2 && hasNoLabel(last) && !hasNoLabel(last - 1);
  if (labelled.size === 0 && !mayEndInSum) return totals;
  const sums = new Sums(grid, marks.slice(0, MOST_COLUMNS));
  for (const row of rows) {
    if (labelled.has(row) && sums.areIn(row)) {
      totals.inner.push(grid.line(row));
      sums.startPart();
      continue;
    }
    if (row === last && mayEndInSum && sums.areIn(row)) totals.last = grid.line(last);
    sums.add(row);
  }
  return totals;
}

/** Only a file that has lines can have one skipped. */
export function totalRemarks({ format }: Source, lines: number[] = []): Remark[] {
  if (lines.length === 0) return [];
  const subject =
    lines.length === 1 ? `Line ${lines[0]} looks like a total` : `Lines ${lines.join(', ')} look like totals`;
  const remedy =
    format === 'parquet' || format === 'mysql' ? 'leave it out of the source' : `pass --skip-lines ${lines.join()}`;
  return [warning(`${subject}, which sums would count twice. If so, ${remedy}.`)];
}
