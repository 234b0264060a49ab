import { readDate } from '../table/values/dates.js';

const MOMENT =
  /^\s*(?<day>.*?)(?:[ T](?<hour>\d\d?):(?<minute>\d\d?)(?::(?<second>\d\d?)(?<fraction>\.\d{1,6})?)?)?\s*$/s;

/** A constant that meets a date, as `2024-01-31` or `2024-01-31 09:30:00`. Undefined if it is not one. */
export function asMoment(text: string): string | undefined {
  const parts: Partial<Record<string, string>> = MOMENT.exec(text)?.groups ?? {};
  const { day = '', hour, minute = '', second = '', fraction = '' } = parts;
  const { dmy, mdy } = readDate(day.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3'));
  if (!dmy || dmy !== mdy || Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return undefined;
  if (hour === undefined) return dmy;
  const time = [hour, minute, second].map((part) => part.padStart(2, '0')).join(':');
  return `${dmy} ${time}${Number(fraction) > 0 ? fraction : ''}`;
}
