// Spells what a server with no key can work out: readable columns, NULLs, and equality of fingerprints.
// Whatever needs the key has no spelling, and gives undefined. Nothing else decides what the server is sent.
import { fingerprint } from '../../engine/envelope.js';
import { POSITION, fingerprintColumn } from '../../mysql/catalog/schema.js';
import { qualified } from '../../mysql/catalog/snapshot.js';
import { hex, identifier } from '../../mysql/sql.js';
import { typeOf } from '../../table/columns.js';
import { equalityOf } from '../../types/fingerprints.js';
import { keyOfConstant } from '../constants.js';
import { frameSql, number, raw } from '../expression.js';
import {
  type Aggregate,
  type Call,
  type Expr,
  type Joined,
  type Protected,
  type Query,
  type Rows,
  type Select,
  type Sort,
  type Source,
  type Subquery,
  contains,
  expressionsOf,
  needsOfQuery,
  protectedIn,
  rewrite,
  sourcesOf,
  widthOf,
} from '../tree.js';

type Sql = string | undefined;

const EQUALITIES = ['=', '<>', '<=>', 'IN'];

/** Puts the parts between the pieces of the form, if all have a spelling. */
function fill(form: readonly string[], parts: Sql[]): Sql {
  if (parts.includes(undefined)) return undefined;
  return form.map((piece, i) => piece + (parts.at(i) ?? '')).join('');
}

/** A template whose result is undefined if any of its parts is. */
function sql(form: TemplateStringsArray, ...parts: Sql[]): Sql {
  return fill(form, parts);
}

function list(parts: Sql[], separator = ', '): Sql {
  return parts.includes(undefined) ? undefined : parts.join(separator);
}

function clause(words: string, parts: Sql[], separator?: string): Sql {
  return parts.length === 0 ? '' : sql` ${words} ${list(parts, separator)}`;
}

/** In GROUP BY or ORDER BY, a server would read it as a position. */
export function isSignedLiteral(expr: Expr): boolean {
  return expr.kind === 'literal' || (expr.kind === 'call' && expr.name === 'NEGATE' && isSignedLiteral(expr.args[0]));
}

export function aliasOf({ alias, id }: Source): string {
  return alias ?? `s${id}`;
}

function columnName(index: number): string {
  return `silca_${index}`;
}

export function cellSql({ source, column }: Protected): string {
  return `${aliasOf(source)}.${identifier(column.name)}`;
}

/** Another SQL column of its table. */
export function siblingSql({ source }: Protected, name: string): string {
  return `${aliasOf(source)}.${name}`;
}

export function positionSql(column: Protected): string {
  return siblingSql(column, POSITION);
}

export class Printer {
  private readonly known = new WeakMap<Expr | Query, Sql>();

  /**
   * The `secrets` have no spelling either. With no key it spells protected columns as any other: such text only tells
   * expressions apart, and is never sent.
   */
  constructor(
    private readonly fingerprintKey?: Uint8Array,
    private readonly secrets = new Set<Expr>(),
  ) {}

  expression(expr: Expr): Sql {
    if (!this.known.has(expr)) this.known.set(expr, this.spell(expr));
    return this.known.get(expr);
  }

  /** For places where all that matters is which values are equal. */
  identity(expr: Expr): Sql {
    return this.hashOf(expr) ?? this.expression(expr);
  }

  /** Its columns are numbered. A name that the user's text gave could hold a protected constant. */
  query(query: Query): Sql {
    if (!this.known.has(query))
      this.known.set(
        query,
        this.spellQuery(query, (item) => this.expression(item)),
      );
    return this.known.get(query);
  }

  /** ` FROM ... WHERE ...`, or nothing. */
  rows({ from, conditions }: Rows): Sql {
    const tables = from.length === 0 && conditions.length > 0 ? ['DUAL'] : from.map((item) => this.joined(item));
    return sql`${clause('FROM', tables)}${clause(
      'WHERE',
      conditions.map((each) => this.expression(each)),
      ' AND ',
    )}`;
  }

  /** ` ORDER BY ... LIMIT ...`, or nothing. */
  tail({ order, limit }: Pick<Select, 'order' | 'limit'>): Sql {
    return sql`${clause('ORDER BY', this.sorts(order))}${limit ? ` LIMIT ${limit.offset}, ${limit.count}` : ''}`;
  }

  joined(item: Joined): Sql {
    const product = (items: Joined[]): Sql =>
      items.length === 1 && items[0].kind !== 'left join'
        ? this.joined(items[0])
        : sql`(${list(
            items.map((each) => this.joined(each)),
            ' CROSS JOIN ',
          )})`;
    switch (item.kind) {
      case 'table':
        return `${qualified(item.name, item.schema)} AS ${aliasOf(item)} ${item.hints}`.trim();
      case 'given':
        return this.fingerprintKey ? undefined : aliasOf(item);
      case 'recursion':
        return `${item.name} AS ${aliasOf(item)}`;
      case 'derived': {
        const { query, recursion } = item;
        const inner = recursion
          ? sql`WITH RECURSIVE ${recursion} AS (${this.query(query)}) SELECT * FROM ${recursion}`
          : this.query(query);
        return sql`${item.isLateral ? 'LATERAL ' : ''}(${inner}) AS ${aliasOf(item)}`;
      }
      case 'json table': {
        const names = item.form.slice(1).map((_, i) => columnName(i));
        return sql`JSON_TABLE(${this.expression(item.document)}, ${fill(item.form, names)}) AS ${aliasOf(item)}`;
      }
      case 'left join': {
        const on = list(
          item.right.conditions.map((each) => this.expression(each)),
          ' AND ',
        );
        return sql`${product(item.left)} LEFT JOIN ${product(item.right.from)} ON ${on === '' ? 'TRUE' : on}`;
      }
      case 'fetched':
      case 'grouped':
        return undefined;
    }
  }

  private spellQuery(query: Query, spellItem: (item: Expr) => Sql): Sql {
    if (query.kind === 'compound') {
      const { left, right, operator, keepsAll } = query;
      const side = (inner: Query, isBare: boolean): Sql =>
        isBare || (inner.kind === 'select' && !inner.limit && inner.order.length === 0)
          ? this.spellQuery(inner, spellItem)
          : sql`(${this.spellQuery(inner, spellItem)})`;
      const continues = left.kind === 'compound' && operator !== 'INTERSECT';
      return sql`${side(left, continues)} ${operator}${keepsAll ? ' ALL' : ''} ${side(right, false)}`;
    }
    const { isDistinct, items, rows, groups, hasRollup, having } = query;
    const named = items.map((item, i) => sql`${spellItem(item)} AS ${columnName(i)}`);
    const grouping = clause(
      'GROUP BY',
      this.sorts(groups, (value) => this.identity(value)),
    );
    const filter = having ? sql` HAVING ${this.having(having, query)}` : '';
    const rest = sql`${grouping}${hasRollup ? ' WITH ROLLUP' : ''}${filter}${this.tail(query)}`;
    return sql`SELECT ${isDistinct ? 'DISTINCT ' : ''}${list(named)}${this.rows(rows)}${rest}`;
  }

  /** HAVING sees only the columns that are selected or grouped, so a selected expression goes by its name. */
  private having(having: Expr, select: Select): Sql {
    if (!this.fingerprintKey) return this.expression(having);
    const spellings = select.items.map((item) => this.expression(item));
    const byName = rewrite(having, (inner) => {
      if (inner.kind === 'aggregate' || inner.kind === 'literal' || inner.kind === 'column') return inner;
      const index = this.expression(inner) === undefined ? -1 : spellings.indexOf(this.expression(inner));
      return index < 0 ? undefined : raw(columnName(index));
    });
    return hasLooseColumn(byName, select) ? undefined : this.expression(byName);
  }

  private sorts(sorts: Sort[], spell = (value: Expr): Sql => this.expression(value)): Sql[] {
    const key = (value: Expr): Sql => (isSignedLiteral(value) ? 'NULL' : spell(value));
    return sorts.map(({ value, isDescending }) => sql`${key(value)}${isDescending ? ' DESC' : ''}`);
  }

  private spell(expr: Expr): Sql {
    if (this.secrets.has(expr)) return undefined;
    switch (expr.kind) {
      case 'literal':
        return expr.sql;
      case 'column': {
        const { source, index } = expr;
        if (source.kind !== 'table') return this.joined(source) && `${aliasOf(source)}.${columnName(index)}`;
        if (source.protection[index] && this.fingerprintKey) return undefined;
        return `${aliasOf(source)}.${identifier(source.table.names[index])}`;
      }
      case 'call':
        return fill(expr.form, this.operands(expr));
      case 'aggregate':
        return this.aggregate(expr);
      case 'subquery':
        return this.subquery(expr);
    }
  }

  private operands({ name, args }: Call): Sql[] {
    if (name === 'IS NULL') return args.map((arg) => this.nullnessOf(arg));
    const hashed = EQUALITIES.includes(name) ? args.find((arg) => this.hashOf(arg)) : undefined;
    const column = hashed && protectedIn(hashed);
    return args.map((arg) => (column ? this.hashBeside(column, arg) : this.expression(arg)));
  }

  private aggregate({ name, args, isDistinct, order, separator, over }: Aggregate): Sql {
    const counted = (arg: Expr): Sql => (isDistinct ? this.identity(arg) : this.nullnessOf(arg));
    const operands = args.map((arg) => (name === 'COUNT' ? counted(arg) : this.expression(arg)));
    const inner = sql`${isDistinct ? 'DISTINCT ' : ''}${name === 'COUNT' && args.length === 0 ? '*' : list(operands)}`;
    const sorted = clause('ORDER BY', this.sorts(order));
    const call =
      name.startsWith('PERCENTILE_') && order.length > 0
        ? sql`${name}(${inner}) WITHIN GROUP (${sorted})`
        : sql`${name}(${inner}${sorted}${separator ? ` SEPARATOR ${separator.sql}` : ''})`;
    if (!over) return call;
    const partition = clause(
      'PARTITION BY',
      over.partition.map((key) => this.identity(key)),
    );
    return sql`${call} OVER (${partition}${clause('ORDER BY', this.sorts(over.order))} ${over.frame ? frameSql(over.frame) : ''})`;
  }

  private subquery({ test, operator, args, query }: Subquery): Sql {
    // An outer query's aggregate, spelt in here, could be taken for this one's.
    const outer = needsOfQuery(query);
    const isOuter = (expr: Expr): boolean => expr.kind === 'aggregate' && outer.has(expr.owner ?? 0);
    if (this.fingerprintKey && expressionsOf(query).some((expr) => contains(expr, isOuter, true))) return undefined;
    if (test === 'scalar') return sql`(${this.query(query)})`;
    if (test === 'exists') return sql`EXISTS (${this.query(query)})`;

    const isIn = test === 'any' && operator === '=';
    const hash = isIn && widthOf(query) === 1 ? this.hashOf(args[0]) : undefined;
    const beside = (item: Expr): Sql =>
      protectedIn(item) ? this.hashBeside(protectedIn(args[0]) as Protected, item) : undefined;
    if (hash) return sql`(${hash} IN (${this.spellQuery(query, beside)}))`;
    const comparison = isIn ? 'IN' : `${operator} ${test.toUpperCase()}`;
    return sql`((${list(args.map((arg) => this.expression(arg)))}) ${comparison} (${this.query(query)}))`;
  }

  /** What is NULL just where the expression is. A sealed column hides its NULLs. */
  private nullnessOf(expr: Expr): Sql {
    const found = protectedIn(expr);
    if (found?.column.treatment === 'encrypt') return cellSql(found);
    return found?.column.treatment === 'fingerprint' ? hashSql(found) : this.expression(expr);
  }

  private hashOf(expr: Expr): Sql {
    const found = protectedIn(expr);
    return this.fingerprintKey && found && equalityIn(found) !== undefined ? hashSql(found) : undefined;
  }

  /** The hash of what is compared with a fingerprinted column. A constant is hashed here, and never sent. */
  private hashBeside(beside: Protected, expr: Expr): Sql {
    const other = protectedIn(expr);
    if (other) return equalityIn(other) === equalityIn(beside) ? this.hashOf(expr) : undefined;
    const isNegated = expr.kind === 'call' && expr.name === 'NEGATE';
    const constant = isNegated ? expr.args[0] : expr;
    if (constant.kind !== 'literal' || (isNegated && constant.type !== 'number')) return undefined;
    const { column } = beside;
    if (constant.type === 'null') return ['date', 'time'].includes(typeOf(column).kind) ? undefined : constant.sql;
    const key = keyOfConstant(isNegated ? number(`-${constant.value}`) : constant, typeOf(column), column.rule);
    return key === undefined
      ? undefined
      : hex(fingerprint(this.fingerprintKey as Uint8Array, key, column.type === 'number'));
  }
}

function hashSql(column: Protected): string {
  return siblingSql(column, fingerprintColumn(column.index));
}

function equalityIn({ column }: Protected): string | undefined {
  const type = typeOf(column);
  // The fingerprint of a text is of its spelling, whatever it stands for.
  if (column.treatment !== 'fingerprint' || (type.kind === 'exact' && type.is !== 'year' && column.type === 'text'))
    return undefined;
  return equalityOf(type, column.rule);
}

function hasLooseColumn(expr: Expr, { items, groups, rows }: Select): boolean {
  const inSight = [...items, ...groups.map(({ value }) => value)];
  const own = (source: Source): boolean => sourcesOf(rows.from).includes(source);
  const isLoose = (inner: Expr): boolean => {
    if (inner.kind === 'column')
      return own(inner.source) && (!inSight.includes(inner) || protectedIn(inner) !== undefined);
    const inside = inner.kind === 'subquery' ? expressionsOf(inner.query) : [];
    return inner.kind !== 'literal' && inner.kind !== 'aggregate' && [...inner.args, ...inside].some(isLoose);
  };
  return isLoose(expr);
}
