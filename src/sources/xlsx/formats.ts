// A workbook stores dates, times and zero-padded codes as numbers. Only a cell's format tells them apart.
import type { Cell } from '../../table/cells.js';

/** A `duration` counts its hours past 24. */
type Timely = 'date' | 'timestamp' | 'time' | 'duration';

export type NumberFormat = { kind: 'number' | Timely } | { kind: 'code'; pattern: string };

/** The formats that a workbook need not spell out, of ECMA-376, 18.8.30. From 27 on they are East Asian and Thai. */
const BUILT_IN: [first: number, last: number, kind: Timely][] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'timestamp'],
  [27, 31, 'date'],
  [32, 35, 'time'],
  [36, 36, 'date'],
  [46, 46, 'duration'],
  [45, 47, 'time'],
  [50, 58, 'date'],
  [71, 74, 'date'],
  [77, 77, 'timestamp'],
  [79, 79, 'duration'],
  [75, 80, 'time'],
  [81, 81, 'date'],
];

/** What Excel shows for day 0, as it does for a formula that points at an empty cell. */
const DAY_ZERO = '1900-01-00';

/** Beyond a year, what is shown as a time of day is a moment, and no sum of hours. */
const LONGEST_TIME_DAYS = 366;

const DAY_MS = 86_400_000;

/** 9999-12-31, counted from 1900. */
const LAST_SERIAL = 2_958_465;

/** Excel shows and compares a number to so many digits. */
const SHOWN_DIGITS = 15;

/** A number that is one of so many digits, but for what Excel hides, has come from arithmetic. */
const ROUND_DIGITS = 12;

export function formatOf(id: number, code: string | undefined): NumberFormat {
  if (code === undefined) return { kind: BUILT_IN.find(([first, last]) => first <= id && id <= last)?.[2] ?? 'number' };
  // A postcode or an identity number, such as 00000 or 000-00-0000.
  const pattern = code.replace(/[\\"]/g, '');
  const isOfThousands = /^0( 000)+$/.test(pattern);
  if (/^0[0 -]*0$/.test(pattern) && !isOfThousands) return { kind: 'code', pattern };
  const [letters] = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General|AM\/PM/gi, '').split(';');
  // Beside a place for a digit, letters are a unit that has not been quoted, as in #,##0 USD.
  if (/[#?0]/.test(letters.replace(/(?<=s\]?)[.,]0+/gi, ''))) return { kind: 'number' };
  if (/\[[hms]+\]/i.test(letters)) return { kind: 'duration' };
  const hasTime = /[hs]/i.test(letters);
  const hasDate = /[yd]/i.test(letters) || (/m/i.test(letters) && !hasTime);
  if (hasDate) return { kind: hasTime ? 'timestamp' : 'date' };
  return { kind: hasTime ? 'time' : 'number' };
}

/**
 * A typed number is stored with 17 digits, and its shortest spelling is what was typed. The result of a formula has the
 * noise of binary arithmetic in its last digits, which Excel hides, and keeps that when it is pasted as a value.
 */
function withoutNoise(stored: number, isComputed: boolean): number {
  const shown = Number(stored.toPrecision(SHOWN_DIGITS));
  const isPasted = !Number.isInteger(stored) && shown === Number(shown.toPrecision(ROUND_DIGITS));
  return isComputed || isPasted ? shown : stored;
}

export function numberCell(
  stored: number,
  format: NumberFormat,
  isComputed: boolean,
  isFrom1904: boolean,
): Cell | { error: string } {
  const value = withoutNoise(stored, isComputed);
  const plain = { typed: String(value) };
  if (format.kind === 'number') return plain;
  if (format.kind === 'code')
    return Number.isSafeInteger(value) && value >= 0 ? padded(String(value), format.pattern) : plain;
  if (Math.abs(value) > LAST_SERIAL - (isFrom1904 ? 1462 : 0)) return plain;

  const ms = Math.round(Math.abs(value) * DAY_MS);
  if (format.kind === 'duration' || (format.kind === 'time' && value <= LONGEST_TIME_DAYS))
    return (value < 0 && ms > 0 ? '-' : '') + clock(ms);
  if (value < 0) return plain;
  if (ms < DAY_MS && !isFrom1904) return ms === 0 ? { error: DAY_ZERO } : clock(ms);
  const date = dateOf(Math.floor(ms / DAY_MS), isFrom1904);
  return format.kind === 'date' && ms % DAY_MS === 0 ? date : `${date} ${clock(ms % DAY_MS)}`;
}

function padded(digits: string, pattern: string): string {
  const places = pattern.replace(/[^0]/g, '').length;
  const all = [...digits.padStart(places, '0')];
  const extra = all.splice(0, all.length - places).join('');
  return extra + pattern.replace(/0/g, () => all.shift() ?? '');
}

/** Excel counts a 29 February 1900, which never was, as day 60. */
function dateOf(serial: number, isFrom1904: boolean): string {
  if (!isFrom1904 && serial === 60) return '1900-02-29';
  const epoch = isFrom1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  return new Date(epoch + serial * DAY_MS).toISOString().slice(0, 10);
}

/** A duration may have over 24 hours. */
function clock(ms: number): string {
  const hours = String(Math.floor(ms / 3_600_000)).padStart(2, '0');
  return hours + new Date(ms).toISOString().slice(13, ms % 1000 === 0 ? 19 : 23);
}
