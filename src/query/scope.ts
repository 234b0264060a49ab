// Which column a name in a query means, and whether it is a protected one.
import { type CheckedTable, strayCiphertext } from '../mysql/catalog.js';
import { identifier } from '../mysql/sql.js';
import type { StoredTable } from '../store/table.js';
import { fold, lookUp, noSuchColumn } from '../table/names.js';
import type { Column } from '../table/plan.js';
import { type FromItem, type Node, type Query, type Select, isNode, isSubquery, some } from './syntax.js';
import { refuse } from './text.js';

type Table = Pick<CheckedTable, 'names' | 'stored' | 'strays'>;

export interface Relation {
  alias: string;
  name: string;
  schema?: string;
  /** Absent for a subquery whose columns are unknown. A subquery's are never protected ones. */
  table?: Table;
}

/** A column that the server cannot read. */
export interface Protected {
  relation: Relation;
  table: StoredTable;
  index: number;
  column: Column;
}

export function columnSql({ alias }: Relation, name: string): string {
  return `${identifier(alias)}.${identifier(name)}`;
}

/** The tables of one SELECT. */
export class Scope {
  readonly relations: Relation[] = [];
  private readonly inner = new Map<Node, Scope>();

  private constructor(
    readonly query: Query,
    private readonly outer?: Scope,
  ) {}

  static async open(
    query: Query,
    select: Select,
    findTable: (name: string, schema?: string) => Promise<Table>,
    outer?: Scope,
    views: string[] = [],
  ): Promise<Scope> {
    const scope = new Scope(query, outer);
    const real = (text: string): string => query.text.real(text);
    if (select.from && !Array.isArray(select.from))
      throw refuse('brackets around joins are not supported', 'Leave them out.');
    const common = (select.with ?? []) as { name: Node; stmt: Node; recursive?: boolean }[];
    const defined = [...views, ...common.map(({ name }) => real(String(name.value)))];
    // Inside a WITH query its own name, and those after it, still mean tables.
    const visibleIn = (subquery: Node): string[] => {
      const index = common.findIndex(({ stmt }) => some(stmt, (node) => node === subquery));
      return index < 0 ? defined : defined.slice(0, views.length + index + Number(Boolean(common[0].recursive)));
    };
    for (const item of select.from ?? []) {
      const { db, table, as }: FromItem = item;
      if (!table && !some(item.expr, isSubquery) && (item as Node).type !== 'dual') {
        throw refuse('brackets around joins are not supported', 'Leave them out.');
      }
      const [name, schema] = [real(table ?? ''), db ? real(db) : undefined];
      const isBase = table && (schema !== undefined || !defined.includes(name));
      scope.relations.push({
        alias: as ? real(as) : name,
        name,
        schema,
        table: isBase ? await findTable(name, schema) : scope.namesOf(item.expr?.ast as Select | undefined),
      });
    }

    const subqueries: Select[] = [];
    const collect = (node: Node): boolean => (isSubquery(node) && subqueries.push(node as Select), false);
    some(Object.values(select), collect, (node) => !isSubquery(node));
    for (const subquery of subqueries)
      scope.inner.set(subquery, await Scope.open(query, subquery, findTable, scope, visibleIn(subquery)));
    return scope;
  }

  /** The columns of a subquery in FROM, if each has a plain name. */
  private namesOf(subquery?: Select): Table | undefined {
    const names = subquery?.columns.map(({ expr, as }) =>
      as ? this.query.text.real(as) : (this.reference(expr)?.name ?? '*'),
    );
    return names && !names.includes('*') ? { names, strays: [] } : undefined;
  }

  /** The scope of a subquery. */
  of(subquery: Node): Scope {
    return this.inner.get(subquery) ?? this;
  }

  /** Every Silca table here or in a subquery. */
  storedTables(): StoredTable[] {
    const own = this.relations.flatMap(({ table }) => table?.stored ?? []);
    return [...own, ...[...this.inner.values()].flatMap((scope) => scope.storedTables())];
  }

  /** The names that a reference has, if the node is one. */
  reference(node: Node): { qualifier?: string; name: string } | undefined {
    if (node.type !== 'column_ref') return undefined;
    const real = (part: unknown): string => this.query.text.real(String(isNode(part) ? part.value : part));
    return { qualifier: node.table ? real(node.table) : undefined, name: real(node.column) };
  }

  /** The relations here that have the column referred to. */
  owners(node: Node): Relation[] {
    const { qualifier, name = '' } = this.reference(node) ?? {};
    return this.relations.filter(
      ({ alias, table }) =>
        (qualifier === undefined || qualifier.toLowerCase() === alias.toLowerCase()) &&
        lookUp(table?.names.map((known) => ({ name: known })) ?? [], name) >= 0,
    );
  }

  protectedColumn(node: Node): Protected | undefined {
    const name = this.reference(node)?.name;
    if (name === undefined) return undefined;
    const owners = this.owners(node);
    if (owners.length === 0) {
      const found = this.outer?.protectedColumn(node);
      if (!found) this.checkNotRenamed(name);
      return found;
    }
    const found = owners.map((relation) => protectedIn(relation, name)).find((column) => column !== undefined);
    if (found && owners.length > 1) {
      throw refuse(`column ${name} is in more than one table`, `Say which, as in ${found.relation.alias}.${name}.`);
    }
    return found;
  }

  /** The server would refuse such a name too, but only after it had read the constant beside it. */
  private checkNotRenamed(name: string): void {
    const isIt = (other: string): boolean => fold(other) === fold(name);
    for (const { table } of this.relations) {
      const wasProtected = table?.stored?.columns.some((column) => column.treatment !== 'clear' && isIt(column.name));
      if (!table || !wasProtected || table.names.some(isIt)) continue;
      throw noSuchColumn(
        table.names.map((known) => ({ name: known })),
        name,
      );
    }
  }

  /** A reference to a column, for parts of the query that the user did not write. */
  refer({ alias }: Relation, name: string): Node {
    return { type: 'column_ref', table: this.query.text.standIn(alias), column: this.query.text.standIn(name) };
  }
}

export function protectedIn(relation: Relation, name: string): Protected | undefined {
  if (relation.table?.strays.some((stray) => fold(stray) === fold(name))) throw strayCiphertext(relation.name, name);
  const table = relation.table?.stored;
  const index = lookUp(table?.columns.map((column) => ({ name: column.name })) ?? [], name);
  const column = table?.columns[index];
  return table && column && column.treatment !== 'clear' ? { relation, table, index, column } : undefined;
}
