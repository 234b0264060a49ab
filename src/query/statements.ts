// From fetches to the statements that are sent, and to how their answers are read. The server says what type each
// readable expression has, in answer to the same statement with LIMIT 0.
import { damaged } from '../base/errors.js';
import type { Parameters } from '../engine/parameters.js';
import type { Database } from '../mysql/connect/connection.js';
import { FLAGS, INTEGER_DIGITS, TYPES, type FieldInfo, holdsBytes } from '../mysql/connect/protocol.js';
import type { ColumnRecipe, Integers } from '../read/batch.js';
import type { StoredTable } from '../store/table.js';
import { decimalsOf } from '../table/columns.js';
import type { Storage } from './local/engine.js';
import { BYTEWISE, NARROW_DIGITS, SESSION_COLLATION, type Value, WIDE_DIGITS, double, exact } from './local/values.js';
import { ignoresPadding } from './local/weights.js';
import { type Field, wrapped } from './server/fields.js';
import { packedSumSql, wholeSumSql } from './server/plugin-sum.js';
import { sqlSumSql } from './server/sql-sum.js';
import { groupedSql } from './server/sum.js';
import type { Fetch, Input } from './split/fetch.js';

/** A statement, and the table in which its answer is kept for the remainder. */
export interface Statement {
  sql: string;
  columns: { name: string; storage: Storage; recipe: ColumnRecipe }[];
  /** For each input of the fetch, in terms of those columns. */
  values: Value[];
}

/** A double with this many decimals has no fixed number. */
const NOT_FIXED = 31;

export function isFloating({ columnType }: FieldInfo): boolean {
  return columnType === TYPES.float || columnType === TYPES.double;
}

function isText(field: FieldInfo): boolean {
  const { columnType = 0 } = field;
  return !holdsBytes(field) && (columnType === 15 || columnType >= 247);
}

/** The statement that has the same fields with no plugin and no rows. */
export function probeSql(list: string[], { shape }: Pick<Fetch, 'shape'>): string {
  return `${groupedSql(list, shape.kind === 'groups' ? shape.grouping : { source: shape.source, groups: [] })} LIMIT 0`;
}

class Builder {
  readonly fields: Field[] = [];
  readonly columns: Statement['columns'] = [];
  private readonly places = new Map<string, number>();

  constructor(
    private readonly tables: StoredTable[],
    private readonly collationOfConstants?: string,
  ) {}

  indexOf(field: Field): number {
    if (!this.places.has(field.sql)) {
      this.places.set(field.sql, this.fields.length);
      this.fields.push(field);
    }
    return this.places.get(field.sql) as number;
  }

  /** Returns the column's name. */
  add(recipe: ColumnRecipe): string {
    const name = `v${this.columns.length}`;
    const integerType = recipe.integers?.width === 8 ? 'BIGINT' : 'HUGEINT';
    const storage = recipe.integers ? integerType : 'VARCHAR';
    this.columns.push({ name, storage, recipe });
    return name;
  }

  number(recipe: ColumnRecipe, decimals: number, digits: number, isNarrow: boolean = digits <= NARROW_DIGITS): Value {
    const integers: Integers = { decimals, width: isNarrow ? 8 : 16 };
    return {
      sql: this.add({ ...recipe, integers }),
      type: { ...exact('', 0, digits).type, scale: decimals, held: decimals },
    };
  }

  protected(
    { column: { table, index, column }, position, cell }: Extract<Input, { kind: 'protected' }>,
    isShown: boolean,
  ): Value {
    const kind = column.treatment === 'encrypt' ? 'encrypted' : 'sealed';
    const origin = {
      table: this.tables.indexOf(table),
      column: index,
      position: this.indexOf(position),
      field: this.indexOf(cell),
    };
    if (column.type === 'number' && !isShown)
      return this.number({ kind, ...origin }, column.decimals, column.digits + column.decimals);
    return {
      sql: this.add({ kind, ...origin }),
      type: column.type === 'date' ? { kind: 'date' } : { kind: 'text', collation: BYTEWISE },
    };
  }

  /** As the server spells it. */
  shown(field: Field, info: FieldInfo): string {
    return this.add({ kind: holdsBytes(info) ? 'bytes' : 'text', field: this.indexOf(field) });
  }

  readable({ field, isCompared }: Extract<Input, { kind: 'readable' }>, info: FieldInfo, collation: string): Value {
    const { columnType = -1, columnLength = 0, decimals, flags } = info;
    const recipe = (wrap = (sql: string): string => sql, kind: 'text' | 'bytes' = 'text'): ColumnRecipe => ({
      kind,
      field: this.indexOf(wrapped(field, wrap)),
    });
    const key = (wrap: (sql: string) => string, kind?: 'bytes'): string | undefined =>
      isCompared ? this.add(recipe(wrap, kind)) : undefined;

    const digits = INTEGER_DIGITS[columnType];
    if (digits) return this.number(recipe(), 0, digits + 1, digits < 19 || !(flags & FLAGS.unsigned));
    if (TYPES.decimal.includes(columnType)) return this.number(recipe(), decimals, columnLength);
    if (isFloating(info)) {
      const isFloat = columnType === TYPES.float;
      const value = double(`CAST(${this.add(recipe((sql) => `(${sql} + 0e0)`))} AS DOUBLE)`);
      return { ...value, type: { kind: 'double', isFloat, scale: decimals < NOT_FIXED ? decimals : undefined } };
    }
    const sql = this.shown(field, info);
    if (columnType === TYPES.null) return { sql, type: { kind: 'null' } };
    if (TYPES.date.includes(columnType)) return { sql, type: { kind: 'date' } };
    if (TYPES.datetime.includes(columnType)) return { sql, type: { kind: 'datetime' } };
    if (columnType === TYPES.time) {
      // The sum is positive and has a fixed length, so its text sorts as its value does.
      return {
        sql,
        type: { kind: 'opaque', name: 'TIME' },
        key: key((time) => `CAST(TIME_TO_SEC(${time}) + 20000000 AS DECIMAL(14, 6))`),
      };
    }
    if (!isText(info))
      return {
        sql,
        type: { kind: 'opaque', name: holdsBytes(info) ? 'binary data' : 'JSON' },
        key: holdsBytes(info) ? sql : undefined,
      };
    return {
      sql,
      type: { kind: 'text', collation: collation === this.collationOfConstants ? SESSION_COLLATION : collation },
      key: key((text) => `WEIGHT_STRING(${ignoresPadding(collation) ? `RTRIM(${text})` : text})`, 'bytes'),
      rank: flags & (FLAGS.enum | FLAGS.set) ? key((member) => `LPAD(${member} + 0, 20, '0')`) : undefined,
    };
  }
}

interface Description {
  /** The type of each readable input, and of each sum that has a constant part. */
  infos: FieldInfo[];
  /** That of each text. */
  collations: string[];
}

async function describe(fetch: Fetch, database: Database): Promise<Description> {
  const list = fetch.inputs.map((input) =>
    input.kind === 'readable' ? input.field.sql : (input.kind === 'sum' && input.like) || 'NULL',
  );
  const named = list.map((sql, i) => `${sql} AS c${i}`);
  if (list.every((sql) => sql === 'NULL') && fetch.inputs.every(({ kind }) => kind !== 'readable'))
    return { infos: [], collations: [] };
  const infos = await database.describe(probeSql(named, fetch));
  if (infos.length !== list.length) throw damaged('the server described other columns than it was asked for');
  if (!infos.some(isText)) return { infos, collations: [] };
  const asked = infos.map((info, i) => (isText(info) ? `COLLATION(MAX(c${i}))` : 'NULL'));
  const rows = await database.query(`SELECT ${asked.join(', ')} FROM (${probeSql(named, fetch)}) AS empty_rows`);
  return { infos, collations: (rows.at(0) ?? []).map(String) };
}

export interface StatementOptions {
  database: Database;
  tables: StoredTable[];
  parameters: Parameters;
  /** The collation of the remainder's constants. With no remainder the answer is shown as it comes, all as text. */
  ofConstants?: string;
}

export async function statementOf(
  fetch: Fetch,
  { database, tables, parameters, ofConstants }: StatementOptions,
): Promise<Statement> {
  const isShown = ofConstants === undefined;
  const { inputs, shape } = fetch;
  // A statement has to select something, even if only its rows are counted.
  if (inputs.length === 0) fetch.readable({ sql: '1' });
  const { infos, collations } = await describe(fetch, database);
  const builder = new Builder(tables, ofConstants);
  const values: Value[] = [];
  inputs.forEach((input, i) => {
    if (input.kind === 'protected') values[i] = builder.protected(input, isShown);
    if (input.kind !== 'readable') return;
    values[i] = isShown
      ? { sql: builder.shown(input.field, infos[i]), type: { kind: 'null' } }
      : builder.readable(input, infos[i], collations[i]);
  });

  // The sums come after the fields.
  const sums = [...inputs.entries()].flatMap(([i, input]) => (input.kind === 'sum' ? [{ i, ...input }] : []));
  const terms = sums.map(({ term }) => term);
  const isInSql = shape.kind === 'groups' && shape.way === 'sql';
  const field = builder.fields.length;
  sums.forEach(({ i, term, like }, place) => {
    const { column, table } = term.column;
    const columns = terms.map((each) => each.column.index);
    const recipe: ColumnRecipe = isInSql
      ? { kind: 'summed', field, table: tables.indexOf(table), columns, term: place }
      : { kind: 'loose', field: field + place, isBinary: true, place: `the sum of ${column.name}` };
    values[i] = builder.number(recipe, like === undefined ? decimalsOf(column) : infos[i].decimals, WIDE_DIGITS);
  });

  const { fields, columns } = builder;
  const list = fields.map(({ sql }) => sql);
  if (shape.kind === 'rows') return { sql: `SELECT ${list.join(', ')}${shape.source}${shape.tail}`, columns, values };
  if (terms.length === 0) return { sql: groupedSql(list, shape.grouping), columns, values };
  const sum = { fields, terms, grouping: shape.grouping };
  if (isInSql) return { sql: sqlSumSql(sum, parameters), columns, values };
  return { sql: parameters.scheme === 'packed' ? packedSumSql(sum) : wholeSumSql(sum), columns, values };
}
