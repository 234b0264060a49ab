// How each type of Parquet, as DuckDB reads it, becomes a column of cells.
import { SilcaError } from '../../base/errors.js';
import type { SlotKind } from '../../table/chunk.js';
import type { Field } from '../../table/source.js';
import { jsonField } from '../nested.js';
import type { Leaf } from './leaves.js';

export interface ParquetColumn {
  field: Field;
  /** How to select it as it is. */
  sql: string;
  slot: SlotKind;
  /** The SQL that gives what the slots want: 64-bit integers, or else text. */
  value: string;
  /** What bounds it: its extremes, which the footer has, or the length of its text. With neither it has to be read. */
  boundedBy?: 'extremes' | 'length' | 'type';
  note?: string;
}

/** A slot holds an integer of up to so many digits. */
const SLOT_DIGITS = 18;
const MAX_DECIMAL_DIGITS = 38;

export function describeColumn(leaf: Leaf): ParquetColumn {
  const column = { ...readingOf(leaf), sql: leaf.sql };
  return leaf.isInt96
    ? { ...column, note: `${leaf.name} is stored to the microsecond, so any nanoseconds are dropped.` }
    : column;
}

/** JSON has no NaN. The first step marks the end of each string and each NaN, with a byte that JSON never has. */
function asJson({ name, type, sql, holdsNumbers = false }: Leaf): Omit<ParquetColumn, 'sql'> {
  const json = `CAST(to_json(${sql}) AS VARCHAR)`;
  const marked = String.raw`regexp_replace(${json}, '("(?:[^"\\]|\\.)*")|-?(NaN)', '\1\2' || chr(1), 'g')`;
  const mended = `replace(replace(${marked}, 'NaN' || chr(1), 'null'), chr(1), '')`;
  const value = /FLOAT|DOUBLE/.test(type) ? mended : json;
  return { field: jsonField(name, holdsNumbers), slot: 'span', value, boundedBy: 'length' };
}

function readingOf(leaf: Leaf): Omit<ParquetColumn, 'sql'> {
  const { name, type, precision, sql, secondDecimals } = leaf;
  if (precision > MAX_DECIMAL_DIGITS) {
    // DuckDB would read it as a double.
    const problem = `column ${name} is a decimal of ${precision} digits, and the limit is ${MAX_DECIMAL_DIGITS}`;
    throw new SilcaError('input', problem, 'Export it as a narrower decimal, or as text.');
  }
  if (leaf.isNested) return asJson(leaf);
  if (secondDecimals !== undefined && type === 'BIGINT') {
    const field: Field = { name, type: 'number', decimals: secondDecimals };
    return {
      field,
      slot: { decimals: secondDecimals },
      value: sql,
      note: `${name} is a duration, and is stored in seconds.`,
    };
  }
  const text = `CAST(${sql} AS VARCHAR)`;
  const spelt = (kind: Field['type'], value: string): Omit<ParquetColumn, 'sql'> => ({
    field: { name, type: kind },
    slot: 'span',
    value,
    boundedBy: 'length',
  });

  const [, digits, decimals] = (/^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? []).map(Number) as (number | undefined)[];
  if (digits !== undefined && decimals !== undefined) {
    const field: Field = { name, type: 'number', decimals };
    if (digits > SLOT_DIGITS) return { field, slot: 'span', value: text, boundedBy: 'extremes' };
    return {
      field,
      slot: { decimals },
      value: `CAST(${sql} AS DECIMAL(${SLOT_DIGITS},${decimals}))`,
      boundedBy: 'extremes',
    };
  }
  const integer = { slot: { decimals: 0 }, value: `CAST(${sql} AS BIGINT)` };
  if (/^(U?(TINYINT|SMALLINT|INTEGER)|BIGINT)$/.test(type))
    return { field: { name, type: 'number' }, ...integer, boundedBy: 'extremes' };
  if (/^(UBIGINT|U?HUGEINT)$/.test(type)) return { ...spelt('number', text), boundedBy: 'extremes' };
  if (/^(FLOAT|DOUBLE)$/.test(type))
    return { ...spelt('number', `regexp_replace(${text}, '\\.0$|^-(nan)$', '\\1')`), boundedBy: undefined };
  if (type === 'BOOLEAN') return { field: { name, type: 'boolean' }, ...integer, boundedBy: 'type' };
  if (type === 'DATE') {
    return {
      field: { name, type: 'date' },
      slot: 'days',
      value: `CAST(${sql} - DATE '1970-01-01' AS BIGINT)`,
      boundedBy: 'type',
    };
  }
  if (type === 'TIMESTAMP WITH TIME ZONE') {
    const note = `${name} is stored in UTC, to the microsecond.`;
    return {
      ...spelt('timestamp', `CAST(make_timestamp(epoch_us(${sql})) AS VARCHAR)`),
      field: { name, type: 'timestamp', isUtc: true },
      note,
    };
  }
  if (type.startsWith('TIMESTAMP')) return spelt('timestamp', text);
  return type === 'BLOB' ? spelt('bytes', `'0x' || hex(${sql})`) : spelt('text', text);
}
