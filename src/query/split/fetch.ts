import type { Field } from '../server/fields.js';
import type { Term } from '../server/linear.js';
import { cellSql, positionSql } from '../server/print.js';
import type { Grouping, Way } from '../server/sum.js';
import { type Column, type FetchedSource, type Protected, columnOf } from '../tree.js';

/** A column that a fetch gives the remainder. */
export type Input =
  /** `isCompared` unless it is only shown. Text then travels with its sort key. */
  | { kind: 'readable'; field: Field; isCompared: boolean }
  | { kind: 'protected'; column: Protected; position: Field; cell: Field }
  /** What the server adds up. It has the decimals of `like`, or else its column's. */
  | { kind: 'sum'; term: Term; like?: string };

/** Rows, with what follows their WHERE, or groups. */
export type Shape = { kind: 'rows'; source: string; tail: string } | { kind: 'groups'; grouping: Grouping; way: Way };

/** One statement for the server. Its select list grows as the remainder asks for things. */
export class Fetch {
  readonly source: FetchedSource;
  readonly inputs: Input[] = [];
  /** What to tell a user for whom this turns out to be very many rows. */
  advice: string[] = [];
  private readonly indexes = new Map<string, number>();

  /** `tables` names what it reads, for messages. */
  constructor(
    id: number,
    public shape: Shape,
    readonly tables: string[],
  ) {
    this.source = { kind: 'fetched', id };
  }

  readable(field: Field, isCompared = true): Column {
    const column = this.add(field.sql, { kind: 'readable', field, isCompared });
    const input = this.inputs[column.index];
    if (input.kind === 'readable') input.isCompared ||= isCompared;
    return column;
  }

  protected(
    column: Protected,
    position: Field = { sql: positionSql(column) },
    cell: Field = { sql: cellSql(column) },
  ): Column {
    return this.add(`protected ${cell.sql}`, { kind: 'protected', column, position, cell });
  }

  sum(term: Term, like?: string): Column {
    return this.add(`sum ${cellSql(term.column)} ${term.weight} ${like}`, { kind: 'sum', term, like });
  }

  /** Two fetches with the same `rows` can be one statement. */
  rows(isVolatile: boolean): string {
    const { shape } = this;
    if (shape.kind === 'rows' && !isVolatile) return shape.source + shape.tail;
    // Two draws of RAND() must not become one, and a sum has room for only some fields. So these must be alike in all
    // that they ask for, as they are where a WITH query is used twice.
    return JSON.stringify([shape, ...this.indexes.keys()]);
  }

  /** Takes on the inputs of a fetch of the same rows, and returns their places here. */
  absorb(other: Fetch): number[] {
    return [...other.indexes].map(([identity, index]) => {
      const input = other.inputs[index];
      const column =
        input.kind === 'readable' ? this.readable(input.field, input.isCompared) : this.add(identity, input);
      return column.index;
    });
  }

  private add(identity: string, input: Input): Column {
    if (!this.indexes.has(identity)) {
      this.indexes.set(identity, this.inputs.length);
      this.inputs.push(input);
    }
    return columnOf(this.source, this.indexes.get(identity) as number);
  }
}

/** Where a fetch's inputs are to be found: in the answer to its own statement, or to that of an earlier one. */
export interface Share {
  id: number;
  host: Fetch;
  places: number[];
}

/** Has the first fetch of some rows bring what the later ones want of them. */
export function shareRows(fetches: Fetch[], isVolatile: boolean): Share[] {
  const hosts = new Map<string, Fetch>();
  return fetches.map((fetch) => {
    const { id } = fetch.source;
    const rows = fetch.rows(isVolatile);
    const host = hosts.get(rows);
    if (host) return { id, host, places: host.absorb(fetch) };
    hosts.set(rows, fetch);
    return { id, host: fetch, places: [...fetch.inputs.keys()] };
  });
}
