// A packed cell as numbers that SQL can add. engine/totals.ts says why that is enough. A sum index is a generated column
// that keeps one lane's number ready. The server makes it from the cell, with no key.
import { SilcaError } from '../../base/errors.js';
import { CELL_BYTES } from '../../engine/packed.js';
import { PACKED_PRIMES, PRIME_BITS } from '../../engine/parameters.js';
import { type Column, STATES } from '../../table/columns.js';
import { lookUpList } from '../../table/names.js';
import { identifier } from '../sql.js';

const RESIDUE_MASK = 2 ** PRIME_BITS - 1;

/** Both count from 0. */
export function sumColumn(column: number, lane: number): string {
  return `silca_sum_${column + 1}_${lane + 1}`;
}

export function isSumColumnOf(place: number, name: string): boolean {
  return new RegExp(`^silca_sum_${place + 1}_\\d+$`).test(name);
}

/** The names of the columns that have a sum index, given those of all the SQL columns. */
export function withSumIndex(columns: Column[], sqlNames: string[]): string[] {
  return columns.flatMap(({ name }, i) => (sqlNames.includes(sumColumn(i, 0)) ? [name] : []));
}

/** The second residue starts six bits into the sixth byte. Cells are little-endian. */
export function residuesSql(cell: string, lane: number): [a: string, b: string] {
  const bytes = (first: number, count: number): string =>
    `CONV(HEX(REVERSE(SUBSTRING(${cell}, ${lane * CELL_BYTES + first}, ${count}))), 16, 10)`;
  return [`(${bytes(1, 6)} & ${RESIDUE_MASK})`, `(${bytes(6, 7)} >> 6 & ${RESIDUE_MASK})`];
}

/** The one number that stands for two residues, or for two sums of them. */
export function numberSql([a, b]: string[]): string {
  const [q0, q1] = PACKED_PRIMES.map((prime) => `CAST(${prime} AS DECIMAL(14))`);
  return `${a} * ${q1} + ${b} * ${q0}`;
}

/** What one takes in a row. */
export const SUM_COLUMN_BYTES = 13;
const SUM_COLUMN_TYPE = 'DECIMAL(29,0)';

export interface SumColumn {
  name: string;
  definition: string;
}

/** `place` is that of the encrypted column. A cell of another run may have fewer lanes. */
export function sumColumnsOf({ name }: Column, place: number, lanes: number): SumColumn[] {
  const cell = identifier(name);
  return Array.from({ length: lanes }, (_, lane) => {
    const value = `IF(LENGTH(${cell}) > ${lane * CELL_BYTES}, ${numberSql(residuesSql(cell, lane))}, NULL)`;
    const own = sumColumn(place, lane);
    return { name: own, definition: `${own} ${SUM_COLUMN_TYPE} AS (${value}) STORED` };
  });
}

/** The places of the columns that the lists name, all of which must be able to have a sum index. */
export function summable(columns: Column[], lists: string[], isPacked: boolean): number[] {
  const places = [...new Set(lists.flatMap((list) => lookUpList(columns, list)))];
  const other = places.map((place) => columns[place]).find(({ treatment }) => treatment !== 'encrypt');
  if (other) {
    const problem = `column ${other.name} is ${STATES[other.treatment]}, and only an encrypted one has a sum index`;
    throw new SilcaError('usage', problem, 'Leave it out.');
  }
  if (places.length === 0 || isPacked) return places;
  throw new SilcaError(
    'usage',
    'only a packed column has a sum index',
    'Use a key from `silca keygen --scheme packed`.',
  );
}
