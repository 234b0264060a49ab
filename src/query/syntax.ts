// The only file that knows node-sql-parser. The rest sees its tree through the loose types here.
import { createRequire } from 'node:module';
import { quoted } from '../wording.js';
import { QueryText, refuse } from './text.js';

export interface Node {
  type?: string;
  operator?: string;
  left?: Node;
  right?: Node;
  expr?: Node;
  value?: unknown;
  parentheses?: boolean;
  [other: string]: unknown;
}

export interface FromItem {
  db?: string | null;
  table?: string;
  as?: string | null;
  on?: Node;
  using?: (Node | string)[];
  expr?: Node;
}

export interface Select extends Node {
  distinct?: string | null;
  columns: { expr: Node; as?: string | null }[];
  from?: FromItem[] | null;
  where?: Node | null;
  groupby?: { columns?: Node[] | null; modifiers?: unknown[] } | null;
  having?: Node | null;
  orderby?: { expr: Node; type?: string | null }[] | null;
  limit?: { seperator?: string; value: Node[] } | null;
}

interface Parser {
  astify(sql: string, options: object): Select | Select[];
  sqlify(tree: Node, options: object): string;
  exprToSQL(node: Node, options: object): string;
}

const DIALECT = { database: 'mysql' };
const AGGREGATES = /^(COUNT|SUM|AVG|MIN|MAX|GROUP_CONCAT|STD\w*|VAR(IANCE|_POP|_SAMP)|BIT_(AND|OR|XOR)|JSON_\w+AGG)$/;

export class Query {
  readonly text: QueryText;
  readonly tree: Select;
  private readonly parser: Parser;
  private readonly inserted: string[] = [];

  constructor(sql: string) {
    this.parser = new (
      createRequire(import.meta.url)('node-sql-parser/build/mysql.js') as { Parser: new () => Parser }
    ).Parser();
    this.text = new QueryText(sql);
    let statements: Select[];
    try {
      statements = [this.parser.astify(this.text.masked, DIALECT)].flat();
    } catch (error) {
      const offset = (error as { location?: { start: { offset: number } } }).location?.start.offset ?? 0;
      const place = offset < this.text.masked.length ? `at ${quoted(this.text.from(offset))}` : 'at its end';
      throw refuse(`cannot read the query ${place}`, 'Check its syntax. A name that is a keyword needs `backticks`.');
    }
    [this.tree] = statements;
    if (statements.length !== 1 || this.tree.type !== 'select' || (this.tree.into as Node | undefined)?.position) {
      throw refuse('silca query runs one SELECT, and changes nothing', 'Use a MySQL client for other statements.');
    }
  }

  /** A node that stands for finished SQL. */
  raw(sql: string): Node {
    return { type: 'origin', value: `SILCA_RAW_${this.inserted.push(sql) - 1}_` };
  }

  /** The text of a number, a string or a date that is written out in the query. */
  literal({ type = '', value }: Node): string | undefined {
    if (type === 'number') return this.text.real(Number(value));
    return /^(single_quote_string|natural_string|date)$/.test(type) ? this.text.real(String(value)) : undefined;
  }

  sql(node: Node): string {
    return this.finish(
      node.type === 'select' ? this.parser.sqlify(node, DIALECT) : this.parser.exprToSQL(node, DIALECT),
    );
  }

  /** `FROM ... WHERE ...`, or nothing. */
  sourceSql(from: Select['from'], where: Select['where']): string {
    return this.sql({ type: 'select', columns: [{ expr: { type: 'number', value: 1 } }], from, where })
      .slice('SELECT 1'.length)
      .trim();
  }

  private finish(masked: string): string {
    // Every odd piece is the number of an insert.
    const pieces = masked.split(/SILCA_RAW_(\d+)_/);
    return pieces.map((piece, i) => (i % 2 === 1 ? this.inserted[Number(piece)] : this.text.unmask(piece))).join('');
  }
}

export function isNode(value: unknown): value is Node {
  return typeof value === 'object' && value !== null;
}

/** Whether the node, or any below it, passes the test. `enter` can keep the search out of some. */
export function some(
  node: unknown,
  test: (node: Node) => boolean,
  enter: (node: Node) => boolean = () => true,
): boolean {
  return isNode(node) && (test(node) || (enter(node) && Object.values(node).some((child) => some(child, test, enter))));
}

/** Copies a tree. Where `change` gives a node, that takes the place of the whole branch. */
export function rewrite<T>(tree: T, change: (node: Node) => Node | undefined): T {
  if (Array.isArray(tree)) return tree.map((item: unknown) => rewrite(item, change)) as T;
  if (!isNode(tree)) return tree;
  return (change(tree) ??
    Object.fromEntries(Object.entries(tree).map(([key, child]) => [key, rewrite(child, change)]))) as T;
}

export function binary(operator: string, left: Node, right: Node): Node {
  return { type: 'binary_expr', operator, left, right, parentheses: true };
}

export function operatorOf(node: Node): string | undefined {
  return node.operator?.toUpperCase();
}

export function listOf(node: Node | undefined): Node[] {
  return node?.type === 'expr_list' ? (node.value as Node[]) : [];
}

/** The name, in upper case, and the arguments of a call. */
export function callOf(node: Node): { name: string; args: Node[]; isDistinct: boolean } | undefined {
  const args = node.args as Node | undefined;
  if (node.type === 'aggr_func') {
    const list = args?.expr?.type === 'expr_list' ? listOf(args.expr) : [args?.expr ?? {}];
    return { name: String(node.name).toUpperCase(), args: list, isDistinct: Boolean(args?.distinct) };
  }
  if (node.type !== 'function') return undefined;
  return {
    name: String((node.name as { name: Node[] }).name[0].value).toUpperCase(),
    args: listOf(args),
    isDistinct: false,
  };
}

export function isAggregate(node: Node): boolean {
  return AGGREGATES.test(callOf(node)?.name ?? '') && !node.over;
}

export function isSubquery(node: Node): boolean {
  return node.type === 'select';
}

export function hasAggregate(node: unknown): boolean {
  return some(node, isAggregate, (inner) => !isSubquery(inner));
}

/** The branches of a CASE: each result, with its condition unless it is the ELSE. */
export function branchesOf(node: Node): { cond?: Node; result: Node }[] {
  return node.args as { cond?: Node; result: Node }[];
}
