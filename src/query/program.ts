// Splits a statement into what the server is asked for and what is worked out from its answer.
import { add } from '../engine/integers.js';
import { decimalsOf } from '../table/plan.js';
import { type Blind, Unreadable } from './blind.js';
import { useDerived } from './derived.js';
import { Inputs, aggregateFetch } from './inputs.js';
import type { Statement } from './statement.js';
import { type Sum, analyseSum } from './sums.js';
import { type Node, callOf, isAggregate, isSubquery, some } from './syntax.js';
import { type Term, TermCompiler } from './terms.js';
import { refuse } from './text.js';
import { type Datum, type Numeric, divide, floating, numeric, toFloat } from './values.js';

/** A sum, and the places among the values for its total: as the server adds it up, or as it is added up here. */
export interface PlacedSum extends Sum {
  weighted: number;
  whole: number;
}

export class Program {
  readonly inputs: Inputs;
  readonly sums: PlacedSum[] = [];
  private readonly compiler: TermCompiler;

  /** With no statement, or one with no aggregate, its terms are of single rows. */
  constructor(
    readonly blind: Blind,
    private readonly statement?: Statement,
  ) {
    this.inputs = new Inputs(blind, Boolean(statement?.groups.length));
    this.compiler = new TermCompiler(blind.scope.query, (node, isOperand) => this.leaf(node, isOperand));
  }

  term(node: Node): Term {
    return this.compiler.compile(useDerived(node, this.blind.scope));
  }

  /** A term to sort by or to tell values apart by. For readable text, that takes the server's collation. */
  sortKey(node: Node): Term {
    const value = this.term(node);
    const translated = this.blind.attempt(node);
    if (!translated || this.blind.scope.query.literal(node) !== undefined) return value;
    const key = this.inputs.collated(translated);
    return (values) => (typeof value(values) === 'string' ? key(values) : value(values));
  }

  private leaf(node: Node, isOperand: boolean): Term | undefined {
    const { blind, inputs, statement } = this;
    if (
      some(
        node,
        ({ over }) => Boolean(over),
        (inner) => !isSubquery(inner),
      )
    )
      throw refuse('a window function is not supported beside protected columns', 'Run it in a query of its own.');
    const translated = blind.attempt(node);
    if (translated) return isOperand ? inputs.operand(translated) : inputs.readable(translated);
    if (isAggregate(node)) return this.aggregate(node);
    // What is left of a subquery here holds a protected column, and this says which.
    if (node.ast) blind.translate(node, 'a subquery');
    const column = blind.scope.protectedColumn(node);
    if (!column) return undefined;
    if (!statement?.isAggregated) return inputs.cell(column);
    const isGrouped = statement.groups.some((group) => {
      const other = blind.scope.protectedColumn(group);
      return other?.relation === column.relation && other.index === column.index;
    });
    if (isGrouped) return inputs.sample(column);
    const { name } = column.column;
    throw refuse(`${name} is neither summed nor in GROUP BY`, `Use SUM(${name}), or leave the aggregates out.`);
  }

  private aggregate(node: Node): Term {
    const { name = '', args = [], isDistinct } = callOf(node) ?? {};
    if (!this.statement || isDistinct || !['SUM', 'AVG', 'COUNT'].includes(name)) {
      throw refuse(
        `${name}${isDistinct ? '(DISTINCT)' : ''} needs the values of a protected column, which the server does not have`,
        'SUM, AVG and COUNT work. For the least or greatest value, select the column with ORDER BY and LIMIT 1.',
      );
    }
    const bare = this.blind.scope.protectedColumn(args[0]);
    if (bare && bare.column.treatment !== 'encrypt') throw new Unreadable(bare, name);
    const sum = analyseSum(args[0], this.blind);
    const count = (): Term => this.inputs.fetched(aggregateFetch('COUNT', sum.nullness));
    if (name === 'COUNT') return count();
    const total = this.total(sum);
    if (name === 'SUM') return total;
    const rows = count();
    return (values) => {
      const dividend = total(values) as Numeric | null;
      const divisor = rows(values) as Numeric;
      return dividend && (dividend.float ? floating(toFloat(dividend) / toFloat(divisor)) : divide(dividend, divisor));
    };
  }

  private total(sum: Sum): Term {
    const { query } = this.blind.scope;
    let placed = this.sums.find(({ argument }) => query.sql(argument) === query.sql(sum.argument));
    if (!placed) this.sums.push((placed = { ...sum, weighted: this.inputs.supplied(), whole: this.inputs.supplied() }));
    const { weighted, whole } = placed;
    const [{ column }] = sum.terms.map((term) => term.column);

    if (sum.constant === undefined) {
      const term: Term = (values) => {
        const total = (values[whole] ?? values[weighted]) as Numeric | null;
        return total && numeric(total, decimalsOf(column));
      };
      return Object.assign(term, { column });
    }
    const constant = this.inputs.fetched(aggregateFetch('SUM', sum.constant));
    return (values): Datum => {
      const base = constant(values) as Numeric | null;
      const rest = values[weighted] as Numeric | null;
      const total = (values[whole] as Numeric | null) ?? (base && rest ? add(base, rest) : base);
      return base && total && (base.float ? floating(toFloat(total)) : numeric(total, base.shown));
    };
  }
}
