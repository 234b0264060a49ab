// Calls: ordinary ones, those with words between their arguments, and aggregates with their windows.
import { type Aggregate, type Frame, type Offset, listForm, number } from '../expression.js';
import { type Parts, shifted, stringOf, unitOf } from './parts.js';
import type { Expr, Name, Query, Sort, Window } from './syntax.js';
import type { Tokens } from './tokens.js';

const AGGREGATE =
  /^(COUNT|SUM|AVG|MIN|MAX|GROUP_CONCAT|STD|STDDEV(_POP|_SAMP)?|VARIANCE|VAR_(POP|SAMP)|BIT_(AND|OR|XOR)|JSON_\w+AGG)$/;

const SYNONYMS: Partial<Record<string, string>> = {
  CEILING: 'CEIL',
  CHARACTER_LENGTH: 'CHAR_LENGTH',
  DAYOFMONTH: 'DAY',
  ISNULL: 'IS NULL',
  LCASE: 'LOWER',
  MID: 'SUBSTRING',
  OCTET_LENGTH: 'LENGTH',
  POWER: 'POW',
  SHA: 'SHA1',
  STD: 'STDDEV_POP',
  STDDEV: 'STDDEV_POP',
  SUBSTR: 'SUBSTRING',
  UCASE: 'UPPER',
  VARIANCE: 'VAR_POP',
};

type Special = (parts: Parts, name: string) => Expr;

function call(name: string, args: Expr[], form: string[], detail?: string): Expr {
  return { kind: 'call', name, args, form, detail };
}

/** The words up to the closing bracket, such as a type. No name of a column can be among them. */
function restOf(tokens: Tokens): string {
  const first = tokens.at;
  while (!tokens.sees(')')) {
    if (tokens.peek().kind !== 'word') throw tokens.unexpected();
    tokens.next();
    if (tokens.sees('(')) tokens.bracketed(() => tokens.list(() => wholeNumber(tokens)));
  }
  if (tokens.at === first) throw tokens.unexpected();
  return tokens.codeSince(first).toUpperCase();
}

export function wholeNumber(tokens: Tokens): string {
  const { kind, value, standIn } = tokens.peek();
  // A driver may send a count as a text or a double. It is NULL while the statement is only being prepared.
  const digits =
    standIn === undefined
      ? kind === 'number' && /^\d+$/.exec(value)
      : /^\d+(?=(e0)?$)/.exec(value === 'NULL' ? '0' : value);
  if (!digits) throw tokens.unexpected();
  const token = tokens.next();
  token.standIn &&= digits[0];
  return digits[0];
}

function cast(parts: Parts, name: string): Expr {
  const { tokens } = parts;
  const operand = parts.expression();
  if (name === 'CONVERT' && tokens.take('USING')) {
    const characterSet = restOf(tokens);
    return call('CONVERT USING', [operand], ['CONVERT(', ` USING ${characterSet})`], characterSet);
  }
  tokens.expect(name === 'CAST' ? 'AS' : ',');
  const type = restOf(tokens);
  return call('CAST', [operand], ['CAST(', ` AS ${type})`], type.replace(/\s*([(,)])\s*/g, '$1'));
}

function trim(parts: Parts): Expr {
  const { tokens } = parts;
  const side = tokens.takeOne(['BOTH', 'LEADING', 'TRAILING']) ?? 'BOTH';
  const args = tokens.sees('FROM') ? [] : [parts.expression()];
  if (tokens.take('FROM')) args.push(parts.expression());
  return call('TRIM', args, args.length === 1 ? [`TRIM(${side} FROM `, ')'] : [`TRIM(${side} `, ' FROM ', ')'], side);
}

function substring(parts: Parts): Expr {
  const args = [parts.expression()];
  while (parts.tokens.takeOne([',', 'FROM', 'FOR'])) args.push(parts.expression());
  return call('SUBSTRING', args, listForm('SUBSTRING(', args.length, ')'));
}

function shift(parts: Parts, name: string): Expr {
  const date = parts.expression();
  parts.tokens.expect(',');
  const amount = parts.expression();
  const sign = name.includes('ADD') ? '+' : '-';
  return (shifted(date, amount, sign) ?? shifted(date, call('INTERVAL', [amount], [], 'DAY'), sign)) as Expr;
}

/** TIMESTAMPDIFF and its kind, which start with a word. */
function afterWord(parts: Parts, name: string): Expr {
  const { tokens } = parts;
  const word = name === 'GET_FORMAT' ? tokens.takeOne(['DATE', 'TIME', 'DATETIME', 'TIMESTAMP']) : unitOf(tokens);
  const between = name === 'EXTRACT' ? 'FROM' : ',';
  tokens.expect(between);
  const args = tokens.list(() => parts.expression());
  return call(name, args, listForm(`${name}(${word} ${between} `, args.length, ')'), word);
}

function position(parts: Parts): Expr {
  const needle = parts.arithmetic();
  parts.tokens.expect('IN');
  return call('LOCATE', [needle, parts.expression()], listForm('LOCATE(', 2, ')'));
}

/** The decimals of the present are no constant that could be compared with anything. */
function present({ tokens }: Parts, name: string): Expr {
  return call(name, [], [`${name}(${tokens.sees(')') ? '' : wholeNumber(tokens)})`]);
}

function jsonValue(parts: Parts, name: string): Expr {
  const args = parts.tokens.list(() => parts.expression());
  const clauses = parts.tokens.sees(')') ? undefined : restOf(parts.tokens);
  return call(name, args, listForm(`${name}(`, args.length, clauses ? ` ${clauses})` : ')'), clauses);
}

const PRESENTS = 'NOW SYSDATE CURTIME CURRENT_TIME CURRENT_TIMESTAMP LOCALTIME LOCALTIMESTAMP UTC_TIME UTC_TIMESTAMP';

const SPECIALS: Partial<Record<string, Special>> = {
  ...Object.fromEntries(PRESENTS.split(' ').map((name) => [name, present])),
  ADDDATE: shift,
  CAST: cast,
  CONVERT: cast,
  DATE_ADD: shift,
  DATE_SUB: shift,
  EXTRACT: afterWord,
  GET_FORMAT: afterWord,
  JSON_VALUE: jsonValue,
  POSITION: position,
  SUBDATE: shift,
  SUBSTR: substring,
  SUBSTRING: substring,
  TIMESTAMPADD: afterWord,
  TIMESTAMPDIFF: afterWord,
  TRIM: trim,
};

function ordinary(parts: Parts, name: string): Expr {
  const { tokens } = parts;
  const args = tokens.sees(')') ? [] : tokens.list(() => parts.expression());
  const close = tokens.take('USING') ? ` USING ${restOf(tokens)})` : ')';
  return call(SYNONYMS[name] ?? name, args, listForm(`${name}(`, args.length, close));
}

function aggregate(parts: Parts, written: string): Aggregate<Name, Query> {
  const { tokens } = parts;
  const isDistinct = tokens.takeOne(['DISTINCT', 'ALL']) === 'DISTINCT';
  const args = written === 'COUNT' && !isDistinct && tokens.take('*') ? [] : tokens.list(() => parts.expression());
  const order = tokens.take('ORDER', 'BY') ? parts.sorts() : [];
  const separator = tokens.take('SEPARATOR') ? stringOf(tokens) : undefined;
  return { kind: 'aggregate', name: SYNONYMS[written] ?? written, args, isDistinct, order, separator };
}

/** The full-text search, whose second bracket comes after the first. */
function match(parts: Parts, columns: Expr[]): Expr {
  const { tokens } = parts;
  return tokens.bracketed(() => {
    const sought = parts.arithmetic();
    const mode = tokens.sees(')') ? '' : ` ${restOf(tokens)}`;
    return call('MATCH', [...columns, sought], [...listForm('MATCH (', columns.length, ') AGAINST ('), `${mode})`]);
  });
}

function withinGroup(parts: Parts): Sort[] {
  const { tokens } = parts;
  if (!tokens.take('WITHIN', 'GROUP')) return [];
  const order = tokens.bracketed(() => (tokens.take('ORDER', 'BY') ? parts.sorts() : []));
  if (order.length !== 1 || !tokens.sees('OVER')) throw tokens.unexpected();
  return order;
}

/** Reads a call from its opening bracket on. */
export function functionOf(parts: Parts, name: string): Expr {
  const { tokens } = parts;
  const read = SPECIALS[name] ?? (AGGREGATE.test(name) ? aggregate : ordinary);
  const result = tokens.bracketed(() => read(parts, name));
  if (result.kind === 'call' && name === 'MATCH' && tokens.take('AGAINST')) return match(parts, result.args);
  const order = name.startsWith('PERCENTILE_') ? withinGroup(parts) : [];
  if ((result.kind !== 'call' && result.kind !== 'aggregate') || !tokens.take('OVER')) return result;
  const over = tokens.sees('(') ? windowOf(parts) : { base: tokens.name(), partition: [], order: [] };
  if (result.kind === 'aggregate') return { ...result, over };
  return { kind: 'aggregate', name: result.name, args: result.args, isDistinct: false, order, over };
}

export function windowOf(parts: Parts): Window {
  const { tokens } = parts;
  return tokens.bracketed(() => {
    const hasBase = !['PARTITION', 'ORDER', 'ROWS', 'RANGE', ')'].some((word) => tokens.sees(word));
    const base = hasBase ? tokens.name() : undefined;
    const partition = tokens.take('PARTITION', 'BY') ? tokens.list(() => parts.expression()) : [];
    const order = tokens.take('ORDER', 'BY') ? parts.sorts() : [];
    return { base, partition, order, frame: frameOf(tokens) };
  });
}

function offsetOf(tokens: Tokens): Offset {
  const isInterval = tokens.take('INTERVAL');
  if (!isInterval && tokens.peek().kind !== 'number') throw tokens.unexpected();
  const amount = tokens.peek().kind === 'number' ? number(tokens.next().value) : stringOf(tokens);
  return { amount, unit: isInterval ? unitOf(tokens) : undefined };
}

function frameOf(tokens: Tokens): Frame | undefined {
  const unit = tokens.takeOne(['ROWS', 'RANGE']) as Frame['unit'] | undefined;
  const bound = (): Frame['bounds'][number] => {
    if (tokens.take('CURRENT', 'ROW')) return { words: 'CURRENT ROW' };
    const offset = tokens.take('UNBOUNDED') ? undefined : offsetOf(tokens);
    const side = tokens.takeOne(['PRECEDING', 'FOLLOWING']);
    if (!side) throw tokens.unexpected();
    return offset === undefined ? { words: `UNBOUNDED ${side}` } : { offset, words: side };
  };
  if (!unit) return undefined;
  if (!tokens.take('BETWEEN')) return { unit, bounds: [bound(), { words: 'CURRENT ROW' }] };
  const start = bound();
  tokens.expect('AND');
  return { unit, bounds: [start, bound()] };
}
