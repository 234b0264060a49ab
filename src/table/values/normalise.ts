// Brings every field into the one form that the rest of the program sees, or says why it does not fit the plan.
import { type Exact, abs, compare, formatExact, parseExact, tenTo, unitsAt } from '../../engine/integers.js';
import { SLOTS } from '../../engine/packed.js';
import { MAX_DIGITS, type Parameters, chooseParameters, formatLimit } from '../../engine/parameters.js';
import { SilcaError } from '../../base/errors.js';
import { count, quoted, shellWord } from '../../base/wording.js';
import { isDate, readDate } from './dates.js';
import { isDotted, nullTest, otherMark, readNumber } from './numbers.js';
import type { Column, DateColumn, NumberColumn, TextColumn } from '../columns.js';
import { dropTypedPoints, plainMark } from './marks.js';
import { type Basis, keepAsText, mendOrProtect, widen } from './remedies.js';
import type { Grid } from '../grid.js';

/** Those of most amounts. A number with dozens is likely to be what arithmetic has left of zero. */
const USUAL_DECIMALS = 2;

/** The numbers of one column of one chunk, in units of the last decimal. */
export interface Numbers {
  decimals: number;
  /** NaN is NULL. A value is exact while it is a safe integer. */
  floats: Float64Array;
  exact(): (bigint | null)[];
}

export class NotANumber extends SilcaError {}

/** What a normaliser needs to know beside the columns. */
export interface Rules {
  nulls: string[];
  basis: Basis;
}

export class Normaliser {
  /** Hears of each field that does not fit. */
  onMisfit = (row: number, _column: number, error: SilcaError): void => {
    throw error.at(this.grid.place(row));
  };

  /** How many marks such as NA have been read as NULL. */
  nullMarks = 0;

  private readonly floats: (Float64Array | undefined)[] = [];
  private readonly isNull: (field: string) => boolean;

  constructor(
    private readonly grid: Grid,
    private readonly rules: Rules,
    private readonly parameters: Parameters,
  ) {
    this.isNull = nullTest(rules.nulls);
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
      throw misfit(problem, this.roundingRemedy(column, value.decimals, isFull));
    }
    if (byKey && abs(unitsAt({ units, decimals }, this.parameters.decimals)) > limit) {
      throw misfit(
        `is out of range: the key holds up to ${formatLimit(this.parameters)}`,
        'Use a key from `silca keygen --scheme packed`, or one with a larger --max, in another --home',
      );
    }
    if (abs(units) < tenTo(digits + decimals)) return units;
    throw isFull
      ? misfit(
          `is out of range: it needs over ${MAX_DIGITS} digits`,
          column.derive || this.rules.basis === 'schema'
            ? 'Fix it'
            : `Fix it, or protect the column with --seal ${shellWord(name)}`,
        )
      : misfit(
          `is out of range: it has over ${count(digits, 'digit')} before the decimal mark`,
          widen(this.rules.basis),
        );
  }

  private roundingRemedy(column: NumberColumn, needed: number, isFull: boolean): string {
    const { basis } = this.rules;
    const { scheme, decimals: keyDecimals } = this.parameters;
    if (column.treatment !== 'encrypt') return widen(basis);
    let rounding = `round with --round ${column.decimals}`;
    if (isFull && column.decimals > USUAL_DECIMALS)
      rounding = `round with --round ${USUAL_DECIMALS}, or at most --round ${column.decimals}`;
    if (column.derive) rounding = 'round what it is derived from with --round';
    if (basis === 'schema') rounding = 'round by giving the column "round": true in the schema';
    if (scheme !== 'packed' && column.decimals === keyDecimals) {
      const flags = keyCanHave(scheme, needed) ? `--scheme ${scheme} --decimals ${needed}` : '--scheme packed';
      return `Use a key from \`silca keygen ${flags}\` in another --home, or ${rounding}`;
    }
    return isFull
      ? `A number holds ${MAX_DIGITS} digits in all. Shorten it, or ${rounding}`
      : `${widen(basis)}, or ${rounding}`;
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
    const mark = plainMark(column.decimalMark, this.rules.nulls);
    const odd = grid.oddRows((to) =>
      grid.arena.kernel.parseNumbers(...grid.column(index), mark, to, decimals, this.limit(column), at),
    );
    // The kernel's memory may move, so the values are copied out, to an array that is kept: a new one costs page faults.
    this.floats[index] ??= new Float64Array(SLOTS);
    const floats = this.floats[index].subarray(0, grid.rows);
    floats.set(grid.arena.floats(at, grid.rows));
    this.rewrite(odd, index, (field, row) => {
      if (field === null) return null;
      const units = this.fit(readField(field, column, this.rules.basis), column);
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
      grid.arena.kernel.checkDates(...grid.column(index), plainMark('.', this.rules.nulls), to),
    );
    this.rewrite(odd, index, (field) => {
      if (field === null) return null;
      // A database may hold a date that is on no calendar, such as 0000-00-00.
      if (isTyped && /^\d{4}-\d\d-\d\d$/.test(field)) return field;
      const readings = readDate(field);
      const agreed = readings.dmy === readings.mdy ? readings.dmy : undefined;
      const date = order ? readings[order] : agreed;
      if (date) return date;
      const problem = isDate(field) ? 'has its day and month in a doubtful order' : 'is not a date';
      throw new SilcaError('input', `a value in column ${name} ${problem}`, this.dateRemedy());
    });
  }

  /** A plan from all of a file has such a value only if its type was taken from a table that exists. */
  private dateRemedy(): string {
    return this.rules.basis === 'file' ? 'Write it as in 2024-01-31.' : `${widen(this.rules.basis)}.`;
  }

  private checkLength({ name, length, treatment }: TextColumn, index: number): void {
    const row = treatment === 'clear' ? this.grid.firstLongerThan(length, index) : undefined;
    if (row === undefined) return;
    this.onMisfit(
      row,
      index,
      new SilcaError('input', `a text in column ${name} is over ${length} bytes long`, `${widen(this.rules.basis)}.`),
    );
  }

  /** `change` is given null for a missing value. */
  private rewrite(rows: Int32Array, index: number, change: (field: string | null, row: number) => string | null): void {
    // Rewriting may move the memory that the list is in.
    for (const row of [...rows]) {
      const field = this.grid.get(row, index) ?? '';
      const isNull = this.isNull(field);
      if (isNull && field.trim() !== '') this.nullMarks++;
      this.attempt(row, index, () => this.grid.set(row, index, change(isNull ? null : field, row)));
    }
  }
}

function keyCanHave(scheme: Parameters['scheme'], decimals: number): boolean {
  try {
    chooseParameters({ scheme, decimals });
    return true;
  } catch {
    return false;
  }
}

function readField(field: string, { name, decimalMark, treatment }: NumberColumn, basis: Basis): Exact {
  const mark = decimalMark ?? '.';
  const reading = readNumber(field, mark);
  if (reading && decimalMark && !(reading.isCode && treatment !== 'encrypt')) return reading;
  const other = readNumber(field, otherMark(mark));
  const misfit = (problem: string, remedy: string): SilcaError =>
    new SilcaError('input', `a value in column ${name} ${problem}`, remedy);
  const inSchema = 'Give the column a "decimalMark" in the schema.';
  if (reading && other && compare(reading, other) !== 0) {
    throw misfit(
      `is written like ${field.includes(',') ? '1,234' : '1.234'}, which could be a thousand or a fraction`,
      basis === 'schema' ? inSchema : 'Say which with --decimal-mark dot or --decimal-mark comma.',
    );
  }
  if (!decimalMark && isDotted(field)) {
    throw misfit(
      'is written like 1.234.567, and nothing else says that a dot groups digits',
      basis === 'schema'
        ? inSchema
        : `If it does, pass --decimal-mark comma. If this is no number, pass ${keepAsText(name)}.`,
    );
  }
  if (reading?.isCode && treatment !== 'encrypt') {
    throw misfit('is a code, which would lose its leading zeros', `${widen(basis)}.`);
  }
  const value = reading ?? (decimalMark ? undefined : other);
  if (value) return value;
  throw new NotANumber(
    'input',
    `${quoted(field)} in column ${name} is not a number${other ? ` with the decimal mark "${mark}"` : ''}`,
    mendOrProtect([field], [name], basis),
  );
}
