// The marks of DATE_FORMAT and STR_TO_DATE. Names are English.
import { type Moment, clockOf, dayOfYear, daysOf, isOnCalendar, microsOf, pad, weekOf, weekdayOf } from './moments.js';

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

const SHORTHANDS: Record<string, string> = { '%T': '%H:%i:%s', '%r': '%h:%i:%s %p' };

function spelledOut(format: string): string {
  return format.replace(/%./gs, (mark) => SHORTHANDS[mark] ?? mark);
}

function ordinal(day: number): string {
  const suffix = day >= 10 && day < 20 ? undefined : ['th', 'st', 'nd', 'rd'].at(day % 10);
  return `${day}${suffix ?? 'th'}`;
}

function ofCalendar(spell: (moment: Moment) => string): (moment: Moment) => string | undefined {
  return (moment) => (isOnCalendar(moment) ? spell(moment) : undefined);
}

function hourOf({ micros }: Moment): number {
  return clockOf(micros).hour;
}

const WRITERS: Partial<Record<string, (moment: Moment) => string | undefined>> = {
  Y: ({ year }) => pad(year, 4),
  y: ({ year }) => pad(year % 100),
  m: ({ month }) => pad(month),
  c: ({ month }) => String(month),
  M: ({ month }) => MONTHS[month - 1],
  b: ({ month }) => (month > 0 ? MONTHS[month - 1].slice(0, 3) : undefined),
  d: ({ day }) => pad(day),
  e: ({ day }) => String(day),
  D: ({ day }) => ordinal(day),
  j: ofCalendar((moment) => pad(dayOfYear(moment), 3)),
  W: ofCalendar((moment) => WEEKDAYS[weekdayOf(daysOf(moment))]),
  a: ofCalendar((moment) => WEEKDAYS[weekdayOf(daysOf(moment))].slice(0, 3)),
  w: ofCalendar((moment) => String(weekdayOf(daysOf(moment)))),
  U: ofCalendar((moment) => pad(weekOf(moment, 0).week)),
  u: ofCalendar((moment) => pad(weekOf(moment, 1).week)),
  V: ofCalendar((moment) => pad(weekOf(moment, 2).week)),
  v: ofCalendar((moment) => pad(weekOf(moment, 3).week)),
  X: ofCalendar((moment) => pad(weekOf(moment, 2).year, 4)),
  x: ofCalendar((moment) => pad(weekOf(moment, 3).year, 4)),
  H: (moment) => pad(hourOf(moment)),
  k: (moment) => String(hourOf(moment)),
  h: (moment) => pad(hourOf(moment) % 12 || 12),
  I: (moment) => pad(hourOf(moment) % 12 || 12),
  l: (moment) => String(hourOf(moment) % 12 || 12),
  p: (moment) => (hourOf(moment) % 24 < 12 ? 'AM' : 'PM'),
  i: ({ micros }) => pad(clockOf(micros).minute),
  s: ({ micros }) => pad(clockOf(micros).second),
  S: ({ micros }) => pad(clockOf(micros).second),
  f: ({ micros }) => pad(clockOf(micros).micro, 6),
};

/** Undefined where a mark needs a part that the moment lacks. A mark that means nothing stands for its letter. */
export function formatMoment(moment: Moment, format: string): string | undefined {
  const pieces = spelledOut(format)
    .split(/(%.)/s)
    .map((piece, i) => (i % 2 === 0 ? piece : (WRITERS[piece[1]] ?? (() => piece[1]))(moment)));
  return pieces.includes(undefined) ? undefined : pieces.join('');
}

type Part = 'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'fraction' | 'half';

const TWO_DIGITS = String.raw`\d\d?`;

const READERS: Partial<Record<string, [Part, pattern: string]>> = {
  Y: ['year', String.raw`\d{4}`],
  y: ['year', String.raw`\d\d`],
  m: ['month', TWO_DIGITS],
  c: ['month', TWO_DIGITS],
  M: ['month', MONTHS.join('|')],
  b: ['month', MONTHS.map((month) => month.slice(0, 3)).join('|')],
  d: ['day', TWO_DIGITS],
  e: ['day', TWO_DIGITS],
  H: ['hour', TWO_DIGITS],
  k: ['hour', TWO_DIGITS],
  h: ['hour', '1[0-2]|0?[1-9]'],
  I: ['hour', '1[0-2]|0?[1-9]'],
  l: ['hour', '1[0-2]|0?[1-9]'],
  p: ['half', 'AM|PM'],
  i: ['minute', TWO_DIGITS],
  s: ['second', TWO_DIGITS],
  S: ['second', TWO_DIGITS],
  f: ['fraction', String.raw`\d{1,6}`],
};

/** Reads the texts that follow a format to the letter. Servers differ in what they make of the others. */
export class MomentReader {
  private constructor(
    private readonly pattern: RegExp,
    private readonly parts: Part[],
    private readonly hasHalves: boolean,
  ) {}

  /** Undefined unless the format has a whole date, and only marks that can be read. */
  static of(written: string): MomentReader | undefined {
    const format = spelledOut(written);
    const pieces = format.split(/%(.)/s);
    const readers = pieces.filter((_, i) => i % 2 === 1).map((letter) => READERS[letter]);
    const parts = readers.flatMap((reader) => reader?.[0] ?? []);
    const hasHalves = /%[hIl]/.test(format);
    const hasDate = (['year', 'month', 'day'] as const).every((part) => parts.includes(part));
    if (!hasDate || new Set(parts).size < readers.length || (parts.includes('half') && !hasHalves)) return undefined;
    // A mark takes all that it can, and gives nothing back.
    const source = pieces.map((piece, i) =>
      i % 2 === 0 ? piece.replace(/\W/g, '\\$&') : `(?=(${READERS[piece]?.[1]}))(?:\\${(i + 1) / 2})`,
    );
    return new MomentReader(new RegExp(`^${source.join('')}$`, 'i'), parts, hasHalves);
  }

  get hasTime(): boolean {
    return this.parts.length > 3;
  }

  get scale(): number {
    return this.parts.includes('fraction') ? 6 : 0;
  }

  read(text: string): Moment | undefined {
    const match = this.pattern.exec(text);
    if (!match) return undefined;
    const written = (part: Part): string => (this.parts.includes(part) ? match[this.parts.indexOf(part) + 1] : '');
    const [minute, second, day] = (['minute', 'second', 'day'] as const).map((part) => Number(written(part)));
    const century = Number(written('year')) < 70 ? 2000 : 1900;
    const year = Number(written('year')) + (written('year').length === 2 ? century : 0);
    const named = MONTHS.findIndex((name) => name.toLowerCase().startsWith(written('month').toLowerCase()));
    const month = named < 0 ? Number(written('month')) : named + 1;
    const afternoon = written('half').toUpperCase() === 'PM' ? 12 : 0;
    const hour = this.hasHalves ? (Number(written('hour')) % 12) + afternoon : Number(written('hour'));
    const moment = { year, month, day, micros: microsOf(hour, minute, second, written('fraction')) };
    return month <= 12 && hour < 24 && minute < 60 && second < 60 && isOnCalendar(moment) ? moment : undefined;
  }
}
