// The SQL types that columns bring with them from a typed source, where Silca would otherwise choose one.
import type { Column } from './columns.js';

const SIZE = String.raw`\d+(,\d+)?`;
const MEMBER = String.raw`'([^'\\\p{Cc}]|'')*'`;

/** A type goes into CREATE TABLE as it is, and may come from a server or a file, so nothing else may pass. */
export const SQL_TYPE = new RegExp(
  String.raw`^[a-z]+\d?(\((${SIZE}|${MEMBER}(,${MEMBER})*)\))?( unsigned)?( zerofill)?( COLLATE utf8mb4_\w+)?(( NOT)? NULL)?$`,
  'iu',
);

export const BOOLEAN = 'BOOLEAN';

const BYTES = /^((var)?binary|\w*blob|bit|vector|geom\w+|(multi)?(point|linestring|polygon))\b/i;

/** Values of such a type are spelt as 0x and hex everywhere but in the database. */
export function isBinaryType(sql = ''): boolean {
  return BYTES.test(sql);
}

/** How many decimals of a second a type holds, if it is one for a date with a time. */
export function secondDecimals(sql = ''): number | undefined {
  const match = /^(?:datetime|timestamp)\b(?:\((\d)\))?/i.exec(sql);
  return match ? Number(match.at(1) ?? 0) : undefined;
}

/** The type that holds timestamps of up to that many characters. MySQL has none for nanoseconds. */
export function timestampType(longest: number): string | undefined {
  const decimals = longest - '2024-01-31 12:00:00.'.length;
  if (decimals <= 0) return 'DATETIME';
  if (decimals <= 3) return 'DATETIME(3)';
  return decimals <= 6 ? 'DATETIME(6)' : undefined;
}

/** The type that the column has in the database, if it is readable and brought its own. */
export function declaredType({ treatment, sql }: Column): string | undefined {
  return treatment === 'clear' ? sql : undefined;
}

/** What a protected column keeps of its type. The server gets to see that, and the members of an ENUM are values. */
export function withoutValues(sql: string | undefined): string | undefined {
  if (isBinaryType(sql)) return 'MEDIUMBLOB';
  const decimals = secondDecimals(sql);
  if (decimals !== undefined) return `DATETIME(${decimals})`;
  return sql === BOOLEAN ? sql : undefined;
}

export function isFloatingType(sql = ''): boolean {
  return /^(float|double)\b/i.test(sql);
}

/** A FLOAT that has come as a double, with the fewest digits that stand for it. */
export function shortestFloat(text: string): string {
  const value = Number(text);
  for (let digits = 1; digits < 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return String(rounded);
  }
  return String(Number(value.toPrecision(9)));
}
