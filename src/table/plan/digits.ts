// How many digits and decimals an encrypted column gets.
import { MAX_DIGITS, type Parameters, laneCount, laneDigits } from '../../engine/parameters.js';
import { SilcaError } from '../../base/errors.js';
import { type Expression, resultDecimals, evaluate, formatExpression, parseExpression } from '../values/expression.js';
import { MAX_COLUMNS } from '../limits.js';
import { isSoundName, lookUp, noSuchColumn } from '../names.js';
import { type Column, type NumberColumn, isDerived } from '../columns.js';

/** How many digits a pipe's numbers may grow beyond those in its head, at least. */
const HEADROOM_DIGITS = 2;

/** Plans `name=expression`. `magnitudes` bounds each column's values, and gains the new column's bound. */
export function deriveColumn(definition: string, columns: Column[], magnitudes: Map<string, number>): NumberColumn {
  const [, name = '', text = ''] = /^\s*([^=]*?)\s*=(.*)$/s.exec(definition) ?? [];
  const invalid = (problem: string, remedy: string): SilcaError =>
    new SilcaError('usage', `--derive ${definition}: ${problem}`, remedy);
  if (!isSoundName(name)) throw invalid('this needs a name', "Write it as --derive 'net=price*(1-discount)'.");
  if (lookUp(columns, name) >= 0) throw invalid(`there is a column named ${name} already`, 'Choose another name.');
  if (columns.length >= MAX_COLUMNS) throw invalid(`a table has at most ${MAX_COLUMNS} columns`, 'Split the table.');

  const expression = parseExpression(text, (operand): Expression => {
    const column = columns[lookUp(columns, operand)] as Column | undefined;
    if (!column) throw noSuchColumn(columns, operand);
    if (column.type !== 'number') throw invalid(`${column.name} is ${column.type}`, 'Use only columns of numbers.');
    return isDerived(column) ? parseExpression(column.derive) : { column: column.name };
  });
  const { most, decimals } = evaluate<{ most: number; decimals: number }>(expression, {
    column: (operand) => {
      const { decimals, round } = columns[lookUp(columns, operand)] as NumberColumn;
      return { most: (magnitudes.get(operand) ?? 0) + (round ? 10 ** -decimals : 0), decimals };
    },
    constant: ({ units, decimals }) => ({ most: Number(units) / 10 ** decimals, decimals }),
    combine: (operator, a, b) => ({
      most: operator === '*' ? a.most * b.most : a.most + b.most,
      decimals: resultDecimals(operator, a.decimals, b.decimals),
    }),
  });
  magnitudes.set(name, most);
  const digits = Math.max(0, Math.floor(Math.log10(most) + 1e-9) + 1);
  return { name, treatment: 'encrypt', type: 'number', digits, decimals, derive: formatExpression(expression) };
}

/** Makes room for what the rest of a pipe may hold. */
export function leaveHeadroom(column: NumberColumn, parameters: Parameters): void {
  // A column that is empty so far gets the key's decimals.
  if (!column.round && column.digits + column.decimals === 0) column.decimals = parameters.decimals;
  fillLanes(column, parameters, HEADROOM_DIGITS);
}

/** Gives a column all the digits that its cells have room for, once they have room for `spare` more. */
export function fillLanes(column: NumberColumn, parameters: Parameters, spare = 0): void {
  const room = laneCount(parameters, column.digits + column.decimals + spare) * laneDigits(parameters);
  const most = Math.min(room, MAX_DIGITS) - (parameters.scheme === 'packed' ? column : parameters).decimals;
  column.digits = Math.max(column.digits, most);
}

/** Cuts a column's shape down to what the key can hold. Returns false if a value may then not fit. */
export function confine(column: NumberColumn, { scheme, limit, decimals }: Parameters, magnitude: number): boolean {
  const wanted = { ...column };
  const room = scheme === 'packed' ? Math.max(0, MAX_DIGITS - column.digits) : decimals;
  column.decimals = Math.min(column.decimals, room);
  // Rounding further than was asked is not ours to do.
  if (column.decimals < wanted.decimals) delete column.round;
  column.digits = Math.min(column.digits, MAX_DIGITS - column.decimals);
  const isInRange = scheme === 'packed' || magnitude * 10 ** decimals < Number(limit) - 1;
  return isInRange && column.digits === wanted.digits && column.decimals === wanted.decimals;
}
