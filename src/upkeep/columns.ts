// The columns of a table's copy. Its readable ones may have been updated or retyped since it was loaded.
import { MAX_DIGITS } from '../engine/parameters.js';
import type { Database } from '../mysql/connect/connection.js';
import { identifier } from '../mysql/sql.js';
import type { Described } from '../sources/mysql/stored.js';
import { type Column, type NumberColumn, decimalsOf, isDerived } from '../table/columns.js';
import { MAX_FIELD_BYTES } from '../table/limits.js';
import { deriveColumn } from '../table/plan/digits.js';
import { operandsOf, parseExpression } from '../table/values/expression.js';
import { BOOLEAN } from '../types/type.js';

function operandsIn(columns: Column[]): Set<string> {
  return new Set(columns.filter(isDerived).flatMap(({ derive }) => operandsOf(parseExpression(derive))));
}

/** A readable column keeps the type that it has now. */
export async function presentColumns(database: Database, { name, stored, definitions }: Described): Promise<Column[]> {
  const columns = structuredClone(stored.columns);
  const operands = operandsIn(columns);
  const magnitudes = new Map<string, number>();
  for (const [i, column] of columns.entries()) {
    const { sql, scale, kind } = definitions[i];
    if (column.type === 'text') column.length = MAX_FIELD_BYTES;
    if (column.type === 'number') magnitudes.set(column.name, 10 ** column.digits - 10 ** -column.decimals);
    if (column.treatment !== 'clear') continue;
    column.sql = column.sql === BOOLEAN && sql === 'tinyint(1)' ? BOOLEAN : sql;
    if (column.type !== 'number') continue;
    if (kind === 'decimal') column.decimals = scale;
    if (!operands.has(column.name)) continue;
    const [[largest]] = await database.query(
      `SELECT MAX(ABS(${identifier(column.name)} + 0e0)) FROM ${identifier(name)}`,
    );
    magnitudes.set(column.name, Number(largest));
    column.digits = Math.max(column.digits, Math.ceil(Math.log10(Number(largest) + 1) + 1e-9));
  }
  const inFile = columns.filter((column) => !isDerived(column));
  const isRescaled = inFile.some((column, i) => decimalsOf(column) > decimalsOf(stored.columns[i]));
  return columns.map((column) => (isDerived(column) ? withRoom(column, inFile, magnitudes, isRescaled) : column));
}

/** What is derived from a readable column is computed from its present values, and may need more digits than it had. */
function withRoom(
  column: NumberColumn & { derive: string },
  inFile: Column[],
  magnitudes: Map<string, number>,
  isRescaled: boolean,
): Column {
  const operands = operandsIn([column]);
  if (!inFile.some(({ name, treatment }) => treatment === 'clear' && operands.has(name))) return column;
  const needed = deriveColumn(`${column.name}=${column.derive}`, inFile, magnitudes);
  const decimals = isRescaled ? needed.decimals : column.decimals;
  return { ...column, decimals, digits: Math.max(column.digits, Math.min(needed.digits, MAX_DIGITS - decimals)) };
}

/** Readable values are copied as text, whatever they are, unless something is derived from them. */
export function passedThrough(columns: Column[]): Column[] {
  const operands = operandsIn(columns);
  return columns.map((column) => {
    const { name, treatment, sql } = column;
    const isCopied = treatment === 'clear' && !operands.has(name);
    return isCopied ? { name, treatment, sql, type: 'text', length: MAX_FIELD_BYTES } : column;
  });
}
