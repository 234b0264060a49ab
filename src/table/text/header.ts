// Decides where a table starts among its first records, and whether it starts with names.
import { SilcaError } from '../../base/errors.js';
import { isDate } from '../values/dates.js';
import { commonest } from './delimiter.js';
import { isNumber } from '../values/numbers.js';

export interface HeadRecord {
  line: number;
  fields: string[];
  /** Whether a blank line comes before it. */
  followsBlank: boolean;
}

type Kind = 'empty' | 'value' | 'word';
type Verdict = 'names' | 'data' | 'unclear' | 'no evidence';

const MOST_TITLES = 30;

/** How many fields there are up to the last that is not empty. */
export function extent(fields: string[]): number {
  return fields.findLastIndex((field) => field.trim() !== '') + 1;
}

function isYear(field = ''): boolean {
  return /^\s*(1[89]|2[01])\d\d\s*$/.test(field);
}

export class HeaderFinder {
  private readonly kinds: Kind[][];

  constructor(
    private readonly records: HeadRecord[],
    isNull: (field: string) => boolean,
  ) {
    // Digits with no letter among them are a value, if a broken one: they must not become a column's name.
    const isValue = (field: string): boolean => /^\P{L}*$/u.test(field) && /\d/.test(field);
    const kindOf = (field: string): Kind =>
      isNull(field) ? 'empty' : isValue(field) || isNumber(field) || isDate(field) ? 'value' : 'word';
    this.kinds = records.map(({ fields }) => fields.map(kindOf));
  }

  /** How many records are titles and notes above the table. */
  titles(): number {
    const { records } = this;
    const width = commonest(records.map(({ fields }) => fields.length));
    const full = Math.max(...records.map(({ fields }) => (fields.length === width ? extent(fields) : 0)));
    const fits = ({ fields }: HeadRecord): boolean =>
      fields.length >= full && extent(fields) <= width && extent(fields) * 2 > full;

    const early = records.slice(0, MOST_TITLES);
    const firstData = early.findIndex((record, i) => fits(record) && this.judge(i) === 'data');
    const afterBlank = early.findIndex(
      (record, i) => i > 0 && record.followsBlank && fits(record) && this.isAllNames(i),
    );
    if (afterBlank > 0 && (firstData < 0 || afterBlank < firstData)) return afterBlank;
    const first = early.findIndex(fits);
    if (first <= 0) return 0;
    const verdict = this.judge(first);
    if (verdict === 'names') return first;

    // With no sure header to go by, only a lone piece of text is a title, so that no row is lost.
    const mayBePadded = verdict === 'no evidence' && width > 2;
    const isTitle = ({ fields }: HeadRecord, i: number): boolean =>
      extent(fields) === 1 && this.kinds[i][0] === 'word' && (fields.length < full || mayBePadded);
    return early.findIndex((record, i) => !isTitle(record, i));
  }

  hasHeader(index: number): boolean {
    const verdict = this.judge(index);
    const hasWords = this.kinds[index].includes('word');
    // Nothing above the numbers is as likely a row that lacks them as a header that does not name them.
    if (verdict === 'no evidence' && (!hasWords || this.valueColumns(index).length === 0)) return hasWords;
    if (verdict === 'names' || verdict === 'data') return verdict === 'names';
    throw new SilcaError(
      'input',
      'this line could be the header or the first row',
      'Say which with --header or --no-header.',
    );
  }

  /** The columns that hold numbers or dates below a record. */
  private valueColumns(index: number): number[] {
    const below = this.kinds.slice(index + 1);
    const times = (column: number, kind: Kind): number => below.filter((kinds) => kinds[column] === kind).length;
    return [...this.kinds[index].keys()].filter(
      (column) => times(column, 'value') >= Math.max(1, times(column, 'word')),
    );
  }

  private isAllNames(index: number): boolean {
    return this.judge(index) === 'names' && !this.kinds[index].includes('value');
  }

  /** A header has words above the columns of values. Years may be names too, above columns that are not years. */
  private judge(index: number): Verdict {
    const { fields } = this.records[index];
    const kinds = this.kinds[index];
    const columns = this.valueColumns(index);
    const words = columns.filter((column) => kinds[column] === 'word').length;
    const values = columns.filter((column) => kinds[column] === 'value');
    const years = values.filter(
      (column) =>
        isYear(fields[column]) && !this.records.slice(index + 1, index + 4).every((row) => isYear(row.fields[column])),
    );
    const others = values.length - years.length;
    if (others > words) return 'data';
    if (others > 0) return words > others ? 'names' : 'unclear';
    if (words > 0) return 'names';
    if (years.length === 0) return 'no evidence';
    const steps = new Set(years.slice(1).map((column, i) => Number(fields[column]) - Number(fields[years[i]])));
    if (steps.size > 0 && [...steps].every((step) => step !== 0 && Math.abs(step) <= 10)) return 'names';
    return kinds.includes('word') ? 'unclear' : 'data';
  }
}
