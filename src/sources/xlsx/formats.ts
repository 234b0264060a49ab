// A workbook stores dates, times and zero-padded codes as numbers. Only a cell's format tells them apart.
import type { Cell } from '../../table/cells.js';

export type NumberFormat = { kind: 'number' | 'date' | 'timestamp' | 'time' } | { kind: 'code'; pattern: string };

/** The formats that a workbook need not spell out, of ECMA-376, 18.8.30. From 27 on they are East Asian and Thai. */
const BUILT_IN: [first: number, last: number, kind: 'date' | 'timestamp' | 'time'][] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'timestamp'],
  [27, 31, 'date'],
  [32, 35, 'time'],
  [36, 36, 'date'],
  [45, 47, 'time'],
  [50, 58, 'date'],
  [71, 74, 'date'],
];

const DAY_MS = 86_400_000;

/** 9999-12-31, counted from 1900. */
const LAST_SERIAL = 2_958_465;

/** Excel shows and compares a number to so many digits. */
const SHOWN_DIGITS = 15;

export function formatOf(id: number, code: string | undefined): NumberFormat {
  if (code === undefined) return { kind: BUILT_IN.find(([first, last]) => first <= id && id <= last)?.[2] ?? 'number' };
  // A postcode or an identity number, such as 00000 or 000-00-0000.
  const pattern = code.replace(/[\\"]/g, '');
  if (/^0[0 -]*0$/.test(pattern)) return { kind: 'code', pattern };
  const [letters] = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General|AM\/PM/gi, '').split(';');
  const hasTime = /[hs]/i.test(letters);
  const hasDate = /[yd]/i.test(letters) || (/m/i.test(letters) && !hasTime && !/[#?0[]/.test(letters));
  if (hasDate) return { kind: hasTime ? 'timestamp' : 'date' };
  return { kind: hasTime ? 'time' : 'number' };
}

/**
 * A typed number is stored with 17 digits, and its shortest spelling is what was typed. The result of a formula has the
 * noise of binary arithmetic in its last digits, which Excel hides.
 */
export function numberCell(stored: number, format: NumberFormat, isComputed: boolean, isFrom1904: boolean): Cell {
  const value = isComputed ? Number(stored.toPrecision(SHOWN_DIGITS)) : stored;
  const plain = { typed: String(value) };
  if (format.kind === 'number' || value < 0) return plain;
  if (format.kind === 'code') return Number.isSafeInteger(value) ? padded(String(value), format.pattern) : plain;
  if (value > LAST_SERIAL - (isFrom1904 ? 1462 : 0)) return plain;

  const ms = Math.round(value * DAY_MS);
  if (format.kind === 'time') return clock(ms);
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
