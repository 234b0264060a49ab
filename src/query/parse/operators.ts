// Expressions, by MySQL's grammar. Each method reads the operators that bind more tightly than those of the one before.
import { type Call, functionCall, infix, infixOf, listForm, not, text } from '../expression.js';
import { checkLimit } from '../limits.js';
import { type Parts, shifted } from './parts.js';
import { QUERY_STARTS, primary } from './primaries.js';
import type { Expr, Name, Query, Sort } from './syntax.js';
import type { Tokens } from './tokens.js';

const COMPARISONS = ['<=>', '=', '<>', '!=', '<=', '>=', '<', '>'];
const ARITHMETIC = [['|'], ['&'], ['<<', '>>'], ['+', '-'], ['*', '/', 'DIV', '%', 'MOD'], ['^']];
const SPELLINGS: Partial<Record<string, string>> = { '!=': '<>', '%': 'MOD' };

function call(name: string, args: Expr[], form: string[], detail?: string): Call<Name, Query> {
  return { kind: 'call', name, args, form, detail };
}

function columnsOf(operand: Expr): Expr[] {
  return operand.kind === 'call' && operand.name === 'ROW' ? operand.args : [operand];
}

export class Expressions implements Parts {
  private depth = 0;

  constructor(
    readonly tokens: Tokens,
    readonly query: () => Query,
  ) {}

  /** Guards each place where the grammar recurs. */
  nested<Result>(read: () => Result): Result {
    this.depth++;
    checkLimit('nesting', this.depth);
    const result = read();
    this.depth--;
    return result;
  }

  expression(): Expr {
    const conjunction = (): Expr => this.chain(['AND', '&&'], () => this.negation());
    return this.nested(() => this.chain(['OR', '||'], () => this.chain(['XOR'], conjunction)));
  }

  sorts(): Sort[] {
    return this.tokens.list(() => {
      const value = this.expression();
      return { value, isDescending: this.tokens.takeOne(['ASC', 'DESC']) === 'DESC' };
    });
  }

  arithmetic(level = 0): Expr {
    if (level === ARITHMETIC.length) return this.unary();
    const { tokens } = this;
    let left = this.arithmetic(level + 1);
    for (let operator = tokens.takeOne(ARITHMETIC[level]); operator; operator = tokens.takeOne(ARITHMETIC[level])) {
      const right = this.arithmetic(level + 1);
      const moved = operator === '+' ? (shifted(left, right, '+') ?? shifted(right, left, '+')) : undefined;
      left =
        moved ??
        (operator === '-' ? shifted(left, right, '-') : undefined) ??
        infix(SPELLINGS[operator] ?? operator, left, right);
    }
    return left;
  }

  /** Whether a query comes next, perhaps behind more brackets and followed by an operator of queries. */
  seesQuery(): boolean {
    const { tokens } = this;
    let brackets = 0;
    while (tokens.peek(brackets).value === '(' && tokens.peek(brackets).kind === 'symbol') brackets++;
    const first = tokens.peek(brackets);
    if (first.kind !== 'word' || !QUERY_STARTS.includes(first.value)) return false;
    if (brackets === 0) return true;
    let ahead = 0;
    for (let depth = 0; tokens.peek(ahead).kind !== 'end' && (ahead === 0 || depth > 0); ahead++) {
      const { kind, value } = tokens.peek(ahead);
      if (kind === 'symbol') depth += Number(value === '(') - Number(value === ')');
    }
    const after = tokens.peek(ahead);
    return after.kind === 'word' && ['UNION', 'INTERSECT', 'EXCEPT', 'ORDER', 'LIMIT'].includes(after.value);
  }

  private chain(spellings: string[], operand: () => Expr): Expr {
    const operands = [operand()];
    while (this.tokens.takeOne(spellings)) operands.push(operand());
    checkLimit('list', operands.length);
    return operands.length === 1 ? operands[0] : infixOf(spellings[0], operands);
  }

  private negation(): Expr {
    return this.tokens.take('NOT') ? not(this.nested(() => this.negation())) : this.comparison();
  }

  private comparison(): Expr {
    const { tokens } = this;
    for (let left = this.predicate(); ;) {
      if (tokens.take('IS')) {
        left = this.test(left);
        continue;
      }
      const written = tokens.takeOne(COMPARISONS);
      if (!written) return left;
      const operator = SPELLINGS[written] ?? written;
      const quantifier = ['ANY', 'SOME', 'ALL'].find((word) => tokens.sees(word, '('));
      if (!quantifier) {
        left = infix(operator, left, this.predicate());
        continue;
      }
      tokens.next();
      const test = quantifier === 'ALL' ? 'all' : 'any';
      left = { kind: 'subquery', test, operator, args: columnsOf(left), query: tokens.bracketed(this.query) };
    }
  }

  /** What follows IS. */
  private test(operand: Expr): Expr {
    const isNegated = this.tokens.take('NOT');
    const word = this.tokens.takeOne(['NULL', 'UNKNOWN', 'TRUE', 'FALSE']);
    if (!word) throw this.tokens.unexpected();
    const name = `IS ${word === 'UNKNOWN' ? 'NULL' : word}`;
    const test = call(name, [operand], ['(', ` ${name})`]);
    return isNegated ? not(test) : test;
  }

  private predicate(): Expr {
    const { tokens } = this;
    const left = this.arithmetic();
    const isNegated = ['IN', 'BETWEEN', 'LIKE', 'REGEXP', 'RLIKE'].some((word) => tokens.sees('NOT', word));
    if (isNegated) tokens.next();
    const test = this.nested(() => this.restOfPredicate(left));
    return isNegated ? not(test) : test;
  }

  private restOfPredicate(left: Expr): Expr {
    const { tokens } = this;
    if (tokens.take('IN')) return tokens.bracketed(() => this.membership(left));
    if (tokens.take('BETWEEN')) {
      const low = this.arithmetic();
      tokens.expect('AND');
      return call('BETWEEN', [left, low, this.predicate()], ['(', ' BETWEEN ', ' AND ', ')']);
    }
    if (tokens.take('LIKE')) {
      const pattern = this.arithmetic();
      if (!tokens.take('ESCAPE')) return infix('LIKE', left, pattern);
      return call('LIKE', [left, pattern, this.unary()], ['(', ' LIKE ', ' ESCAPE ', ')']);
    }
    if (tokens.takeOne(['REGEXP', 'RLIKE'])) return infix('REGEXP', left, this.arithmetic());
    if (tokens.take('MEMBER', 'OF') || (tokens.sees('MEMBER', '(') && tokens.take('MEMBER'))) {
      const list = tokens.bracketed(() => this.expression());
      return call('MEMBER OF', [left, list], ['(', ' MEMBER OF (', '))']);
    }
    return tokens.take('SOUNDS', 'LIKE') ? infix('SOUNDS LIKE', left, this.arithmetic()) : left;
  }

  private membership(left: Expr): Expr {
    if (this.seesQuery())
      return { kind: 'subquery', test: 'any', operator: '=', args: columnsOf(left), query: this.query() };
    const list = this.tokens.list(() => this.expression());
    return call('IN', [left, ...list], ['(', ...listForm(' IN (', list.length, '))')]);
  }

  private unary(): Expr {
    const { tokens } = this;
    const operator = tokens.takeOne(['-', '+', '~', '!', 'BINARY']);
    if (!operator) return this.postfix(primary(this));
    const operand = this.nested(() => this.unary());
    if (operator === '+') return operand;
    if (operator === '!') return not(operand);
    return call(operator === '-' ? 'NEGATE' : operator, [operand], [`(${operator} `, ')']);
  }

  private postfix(operand: Expr): Expr {
    const { tokens } = this;
    if (tokens.take('COLLATE')) {
      const name = tokens.next().value;
      const collated = call('COLLATE', [operand], ['(', ` COLLATE ${tokens.typedSince(tokens.at - 1)})`], name);
      return this.nested(() => this.postfix(collated));
    }
    const arrow = tokens.takeOne(['->', '->>']);
    if (!arrow) return operand;
    const found = functionCall<Name, Query>('JSON_EXTRACT', operand, text(tokens.next().value));
    return this.nested(() => this.postfix(arrow === '->' ? found : functionCall('JSON_UNQUOTE', found)));
  }
}
