// What the plan says of its columns beyond their types: what is respelt, and what is readable and perhaps should not be.
import { count, quoted, shellWord } from '../../base/wording.js';
import { formatExact } from '../../engine/integers.js';
import { type Column, isDerived, isEncrypted } from '../columns.js';
import { isAmountName, isIdentityName } from '../names.js';
import { type Remark, note, warning } from '../remark.js';
import type { Source } from '../source.js';
import { readDate } from '../values/dates.js';
import { readNumber } from '../values/numbers.js';
import { keepAsText } from '../values/remedies.js';
import { type ColumnProfile, valuesIn } from './profile.js';

interface Standing {
  /** Whether the user has named the column's treatment. */
  isChosen: boolean;
  isKey: boolean;
}

/** `profiles` and `standings` are those of the file's columns. */
export function remarksOn(
  columns: Column[],
  profiles: ColumnProfile[],
  source: Source,
  standings: Standing[],
): Remark[] {
  const { fields } = source;
  const encrypted = columns.filter((column) => isEncrypted(column) && !isDerived(column)).map(({ name }) => name);
  const isExposed = (i: number): boolean =>
    columns[i].treatment === 'clear' &&
    !standings[i].isChosen &&
    !['timestamp', 'bytes', 'boolean'].includes(fields[i].type ?? '');
  return [
    ...profiles.flatMap((profile, i) => respelling(columns[i], profile)),
    ...profiles.flatMap((profile, i) => merging(columns[i], profile, standings[i])),
    ...nullMarks(columns, profiles, source),
    ...escapes(columns, profiles, source),
    ...profiles.flatMap((profile, i) => (isExposed(i) ? exposure(columns[i], profile, standings[i], encrypted) : [])),
  ];
}

/** The same spelling with other digits, since the plan may end up in a log. An exponent is kept. */
function disguised(number: string): string {
  let digits = 0;
  return number.replace(/e[+-]?\d+|\p{Nd}/giu, (found) => {
    if (found.length > 1) return found;
    digits++;
    return String(((digits - 1) % 9) + 1);
  });
}

function respelling(column: Column, { respelt }: ColumnProfile): Remark[] {
  if (!respelt || column.type === 'text') return [];
  const { name, treatment } = column;
  const isOpen = treatment === 'clear';
  let { before, after } = respelt;
  if (column.type === 'date') {
    const { dmy, mdy } = readDate(before);
    // Each of several files has its own order, which the column does not say.
    const ofEither = dmy && mdy && dmy !== mdy ? undefined : (dmy ?? mdy);
    const date = column.order ? { dmy, mdy }[column.order] : ofEither;
    after = (isOpen && date) || 'yyyy-mm-dd';
    before = isOpen ? before : before.replace(/\d/g, '9').replace(/\p{L}/gu, 'x');
  } else if (!isOpen) {
    before = disguised(before);
    const reading = readNumber(before, column.decimalMark ?? '.') ?? readNumber(before, ',');
    after = reading && formatExact(reading);
  }
  const change = `${isOpen ? '' : 'a value like '}${quoted(before)} is stored as ${after ?? 'a plain number'}`;
  const mayBeCode = column.type === 'number' && /^\d+e\d+$/i.test(before);
  const remedy = mayBeCode ? ` If it is a code, pass ${keepAsText(name)}.` : '';
  return [{ text: `${name} is respelt: ${change} (${respelt.place}).${remedy}`, isWarning: mayBeCode }];
}

/** One who has named the column to be encrypted has said that it holds numbers. */
function merging({ name, type, treatment }: Column, { twins }: ColumnProfile, { isChosen }: Standing): Remark[] {
  if (!twins || type !== 'number' || (isChosen && treatment === 'encrypt')) return [];
  const problem = `${name} has texts that differ and are stored as one number, as 1.1 and 1.10 would be (${twins.join(' and ')}).`;
  return [warning(`${problem} If they are versions or codes, pass ${keepAsText(name)}.`)];
}

function nullMarks(columns: Column[], profiles: ColumnProfile[], { isRereadable }: Source): Remark[] {
  const marks = profiles.reduce((sum, profile, i) => sum + (columns[i].type === 'text' ? 0 : profile.nullMarks), 0);
  if (marks === 0) return [];
  // Only the head of a pipe has been counted.
  if (!isRereadable) return [note('Missing-value marks, such as NA, are read as NULL.')];
  return [note(`Read ${count(marks, 'missing-value mark')}, such as NA, as NULL.`)];
}

function escapes(columns: Column[], profiles: ColumnProfile[], { format, dialect }: Source): Remark[] {
  const names = profiles.flatMap((profile, i) =>
    profile.escapes > 0 && columns[i].type === 'text' ? [columns[i].name] : [],
  );
  if (names.length === 0 || format !== 'text' || dialect.backslashes !== undefined) return [];
  return [
    note(`Backslashes in ${names.join(', ')} are kept as they are. If \\n or \\N is an escape, pass --backslashes.`),
  ];
}

/** What a readable column seems to hold, if that is something to protect. */
function secretOf({ name, type }: Column, profile: ColumnProfile): string | undefined {
  const { emails, cards, identities, amounts, numbers, contrary, fractions, currencies } = profile;
  const values = valuesIn(profile);
  if (values === 0 || type === 'date') return undefined;
  if (emails > 0) return 'e-mail addresses';
  // One in ten long numbers passes a card's check by chance.
  if (cards * 2 > values) return 'card numbers';
  if (identities * 10 > values || isIdentityName(name)) return 'national identity numbers';
  const figures = amounts + numbers + contrary;
  const areCodes = profile.codes > 0 && fractions === 0;
  const isPriced = (amounts + fractions) * 10 >= values && !areCodes;
  return isPriced || currencies.length > 0 || (figures > 0 && isAmountName(name)) ? 'amounts' : undefined;
}

function exposure(column: Column, profile: ColumnProfile, { isKey }: Standing, encrypted: string[]): Remark[] {
  const secret = secretOf(column, profile);
  if (!secret) return [];
  const name = shellWord(column.name);
  const isAllNumbers = profile.numbers === valuesIn(profile);
  let why = '';
  let flag = `--seal ${name}, or with --fingerprint ${name} to look values up`;
  if (secret === 'amounts') {
    why = isAllNumbers ? ', since it is text' : ', since not all of its values are numbers';
    if (column.type === 'number') why = isKey ? ', since it seems to be a key' : ', since --encrypt leaves it out';
    // --encrypt means just those, so the others are named again.
    flag = isAllNumbers ? `--encrypt ${shellWord([...encrypted, column.name].join())}` : `--seal ${name}`;
  }
  return [
    warning(
      `${column.name} looks like ${secret}, and stays readable${why}. Protect it with ${flag}. If it may be read, say so with --clear ${name}.`,
    ),
  ];
}
