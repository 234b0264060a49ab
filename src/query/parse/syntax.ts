// A SELECT as it was written.
import type * as E from '../expression.js';

/** A column, after the names of its table and database if it has them. */
export interface Name {
  kind: 'name';
  qualifiers: string[];
  name: string;
}

export type Expr = E.Expression<Name, Query>;
export type Sort = E.Sort<Name, Query>;
export type Window = E.Window<Name, Query>;

export type Item =
  | { kind: 'star'; qualifiers: string[] }
  /** `name` is the alias, or what the server would call it. */
  | { kind: 'value'; value: Expr; name: string };

export type From =
  | { kind: 'table'; schema?: string; name: string; alias?: string; hints: string }
  | { kind: 'derived'; query: Query; alias: string; names?: string[]; isLateral: boolean }
  /** `form` has what follows the document: the text before each column's name, and after the last. */
  | { kind: 'json table'; document: Expr; alias: string; names: string[]; form: string[] }
  | {
      kind: 'join';
      side: 'inner' | 'left' | 'right';
      left: From;
      right: From;
      on?: Expr;
      using?: string[] | 'natural';
    };

export interface Select {
  kind: 'select';
  isDistinct: boolean;
  items: Item[];
  from?: From;
  where?: Expr;
  groups: Sort[];
  hasRollup: boolean;
  having?: Expr;
  windows: Map<string, Window>;
}

export interface Compound {
  kind: 'compound';
  operator: 'UNION' | 'INTERSECT' | 'EXCEPT';
  keepsAll: boolean;
  left: Body;
  right: Body;
}

export interface Definition {
  name: string;
  names?: string[];
  query: Query;
}

export interface Query {
  kind: 'query';
  definitions: Definition[];
  isRecursive: boolean;
  body: Body;
  order: Sort[];
  limit?: E.Limit;
}

export type Body = Select | Compound | Query;
