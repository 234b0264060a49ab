// A plan that is given as a schema. Nothing is inferred, but the file has to be one that the schema could be for.
import { SilcaError } from '../../base/errors.js';
import { count } from '../../base/wording.js';
import type { Parameters } from '../../engine/parameters.js';
import { type Column, type Plan, fileWidth, isEncrypted } from '../columns.js';
import { checkTableName, columnNames, lookUp } from '../names.js';
import type { Source } from '../source.js';
import { isDate } from '../values/dates.js';
import { isNumber } from '../values/numbers.js';
import { confine } from './digits.js';
import { type PlanOptions, namesColumns } from './options.js';

export function followSchema(source: Source, schema: Plan, parameters: Parameters, options: PlanOptions): Plan {
  if (namesColumns(options) || options.decimalMark !== undefined || options.dateOrder !== undefined) {
    throw new SilcaError(
      'usage',
      '--schema already says what becomes of each column',
      'Edit the schema, or leave it out.',
    );
  }
  const columns = structuredClone(schema.columns);
  for (const column of columns.filter(isEncrypted)) confine(column, parameters, 0);
  checkHeader(source, columns.slice(0, fileWidth(columns)));
  return { table: checkTableName(options.table ?? schema.table), dialect: source.dialect, columns };
}

/** Columns go by position, and may be renamed. A name that turns up in another position means another file. */
function checkHeader({ name: file, fields, format }: Source, columns: Column[]): void {
  const headers = fields.map(({ name }) => name);
  const moved = columnNames(headers).find((name, i) => headers[i] !== '' && ![-1, i].includes(lookUp(columns, name)));
  const named = headers.findLastIndex((name) => name !== '') + 1;
  // Only text has empty fields at the end of its rows.
  const isTooWide = (format === 'text' ? named : headers.length) > columns.length;
  if (moved !== undefined || isTooWide || headers.length < columns.length) {
    const problem = moved
      ? `has column ${moved} in another place`
      : `has ${count(columns.length, 'column')}, and the file does not`;
    throw new SilcaError('input', `${file}: the schema ${problem}`, 'Make a schema for this file with `silca schema`.');
  }
  const isValue = (name: string, i: number): boolean =>
    i < columns.length && columns[i].type !== 'text' && lookUp(columns, name) < 0 && (isNumber(name) || isDate(name));
  if (headers.some(isValue)) {
    throw new SilcaError(
      'input',
      `${file}: the schema expects a header, and the first row holds values`,
      'Pass --no-header.',
    );
  }
}
