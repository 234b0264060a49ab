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
  const yearFirst = YEAR_FIRST.exec(text);
  if (yearFirst) return settled(iso(yearFirst[1], Number(yearFirst[3]), Number(yearFirst[4])));
  const dayFirst = DAY_THEN_NAME.exec(text);
  if (dayFirst) return settled(iso(dayFirst[3], monthNamed(dayFirst[2]), Number(dayFirst[1])));
  const nameFirst = NAME_THEN_DAY.exec(text);
  if (nameFirst) return settled(iso(nameFirst[3], monthNamed(nameFirst[1]), Number(nameFirst[2])));
  const yearLast = YEAR_LAST.exec(text);
  if (!yearLast) return {};
  const first = Number(yearLast[1]);
  const second = Number(yearLast[3]);
  const year = yearLast[4];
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
