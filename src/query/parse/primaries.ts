// What operators apply to: literals, names, brackets, CASE, and calls.
import { type Literal, NULL, listForm, number, text } from '../expression.js';
import { functionOf } from './functions.js';
import { type Parts, stringOf, unitOf } from './parts.js';
import type { Expr } from './syntax.js';

/** Words that end an expression or a table, and so name nothing unless they are quoted. */
export const RESERVED = new Set(
  `ALL AND AS ASC BETWEEN BY CASE COLLATE CROSS DESC DISTINCT DIV ELSE EXCEPT FOR FORCE FROM GROUP HAVING IGNORE IN INNER
  INTERSECT INTERVAL INTO IS JOIN LEFT LIKE LIMIT LOCK MOD NATURAL NOT NULL ON OR ORDER OUTER PARTITION REGEXP RIGHT RLIKE
  SELECT SEPARATOR STRAIGHT_JOIN THEN UNION USE USING WHEN WHERE WITH XOR`.split(/\s+/),
);
export const QUERY_STARTS = ['SELECT', 'WITH', 'TABLE', 'VALUES'];
export const ASSIGNMENT = ':=';
const RESERVED_FUNCTIONS = ['LEFT', 'RIGHT', 'MOD'];

const WITHOUT_BRACKETS = /^(CURRENT_(DATE|TIME|TIMESTAMP|USER)|LOCALTIME(STAMP)?|UTC_(DATE|TIME|TIMESTAMP))$/;

export function primary(parts: Parts): Expr {
  const { tokens } = parts;
  const { kind, value } = tokens.peek();
  switch (kind) {
    case 'string':
      return stringOf(tokens);
    case 'number':
      return number(tokens.next().value);
    case 'bytes':
      return { kind: 'literal', type: 'bytes', value, sql: tokens.next().value };
    case 'variable':
      tokens.next();
      if (tokens.take(ASSIGNMENT))
        return { kind: 'call', name: ASSIGNMENT, args: [parts.expression()], form: [], detail: value };
      return { kind: 'call', name: value, args: [], form: [value] };
    case 'symbol':
      return tokens.take('{') ? escape(parts) : tokens.bracketed(() => inBrackets(parts));
    case 'word':
      return keyword(parts) ?? nameOrCall(parts);
    case 'name':
      return nameOrCall(parts);
    case 'end':
      throw tokens.unexpected();
  }
}

function inBrackets(parts: Parts): Expr {
  if (parts.seesQuery()) return { kind: 'subquery', test: 'scalar', args: [], query: parts.query() };
  const args = parts.tokens.list(() => parts.expression());
  return args.length === 1 ? args[0] : { kind: 'call', name: 'ROW', args, form: listForm('(', args.length, ')') };
}

const ESCAPED_TYPES: Partial<Record<string, string>> = { D: 'DATE', T: 'TIME', TS: 'TIMESTAMP' };

/** ODBC's {d '2024-01-31'} and {fn ABS(x)}. */
function escape(parts: Parts): Expr {
  const type = ESCAPED_TYPES[parts.tokens.name().toUpperCase()];
  const inner = parts.expression();
  parts.tokens.expect('}');
  return type && inner.kind === 'literal' && inner.type === 'text' ? typed(type, inner) : inner;
}

function typed(word: string, { value, sql }: Literal): Literal {
  return { kind: 'literal', type: word === 'TIME' ? 'time' : 'date', value, sql: `${word} ${sql}` };
}

function keyword(parts: Parts): Expr | undefined {
  const { tokens } = parts;
  const { value: word } = tokens.peek();
  const after = tokens.peek(1);
  if (tokens.take('NULL')) return NULL;
  if (tokens.takeOne(['TRUE', 'FALSE'])) return { ...number(word === 'TRUE' ? 1 : 0), sql: word };
  if (tokens.take('CASE')) return cases(parts);
  if (tokens.take('EXISTS'))
    return { kind: 'subquery', test: 'exists', args: [], query: tokens.bracketed(parts.query) };
  if (tokens.take('INTERVAL')) return interval(parts);
  if (WITHOUT_BRACKETS.test(word) && !tokens.sees(word, '(')) {
    return { kind: 'call', name: tokens.next().value, args: [], form: [word] };
  }
  if (/^(DATE|TIME|TIMESTAMP)$/.test(word) && after.kind === 'string') {
    tokens.next();
    return typed(word, text(tokens.next().value));
  }
  if (/^_(UTF|LATIN|ASCII|BINARY|CP|UCS)\w*$/.test(word) && ['string', 'bytes'].includes(after.kind)) {
    tokens.next();
    const { value, sql, type } = primary(parts) as Literal;
    return { kind: 'literal', type: word.startsWith('_UTF8') ? type : 'bytes', value, sql: `${word} ${sql}` };
  }
  return undefined;
}

function interval(parts: Parts): Expr {
  const { tokens } = parts;
  // The function of this name has several arguments.
  if (tokens.seesList()) {
    const args = tokens.bracketed(() => tokens.list(() => parts.expression()));
    return { kind: 'call', name: 'INTERVAL', args, form: listForm('INTERVAL(', args.length, ')') };
  }
  const amount = parts.expression();
  const detail = unitOf(tokens);
  // TPC-H writes `interval '90' day (3)`, with a precision that MySQL does not take.
  if (tokens.sees('(') && tokens.peek(1).kind === 'number') tokens.bracketed(() => tokens.next());
  return { kind: 'call', name: 'INTERVAL', args: [amount], form: ['INTERVAL ', ` ${detail}`], detail };
}

/** Its arguments are the operand if there is one, then each test and its result, then the result of ELSE. */
function cases(parts: Parts): Expr {
  const { tokens } = parts;
  const args = tokens.sees('WHEN') ? [] : [parts.expression()];
  const hasOperand = args.length > 0;
  const form = hasOperand ? ['(CASE '] : [];
  do {
    tokens.expect('WHEN');
    form.push(form.length === 0 ? '(CASE WHEN ' : ' WHEN ', ' THEN ');
    args.push(parts.expression());
    tokens.expect('THEN');
    args.push(parts.expression());
  } while (tokens.sees('WHEN'));
  args.push(tokens.take('ELSE') ? parts.expression() : NULL);
  tokens.expect('END');
  return { kind: 'call', name: hasOperand ? 'CASE OF' : 'CASE', args, form: [...form, ' ELSE ', ' END)'] };
}

function nameOrCall(parts: Parts): Expr {
  const { tokens } = parts;
  const { kind, value } = tokens.peek();
  const isFunction = RESERVED_FUNCTIONS.includes(value) && tokens.sees(value, '(');
  if (kind === 'word' && RESERVED.has(value) && !isFunction) throw tokens.unexpected();
  const first = tokens.at;
  const names = [tokens.name()];
  while (tokens.take('.')) names.push(tokens.name());
  if (!tokens.sees('(')) return { kind: 'name', qualifiers: names.slice(0, -1), name: names[names.length - 1] };
  return functionOf(parts, kind === 'word' && names.length === 1 ? value : tokens.codeSince(first));
}
