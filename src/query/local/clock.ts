// Functions of times, and of time zones.
import { formatMoment } from '../../types/formats.js';
import {
  LONGEST_TIME,
  MOST_SCALE,
  type Moment,
  SECOND,
  daysOf,
  isOnCalendar,
  momentAt,
  readMoment,
  readTime,
  spellMoment,
} from '../../types/moments.js';
import { LAST_SECOND, Zone } from '../../types/zones.js';
import { unsupported } from '../refusal.js';
import { SESSION_ZONE } from '../server/zones.js';
import {
  type MomentValue,
  type TimeValue,
  microsSql,
  numeric,
  scaleOfSeconds,
  timeValue,
  toDatetime,
  toMoment,
  toText,
  toTime,
  typeName,
} from './convert.js';
import type { Entries, Site } from './entry.js';
import { type Context, scalar } from './scalars.js';
import { type Value, exact, heldAt, integer, isExact, isMoment, textValue, toExact } from './values.js';

function secondsOf(moment: Moment): number {
  return daysOf(moment) * 86_400 + Math.floor(moment.micros / SECOND);
}

function momentOfSeconds(seconds: number, micro: number): Moment {
  return momentAt(Math.floor(seconds / 86_400), (((seconds % 86_400) + 86_400) % 86_400) * SECOND + micro);
}

/** Servers differ in what they make of a later moment. */
function before2038(utc: number): number {
  if (utc > LAST_SECOND) throw unsupported('a time zone or a Unix time after January 2038');
  return utc;
}

/** Undefined if the server has no such zone. */
function zoneNamed(name: string, { zones }: Context): Zone | undefined {
  const fixed = Zone.fixed(name);
  if (!fixed && !zones.has(name)) throw unsupported('the name of a time zone that is not a constant');
  return fixed ?? zones.get(name);
}

/** A moment before 1970 stays as it is. */
const converted = scalar('convert_tz', ([text, from, to, scale], context) => {
  const moment = readMoment(text) as Moment;
  const [source, target] = [from, to].map((name) => zoneNamed(name, context));
  if (!source || !target || !isOnCalendar(moment)) return undefined;
  const utc = before2038(source.toUtc(secondsOf(moment)));
  const result = utc < 1 ? moment : momentOfSeconds(target.toLocal(utc), moment.micros % SECOND);
  return spellMoment(result, Number(scale));
});

/** For a TIMESTAMP, which may be zero. The zones are SQL. */
export function inZone(sql: string, from: string, to: string, scale: number): string {
  return `COALESCE(${converted(sql, from, to, scale)}, ${sql})`;
}

function convertZone([date, ...zones]: Value[], { dialect }: Site): Value {
  const [from, to] = zones.map((zone) => {
    if (zone.literal?.value) return dialect.zone(zone.literal.value);
    // That is what @@time_zone gives, unless it is an offset or has been set to a name.
    dialect.zone('SYSTEM');
    return toText(zone);
  });
  const moment = toMoment(date);
  const scale = scaleOfSeconds(moment);
  return { sql: converted(moment.sql, from, to, scale), type: { kind: 'datetime', scale } };
}

const unixMicros = scalar('unix_timestamp', ([text, zone], context) => {
  const moment = readMoment(text) as Moment;
  const utc = isOnCalendar(moment) ? before2038((zoneNamed(zone, context) as Zone).toUtc(secondsOf(moment))) : 0;
  if (utc >= 1) return BigInt(utc) * BigInt(SECOND) + BigInt(moment.micros % SECOND);
  throw unsupported('UNIX_TIMESTAMP of a date before 1970');
});

function unixTime([date]: Value[], { dialect }: Site): Value {
  const moment = toMoment(date, true);
  const scale = scaleOfSeconds(moment);
  // A TIMESTAMP has UTC for its key, which tells the two hours apart that a change of the clocks makes alike.
  const micros = moment.key ? unixMicros(moment.key, "'+00:00'") : unixMicros(moment.sql, dialect.zone(SESSION_ZONE));
  return heldAt(exact(`CAST(${micros} AS BIGINT)`, scale, 16, MOST_SCALE), scale, true);
}

const momentOfUnix = scalar('from_unixtime', ([micros, zone, scale], context) => {
  if (Number(micros) < 0) return undefined;
  const utc = before2038(Math.floor(Number(micros) / SECOND));
  const local = (zoneNamed(zone, context) as Zone).toLocal(utc);
  return spellMoment(momentOfSeconds(local, Number(micros) % SECOND), Number(scale));
});

/** Seconds as microseconds, and the decimals that they have. */
function microsOfSeconds(value: Value, { name }: Site): { micros: string; scale: number } {
  const seconds = value.literal?.type === 'text' ? undefined : numeric(value);
  if (!seconds || !isExact(seconds) || toExact(seconds).type.held > MOST_SCALE)
    throw unsupported(`${name} of anything but an exact number with at most six decimals`);
  return { micros: heldAt(toExact(seconds), MOST_SCALE).sql, scale: toExact(seconds).type.scale };
}

function fromUnixTime([seconds, ...format]: Value[], site: Site): Value {
  const { micros, scale } = microsOfSeconds(seconds, site);
  const sql = momentOfUnix(micros, site.dialect.zone(SESSION_ZONE), scale);
  const moment: Value = { sql, type: { kind: 'datetime', scale } };
  return format.length > 0 ? textValue(formattedMoment(sql, toText(format[0]))) : moment;
}

export const formattedMoment = scalar('date_format', ([text, format]) =>
  format === '' ? undefined : formatMoment(readMoment(text) as Moment, format),
);

/** What is too long for a TIME becomes the longest. */
function bounded(micros: string, scale: number, { dialect }: Site): TimeValue {
  const longest = LONGEST_TIME - (dialect.habits.endsTimesOnSecond ? SECOND - 1 : 0);
  const limit = `CAST(${longest} AS BIGINT)`;
  return timeValue(`CASE WHEN abs(${micros}) > ${limit} THEN sign(${micros}) * ${limit} ELSE ${micros} END`, scale);
}

export function partOfTime(time: TimeValue, unit: string, { name }: Site): Value {
  const size = `abs(${microsSql(time)})`;
  const parts: Partial<Record<string, string>> = {
    HOUR: `${size} // ${3600 * SECOND}`,
    MINUTE: `${size} // ${60 * SECOND} % 60`,
    SECOND: `${size} // ${SECOND} % 60`,
    MICROSECOND: `${size} % ${SECOND}`,
  };
  // Servers differ in the sign, and in the hours past a day.
  if (name === 'EXTRACT' || !parts[unit]) throw unsupported(`EXTRACT of ${unit} from a time`);
  return integer(parts[unit], 6);
}

function epochMicros(value: Value): string {
  return `epoch_us(TRY_CAST(${toMoment(value).sql} AS TIMESTAMP))`;
}

function isTime({ type, literal }: Value): boolean {
  return type.kind === 'time' || (literal?.type === 'text' && readTime(literal.value) !== undefined);
}

function timeDifference(args: Value[], site: Site): Value {
  const values = args.map((arg) => (isTime(arg) ? toTime(arg) : arg));
  const areTimes = values.every(isTime);
  const moments = areTimes ? values : values.map((value) => toMoment(value));
  const isPlain = ({ type, literal }: Value): boolean => type.kind !== 'text' || literal !== undefined;
  if (!args.every(isPlain) || moments.some(({ type }) => type.kind === 'date')) throw unsupported('such a TIMEDIFF');
  const [a, b] = moments.map((value) => (areTimes ? microsSql(toTime(value)) : epochMicros(value)));
  return bounded(`(${a} - ${b})`, Math.max(...moments.map(scaleOfSeconds)), site);
}

const movedMoment = scalar('addtime', ([text, micros, scale]) => {
  const moment = readMoment(text) as Moment;
  const moved = momentAt(daysOf(moment), moment.micros + Number(micros));
  return isOnCalendar(moment) && moved.year <= 9999 ? spellMoment(moved, Number(scale)) : undefined;
});

function addTime([base, amount]: Value[], site: Site): Value {
  const { name } = site;
  const isPlain =
    base.type.kind === 'time' || base.type.kind === 'datetime' || (name === 'TIMESTAMP' && isMoment(base));
  if (!isTime(amount) || !isPlain) throw unsupported(`${name} of ${typeName(base)} and ${typeName(amount)}`);
  const time = toTime(amount);
  const micros = `${name === 'SUBTIME' ? '-' : ''}${microsSql(time)}`;
  const scale = Math.max(scaleOfSeconds(base), time.type.scale);
  if (base.type.kind === 'time') return bounded(`(${microsSql(toTime(base))} + ${micros})`, scale, site);
  return { sql: movedMoment(base.sql, micros, scale), type: { kind: 'datetime', scale } };
}

/** MySQL rounds the decimals that do not fit, and MariaDB cuts them off. */
export function withSecondDecimals(value: MomentValue | TimeValue, scale: number, { dialect }: Site): Value {
  const rounds = dialect.habits.roundsSeconds && scaleOfSeconds(value) > scale;
  const half = rounds ? 10 ** (MOST_SCALE - scale) / 2 : 0;
  if (value.type.kind === 'time') {
    const micros = microsSql(value as TimeValue);
    return timeValue(`${micros} + sign(${micros}) * ${half}`, scale);
  }
  const cut = toDatetime(value as MomentValue, scale);
  return rounds ? { ...cut, sql: `COALESCE(${movedMoment(value.sql, half, scale)}, ${cut.sql})` } : cut;
}

function timestampOf(args: Value[], site: Site): Value {
  const moment = toMoment(args[0]);
  return args.length > 1 ? addTime([moment, args[1]], site) : toDatetime(moment, scaleOfSeconds(moment));
}

const formattedTime = scalar('time_format', ([micros, format]) => {
  const text = formatMoment({ year: 0, month: 0, day: 0, micros: Math.abs(Number(micros)) }, format);
  return format === '' ? undefined : `${Number(micros) < 0 ? '-' : ''}${text}`;
});

function formatTime([time, format]: Value[]): Value {
  if (!format.literal || /%[^HkhIlpisSfTr]/.test(format.literal.value))
    throw unsupported('TIME_FORMAT with a format that is not a constant for a time');
  return textValue(formattedTime(microsSql(toTime(time)), format.sql));
}

function timeToSeconds([x]: Value[], { dialect }: Site): Value {
  const time = toTime(x);
  const scale = dialect.habits.roundsSeconds ? 0 : time.type.scale;
  return heldAt(exact(microsSql(time), scale, 13, MOST_SCALE), scale, true);
}

function secondsToTime([x]: Value[], site: Site): Value {
  const { micros, scale } = microsOfSeconds(x, site);
  return bounded(micros, scale, site);
}

export const CLOCK: Entries = {
  TIME: [1, 1, ([x]) => toTime(x)],
  TIMESTAMP: [1, 2, timestampOf],
  TIME_FORMAT: [2, 2, formatTime],
  TIME_TO_SEC: [1, 1, timeToSeconds],
  SEC_TO_TIME: [1, 1, secondsToTime],
  TIMEDIFF: [2, 2, timeDifference],
  ADDTIME: [2, 2, addTime],
  SUBTIME: [2, 2, addTime],
  UNIX_TIMESTAMP: [1, 1, unixTime],
  FROM_UNIXTIME: [1, 2, fromUnixTime],
  CONVERT_TZ: [3, 3, convertZone],
};
