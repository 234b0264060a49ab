// What the rules of the grammar have in common.
import { type Literal, text } from '../expression.js';
import type { Expr, Query, Sort } from './syntax.js';
import type { Tokens } from './tokens.js';

/** The rest of the grammar. */
export interface Parts {
  tokens: Tokens;
  query: () => Query;
  seesQuery(): boolean;
  expression(): Expr;
  arithmetic(): Expr;
  sorts(): Sort[];
}

const UNIT = /^((MICRO)?SECOND|MINUTE|HOUR|DAY|WEEK|MONTH|QUARTER|YEAR)(_(MICROSECOND|SECOND|MINUTE|HOUR|MONTH))?$/;

export function unitOf(tokens: Tokens): string {
  const unit = tokens.peek().value.replace(/^SQL_TSI_/, '');
  if (tokens.peek().kind !== 'word' || !UNIT.test(unit)) throw tokens.unexpected();
  tokens.next();
  return unit;
}

/** A date plus or minus an interval, if that is what `interval` is. */
export function shifted(date: Expr, interval: Expr, sign: '+' | '-'): Expr | undefined {
  if (interval.kind !== 'call' || interval.name !== 'INTERVAL' || interval.detail === undefined) return undefined;
  const name = sign === '+' ? 'DATE_ADD' : 'DATE_SUB';
  const { args, detail } = interval;
  return { kind: 'call', name, args: [date, ...args], form: [`${name}(`, ', INTERVAL ', ` ${detail})`], detail };
}

/** Strings that follow each other are one. */
export function stringOf(tokens: Tokens): Literal {
  if (tokens.peek().kind !== 'string') throw tokens.unexpected();
  let value = '';
  while (tokens.peek().kind === 'string') value += tokens.next().value;
  return text(value);
}
