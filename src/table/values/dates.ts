// Dates as people write them. A year needs its four digits: the century is not ours to guess.

export type DateOrder = 'dmy' | 'mdy';

/** The date, as 2024-01-31, if the day comes first and if the month does. A year or a month's name settles both. */
export type DateReadings = Partial<Record<DateOrder, string>>;

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.]|\. )(\d\d?)\2(\d{4})$/;
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4})$/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4})$/i;

function iso(year: string, month: number, day: number): string | undefined {
  const exists = month >= 1 && month <= 12 && new Date(Date.UTC(Number(year), month - 1, day)).getUTCDate() === day;
  const pad = (n: number): string => String(n).padStart(2, '0');
  return exists && year[0] !== '0' ? `${year}-${pad(month)}-${pad(day)}` : undefined;
}

function monthNamed(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

function settled(date: string | undefined): DateReadings {
  return { dmy: date, mdy: date };
}

export function readDate(field: string): DateReadings {
  const text = field.trim();
  let match: RegExpExecArray | null;
  if ((match = YEAR_FIRST.exec(text))) return settled(iso(match[1], Number(match[3]), Number(match[4])));
  if ((match = DAY_THEN_NAME.exec(text))) return settled(iso(match[3], monthNamed(match[2]), Number(match[1])));
  if ((match = NAME_THEN_DAY.exec(text))) return settled(iso(match[3], monthNamed(match[1]), Number(match[2])));
  if (!(match = YEAR_LAST.exec(text))) return {};
  const [first, second, year] = [Number(match[1]), Number(match[3]), match[4]];
  return { dmy: iso(year, second, first), mdy: iso(year, first, second) };
}

export function isDate(field: string): boolean {
  const { dmy, mdy } = readDate(field);
  return (dmy ?? mdy) !== undefined;
}

/** A date but for its short year, such as 31/01/24. */
export function hasShortYear(field: string): boolean {
  return /^\s*\d\d?([-/.])(\d\d?|[a-z]{3})\1\d\d\s*$/i.test(field);
}
