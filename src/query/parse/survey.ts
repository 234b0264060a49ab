// What a query's text shows before any name is bound: the tables to look up, and what it could give away.
import type { Usage } from '../../mysql/trust/checked.js';
import { fold } from '../../table/names.js';
import { checkLimit } from '../limits.js';
import type { Body, Expr, From, Query, Sort } from './syntax.js';

export interface TableName {
  schema?: string;
  name: string;
}

export class Survey implements Usage {
  readonly tables: TableName[] = [];
  hasConstants = false;
  private readonly written = new Set<string>();
  private mentionsAll = false;
  private depth = 0;

  constructor(query?: Query) {
    if (query) this.body(query, []);
  }

  /** That of both queries together. */
  with(other: Survey): Survey {
    const both = new Survey();
    for (const { tables, written, hasConstants, mentionsAll } of [this, other]) {
      both.tables.push(...tables);
      for (const name of written) both.written.add(name);
      both.hasConstants ||= hasConstants;
      both.mentionsAll ||= mentionsAll;
    }
    return both;
  }

  mentions(column: string): boolean {
    return this.mentionsAll || this.names(column);
  }

  /** Whether it does so by name, and not just with `*`. */
  names(column: string): boolean {
    return this.written.has(fold(column));
  }

  /** This is the first walk of the tree, so it keeps the others from running out of stack. */
  private below<Branch>(branches: Branch[], visit: (branch: Branch) => void): void {
    this.depth++;
    checkLimit('chain', this.depth);
    for (const branch of branches) visit(branch);
    this.depth--;
  }

  /** `defined` has the names that WITH has given, which are no tables. */
  private body(body: Body, defined: string[]): void {
    switch (body.kind) {
      case 'compound':
        return this.below([body.left, body.right], (side) => this.body(side, defined));
      case 'query': {
        const names = body.definitions.map(({ name }) => name.toLowerCase());
        body.definitions.forEach(({ query }, i) =>
          this.body(query, [...defined, ...names.slice(0, i + Number(body.isRecursive))]),
        );
        this.sorts(body.order, [...defined, ...names]);
        return this.body(body.body, [...defined, ...names]);
      }
      case 'select': {
        const items = body.items.flatMap((item) => (item.kind === 'value' ? [item.value] : []));
        this.mentionsAll ||= items.length < body.items.length;
        const windows = [...body.windows.values()];
        for (const expr of [...items, body.where, body.having, ...windows.flatMap(({ partition }) => partition)]) {
          if (expr) this.expression(expr, defined);
        }
        this.sorts([...body.groups, ...windows.flatMap(({ order }) => order)], defined);
        if (body.from) this.from(body.from, defined);
      }
    }
  }

  /** A number here is the position of a column, and is compared with nothing. */
  private sorts(sorts: Sort[], defined: string[]): void {
    for (const { value } of sorts) if (value.kind !== 'literal') this.expression(value, defined);
  }

  private from(from: From, defined: string[]): void {
    if (from.kind === 'derived') return this.body(from.query, defined);
    if (from.kind === 'json table') {
      this.hasConstants = true;
      return this.expression(from.document, defined);
    }
    if (from.kind === 'table') {
      if (from.schema !== undefined || !defined.includes(from.name.toLowerCase())) this.tables.push(from);
      return;
    }
    if (from.using === 'natural') this.mentionsAll = true;
    else for (const name of from.using ?? []) this.written.add(fold(name));
    if (from.on) this.expression(from.on, defined);
    this.below([from.left, from.right], (side) => this.from(side, defined));
  }

  private expression(expr: Expr, defined: string[]): void {
    if (expr.kind === 'name') {
      this.written.add(fold(expr.name));
      return;
    }
    if (expr.kind === 'literal') {
      this.hasConstants ||= expr.type !== 'null';
      return;
    }
    this.below(expr.args, (arg) => this.expression(arg, defined));
    if (expr.kind === 'subquery') this.body(expr.query, defined);
    if (expr.kind !== 'aggregate') return;
    for (const key of expr.over?.partition ?? []) this.expression(key, defined);
    this.sorts([...expr.order, ...(expr.over?.order ?? [])], defined);
  }
}
