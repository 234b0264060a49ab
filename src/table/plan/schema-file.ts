// The plan as JSON that people edit, so it has a version but no checksum, and its errors name the setting.
import * as v from 'valibot';
import { Count } from '../../base/document.js';
import { SilcaError, newerFormat } from '../../base/errors.js';
import { isRule } from '../../types/fingerprints.js';
import { SQL_TYPE } from '../../types/type.js';
import { type Column, type Plan, TREATMENTS, fileWidth, isDerived } from '../columns.js';
import { MAX_COLUMNS } from '../limits.js';
import { fold, isSoundName } from '../names.js';
import { operandsOf, parseExpression } from '../values/expression.js';

const FORMAT = 'silca schema';
const VERSION = 3;
const DATABASE_FORMAT = 'silca database schema';
const DATABASE_VERSION = 1;

const named = {
  name: v.pipe(v.string(), v.check(isSoundName, 'MySQL cannot take this as the name of a column')),
  header: v.optional(v.string()),
  sql: v.optional(v.pipe(v.string(), v.regex(SQL_TYPE, 'this is not a SQL type'))),
  rule: v.optional(v.pipe(v.string(), v.check(isRule, 'there is no such rule for fingerprints'))),
};
const unencrypted = v.picklist(['clear', 'seal', 'fingerprint'], 'only a number can be encrypted; use seal');
const digitCount = v.pipe(Count, v.maxValue(65));

export const Columns: v.GenericSchema<unknown, Column[]> = v.pipe(
  v.array(
    v.variant('type', [
      v.strictObject({
        ...named,
        treatment: v.picklist(TREATMENTS),
        type: v.literal('number'),
        digits: digitCount,
        decimals: digitCount,
        decimalMark: v.optional(v.picklist(['.', ','])),
        round: v.optional(v.boolean()),
        derive: v.optional(v.string()),
      }),
      v.strictObject({
        ...named,
        treatment: unencrypted,
        type: v.literal('date'),
        order: v.optional(v.picklist(['dmy', 'mdy'])),
      }),
      v.strictObject({
        ...named,
        treatment: unencrypted,
        type: v.literal('text'),
        length: Count,
        utc: v.optional(v.boolean()),
      }),
    ]),
  ),
  v.minLength(1),
  v.maxLength(MAX_COLUMNS),
);

const Schema = v.strictObject({
  format: v.literal(FORMAT),
  version: v.picklist([1, 2, VERSION]),
  table: v.string(),
  dialect: v.strictObject({
    encoding: v.string(),
    delimiter: v.string(),
    quotes: v.boolean(),
    backslashes: v.optional(v.boolean()),
    skip: Count,
    header: v.boolean(),
    skipLines: v.array(v.strictTuple([Count, Count])),
    nulls: v.array(v.string()),
    padRows: v.boolean(),
    spaced: v.boolean(),
    sheet: v.optional(v.string()),
  }),
  columns: Columns,
});

const DatabaseSchema = v.strictObject({
  format: v.literal(DATABASE_FORMAT),
  version: v.literal(DATABASE_VERSION),
  tables: v.array(v.strictObject({ table: v.string(), columns: Columns })),
});

/** The plan for a table of a database, which is read in only one way. */
export type TableSchema = Omit<Plan, 'dialect'>;

/** A schema says the first version that has all that it uses, so that older releases can follow it. */
export function formatSchema({ table, dialect, columns }: Plan): string {
  const added = [dialect.backslashes, dialect.sheet, ...columns.map(({ sql }) => sql)];
  const isNew = ({ treatment, sql = '' }: Column): boolean =>
    treatment === 'clear'
      ? / COLLATE (?!utf8mb4_)| SRID | INVISIBLE$|^json/i.test(sql)
      : !/^(|BOOLEAN|MEDIUMBLOB|DATETIME(\(\d\))?)$/.test(sql);
  const older = added.every((setting) => setting === undefined) ? 1 : 2;
  const version = columns.some(
    (column) => column.rule !== undefined || (column.type === 'text' && column.utc) || isNew(column),
  )
    ? VERSION
    : older;
  return `${JSON.stringify({ format: FORMAT, version, table, dialect, columns }, null, 2)}\n`;
}

export function formatDatabaseSchema(plans: TableSchema[]): string {
  const tables = plans.map(({ table, columns }) => ({ table, columns }));
  return `${JSON.stringify({ format: DATABASE_FORMAT, version: DATABASE_VERSION, tables }, null, 2)}\n`;
}

function invalid(problem: string): SilcaError {
  return new SilcaError('input', problem, 'Correct the schema, or start again from `silca schema`.');
}

function readJson<Shape>(text: string, format: string, version: number, shape: v.GenericSchema<unknown, Shape>): Shape {
  let json: { format?: unknown; version?: unknown } | null;
  try {
    json = JSON.parse(text.replace(/^\ufeff/, '')) as typeof json;
  } catch (error) {
    throw invalid(`this is not JSON: ${(error as Error).message.split('\n')[0]}`);
  }
  if (json?.format === DATABASE_FORMAT && format === FORMAT)
    throw new SilcaError('usage', 'this schema is for a whole database', 'Pass --from URL --all-tables.');
  if (json?.format === FORMAT && format === DATABASE_FORMAT)
    throw new SilcaError('usage', 'this schema is for one table', 'Run `silca schema --from URL --all-tables`.');
  if (typeof json?.version === 'number' && json.version > version) throw newerFormat(format, json.version, version);
  const parsed = v.safeParse(shape, json);
  if (parsed.success) return parsed.output;
  throw invalid(`${v.getDotPath(parsed.issues[0]) ?? 'the schema'}: ${parsed.issues[0].message}`);
}

export function parseSchema(text: string): Plan {
  const { table, dialect, columns } = readJson(text, FORMAT, VERSION, Schema);
  const fault = faultIn(columns);
  if (fault !== undefined) throw invalid(fault);
  return { table, dialect, columns };
}

export function parseDatabaseSchema(text: string): TableSchema[] {
  const { tables } = readJson(text, DATABASE_FORMAT, DATABASE_VERSION, DatabaseSchema);
  if (tables.length === 0) throw invalid('it has no table');
  const names = tables.map(({ table }) => table);
  tables.forEach(({ table, columns }, i) => {
    const fault = names.indexOf(table) < i ? 'it is there twice' : faultIn(columns);
    if (fault !== undefined) throw invalid(`table ${table}: ${fault}`);
  });
  return tables;
}

/** What is wrong with the columns taken together, if anything. */
export function faultIn(columns: Column[]): string | undefined {
  const inFile = columns.slice(0, fileWidth(columns));
  if (inFile.length === 0 || inFile.some(isDerived)) return 'derived columns must come after those of the file';
  if (new Set(columns.map(({ name }) => fold(name))).size < columns.length) return 'two columns have one name';
  for (const { name, derive, treatment } of columns.filter(isDerived)) {
    if (treatment !== 'encrypt') return `the derived column ${name} must be encrypted`;
    const isNumber = (operand: string): boolean =>
      inFile.some((other) => other.name === operand && other.type === 'number');
    const odd = operandsOf(parseExpression(derive)).find((operand) => !isNumber(operand));
    if (odd !== undefined) return `${name} is derived from ${odd}, which is not a number column of the file`;
  }
  return undefined;
}
