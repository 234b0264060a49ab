// What has to be fetched for the terms of a query, and turning what comes back into their values.
import type { FieldInfo } from '../mysql/connection.js';
import { POSITION } from '../mysql/schema.js';
import type { ColumnRecipe } from '../read/batch.js';
import type { StoredTable } from '../store/table.js';
import type { Value } from '../table/csv.js';
import type { Blind } from './blind.js';
import { type Protected, columnSql } from './scope.js';
import { type Node, callOf, hasAggregate, isAggregate, isSubquery, some } from './syntax.js';
import type { Term } from './terms.js';
import { type Datum, type Numeric, fromField, numeric, toNumeric } from './values.js';

export interface Batch {
  rows: Value[][];
  fields: FieldInfo[];
}

/** An expression for the server. */
export interface Fetch {
  sql: string;
  /**
   * Its SQL when a group is gathered in stages, if it can be. `gather` gives the SQL for a group's value, from what to
   * take of each block and the aggregate that combines those. With no aggregate, any block's value will do.
   */
  staged?: (gather: (ofBlock: string, combine?: string) => string) => string;
}

type Input =
  | { kind: 'readable' | 'bytes'; field: number }
  | { kind: 'cell'; column: Protected; position: number; field: number }
  | { kind: 'supplied' };

/** Bytes that are equal, and in order, exactly when the values are under their collation. */
export function collationKey(sql: string): string {
  return `WEIGHT_STRING(IF((${sql}) = RTRIM(${sql}), RTRIM(${sql}), ${sql}))`;
}

export class Inputs {
  readonly fetches: Fetch[] = [];
  private readonly inputs: Input[] = [];

  constructor(
    private readonly blind: Blind,
    private readonly hasGroups: boolean,
  ) {}

  /** The value of an expression that the server can evaluate. */
  readable(translated: Node): Term {
    return this.fetched(this.plan(translated));
  }

  /** The same, with the decimals that the server holds for a quotient but does not show. */
  operand(translated: Node): Term {
    const shown = this.readable(translated);
    if (!some(translated, (node) => node.operator === '/' || callOf(node)?.name === 'AVG')) return shown;
    const held = this.fetched(wrapped(this.plan(translated), (sql) => `CAST(${sql} AS DECIMAL(65, 30))`));
    return (values) => {
      const value = shown(values);
      return value === null || typeof value === 'string' || value.float
        ? value
        : numeric(held(values) as Numeric, value.shown);
    };
  }

  fetched(fetch: Fetch): Term {
    return this.term({ kind: 'readable', field: this.field(fetch) });
  }

  collated(translated: Node): Term {
    return this.term({ kind: 'bytes', field: this.field(wrapped(this.plan(translated), collationKey)) });
  }

  cell(column: Protected): Term {
    const [position, field] = [POSITION, column.column.name].map((name) =>
      this.field({ sql: columnSql(column.relation, name) }),
    );
    return this.term({ kind: 'cell', column, position, field });
  }

  /** The value that a group of equal fingerprints has, from one of its rows. */
  sample(column: Protected): Term {
    const [position, cell] = [POSITION, column.column.name].map((name) => columnSql(column.relation, name));
    const least = aggregateFetch('MIN', `CONCAT(CAST(LPAD(HEX(${position}), 16, '0') AS BINARY), ${cell})`);
    return this.term({
      kind: 'cell',
      column,
      position: this.field(wrapped(least, (sql) => `CONV(LEFT(${sql}, 16), 16, 10)`)),
      field: this.field(wrapped(least, (sql) => `SUBSTRING(${sql}, 17)`)),
    });
  }

  /** Reserves a place among the values, for the caller to fill. */
  supplied(): number {
    return this.inputs.push({ kind: 'supplied' }) - 1;
  }

  /** What to decrypt of a statement whose first fields are the fetches. */
  recipes(tables: StoredTable[]): ColumnRecipe[] {
    return this.cells().map(({ column: { table, index, column }, position, field }) => ({
      kind: column.treatment === 'encrypt' ? 'encrypted' : 'sealed',
      table: tables.indexOf(table),
      column: index,
      position,
      field,
    }));
  }

  values({ rows, fields }: Batch): Datum[][] {
    const cells = this.cells();
    const valueOf = (input: Input, row: Value[]): Datum => {
      if (input.kind === 'supplied') return null;
      if (input.kind !== 'cell')
        return input.kind === 'bytes' ? row[input.field] : fromField(row[input.field], fields[input.field]);
      const text = row[fields.length + cells.indexOf(input)];
      const { column } = input.column;
      return text !== null && column.type === 'number' ? numeric(toNumeric(text), column.decimals) : text;
    };
    return rows.map((row) => this.inputs.map((input) => valueOf(input, row)));
  }

  private cells(): Extract<Input, { kind: 'cell' }>[] {
    return this.inputs.filter((input) => input.kind === 'cell');
  }

  private plan(node: Node): Fetch {
    const { query } = this.blind.scope;
    const sql = query.sql(node);
    // An aggregate in a subquery may be of this query's rows, and the parser can take DISTINCT for a function.
    if (some(node, (inner) => isSubquery(inner) || callOf(inner)?.name === 'DISTINCT')) return { sql };
    // With no groups and no rows, there would be no block to take such a value from.
    if (!hasAggregate(node)) return { sql, staged: this.hasGroups ? (gather) => gather(sql) : undefined };
    const call = isAggregate(node) ? callOf(node) : undefined;
    // A quotient has hidden decimals, which a sum for each block would lose.
    const isStageable =
      call &&
      /^(COUNT|SUM|AVG|MIN|MAX)$/.test(call.name) &&
      !call.isDistinct &&
      !some(node, ({ operator }) => operator === '/');
    return isStageable ? aggregateFetch(call.name, query.sql(call.args[0])) : { sql };
  }

  private field(fetch: Fetch): number {
    const known = this.fetches.findIndex(({ sql }) => sql === fetch.sql);
    return known >= 0 ? known : this.fetches.push(fetch) - 1;
  }

  /** Asking for the same field twice costs one decryption. */
  private term(input: Input & { field: number }): Term {
    const known = this.inputs.findIndex(
      (other) => other.kind === input.kind && 'field' in other && other.field === input.field,
    );
    const place = known >= 0 ? known : this.inputs.push(input) - 1;
    return Object.assign((values: Datum[]) => values[place], {
      column: 'column' in input ? input.column.column : undefined,
    });
  }
}

function wrapped({ sql, staged }: Fetch, wrap: (sql: string) => string): Fetch {
  return { sql: wrap(sql), staged: staged && ((gather) => wrap(staged(gather))) };
}

export function aggregateFetch(name: string, argument: string): Fetch {
  const sql = `${name}(${argument})`;
  const stages: Record<string, Fetch['staged']> = {
    COUNT: (gather) => `COALESCE(${gather(sql, 'SUM')}, 0)`,
    SUM: (gather) => gather(sql, 'SUM'),
    MIN: (gather) => gather(sql, 'MIN'),
    MAX: (gather) => gather(sql, 'MAX'),
    AVG: (gather) => `${gather(`SUM(${argument})`, 'SUM')} / ${gather(`COUNT(${argument})`, 'SUM')}`,
  };
  return { sql, staged: stages[name] };
}
