// DATE, DATETIME and TIME: how they are read and spelt, and the calendar.

/** A day and a time of it. MySQL allows a month or a day of 0. */
export interface Moment {
  year: number;
  month: number;
  day: number;
  /** Since midnight. */
  micros: number;
}

/** With what the text had: a time, and so many decimals of a second. */
export type Written<Value> = Value & { hasTime: boolean; scale: number };

export const SECOND = 1_000_000;
export const DAY = 86_400 * SECOND;
export const MOST_SCALE = 6;

/** 838:59:59.999999 */
export const LONGEST_TIME = 839 * 3600 * SECOND - 1;

const MARKED = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T](\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d{0,6}))?)?)?Z?)?$/;
const BARE = /^(\d{4})(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d)(?:\.(\d{0,6}))?)?$/;
const TIME = /^(-?)(\d{1,3}):(\d\d?)(?::(\d\d?)(?:\.(\d{0,6}))?)?$/;

export function pad(number: number, width = 2): string {
  return String(number).padStart(width, '0');
}

export function microsOf(hour: number, minute: number, second: number, fraction = ''): number {
  return ((hour * 60 + minute) * 60 + second) * SECOND + Number(fraction.padEnd(MOST_SCALE, '0'));
}

/** The hour may be over 23. */
export function clockOf(micros: number): { hour: number; minute: number; second: number; micro: number } {
  const seconds = Math.floor(Math.abs(micros) / SECOND);
  return {
    hour: Math.floor(seconds / 3600),
    minute: Math.floor(seconds / 60) % 60,
    second: seconds % 60,
    micro: Math.abs(micros) % SECOND,
  };
}

/** The forms that every server reads alike. It may be on no calendar. */
export function readMoment(text: string): Written<Moment> | undefined {
  const match = MARKED.exec(text.trim()) ?? BARE.exec(text.trim());
  if (!match) return undefined;
  const [year, month, day, hour, minute, second] = match.slice(1, 7).map((part = '0') => Number(part));
  const fraction = match.at(7) ?? '';
  if (month > 12 || day > 31 || hour > 23 || minute > 59 || second > 59) return undefined;
  const micros = microsOf(hour, minute, second, fraction);
  return { year, month, day, micros, hasTime: match.at(4) !== undefined, scale: fraction.length };
}

export function readTime(text: string): { micros: number; scale: number } | undefined {
  const match = TIME.exec(text.trim());
  if (!match) return undefined;
  const [hour, minute, second] = match.slice(2, 5).map((part = '0') => Number(part));
  const fraction = match.at(5) ?? '';
  const micros = microsOf(hour, minute, second, fraction);
  if (minute > 59 || second > 59 || micros > LONGEST_TIME) return undefined;
  return { micros: match[1] ? 0 - micros : micros, scale: fraction.length };
}

export function spellDate({ year, month, day }: Moment): string {
  return `${pad(year, 4)}-${pad(month)}-${pad(day)}`;
}

/** Further decimals are cut off. */
export function spellTime(micros: number, scale: number): string {
  const { hour, minute, second, micro } = clockOf(micros);
  const fraction = scale > 0 ? `.${pad(micro, MOST_SCALE).slice(0, scale)}` : '';
  const sign = micros <= -(10 ** (MOST_SCALE - scale)) ? '-' : '';
  return `${sign}${pad(hour)}:${pad(minute)}:${pad(second)}${fraction}`;
}

export function spellMoment(moment: Moment, scale: number): string {
  return `${spellDate(moment)} ${spellTime(moment.micros, scale)}`;
}

/** Since 1970. */
export function daysOf({ year, month, day }: Pick<Moment, 'year' | 'month' | 'day'>): number {
  return new Date(0).setUTCFullYear(year, month - 1, day) / 86_400_000;
}

/** `micros` may be negative, or more than a day. */
export function momentAt(days: number, micros = 0): Moment {
  const more = Math.floor(micros / DAY);
  const date = new Date((days + more) * 86_400_000);
  return {
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    micros: micros - more * DAY,
  };
}

export function isOnCalendar(moment: Moment): boolean {
  return moment.month > 0 && moment.day > 0 && momentAt(daysOf(moment)).day === moment.day;
}

/** Sunday is 0. */
export function weekdayOf(days: number): number {
  return (((days + 4) % 7) + 7) % 7;
}

export function dayOfYear(moment: Moment): number {
  return daysOf(moment) - daysOf({ year: moment.year, month: 1, day: 1 }) + 1;
}

/**
 * The week of WEEK(date, mode), and the year that it is counted in. Odd modes start on Monday. In modes 1, 3, 4 and 6 the
 * first week has four days of its year, and in the others all seven. In modes 0, 1, 4 and 5 a day stays in its own year.
 */
export function weekOf(moment: Moment, mode: number): { year: number; week: number } {
  const firstWeekday = mode & 1;
  const daysNeeded = [1, 3, 4, 6].includes(mode) ? 4 : 7;
  const startOf = (year: number): number => {
    const last = daysOf({ year, month: 1, day: daysNeeded });
    return last - weekdayOf(last - firstWeekday);
  };
  const days = daysOf(moment);
  let { year } = moment;
  if (mode & 2 && days < startOf(year)) year--;
  else if (mode & 2 && days >= startOf(year + 1)) year++;
  return { year, week: Math.floor((days - startOf(year)) / 7) + 1 };
}
