// Decides where a table starts among its first records, and whether it starts with names.
import { SilcaError, within } from '../../base/errors.js';
import { count, quoted } from '../../base/wording.js';
import { type Remark, note, warning } from '../../table/remark.js';
import { hasShortYear, isDate } from '../../table/values/dates.js';
import { isNumber, nullTest } from '../../table/values/numbers.js';
import { commonest } from './delimiter.js';

export interface HeadRecord {
  line: number;
  fields: string[];
  /** Whether a blank line comes before it. */
  followsBlank: boolean;
  /** Whether it starts with a quote. */
  isQuoted?: boolean;
}

/** Where a table starts. */
export interface Start {
  /** The record that is its header, or else its first row. */
  index: number;
  header: boolean;
  /** Whether the header leaves the first column out, as R does for its row names. */
  lacksFirstName: boolean;
  remarks: Remark[];
}

export interface Hints {
  /** The file, for messages. */
  name: string;
  nulls: string[];
  header?: boolean;
  /** Whether the user has said how many lines to skip, and those are gone. */
  isSkipGiven: boolean;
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

/** A day or a month, which may well name a column of numbers. */
function isPeriod(field = ''): boolean {
  const month = /^\s*(\d{4}[-/](0[1-9]|1[0-2])|(0?[1-9]|1[0-2])[-/]\d{4})\s*$/;
  return isDate(field) || hasShortYear(field) || month.test(field);
}

export function findStart(records: HeadRecord[], { name, nulls, header: given, isSkipGiven }: Hints): Start {
  const finder = new HeaderFinder(records, nullTest(nulls));
  const titles = isSkipGiven ? 0 : finder.titles();
  const skipped = (index: number): Remark[] => {
    const lines = records[index].line - 1;
    const example = index > 0 ? `, from ${quoted(records[0].fields.find((field) => field !== '') ?? '')} on` : '';
    return lines > 0 ? [note(`Skipped ${count(lines, 'line')} above the table${example}.`)] : [];
  };

  // A header with too few names passes for the last title, or for a short first row.
  const suspects = given === false ? [] : [titles - 1, titles].filter((index) => finder.lacksNames(index));
  const ofR = suspects.find((index) => finder.hasRowNames(index));
  if (ofR !== undefined) {
    const remark = note('The header has one name too few, as R writes it, so the first column holds the row names.');
    return { index: ofR, header: true, lacksFirstName: true, remarks: [...skipped(ofR), remark] };
  }
  if (suspects[0] === 0 && finder.looksLikeNames(0)) throw tooFewNames(records).at(`${name}:${records[0].line}`);

  const header = given ?? within(`${name}:${records[titles].line}`, () => finder.hasHeader(titles));
  const doubts = given === undefined && header ? finder.doubtsAbout(titles) : [];
  return { index: titles, header, lacksFirstName: false, remarks: [...skipped(titles), ...doubts] };
}

function tooFewNames([{ fields, line }, ...rows]: HeadRecord[]): SilcaError {
  const width = commonest(rows.map((row) => row.fields.length));
  return new SilcaError(
    'input',
    `the header has too few names: ${fields.length}, where the rows have ${count(width, 'field')}`,
    `Add the names that are missing. If this line is a title, pass --skip ${line}.`,
  );
}

class HeaderFinder {
  private readonly kinds: Kind[][];

  constructor(
    private readonly records: HeadRecord[],
    isNull: (field: string) => boolean,
  ) {
    // Digits with no letter among them are a value, if a broken one: they must not become a column's name.
    const isValue = (field: string): boolean => /^\P{L}*$/u.test(field) && /\d/.test(field);
    const kindOf = (field: string): Kind => {
      if (isNull(field)) return 'empty';
      return isValue(field) || isNumber(field) || isDate(field) ? 'value' : 'word';
    };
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

  /** What to say of a header that no word above a column of values vouches for. */
  doubtsAbout(index: number): Remark[] {
    const columns = this.valueColumns(index);
    if (columns.some((column) => this.kinds[index][column] === 'word')) return [];
    const guess = `That line ${this.records[index].line} is the header is a guess`;
    if (columns.length === 0) return [note(`${guess}. If it is a row, pass --no-header.`)];
    return [warning(`${guess}, and names are not protected. If it is a row, pass --no-header.`)];
  }

  /** Whether a record has fewer fields than those straight below it fill. */
  lacksNames(index: number): boolean {
    const below = this.records.slice(index + 1);
    if (index < 0 || below.length === 0 || below[0].followsBlank || this.kinds[index].includes('value')) return false;
    return this.records[index].fields.length < commonest(below.map(({ fields }) => extent(fields)));
  }

  /** Names are terse. A title that a comma happens to split has a space after it, and a note a colon or a #. */
  looksLikeNames(index: number): boolean {
    const { fields } = this.records[index];
    const isMostOfThem = fields.length > 1 && 2 * fields.length > this.records[index + 1].fields.length;
    return isMostOfThem && fields.every((field) => /^[^\s#:][^:]*$/.test(field));
  }

  /** R numbers its rows from 1, or names each once, and by default quotes the names. */
  hasRowNames(index: number): boolean {
    const [header, ...rows] = this.records.slice(index);
    if (!rows.every(({ fields }) => fields.length === header.fields.length + 1)) return false;
    const names = rows.map(({ fields }) => fields[0]);
    const isNumbered = names.every((name, i) => name === String(i + 1));
    const isQuoted = [header, ...rows].every((record) => record.isQuoted);
    if (header.fields.length === 1) return isNumbered && isQuoted;
    return isNumbered || (isQuoted && new Set(names).size === names.length && this.judge(index + 1) === 'data');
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

  /** A header has words above the columns of values. Dates may be names too, above numbers, and years above others. */
  private judge(index: number): Verdict {
    const { fields } = this.records[index];
    const kinds = this.kinds[index];
    const columns = this.valueColumns(index);
    const next = this.records.slice(index + 1, index + 4);
    const isName = (column: number): boolean =>
      kinds[column] === 'word' || (isPeriod(fields[column]) && next.some((row) => isNumber(row.fields[column] ?? '')));
    const words = columns.filter(isName).length;
    const values = columns.filter((column) => kinds[column] === 'value' && !isName(column));
    const years = values.filter((column) => isYear(fields[column]) && !next.every((row) => isYear(row.fields[column])));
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
