// Brings every field into the one form that the rest of the program sees, or says why it does not fit the plan.
import { type Exact, abs, compare, formatExact, parseExact, tenTo, unitsAt } from '../../engine/integers.js';
import { SLOTS } from '../../engine/packed.js';
import { MAX_DIGITS, type Parameters, formatLimit } from '../../engine/parameters.js';
import { SilcaError } from '../../base/errors.js';
import { count, quoted, shellWord } from '../../base/wording.js';
import { isDate, readDate } from './dates.js';
import { nullTest, otherMark, readNumber } from './numbers.js';
import type { Column, DateColumn, NumberColumn, TextColumn } from '../columns.js';
import { dropTypedPoints, plainMark } from './marks.js';
import type { Grid } from '../grid.js';

/** The numbers of one column of one chunk, in units of the last decimal. */
export interface Numbers {
  decimals: number;
  /** NaN is NULL. A value is exact while it is a safe integer. */
  floats: Float64Array;
  exact(): (bigint | null)[];
}

export class NotANumber extends SilcaError {}

const WIDEN =
  'Name the file instead of piping it, so that all of it is seen first, or correct the plan from `silca schema` and pass it with --schema';

export class Normaliser {
  /** Hears of each field that does not fit. */
  onMisfit = (row: number, _column: number, error: SilcaError): void => {
    throw error.at(this.grid.place(row));
  };

  private readonly floats: (Float64Array | undefined)[] = [];
  private readonly isNull: (field: string) => boolean;

  constructor(
    private readonly grid: Grid,
    private readonly nulls: string[],
    private readonly parameters: Parameters,
  ) {
    this.isNull = nullTest(nulls);
  }

  /** Afterwards a number is spelt `-12.5`, a date `2024-01-31`, and a missing one is NULL. */
  normalise(column: Column, index: number): Numbers | undefined {
    if (column.type === 'number') return this.normaliseNumbers(column, index);
    if (column.type === 'date') this.normaliseDates(column, index);
    else this.checkLength(column, index);
    return undefined;
  }

  /** The most units that a value of the column may have, as far as an f64 can say. */
  limit(column: NumberColumn): number {
    const { scheme, limit, decimals } = this.parameters;
    const byKey = scheme !== 'packed' && column.treatment === 'encrypt';
    const ofKey = byKey ? Number((limit * tenTo(column.decimals)) / tenTo(decimals)) : Infinity;
    return Math.min(10 ** (column.digits + column.decimals) - 1, ofKey, Number.MAX_SAFE_INTEGER);
  }

  /** The value in the column's units. No message shows it, since it is to be protected. */
  fit(value: Exact, column: NumberColumn): bigint {
    const { name, digits, decimals, treatment } = column;
    const { scheme, limit } = this.parameters;
    const byKey = scheme !== 'packed' && treatment === 'encrypt';
    const isFull = treatment === 'encrypt' && digits + decimals >= MAX_DIGITS;
    const misfit = (problem: string, remedy: string): SilcaError =>
      new SilcaError('input', `a value in column ${name} ${problem}`, `${remedy}.`);

    const units = unitsAt(value, decimals);
    if (!column.round && compare(value, { units, decimals }) !== 0) {
      const problem = `has ${count(value.decimals, 'decimal')}, and there is room for ${decimals}`;
      const round = treatment === 'encrypt' && !column.derive ? `, or round with --round ${decimals}` : '';
      if (byKey && decimals === this.parameters.decimals) {
        throw misfit(problem, `Make a key with \`silca keygen --decimals ${value.decimals}\`${round}`);
      }
      throw misfit(problem, isFull ? `A number holds ${MAX_DIGITS} digits in all. Shorten it${round}` : WIDEN + round);
    }
    if (byKey && abs(unitsAt({ units, decimals }, this.parameters.decimals)) > limit) {
      throw misfit(
        `is out of range: the key holds up to ${formatLimit(this.parameters)}`,
        'Make a key with a larger `silca keygen --max`, or with --scheme packed',
      );
    }
    if (abs(units) < tenTo(digits + decimals)) return units;
    throw isFull
      ? misfit(
          `is out of range: it needs over ${MAX_DIGITS} digits`,
          `Fix it, or protect the column with --seal ${shellWord(name)}`,
        )
      : misfit(`is out of range: it has over ${count(digits, 'digit')} before the decimal mark`, WIDEN);
  }

  /** Runs `work` for a row, and reports what it throws as a misfit. */
  attempt(row: number, column: number, work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof SilcaError)) throw error;
      this.onMisfit(row, column, error);
    }
  }

  private normaliseNumbers(planned: NumberColumn, index: number): Numbers {
    const { grid } = this;
    const isTyped = grid.isTyped(index);
    if (!isTyped) dropTypedPoints(grid, index);
    const decimalMark = isTyped ? '.' : (grid.spelling(index) ?? planned).decimalMark;
    const column = { ...planned, decimalMark };
    const { decimals } = column;
    const at = grid.arena.allocate(grid.rows * 8);
    const mark = plainMark(column.decimalMark, this.nulls);
    const odd = grid.oddRows((to) =>
      grid.arena.kernel.parseNumbers(...grid.column(index), mark, to, decimals, this.limit(column), at),
    );
    // The kernel's memory may move, so the values are copied out, to an array that is kept: a new one costs page faults.
    const floats = (this.floats[index] ??= new Float64Array(SLOTS)).subarray(0, grid.rows);
    floats.set(grid.arena.floats(at, grid.rows));
    this.rewrite(odd, index, (field, row) => {
      if (field === null) return null;
      const units = this.fit(readField(field, column), column);
      floats[row] = Number(units);
      return formatExact({ units, decimals });
    });
    const exact = (): (bigint | null)[] =>
      Array.from(floats, (float, row) => {
        if (Number.isNaN(float)) return null;
        return Number.isSafeInteger(float)
          ? BigInt(float)
          : unitsAt(parseExact(grid.get(row, index) ?? '') as Exact, decimals);
      });
    return { decimals, floats, exact };
  }

  private normaliseDates(column: DateColumn, index: number): void {
    const { grid } = this;
    const { name } = column;
    const { order } = grid.spelling(index) ?? column;
    const isTyped = grid.isTyped(index);
    const odd = grid.oddRows((to) =>
      grid.arena.kernel.checkDates(...grid.column(index), plainMark('.', this.nulls), to),
    );
    this.rewrite(odd, index, (field) => {
      if (field === null) return null;
      // A database may hold a date that is on no calendar, such as 0000-00-00.
      if (isTyped && /^\d{4}-\d\d-\d\d$/.test(field)) return field;
      const readings = readDate(field);
      const date = order ? readings[order] : readings.dmy === readings.mdy ? readings.dmy : undefined;
      if (date) return date;
      const problem = isDate(field) ? 'has its day and month in a doubtful order' : 'is not a date';
      throw new SilcaError('input', `a value in column ${name} ${problem}`, `${WIDEN}.`);
    });
  }

  private checkLength({ name, length, treatment }: TextColumn, index: number): void {
    const row = treatment === 'clear' ? this.grid.firstLongerThan(length, index) : undefined;
    if (row === undefined) return;
    this.onMisfit(
      row,
      index,
      new SilcaError('input', `a text in column ${name} is over ${length} bytes long`, `${WIDEN}.`),
    );
  }

  /** `change` is given null for a missing value. */
  private rewrite(rows: Int32Array, index: number, change: (field: string | null, row: number) => string | null): void {
    // Rewriting may move the memory that the list is in.
    for (const row of [...rows]) {
      const field = this.grid.get(row, index) ?? '';
      this.attempt(row, index, () => this.grid.set(row, index, change(this.isNull(field) ? null : field, row)));
    }
  }
}

function readField(field: string, { name, decimalMark, treatment }: NumberColumn): Exact {
  const mark = decimalMark ?? '.';
  const reading = readNumber(field, mark);
  if (reading && decimalMark && !(reading.isCode && treatment !== 'encrypt')) return reading;
  const other = readNumber(field, otherMark(mark));
  if (reading && other && compare(reading, other) !== 0) {
    throw new SilcaError(
      'input',
      `a number in column ${name} is written like ${field.includes(',') ? '1,234' : '1.234'}, which could be a thousand or a fraction`,
      'Say which with --decimal-mark dot or --decimal-mark comma.',
    );
  }
  if (reading?.isCode && treatment !== 'encrypt') {
    throw new SilcaError(
      'input',
      `a value in column ${name} is a code, which would lose its leading zeros`,
      `${WIDEN}.`,
    );
  }
  const value = reading ?? (decimalMark ? undefined : other);
  if (value) return value;
  throw new NotANumber(
    'input',
    `${quoted(field)} in column ${name} is not a number${other ? ` with the decimal mark "${mark}"` : ''}`,
    treatment === 'encrypt'
      ? `Fix the value, or leave the column readable with --clear ${shellWord(name)}.`
      : `${WIDEN}.`,
  );
}
