// Compiles an expression over protected values into a function that is evaluated here, after decryption.
import { unitsAt } from '../engine/integers.js';
import { type Column, decimalsOf } from '../table/plan.js';
import { rebind } from './precedence.js';
import { type Node, type Query, branchesOf, callOf, listOf, operatorOf } from './syntax.js';
import { refuse } from './text.js';
import {
  ARITHMETIC,
  COMPARISONS,
  type Datum,
  FLOATING,
  type Numeric,
  asDate,
  floating,
  isTrue,
  numeric,
  order,
  show,
  toFloat,
  toNumeric,
  truth,
} from './values.js';

/** Evaluates an expression for one row or group, given the values of its leaves. */
export interface Term {
  (values: Datum[]): Datum;
  /** The protected column whose type its values have, even when they are NULL. */
  column?: Column;
}

/** Supplies the parts of an expression that are not evaluated here. */
export type Leaf = (node: Node, isOperand: boolean) => Term | undefined;

const ZERO: Term = () => numeric({ units: 0n, decimals: 0 });

function not(term: Term): Term {
  return (values) => {
    const holds = isTrue(term(values));
    return truth(holds === null ? null : !holds);
  };
}

/** AND is decided by a false operand and OR by a true one. Failing that, a NULL operand leaves it unknown. */
function connect(decisive: boolean, terms: Term[]): Term {
  return (values) => {
    const truths = terms.map((term) => isTrue(term(values)));
    return truth(truths.includes(decisive) ? decisive : truths.includes(null) ? null : !decisive);
  };
}

function comparison(operator: string, left: Term, right: Term): Term {
  const holds = COMPARISONS[operator] as (sign: number) => boolean;
  const isDate = [left, right].some(({ column }) => column?.type === 'date');
  // A quotient is compared as it shows.
  const comparable = (datum: Numeric | string): Datum =>
    isDate
      ? asDate(show(datum) ?? '')
      : typeof datum === 'string'
        ? datum
        : numeric({ units: unitsAt(datum, datum.shown), decimals: datum.shown });
  return (values) => {
    const [a, b] = [left(values), right(values)];
    return truth(a === null || b === null ? null : holds(order(comparable(a), comparable(b))));
  };
}

function arithmetic(name: string, terms: Term[]): Term | undefined {
  const [least = 1, most = 0, apply] = ARITHMETIC[name] ?? [];
  if (!apply || terms.length < least || terms.length > most) return undefined;
  return (values) => {
    const args = terms.map((term) => term(values));
    if (args.includes(null)) return null;
    const numbers = (args as (Numeric | string)[]).map(toNumeric);
    const inFloats = numbers.some(({ float }) => float) ? FLOATING[name] : undefined;
    return inFloats ? floating(inFloats(toFloat(numbers[0]), toFloat(numbers[1]))) : apply(...numbers);
  };
}

/** The first result whose condition holds, with as many decimals as any of them shows. */
function choice(branches: { when: (values: Datum[], result: Datum) => unknown; result: Term }[]): Term {
  return (values) => {
    const results = branches.map(({ result }) => result(values));
    const chosen = results.find((result, i) => branches[i].when(values, result)) ?? null;
    if (chosen === null || typeof chosen === 'string') return chosen;
    return numeric(
      chosen,
      Math.max(
        ...results.map((result, i) =>
          result === null || typeof result === 'string' ? decimalsOf(branches[i].result.column) : result.shown,
        ),
      ),
    );
  };
}

export class TermCompiler {
  constructor(
    private readonly query: Query,
    private readonly leaf: Leaf,
  ) {}

  compile(node: Node, isOperand = false): Term {
    const term = this.constant(node) ?? this.leaf(node, isOperand) ?? this.operation(rebind(node));
    if (term) return term;
    const name = callOf(node)?.name ?? operatorOf(node) ?? String(node.type).toUpperCase();
    throw refuse(`${name} is not supported on a protected column`, 'Select the column, and apply it to the result.');
  }

  /** Arithmetic beside a protected value is done here even if it is readable: a threshold stays off the server. */
  private operand(node: Node): Term {
    const isPlain =
      node.left &&
      node.right &&
      ARITHMETIC[operatorOf(node) ?? ''] &&
      ![node.left.type, node.right.type].includes('interval');
    return (isPlain ? this.operation(rebind(node)) : undefined) ?? this.compile(node, true);
  }

  private constant(node: Node): Term | undefined {
    if (node.type === 'null') return () => null;
    if (node.type === 'bool') return () => truth(Boolean(node.value));
    const text = this.query.literal(node);
    const value =
      text !== undefined && node.type === 'number'
        ? /e/i.test(text)
          ? floating(Number(text))
          : toNumeric(text)
        : text;
    return value === undefined ? undefined : () => value;
  }

  private operation(node: Node): Term | undefined {
    const operator = operatorOf(node) ?? '';
    if (node.type === 'case') return this.cases(node);
    if (node.left && node.right) return this.infix(operator, this.operand(node.left), node.right);
    if (node.type === 'unary_expr' && node.expr) {
      const operand = this.operand(node.expr);
      return operator === 'NOT' || operator === '!' ? not(operand) : arithmetic(operator, [ZERO, operand]);
    }
    const call = callOf(node);
    return (
      call &&
      this.call(
        call.name,
        call.args.map((arg) => this.operand(arg)),
      )
    );
  }

  private infix(operator: string, left: Term, right: Node): Term | undefined {
    if (/\bNOT\b/.test(operator)) {
      const positive = this.infix(operator.replace(/ ?NOT ?/, ''), left, right);
      return positive && not(positive);
    }
    const list = listOf(right).map((item) => this.operand(item));
    if (operator === 'IN')
      return listOf(right).some(({ ast }) => ast)
        ? undefined
        : connect(
            true,
            list.map((item) => comparison('=', left, item)),
          );
    if (operator === 'BETWEEN')
      return connect(false, [comparison('>=', left, list[0]), comparison('<=', left, list[1])]);
    if (operator === 'IS') return right.type === 'null' ? (values) => truth(left(values) === null) : undefined;
    const terms = [left, this.operand(right)];
    if (operator === 'AND' || operator === 'OR') return connect(operator === 'OR', terms);
    return COMPARISONS[operator] ? comparison(operator, terms[0], terms[1]) : arithmetic(operator, terms);
  }

  private call(name: string, args: Term[]): Term | undefined {
    const [first, second, third] = args;
    if (name === 'COALESCE' || name === 'IFNULL')
      return choice(args.map((result) => ({ when: (_, value) => value !== null, result })));
    if (name === 'NOT' && args.length === 1) return not(first);
    if (name === 'NULLIF' && args.length === 2)
      return (values) => (isTrue(comparison('=', first, second)(values)) ? null : first(values));
    if (name !== 'IF' || args.length !== 3) return arithmetic(name, args);
    return choice([
      { when: (values) => isTrue(first(values)), result: second },
      { when: () => true, result: third },
    ]);
  }

  private cases(node: Node): Term {
    return choice(
      branchesOf(node).map(({ cond, result }) => {
        const test =
          cond && this.compile(node.expr ? { type: 'binary_expr', operator: '=', left: node.expr, right: cond } : cond);
        return { when: (values) => !test || isTrue(test(values)), result: this.operand(result) };
      }),
    );
  }
}
