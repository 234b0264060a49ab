// Functions of dates.
import { MomentReader } from '../../types/formats.js';
import {
  DAY,
  MOST_SCALE,
  type Moment,
  SECOND,
  daysOf,
  isOnCalendar,
  momentAt,
  readMoment,
  spellDate,
  spellMoment,
  weekOf,
} from '../../types/moments.js';
import { refuse, unsupported } from '../refusal.js';
import { formattedMoment, partOfTime } from './clock.js';
import { type MomentValue, scaleOfSeconds, toDatetime, toMoment, toText, toTime, typeName } from './convert.js';
import { type Entries, type Entry, type Site, toCount } from './entry.js';
import { scalar } from './scalars.js';
import { type Value, heldAt, integer, isExact, isMoment, textValue, toExact } from './values.js';

/** A zero date gives NULL. */
function timestamp(value: Value): string {
  return `TRY_CAST(${toMoment(value).sql} AS TIMESTAMP)`;
}

/** With no `scale` it is a date. */
function spelt(sql: string, scale?: number): MomentValue {
  const text = `(CASE WHEN year(${sql}) BETWEEN 1 AND 9999 THEN strftime(${sql}, '%Y-%m-%d %H:%M:%S.%f') END)`;
  const moment: MomentValue = { sql: text, type: { kind: 'datetime', scale: MOST_SCALE } };
  return scale === undefined ? dateOf(moment) : toDatetime(moment, scale);
}

export function dateOf(value: Value): MomentValue {
  return { sql: `left(${toMoment(value).sql}, 10)`, type: { kind: 'date' } };
}

function numbered(spell: (moment: string) => string): Entry {
  return [1, 1, ([x]) => integer(spell(timestamp(x)), 7)];
}

const MONTHS_IN: Partial<Record<string, number>> = { MONTH: 1, QUARTER: 3, YEAR: 12 };

const MICROS_IN: Partial<Record<string, number>> = {
  MICROSECOND: 1,
  SECOND,
  MINUTE: 60 * SECOND,
  HOUR: 3600 * SECOND,
  DAY,
  WEEK: 7 * DAY,
};

const weekNumber = scalar('week', ([text, mode, withYear]) => {
  const moment = readMoment(text) as Moment;
  if (!isOnCalendar(moment)) return undefined;
  if (withYear === 'false') return weekOf(moment, Number(mode) & 7).week;
  const { year, week } = weekOf(moment, (Number(mode) & 7) | 2);
  return 100 * year + week;
});

function week([date, ...mode]: Value[], { name, dialect }: Site): Value {
  if (mode.length === 0 && name !== 'YEARWEEK' && !dialect.habits.startsWeeksAsUsual)
    throw unsupported('WEEK with no mode, on a server whose default_week_format is not 0,');
  const count = mode.length > 0 ? `COALESCE(${toCount(mode[0])}, 0)` : 0;
  return integer(weekNumber(toMoment(date).sql, count, name === 'YEARWEEK'), 6);
}

/** Where each part is in a moment's text. A unit such as DAY_MINUTE joins the digits of a run of them. */
const PLACES: Record<string, [start: number, length: number]> = {
  YEAR: [1, 4],
  MONTH: [6, 2],
  DAY: [9, 2],
  HOUR: [12, 2],
  MINUTE: [15, 2],
  SECOND: [18, 2],
  MICROSECOND: [21, 6],
};

function part([x]: Value[], site: Site): Value {
  const unit = site.detail ?? site.name;
  if (unit === 'WEEK') return week([x], site);
  if (unit === 'QUARTER') return integer(`(${part([x], { ...site, detail: 'MONTH' }).sql} + 2) // 3`, 1);
  const units = Object.keys(PLACES);
  const [first, last = first] = unit.split('_');
  const isOfClock = units.indexOf(first) >= units.indexOf('HOUR');
  if (isOfClock && (x.type.kind === 'time' || x.literal)) return partOfTime(toTime(x), unit, site);
  if (isOfClock && !isMoment(x) && x.type.kind !== 'null') throw unsupported(`${unit} of ${typeName(x)}`);
  const { sql } = toDatetime(toMoment(x), MOST_SCALE);
  const run = units.slice(units.indexOf(first), units.indexOf(last) + 1);
  if (run.length === 0) throw unsupported(`EXTRACT of ${unit}`);
  return integer(run.map((each) => `substr(${sql}, ${PLACES[each].join(', ')})`).join(' || '), 14);
}

function shift([date, amount]: Value[], { name, detail: unit = '' }: Site): Value {
  const months = MONTHS_IN[unit];
  const micros = MICROS_IN[unit];
  if (!months && !micros) throw unsupported(`an interval of ${unit}`);
  // The server gives such a text's own form back.
  if (!isMoment(date) && !date.literal && date.type.kind !== 'null')
    throw unsupported(`an interval after ${typeName(date)}`);
  const isWhole = unit !== 'SECOND' || (isExact(amount) && toExact(amount).type.scale === 0);
  if (!isWhole && !isExact(amount) && !/^-?\d+$/.test(amount.literal?.value ?? ''))
    throw unsupported(`an interval of seconds that is ${typeName(amount)}`);
  const fraction = !isWhole && isExact(amount) ? toExact(amount) : undefined;
  const sign = name === 'DATE_SUB' ? '-' : '';
  const count = fraction ? heldAt(fraction, MOST_SCALE, true).sql : `${toCount(amount)} * ${months ?? micros}`;
  const interval = months
    ? `to_months(CAST(${sign}${count} AS INTEGER))`
    : `to_microseconds(CAST(${sign}${count} AS BIGINT))`;

  const moment = toMoment(date);
  const staysDate = moment.type.kind === 'date' && (months !== undefined || unit === 'DAY' || unit === 'WEEK');
  const added = unit === 'MICROSECOND' ? MOST_SCALE : Math.min(MOST_SCALE, fraction?.type.scale ?? 0);
  const scale = Math.max(added, scaleOfSeconds(moment));
  return spelt(`(${timestamp(moment)} + ${interval})`, staysDate ? undefined : scale);
}

/** Whole units from the first moment to the second. A month is whole once the same day and time have come round. */
function difference(args: Value[], { detail: unit = '' }: Site): Value {
  const [from, to] = args.map(timestamp);
  const months = MONTHS_IN[unit];
  const micros = MICROS_IN[unit];
  if (micros) return integer(`(epoch_us(${to}) - epoch_us(${from})) // ${micros}`, 18);
  if (!months) throw unsupported(`TIMESTAMPDIFF in ${unit}`);
  const [start, end] = [from, to].map((moment) => `strftime(${moment}, '%d %H:%M:%S.%f')`);
  const unfinished = `CASE WHEN ${to} >= ${from} THEN CAST(${end} < ${start} AS INTEGER) ELSE -CAST(${end} > ${start} AS INTEGER) END`;
  return integer(`(date_diff('month', ${from}, ${to}) - ${unfinished}) // ${months}`, 6);
}

function formatted([date, format]: Value[]): Value {
  return textValue(formattedMoment(toMoment(date).sql, toText(format)));
}

let lastReader: { format: string; reader: MomentReader } | undefined;

const readByFormat = scalar('str_to_date', ([text, format]) => {
  if (lastReader?.format !== format) lastReader = { format, reader: MomentReader.of(format) as MomentReader };
  const { reader } = lastReader;
  const moment = reader.read(text);
  if (moment) return reader.hasTime ? spellMoment(moment, reader.scale) : spellDate(moment);
  if (/[a-z]/i.test(text) && !/\d/.test(text) && !/%[Mb]/.test(format)) return undefined;
  throw refuse('a text does not follow the format of STR_TO_DATE to the letter', 'Leave such rows out with CASE.');
});

function parsed([text, format]: Value[]): Value {
  const reader = format.literal && MomentReader.of(format.literal.value);
  if (!reader) throw unsupported('STR_TO_DATE with a format that is not a constant for a whole date');
  const sql = readByFormat(toText(text), format.sql);
  return { sql, type: reader.hasTime ? { kind: 'datetime', scale: reader.scale } : { kind: 'date' } };
}

/** TO_DAYS of 1970-01-01. */
const DAYS_BEFORE_1970 = 719_528;

function fullYear(year: number): number {
  if (year >= 100) return year;
  return year + (year < 70 ? 2000 : 1900);
}

const dateOfYear = scalar('makedate', ([year, day]) => {
  if (Number(day) < 1 || Number(day) > 4e6 || Number(year) < 0 || Number(year) > 9999) return undefined;
  const moment = momentAt(daysOf({ year: fullYear(Number(year)), month: 1, day: Number(day) }));
  return moment.year > 9999 ? undefined : spellDate(moment);
});

const dateOfDays = scalar('from_days', ([days]) => {
  const moment = momentAt(Number(days) - DAYS_BEFORE_1970);
  if (moment.year >= 1 && moment.year <= 9999) return spellDate(moment);
  throw unsupported('FROM_DAYS of a day that is in no year from 1 to 9999');
});

const monthsOfPeriod = scalar('period', ([period]) => {
  if (!/^\d{1,4}(0[1-9]|1[0-2])$/.test(period)) throw refuse('a period is no year and month', 'Write it as 202401.');
  return 12 * fullYear(Number(period.slice(0, -2))) + Number(period.slice(-2)) - 1;
});

function monthsOf(period: Value): string {
  return `CAST(${monthsOfPeriod(toCount(period))} AS BIGINT)`;
}

function addToPeriod([period, count]: Value[]): Value {
  const total = `(${monthsOf(period)} + ${toCount(count)})`;
  return integer(`${total} // 12 * 100 + ${total} % 12 + 1`);
}

export const CALENDAR: Entries = {
  DATE: [1, 1, ([x]) => dateOf(x)],
  ...Object.fromEntries(['QUARTER', 'EXTRACT', ...Object.keys(PLACES)].map((name) => [name, [1, 1, part]])),
  DAYOFYEAR: numbered((moment) => `dayofyear(${moment})`),
  DAYOFWEEK: numbered((moment) => `dayofweek(${moment}) + 1`),
  WEEKDAY: numbered((moment) => `isodow(${moment}) - 1`),
  WEEKOFYEAR: numbered((moment) => `weekofyear(${moment})`),
  WEEK: [1, 2, week],
  YEARWEEK: [1, 2, week],
  TO_DAYS: numbered((moment) => `date_diff('day', DATE '1970-01-01', ${moment}) + ${DAYS_BEFORE_1970}`),
  FROM_DAYS: [1, 1, ([x]) => ({ sql: dateOfDays(toCount(x)), type: { kind: 'date' } })],
  MAKEDATE: [2, 2, (args) => ({ sql: dateOfYear(...args.map(toCount)), type: { kind: 'date' } })],
  DAYNAME: [1, 1, ([x]) => textValue(formattedMoment(toMoment(x).sql, "'%W'"))],
  MONTHNAME: [1, 1, ([x]) => textValue(formattedMoment(toMoment(x).sql, "'%M'"))],
  LAST_DAY: [1, 1, ([x]) => spelt(`last_day(TRY_CAST(left(${toMoment(x).sql}, 8) || '01' AS TIMESTAMP))`)],
  DATE_ADD: [2, 2, shift],
  DATE_SUB: [2, 2, shift],
  TIMESTAMPADD: [2, 2, (args, site) => shift(args.toReversed(), site)],
  DATEDIFF: [2, 2, ([a, b]) => integer(`date_diff('day', ${timestamp(b)}, ${timestamp(a)})`, 7)],
  TIMESTAMPDIFF: [2, 2, difference],
  PERIOD_ADD: [2, 2, addToPeriod],
  PERIOD_DIFF: [2, 2, ([a, b]) => integer(`${monthsOf(a)} - ${monthsOf(b)}`)],
  DATE_FORMAT: [2, 2, formatted],
  STR_TO_DATE: [2, 2, parsed],
};
