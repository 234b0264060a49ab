// Functions of dates.
import { unsupported } from '../refusal.js';
import { type Entries, type Entry, type Site, toCount } from './entry.js';
import { type Value, integer, quote, textValue, toMoment } from './values.js';

/** A zero date gives NULL. */
function timestamp(value: Value): string {
  return `TRY_CAST(${toMoment(value).sql} AS TIMESTAMP)`;
}

function spelt(sql: string, kind: 'date' | 'datetime'): Value {
  const text = `strftime(${sql}, '${kind === 'date' ? '%Y-%m-%d' : '%Y-%m-%d %H:%M:%S'}')`;
  return { sql: `(CASE WHEN year(${sql}) BETWEEN 1 AND 9999 THEN ${text} END)`, type: { kind } };
}

function numbered(spell: (moment: string) => string): Entry {
  return [1, 1, ([x]) => integer(spell(timestamp(x)), 7)];
}

const PARTS: Partial<Record<string, (moment: string) => string>> = {
  YEAR: (moment) => `year(${moment})`,
  QUARTER: (moment) => `quarter(${moment})`,
  MONTH: (moment) => `month(${moment})`,
  DAY: (moment) => `day(${moment})`,
  YEAR_MONTH: (moment) => `year(${moment}) * 100 + month(${moment})`,
};

const MONTHS_IN: Partial<Record<string, number>> = { MONTH: 1, QUARTER: 3, YEAR: 12 };
const SECONDS_IN: Partial<Record<string, number>> = { SECOND: 1, MINUTE: 60, HOUR: 3600, DAY: 86_400, WEEK: 604_800 };

/** DATE_FORMAT's marks that strftime has too, under its own names. */
const FORMATS: Partial<Record<string, string>> = {
  ...{ Y: '%Y', y: '%y', m: '%m', c: '%-m', d: '%d', e: '%-d', j: '%j', b: '%b', M: '%B', a: '%a', W: '%A', w: '%w' },
  ...{ H: '%H', i: '%M', s: '%S', S: '%S', T: '%H:%M:%S', '%': '%%' },
};

function part([x]: Value[], { name, detail = name }: Site): Value {
  const spell = PARTS[detail];
  if (!spell) throw unsupported(`EXTRACT of ${detail}`);
  return integer(spell(timestamp(x)), 6);
}

function shift([date, amount]: Value[], { name, detail: unit = '' }: Site): Value {
  const months = MONTHS_IN[unit];
  const seconds = SECONDS_IN[unit];
  const moment = toMoment(date);
  const hasFraction = unit === 'SECOND' && amount.type.kind === 'exact' && amount.type.scale > 0;
  if ((!months && !seconds) || hasFraction) throw unsupported(`such an interval of ${unit}`);
  const count = `${name === 'DATE_SUB' ? '-' : ''}${toCount(amount)}`;
  const interval = months ? `to_months(CAST(${count} * ${months} AS INTEGER))` : `to_seconds(${count} * ${seconds})`;
  const staysDate = moment.type.kind === 'date' && (months !== undefined || unit === 'DAY' || unit === 'WEEK');
  return spelt(`(${timestamp(moment)} + ${interval})`, staysDate ? 'date' : 'datetime');
}

/** Whole units from the first moment to the second. A month is whole once the same day and time have come round. */
function difference(args: Value[], { detail: unit = '' }: Site): Value {
  const [from, to] = args.map(timestamp);
  const months = MONTHS_IN[unit];
  const seconds = SECONDS_IN[unit];
  if (seconds) return integer(`(epoch_us(${to}) - epoch_us(${from})) // ${seconds}000000`, 13);
  if (!months) throw unsupported(`TIMESTAMPDIFF in ${unit}`);
  const [start, end] = [from, to].map((moment) => `strftime(${moment}, '%d %H:%M:%S.%f')`);
  const unfinished = `CASE WHEN ${to} >= ${from} THEN CAST(${end} < ${start} AS INTEGER) ELSE -CAST(${end} > ${start} AS INTEGER) END`;
  return integer(`(date_diff('month', ${from}, ${to}) - ${unfinished}) // ${months}`, 6);
}

function formatted([date, { literal }]: Value[]): Value {
  if (!literal) throw unsupported('DATE_FORMAT with a format that is not a constant');
  const format = literal.value.replace(/%(.?)/gs, (mark, letter: string) => {
    const own = FORMATS[letter];
    if (own === undefined) throw unsupported(`${mark} in DATE_FORMAT`);
    return own;
  });
  return textValue(`strftime(${timestamp(date)}, ${quote(format)})`);
}

export const CALENDAR: Entries = {
  DATE: [1, 1, ([x]) => ({ sql: `left(${toMoment(x).sql}, 10)`, type: { kind: 'date' } })],
  YEAR: [1, 1, part],
  QUARTER: [1, 1, part],
  MONTH: [1, 1, part],
  DAY: [1, 1, part],
  EXTRACT: [1, 1, part],
  DAYOFYEAR: numbered((moment) => `dayofyear(${moment})`),
  DAYOFWEEK: numbered((moment) => `dayofweek(${moment}) + 1`),
  WEEKDAY: numbered((moment) => `isodow(${moment}) - 1`),
  WEEKOFYEAR: numbered((moment) => `weekofyear(${moment})`),
  TO_DAYS: numbered((moment) => `date_diff('day', DATE '2000-01-01', ${moment}) + 730485`),
  DAYNAME: [1, 1, ([x]) => textValue(`dayname(${timestamp(x)})`)],
  MONTHNAME: [1, 1, ([x]) => textValue(`monthname(${timestamp(x)})`)],
  LAST_DAY: [1, 1, ([x]) => spelt(`last_day(${timestamp(x)})`, 'date')],
  DATE_ADD: [2, 2, shift],
  DATE_SUB: [2, 2, shift],
  DATEDIFF: [2, 2, ([a, b]) => integer(`date_diff('day', ${timestamp(b)}, ${timestamp(a)})`, 7)],
  TIMESTAMPDIFF: [2, 2, difference],
  DATE_FORMAT: [2, 2, formatted],
};
