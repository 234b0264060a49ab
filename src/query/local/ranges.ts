// The frame of a window that takes in the rows whose key is within some distance.
import { parseExact, unitsAt } from '../../engine/integers.js';
import { type Frame, type Offset, frameSql } from '../expression.js';
import { unsupported } from '../refusal.js';
import { sortOf } from './compare.js';
import type { Dialect } from './dialect.js';
import { type Value, isMoment } from './values.js';

/** In the units of the key. */
function distance({ amount, unit }: Offset, { type }: Value): string {
  const offset = parseExact(amount.value);
  if (!offset || unit || type.kind !== 'exact' || offset.decimals > type.scale) throw unsupported('such a RANGE');
  return String(unitsAt(offset, type.scale));
}

function interval({ amount, unit }: Offset): string {
  if (!unit || unit.includes('_') || !/^\d{1,6}$/.test(amount.value)) throw unsupported('such a RANGE of dates');
  return `INTERVAL ${amount.value} ${unit}`;
}

/** `ORDER BY ... RANGE ...` */
export function rangeSql(frame: Frame, value: Value, isDescending: boolean, dialect: Dialect): string {
  const { key, direction } = sortOf(value, isDescending, dialect);
  return isMoment(value)
    ? `ORDER BY CAST(${value.sql} AS TIMESTAMP) ${direction} ${frameSql(frame, interval)}`
    : `ORDER BY CASE WHEN true THEN ${key} END ${direction} ${frameSql(frame, (offset) => distance(offset, value))}`;
}
