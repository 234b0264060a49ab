// How wide rows are. Those that InnoDB could not store are refused, before masks are spent on them.
import { FINGERPRINT_BYTES, sealedBytes } from '../engine/envelope.js';
import { SLOTS } from '../engine/packed.js';
import type { Parameters } from '../engine/parameters.js';
import { layoutFor } from '../engine/scheme.js';
import { cellBytes } from '../engine/schemes.js';
import { SilcaError } from '../base/errors.js';
import { MAX_RECORD_BYTES, MAX_SQL_COLUMNS, recordShape } from '../mysql/catalog/row-size.js';
import type { Source } from '../table/source.js';
import { readColumns } from '../table/values/derive.js';
import { type Column, fileWidth, fingerprinted, isEncrypted, isSealed } from '../table/columns.js';
import { Grid } from '../table/grid.js';
import { type Numbers, Normaliser, type Rules } from '../table/values/normalise.js';
import { grouped } from '../base/wording.js';

const SPLIT = 'Split the columns between two files, each with the key, and load two tables.';

export function mayOutgrowPage(columns: Column[], parameters: Parameters): boolean {
  return recordShape(columns, parameters).most > MAX_RECORD_BYTES;
}

/**
 * What each column's values are padded to when they are sealed, if they have a greatest length. In a very wide table
 * none has: padded as text is, a value is long enough to move out of the row.
 */
export function sealedWidths(columns: Column[], parameters: Parameters): (number | undefined)[] {
  const isWide = mayOutgrowPage(columns, parameters);
  return columns.map((column) => {
    if (isWide || column.type === 'text') return undefined;
    const paddingMark = 1;
    if (column.type === 'date') return '2024-01-31'.length + paddingMark;
    const fraction = column.decimals > 0 ? '.'.length + column.decimals : 0;
    return '-'.length + Math.max(1, column.digits) + fraction + paddingMark;
  });
}

/** Looks at every row, or at those in the head of a pipe. Tables of a usual width need no look. */
export async function checkWidth(
  source: Source,
  columns: Column[],
  parameters: Parameters,
  rules: Rules,
): Promise<void> {
  const stored = 1 + columns.length + fingerprinted(columns).length;
  if (stored > MAX_SQL_COLUMNS) {
    const problem = `with its fingerprints the table has ${grouped(stored)} columns, and InnoDB allows ${grouped(MAX_SQL_COLUMNS)}`;
    throw new SilcaError('input', problem, SPLIT);
  }
  if (!mayOutgrowPage(columns, parameters)) return;
  const grid = new Grid();
  const normaliser = new Normaliser(grid, rules, parameters);
  const reach = source.isRereadable ? 'all' : 'head';
  for await (const chunk of source.chunks({ maxRows: SLOTS, reach, width: fileWidth(columns) })) {
    grid.load(chunk);
    checkRows(grid, columns, readColumns(normaliser, columns, grid.rows), parameters);
  }
}

/** The grid has been normalised, which gave `numbers`, and nothing in it is encrypted yet. */
export function checkRows(
  grid: Grid,
  columns: Column[],
  numbers: (Numbers | undefined)[],
  parameters: Parameters,
): void {
  const { frame, footprints } = recordShape(columns, parameters);
  const sizes = new Int32Array(grid.rows).fill(frame);
  columns.forEach((column, index) => {
    const footprint = footprints[index];
    if (isEncrypted(column)) {
      const cell = footprint(cellBytes(parameters, layoutFor(parameters, column).lanes));
      numbers[index]?.floats.forEach((value, row) => {
        if (!Number.isNaN(value)) sizes[row] += cell;
      });
      return;
    }
    for (let row = 0; row < grid.rows; row++) {
      const length = grid.length(row, index);
      if (isSealed(column)) sizes[row] += footprint(sealedBytes(length ?? 0));
      else if (length !== null) sizes[row] += footprint(length);
      if (column.treatment === 'fingerprint' && length !== null) sizes[row] += FINGERPRINT_BYTES;
    }
  });

  const row = sizes.findIndex((size) => size > MAX_RECORD_BYTES);
  if (row < 0) return;
  throw new SilcaError(
    'input',
    `${grid.place(row)}: this row needs ${grouped(sizes[row])} bytes of a page, and InnoDB has room for ${grouped(MAX_RECORD_BYTES)}`,
    `${SPLIT} If the server's innodb_page_size is over 16k, go ahead with --force.`,
  );
}
