// Reads one SELECT. docs/architecture.md says why the parser is Silca's own.
import type { Limit } from '../expression.js';
import { refuse } from '../refusal.js';
import { wholeNumber, windowOf } from './functions.js';
import { jsonColumns } from './json-table.js';
import { Expressions } from './operators.js';
import { QUERY_STARTS, RESERVED } from './primaries.js';
import { Survey } from './survey.js';
import type { Body, Compound, Definition, From, Item, Query, Select, Window } from './syntax.js';
import { Tokens } from './tokens.js';

const OUTER_SIDES = new Map<string, 'left' | 'right'>([
  ['LEFT', 'left'],
  ['RIGHT', 'right'],
]);

export interface Parsed {
  query: Query;
  survey: Survey;
  /** The text without its comments. */
  code: string;
  /** The same without its last LIMIT. */
  uncut: string;
  /** Whether `code` has constants in the place of something that was typed. */
  hasStandIns: boolean;
}

const SELECT_OPTIONS =
  /^(ALL|DISTINCT|DISTINCTROW|HIGH_PRIORITY|STRAIGHT_JOIN|SQL_(\w+_RESULT|(NO_)?CACHE|CALC_FOUND_ROWS))$/;

/** A server cuts the name that it gives an expression here. */
const MAX_NAME_LENGTH = 255;

function onlySelect(): Error {
  return refuse(
    'silca query runs one SELECT, and changes nothing',
    'Use a MySQL client for other statements.',
    'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION',
  );
}

export function isQuery(tokens: Tokens): boolean {
  return [...QUERY_STARTS, '('].some((start) => tokens.sees(start));
}

export function parse(sql: string | Tokens): Parsed {
  const tokens = typeof sql === 'string' ? Tokens.of(sql) : sql;
  if (!isQuery(tokens)) throw onlySelect();
  const parser = new Parser(tokens);
  const query = parser.query();
  const parsed = {
    query,
    survey: new Survey(query),
    code: tokens.codeSince(0),
    uncut: tokens.codeSince(0, parser.lastLimitAt),
    hasStandIns: tokens.hasStandInSince(0),
  };
  // The snapshot needs no locks.
  if (tokens.take('FOR', 'SHARE') || tokens.take('LOCK', 'IN', 'SHARE', 'MODE')) {
    if (!tokens.take('NOWAIT')) tokens.take('SKIP', 'LOCKED');
  }
  const hasEnded = tokens.take(';');
  if (tokens.peek().kind === 'end') return parsed;
  throw hasEnded || tokens.sees('INTO') || tokens.sees('FOR', 'UPDATE') ? onlySelect() : tokens.unexpected();
}

/** The same query with another LIMIT. */
export function limited(parsed: Parsed, count: bigint): Parsed {
  return {
    ...parsed,
    query: { ...parsed.query, limit: { offset: 0n, count } },
    code: `${parsed.uncut} LIMIT ${count}`,
  };
}

function selectOf(items: Item[], from?: From): Select {
  return { kind: 'select', isDistinct: false, items, from, groups: [], hasRollup: false, windows: new Map() };
}

class Parser {
  /** Where the LIMIT of the query that was read last starts, or would. */
  lastLimitAt = 0;
  private readonly expressions: Expressions;

  constructor(private readonly tokens: Tokens) {
    this.expressions = new Expressions(tokens, () => this.query());
  }

  query(): Query {
    const { tokens, expressions } = this;
    return expressions.nested(() => {
      const hasWith = tokens.take('WITH');
      const isRecursive = hasWith && tokens.take('RECURSIVE');
      const definitions = hasWith ? tokens.list(() => this.definition()) : [];
      const body = this.compound(['UNION', 'EXCEPT'], () => this.compound(['INTERSECT'], () => this.term()));
      const order = tokens.take('ORDER', 'BY') ? expressions.sorts() : [];
      this.lastLimitAt = tokens.at;
      return { kind: 'query', definitions, isRecursive, body, order, limit: this.limit() };
    });
  }

  private definition(): Definition {
    const name = this.tokens.name();
    const names = this.columnList();
    this.tokens.expect('AS');
    return { name, names, query: this.tokens.bracketed(() => this.query()) };
  }

  private columnList(): string[] | undefined {
    const { tokens } = this;
    return tokens.sees('(') ? tokens.bracketed(() => tokens.list(() => tokens.name())) : undefined;
  }

  private compound(operators: Compound['operator'][], operand: () => Body): Body {
    const { tokens } = this;
    let left = operand();
    for (let operator = tokens.takeOne(operators); operator; operator = tokens.takeOne(operators)) {
      const keepsAll = tokens.takeOne(['ALL', 'DISTINCT']) === 'ALL';
      left = { kind: 'compound', operator: operator as Compound['operator'], keepsAll, left, right: operand() };
    }
    return left;
  }

  private term(): Body {
    const { tokens } = this;
    if (tokens.sees('(')) return tokens.bracketed(() => this.query());
    if (tokens.take('TABLE')) return selectOf([{ kind: 'star', qualifiers: [] }], this.table());
    if (!tokens.take('VALUES')) return this.select();
    const rows = tokens.list((): Body => {
      tokens.expect('ROW');
      const values = tokens.bracketed(() => tokens.list(() => this.expressions.expression()));
      return selectOf(values.map((value, i) => ({ kind: 'value', value, name: `column_${i}` })));
    });
    return rows.reduce((left, right) => ({ kind: 'compound', operator: 'UNION', keepsAll: true, left, right }));
  }

  /** OFFSET 2 ROWS FETCH FIRST 3 ROWS ONLY */
  private standardLimit(): Limit | undefined {
    const { tokens } = this;
    const rows = (): void => {
      if (!tokens.takeOne(['ROW', 'ROWS'])) throw tokens.unexpected();
    };
    const offset = tokens.take('OFFSET') ? BigInt(wholeNumber(tokens)) : undefined;
    if (offset !== undefined) rows();
    if (!tokens.take('FETCH', 'FIRST') && !tokens.take('FETCH', 'NEXT'))
      return offset === undefined ? undefined : { offset, count: 2n ** 63n };
    const count = tokens.peek().kind === 'number' ? BigInt(wholeNumber(tokens)) : 1n;
    rows();
    tokens.expect('ONLY');
    return { offset: offset ?? 0n, count };
  }

  private limit(): Limit | undefined {
    const { tokens } = this;
    if (!tokens.take('LIMIT')) return this.standardLimit();
    const first = BigInt(wholeNumber(tokens));
    if (tokens.take(',')) return { offset: first, count: BigInt(wholeNumber(tokens)) };
    return { offset: tokens.take('OFFSET') ? BigInt(wholeNumber(tokens)) : 0n, count: first };
  }

  private select(): Select {
    const { tokens, expressions } = this;
    tokens.expect('SELECT');
    const options: string[] = [];
    while (tokens.peek().kind === 'word' && SELECT_OPTIONS.test(tokens.peek().value)) options.push(tokens.next().value);
    const items = tokens.list(() => this.item());
    const from = tokens.take('FROM') && !tokens.take('DUAL') ? this.tables() : undefined;
    const where = tokens.take('WHERE') ? expressions.expression() : undefined;
    const groups = tokens.take('GROUP', 'BY') ? expressions.sorts() : [];
    const hasRollup = groups.length > 0 && tokens.take('WITH', 'ROLLUP');
    const having = tokens.take('HAVING') ? expressions.expression() : undefined;
    const windows = new Map(tokens.take('WINDOW') ? tokens.list(() => this.namedWindow()) : []);
    const isDistinct = options.some((option) => option.startsWith('DISTINCT'));
    return { kind: 'select', isDistinct, items, from, where, groups, hasRollup, having, windows };
  }

  private namedWindow(): [string, Window] {
    const name = this.tokens.name().toLowerCase();
    this.tokens.expect('AS');
    return [name, windowOf(this.expressions)];
  }

  private item(): Item {
    const { tokens } = this;
    const first = tokens.at;
    const qualifiers: string[] = [];
    while (['word', 'name'].includes(tokens.peek().kind) && tokens.peek(1).value === '.') {
      qualifiers.push(tokens.name());
      tokens.next();
    }
    if (tokens.take('*')) return { kind: 'star', qualifiers };

    tokens.at = first;
    const value = this.expressions.expression();
    let name = tokens.codeSince(first).slice(0, MAX_NAME_LENGTH);
    if (value.kind === 'name') name = value.name;
    if (value.kind === 'literal' && value.type !== 'date') name = value.type === 'text' ? value.value : value.sql;
    if (tokens.hasStandInSince(first)) name = tokens.typedSince(first).slice(0, MAX_NAME_LENGTH);
    return { kind: 'value', value, name: this.alias() ?? name };
  }

  private alias(): string | undefined {
    const { tokens } = this;
    const isAnnounced = tokens.take('AS');
    const { kind, value } = tokens.peek();
    if (kind === 'string') return tokens.next().value;
    const startsWindows = value === 'WINDOW' && tokens.peek(2).value === 'AS';
    const isName = kind === 'name' || (kind === 'word' && !RESERVED.has(value) && !startsWindows);
    return isAnnounced || isName ? tokens.name() : undefined;
  }

  /** A comma binds less tightly than JOIN. */
  private tables(): From {
    return this.tokens.list(() => this.joins()).reduce((left, right) => ({ kind: 'join', side: 'inner', left, right }));
  }

  private joins(): From {
    const { tokens } = this;
    for (let left = this.table(); ;) {
      const isNatural = tokens.take('NATURAL');
      const word = tokens.takeOne(['INNER', 'CROSS', 'LEFT', 'RIGHT']);
      const side = (word && OUTER_SIDES.get(word)) || 'inner';
      if (side !== 'inner') tokens.take('OUTER');
      if (isNatural || word) tokens.expect('JOIN');
      else if (!tokens.takeOne(['JOIN', 'STRAIGHT_JOIN'])) return left;

      // An outer join must have a condition, so joins that come before it belong to its right side.
      const right = side === 'inner' || isNatural ? this.table() : this.expressions.nested(() => this.joins());
      const on = !isNatural && tokens.take('ON') ? this.expressions.expression() : undefined;
      const using = !isNatural && !on && tokens.take('USING') ? this.columnList() : undefined;
      if (side !== 'inner' && !isNatural && !on && !using) throw tokens.unexpected();
      left = { kind: 'join', side, left, right, on, using: isNatural ? 'natural' : using };
    }
  }

  private requiredAlias(): string {
    const alias = this.alias();
    if (alias === undefined) throw refuse('a subquery in FROM has no name', 'Give it one, as in (SELECT ...) AS s.');
    return alias;
  }

  private jsonTable(): From {
    const document = this.expressions.expression();
    this.tokens.expect(',');
    const { names, form } = jsonColumns(this.expressions);
    this.tokens.expect(')');
    return { kind: 'json table', document, names, form, alias: this.requiredAlias() };
  }

  private table(): From {
    const { tokens, expressions } = this;
    if (tokens.take('JSON_TABLE', '(')) return this.jsonTable();
    const isLateral = tokens.take('LATERAL', '(');
    if (isLateral || tokens.take('(')) {
      const inner = expressions.nested(() => (expressions.seesQuery() ? this.query() : this.tables()));
      tokens.expect(')');
      if (inner.kind !== 'query') return inner;
      return { kind: 'derived', query: inner, alias: this.requiredAlias(), names: this.columnList(), isLateral };
    }
    const first = tokens.name();
    const [schema, name] = tokens.take('.') ? [first, tokens.name()] : [undefined, first];
    const alias = this.alias();
    const start = tokens.at;
    while (tokens.takeOne(['USE', 'FORCE', 'IGNORE'])) {
      while (tokens.takeOne(['INDEX', 'KEY', 'FOR', 'JOIN', 'ORDER', 'GROUP', 'BY']));
      if (!tokens.take('(', ')') && !this.columnList()) throw tokens.unexpected();
    }
    return { kind: 'table', schema, name, alias, hints: tokens.codeSince(start) };
  }
}
