// The decimal mark under which a column of one chunk is read.
import { CELL } from '../chunk.js';
import type { Grid } from '../grid.js';
import type { DecimalMark } from './numbers.js';

/**
 * The kernel's code for a decimal mark. With none settled it is a byte that UTF-8 never has, so that only whole numbers
 * are plain. The kernel cannot tell null marks, so one such as -999 turns its fast path off.
 */
export function plainMark(mark: DecimalMark | undefined, nulls: string[]): number {
  return nulls.some((text) => /\d/.test(text)) ? 0 : (mark?.charCodeAt(0) ?? 0xff);
}

/**
 * A workbook's own numbers have a point, and its text beside them may have a comma. So they are respelt with no mark at
 * all, as 125e-1, which reads alike under both.
 */
export function dropTypedPoints(grid: Grid, column: number): void {
  grid.kinds(column)?.forEach((kind, row) => {
    const match = kind === CELL.typed && /^(-?\d+)\.(\d+)(?:e([+-]?\d+))?$/i.exec(grid.get(row, column) ?? '');
    if (!match) return;
    const [, whole, fraction, exponent = '0'] = match;
    grid.set(row, column, `${BigInt(whole + fraction)}e${Number(exponent) - fraction.length}`);
  });
}
