// A readable text may go into a column for times, where the server would round its seconds and say nothing.
import type { Column } from '../table/columns.js';
import type { Grid } from '../table/grid.js';

const STARTS_AS_TIME = /^\s*[-\d]/;

/** The seconds come after a colon, or end a time that is written as 100000. */
const FRACTION = /(?::\d\d?|\d{6})\.(\d*[1-9])/;

/** The most decimals of a second in a chunk's column. It stops at a text that no such column would take. */
export function secondDecimalsIn(grid: Grid, { type, treatment }: Column, index: number): number {
  if (type !== 'text' || treatment !== 'clear') return 0;
  let most = 0;
  for (let row = 0; row < grid.rows; row++) {
    const field = grid.get(row, index);
    if (field === null) continue;
    if (!STARTS_AS_TIME.test(field)) break;
    most = Math.max(most, FRACTION.exec(field)?.[1].length ?? 0);
  }
  return most;
}
