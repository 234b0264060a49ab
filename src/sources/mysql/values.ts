// How the readable columns of a table in a database are selected, measured, and spelt for loading.
import type { Fields } from '../../engine/sealer.js';
import type { ColumnDefinition } from '../../mysql/catalog/definition.js';
import { identifier } from '../../mysql/sql.js';
import { type Vector, packFields } from '../../table/cells.js';
import { type Bounds, type Field, boundsOfDates, boundsOfNumbers } from '../../table/source.js';
import { shortestFloat } from '../../types/doubles.js';
import { isBinary, parseType } from '../../types/type.js';

/** A YEAR is no amount. */
export function isExact({ kind }: ColumnDefinition): boolean {
  return parseType(kind).kind === 'exact' && kind !== 'year';
}

export function fieldTypeOf(column: ColumnDefinition): Field['type'] {
  const type = parseType(column.kind);
  if (column.sql?.startsWith('tinyint(1)')) return 'boolean';
  if (isExact(column) || type.kind === 'double') return 'number';
  if (type.kind === 'datetime') return 'timestamp';
  if (isBinary(type)) return 'bytes';
  return type.kind === 'date' ? 'date' : 'text';
}

/** The server would print a FLOAT with six digits, and pad a ZEROFILL with zeros. */
export function valueOf(column: ColumnDefinition): string {
  const name = identifier(column.name);
  if (isBinary(parseType(column.kind))) return `CONCAT('0x', HEX(CAST(${name} AS BINARY)))`;
  if (parseType(column.kind).kind === 'double') return `${name} + 0e0`;
  return isExact(column) ? `${name} + 0` : name;
}

export function vectorOf(column: ColumnDefinition, fields: Fields): Vector {
  const isTyped = ['number', 'boolean', 'date'].includes(fieldTypeOf(column) ?? '');
  if (column.kind !== 'float') return { kind: 'fields', isTyped, ...fields };
  const bytes = Buffer.from(fields.bytes.buffer, fields.bytes.byteOffset, fields.bytes.length);
  const texts = Array.from({ length: fields.spans.length / 2 }, (_, row) => {
    const [start, end] = fields.spans.subarray(2 * row);
    return start === 0 ? null : shortestFloat(bytes.toString('latin1', start, end));
  });
  return { kind: 'fields', isTyped, ...packFields(texts) };
}

/** The aggregates that bound a column. Spelling each number and date out would take the server longer than all the rest. */
export function measuresOf(column: ColumnDefinition): string[] {
  const name = identifier(column.name);
  // The least BIGINT has no absolute value.
  if (isExact(column)) return [`GREATEST(MAX(${name}) + 0, -CAST(MIN(${name}) AS DECIMAL(65, ${column.scale})))`];
  if (['double', 'date'].includes(parseType(column.kind).kind)) return [];
  const isUtf8 = column.sql?.includes(' COLLATE utf8') === true;
  const length = `LENGTH(${isUtf8 ? name : `CONVERT(${valueOf(column)} USING utf8mb4)`})`;
  return [`MAX(${length})`, `SUM(${length})`];
}

/** From the answers to `measuresOf`. A floating-point column has none, and has to be read. */
export function boundsOf(column: ColumnDefinition, answers: string[], rows: number): Bounds | undefined {
  if (isExact(column)) return boundsOfNumbers(answers[0], rows);
  if (column.kind === 'date') return boundsOfDates(rows);
  return answers.length > 0 ? { longest: Number(answers[0]), bytes: Number(answers[1]) } : undefined;
}
