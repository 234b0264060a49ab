// What a job will take, worked out from its plan and profile alone.
import { FINGERPRINT_BYTES, sealedBytes } from '../engine/envelope.js';
import { SLOTS } from '../engine/packed.js';
import type { Parameters } from '../engine/parameters.js';
import { layoutFor } from '../engine/scheme.js';
import { cellBytes, sharedBytes } from '../engine/schemes.js';
import type { Bulk } from '../mysql/load/plan.js';
import { type Column, hasFixedSize, isEncrypted, isSealed } from '../table/columns.js';
import type { Profile } from '../table/plan/profile.js';
import { sealedWidths } from './width.js';

/** How many bytes of whole ciphertexts a worker makes at a time. */
const WHOLE_BLOCK_BYTES = 2 << 20;

function lanesOf(parameters: Parameters, columns: Column[]): number[] {
  return columns.filter(isEncrypted).map((column) => layoutFor(parameters, column).lanes);
}

export function total(numbers: number[]): number {
  return numbers.reduce((sum, n) => sum + n, 0);
}

/** The bytes of homomorphic ciphertext in one row. */
export function rowCellBytes(parameters: Parameters, columns: Column[]): number {
  return total(lanesOf(parameters, columns).map((lanes) => cellBytes(parameters, lanes)));
}

export function rowsPerBlock(parameters: Parameters, columns: Column[]): number {
  if (parameters.scheme === 'packed') return SLOTS;
  return Math.min(SLOTS, Math.max(1, Math.floor(WHOLE_BLOCK_BYTES / rowCellBytes(parameters, columns))));
}

export function masksFor(
  parameters: Parameters,
  columns: Column[],
  { rows, chunks }: Pick<Profile, 'rows' | 'chunks'>,
): number {
  return total(lanesOf(parameters, columns)) * (parameters.scheme === 'packed' ? chunks : rows);
}

export interface Output {
  /** A SQL script, or else lines for LOAD DATA. */
  isScript: boolean;
  isSeeded: boolean;
}

/** A line's position, its tabs and its end. */
function lineFraming(columns: Column[], rows: number): number {
  return columns.length + String(rows).length + 2;
}

/** About how many bytes the output will have. */
export function outputBytes(
  parameters: Parameters,
  columns: Column[],
  profile: Profile,
  { isScript, isSeeded }: Output,
): number {
  const { rows, chunks } = profile;
  // Three of the 256 byte values are escaped in a line. In a script, text and hex have quotes.
  const binary = (bytes: number): number => (isScript ? 2 * bytes + 3 : (bytes * 259) / 256);
  const widths = sealedWidths(columns, parameters);
  const perRow = columns.map((column, i) => {
    if (isEncrypted(column)) {
      const { lanes } = layoutFor(parameters, column);
      return binary(cellBytes(parameters, lanes)) + (binary(sharedBytes(parameters, lanes, isSeeded)) * chunks) / rows;
    }
    const average = profile.columns[i].bytes / rows;
    if (!isSealed(column)) return average + (isScript ? { number: 0, date: -2, text: 2 }[column.type] : 0);
    return (
      binary(sealedBytes(average, widths[i])) + (column.treatment === 'fingerprint' ? 1 + binary(FINGERPRINT_BYTES) : 0)
    );
  });
  const framing = isScript ? columns.length + 13 : lineFraming(columns, rows);
  return rows === 0 ? 0 : Math.round(rows * (framing + total(perRow)));
}

export function bulkOf(parameters: Parameters, columns: Column[], profile: Profile, isSeeded: boolean): Bulk {
  const { rows } = profile;
  const lines = outputBytes(parameters, columns, profile, { isScript: false, isSeeded });
  const fixed = total(columns.map((column, i) => (hasFixedSize(column) ? profile.columns[i].bytes : 0)));
  return { rows, bytes: lines - fixed - rows * lineFraming(columns, rows) };
}
