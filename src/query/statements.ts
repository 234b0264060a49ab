// From fetches to the statements that are sent, and to how their answers are read. The server says what type each
// readable expression has, in answer to the same statement with LIMIT 0.
import { damaged } from '../base/errors.js';
import type { Parameters } from '../engine/parameters.js';
import type { Database } from '../mysql/connect/connection.js';
import { type FieldInfo, isSignedInteger, typeOfField } from '../mysql/connect/protocol.js';
import { type ColumnRecipe, type Integers, plainRecipe } from '../read/batch.js';
import type { StoredTable } from '../store/description.js';
import { decimalsOf, typeOf } from '../table/columns.js';
import { ignoresPadding } from '../types/collations.js';
import { type ExactType } from '../types/type.js';
import { Dialect } from './local/dialect.js';
import type { Storage } from './local/engine.js';
import { RANK_DIGITS, storedValue } from './local/stored.js';
import { NARROW_DIGITS, SESSION_COLLATION, type Value, WIDE_DIGITS } from './local/values.js';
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
    private readonly dialect?: Dialect,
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

  exact(recipe: ColumnRecipe, type: ExactType, isNarrow: boolean = type.digits <= NARROW_DIGITS): Value {
    const integers: Integers = { decimals: type.scale, width: isNarrow ? 8 : 16 };
    return { sql: this.add({ ...recipe, integers }), type: { ...type, held: type.scale } };
  }

  protected({ column: { table, index, column }, position, cell }: Extract<Input, { kind: 'protected' }>): Value {
    const kind = column.treatment === 'encrypt' ? 'encrypted' : 'sealed';
    const origin = {
      table: this.tables.indexOf(table),
      column: index,
      position: this.indexOf(position),
      field: this.indexOf(cell),
    };
    const type = typeOf(column);
    if (!this.dialect) return { sql: this.add({ kind, ...origin }), type: { kind: 'null' } };
    if (type.kind === 'exact') return this.exact({ kind, ...origin }, type);
    return storedValue(this.add({ kind, ...origin }), type, this.dialect);
  }

  /** As the server spells it. */
  shown(field: Field, info: FieldInfo): string {
    return this.add(plainRecipe(info, this.indexOf(field)));
  }

  readable({ field, isCompared }: Extract<Input, { kind: 'readable' }>, info: FieldInfo, collation: string): Value {
    const recipe = (wrap = (sql: string): string => sql, kind: 'text' | 'bytes' = 'text'): ColumnRecipe => ({
      kind,
      field: this.indexOf(wrapped(field, wrap)),
    });
    const key = (wrap: (sql: string) => string, kind?: 'bytes'): string | undefined =>
      isCompared ? this.add(recipe(wrap, kind)) : undefined;

    const type = typeOfField(info, collation);
    if (type.kind === 'exact') {
      // The server calls YEAR(x) a YEAR too, and shows it with no leading zeros.
      const own: ExactType = field.isColumn ? type : { ...type, width: field.width, is: undefined };
      const value = this.exact(recipe(), own, isSignedInteger(info) || undefined);
      const isChoice = this.dialect?.habits.showsBranches && field.isChoice && type.scale > 0 && !isCompared;
      return isChoice ? { ...value, spelling: this.shown(field, info) } : value;
    }
    if (type.kind === 'double') return { sql: `CAST(${this.add(recipe((sql) => `(${sql} * 1e0)`))} AS DOUBLE)`, type };
    const sql = this.shown(field, info);
    // An expression of bits may come as its digits.
    if (type.kind === 'bit' && !field.isColumn) return { sql, type: { kind: 'other', name: 'bit', isBinary: true } };
    if (type.kind === 'time') return { sql, type: { ...type, isComputed: !field.isColumn } };
    if (type.kind !== 'text') return { sql, type };

    // The weight of an ENUM itself is its place.
    const plain = (text: string): string => (type.list ? `CONCAT(${text})` : text);
    const yields = collation === this.dialect?.constants && !field.isColumn;
    return {
      sql,
      type: {
        ...type,
        collation: yields ? SESSION_COLLATION : collation,
        countsExactly: this.dialect?.habits.countsMembersExactly,
      },
      key: key((text) => `WEIGHT_STRING(${ignoresPadding(collation) ? `RTRIM(${text})` : plain(text)})`, 'bytes'),
      rank: type.list && key((member) => `LPAD(CAST(${member} AS UNSIGNED), ${RANK_DIGITS}, '0')`),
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
  const isText = (info: FieldInfo): boolean => typeOfField(info).kind === 'text';
  if (!infos.some(isText)) return { infos, collations: [] };
  const asked = infos.map((info, i) => (isText(info) ? `COLLATION(MAX(c${i}))` : 'NULL'));
  const rows = await database.query(`SELECT ${asked.join(', ')} FROM (${probeSql(named, fetch)}) AS empty_rows`);
  return { infos, collations: (rows.at(0) ?? []).map(String) };
}

export interface StatementOptions {
  database: Database;
  tables: StoredTable[];
  parameters: Parameters;
  /** That of the remainder. With no remainder the answer is shown as it comes, all as text. */
  dialect?: Dialect;
}

export async function statementOf(
  fetch: Fetch,
  { database, tables, parameters, dialect }: StatementOptions,
): Promise<Statement> {
  const isShown = dialect === undefined;
  const { inputs, shape } = fetch;
  // A statement has to select something, even if only its rows are counted.
  if (inputs.length === 0) fetch.readable({ sql: '1' });
  const { infos, collations } = await describe(fetch, database);
  const builder = new Builder(tables, dialect);
  const values: Value[] = [];
  inputs.forEach((input, i) => {
    if (input.kind === 'protected') values[i] = builder.protected(input);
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
    const scale = like === undefined ? decimalsOf(column) : infos[i].decimals;
    values[i] = builder.exact(recipe, { kind: 'exact', scale, digits: WIDE_DIGITS });
  });

  const { fields, columns } = builder;
  const list = fields.map(({ sql }) => sql);
  if (shape.kind === 'rows') return { sql: `SELECT ${list.join(', ')}${shape.source}${shape.tail}`, columns, values };
  if (terms.length === 0) return { sql: groupedSql(list, shape.grouping), columns, values };
  const sum = { fields, terms, grouping: shape.grouping };
  if (isInSql) return { sql: sqlSumSql(sum, parameters), columns, values };
  return { sql: parameters.scheme === 'packed' ? packedSumSql(sum) : wholeSumSql(sum), columns, values };
}
