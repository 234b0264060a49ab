// What a server with no key can work out: readable columns, NULLs, and equality of fingerprints.
import { fingerprint } from '../engine/envelope.js';
import { formatExact } from '../engine/integers.js';
import { SilcaError } from '../errors.js';
import { strayCiphertext } from '../mysql/catalog.js';
import { fingerprintColumn } from '../mysql/schema.js';
import { hex } from '../mysql/sql.js';
import { readNumber } from '../table/numbers.js';
import { STATES } from '../table/plan.js';
import { type Protected, type Scope, columnSql, protectedIn } from './scope.js';
import { type Node, type Select, callOf, isSubquery, listOf, operatorOf, rewrite } from './syntax.js';
import { refuse } from './text.js';
import { asDate } from './values.js';

/** The server would need the value of a protected column. */
export class Unreadable extends SilcaError {
  constructor({ column: { name, treatment } }: Protected, clause: string) {
    const ways = {
      encrypt: `Filter or sort decrypted results with HAVING or ORDER BY, or load it with --clear ${name}, or with --fingerprint ${name} for = and GROUP BY.`,
      fingerprint: `It supports =, IN, GROUP BY and joins with another fingerprinted column. For more, use HAVING, or load it with --clear ${name}.`,
    };
    const problem = `${name} is ${STATES[treatment]}, so the server cannot use it this way in ${clause}`;
    super('usage', problem, ways[treatment === 'fingerprint' ? 'fingerprint' : 'encrypt']);
  }
}

export class Blind {
  constructor(
    readonly scope: Scope,
    private readonly fingerprintKey: Uint8Array,
  ) {}

  /** The tree as the server can run it. A literal that meets a fingerprinted column is hashed here, and never sent. */
  translate<T>(tree: T, clause: string): T {
    return rewrite(tree, (node) => this.translateNode(node, clause));
  }

  /** Undefined if it needs the key. */
  attempt(node: Node): Node | undefined {
    try {
      return this.translate(node, '');
    } catch (error) {
      if (error instanceof Unreadable) return undefined;
      throw error;
    }
  }

  /** For places where all that matters is which values are equal. */
  identity(node: Node, clause: string): Node {
    return this.hashOf(node) ?? this.translate(node, clause);
  }

  /** A SELECT whose every part the server can run. */
  select(select: Select, clause?: string): Select {
    const { columns, groupby } = select;
    // The type is hidden, or this very SELECT would be taken for a subquery.
    const rest = {
      ...select,
      type: undefined,
      columns: undefined,
      groupby: undefined,
      from: undefined,
      where: undefined,
    };
    for (const { expr } of columns) this.checkStar(expr, clause);
    return {
      ...this.translate(rest, clause ?? 'this query'),
      ...this.source(select),
      columns: this.translate(columns, clause ?? 'this query'),
      groupby: groupby && { ...groupby, columns: groupby.columns?.map((node) => this.identity(node, 'GROUP BY')) },
      type: 'select',
    };
  }

  source({ from, where }: Select): Pick<Select, 'from' | 'where'> {
    for (const name of (from ?? []).flatMap(({ using }) => using ?? [])) {
      const real = this.scope.query.text.real(String(typeof name === 'string' ? name : name.value));
      const found = this.scope.relations.map((relation) => protectedIn(relation, real)).find(Boolean);
      if (found)
        throw refuse(
          `USING cannot join on ${real}, which is ${STATES[found.column.treatment]}`,
          'Write the join with ON and =.',
        );
    }
    return { from: this.translate(from, 'a join'), where: this.translate(where, 'WHERE') };
  }

  private checkStar(node: Node, clause = 'a UNION'): void {
    if (this.scope.reference(node)?.name !== '*') return;
    for (const { name, table } of this.scope.relations) {
      if (table?.strays.length) throw strayCiphertext(name, table.strays[0]);
    }
    if (!this.scope.relations.some(({ table }) => table?.stored)) return;
    throw refuse(`* in ${clause} would select ciphertext`, 'Name the readable columns that you need.');
  }

  private translateNode(node: Node, clause: string): Node | undefined {
    if (isSubquery(node))
      return new Blind(this.scope.of(node), this.fingerprintKey).select(node as Select, 'a subquery');
    const column = this.scope.protectedColumn(node);
    if (column) throw new Unreadable(column, clause);

    const { left, right } = node;
    const operator = operatorOf(node) ?? '';
    if (left && right?.type === 'null' && operator.startsWith('IS'))
      return this.replace(node, 'left', this.nullnessOf(left));
    if (left && right && (right.type === 'expr_list' ? ['IN', 'NOT IN'] : ['=', '<>', '!=']).includes(operator))
      return this.equality(node, left, right);

    const call = callOf(node);
    if (operator === 'NOT EXISTS') return this.replace(node, 'expr', this.withColumn(node.expr, 'any'));
    if (call?.name === 'EXISTS') {
      const subquery = this.withColumn(call.args[0], 'any');
      return subquery && { ...node, args: { type: 'expr_list', value: [subquery] } };
    }
    if (call?.name !== 'COUNT') return undefined;
    const args = node.args as Node;
    if (!call.isDistinct) return this.replace(node, 'args', this.replace(args, 'expr', this.nullnessOf(call.args[0])));
    const list = { type: 'expr_list', value: call.args.map((arg) => this.identity(arg, clause)) };
    return { ...node, args: { ...args, expr: list } };
  }

  /** A subquery that selects a constant for `*`, as EXISTS may, or the hash for a fingerprinted column. */
  private withColumn(node: Node | undefined, wanted: 'any' | 'hash'): Node | undefined {
    const subquery = node?.ast as Select | undefined;
    if (subquery?.columns.length !== 1 || subquery._next) return undefined;
    const inner = new Blind(this.scope.of(subquery), this.fingerprintKey);
    const [{ expr: selected }] = subquery.columns;
    const isStar = this.scope.reference(selected)?.name === '*';
    const expr = wanted === 'hash' ? inner.hashOf(selected) : isStar ? { type: 'number', value: 1 } : undefined;
    return expr && { ...node, ast: inner.select({ ...subquery, columns: [{ expr }] }, 'a subquery') };
  }

  private replace(node: Node, key: string, child: Node | undefined): Node | undefined {
    return child && { ...node, [key]: child };
  }

  /** A column that is NULL exactly where this protected one is. A sealed column hides its NULLs. */
  private nullnessOf(node: Node): Node | undefined {
    return this.scope.protectedColumn(node)?.column.treatment === 'encrypt' ? node : this.hashOf(node);
  }

  private hashOf(node: Node): Node | undefined {
    const found = this.scope.protectedColumn(node);
    if (found?.column.treatment !== 'fingerprint') return undefined;
    return this.scope.query.raw(columnSql(found.relation, fingerprintColumn(found.index)));
  }

  private equality(node: Node, left: Node, right: Node): Node | undefined {
    const found = [left, right]
      .map((side) => this.scope.protectedColumn(side))
      .find((side) => side?.column.treatment === 'fingerprint');
    if (!found) return undefined;
    const hash = (side: Node): Node | undefined =>
      this.hashOf(side) ?? this.withColumn(side, 'hash') ?? this.hashLiteral(side, found);
    const values = (right.type === 'expr_list' ? listOf(right) : [right]).map(hash);
    const hashed = hash(left);
    if (!hashed || values.includes(undefined)) return undefined;
    return { ...node, left: hashed, right: right.type === 'expr_list' ? { ...right, value: values } : values[0] };
  }

  private hashLiteral(node: Node, { column }: Protected): Node | undefined {
    if (node.type === 'null') return node;
    const text = this.scope.query.literal(node);
    if (text === undefined || node.suffix || node.collate) return undefined;
    let value = text;
    if (column.type === 'date') value = asDate(text);
    if (column.type === 'number') {
      const number = readNumber(text, '.');
      value = number ? formatExact(number) : text;
    }
    return this.scope.query.raw(hex(fingerprint(this.fingerprintKey, value, column.type === 'number')));
  }
}
