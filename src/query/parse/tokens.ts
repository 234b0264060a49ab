// MySQL's tokens, with backslash escapes on and double quotes around strings.
import type { SilcaError } from '../../base/errors.js';
import { quoted } from '../../base/wording.js';
import { checkLimit } from '../limits.js';
import { refuse } from '../refusal.js';

export interface Token {
  kind: 'word' | 'name' | 'string' | 'number' | 'bytes' | 'variable' | 'symbol' | 'end';
  /** A word in capitals, and a quoted name or a string without its quotes and escapes. */
  value: string;
  start: number;
  end: number;
  /** Its spelling, if it stands in for what was typed there. */
  standIn?: string;
}

/** Gives the SQL of the constant that is to stand in for the `count` tokens at a place, if any is. */
export type StandIns = (tokens: Token[], at: number) => { sql: string; count: number } | undefined;

const LETTER = '[\\w$\\u0080-\\uffff]';
const PATTERNS: [kind: Token['kind'] | 'space' | 'opening', pattern: RegExp][] = [
  ['opening', /\/\*M?!\d*/y],
  ['space', /[ \t-\r]+|\/\*.*?\*\/|(?:--(?=[\0- ]|$)|#)[^\n]*/sy],
  ['bytes', new RegExp(`[xX]'[\\da-fA-F]*'|[bB]'[01]*'|(?:0x[\\da-fA-F]+|0b[01]+)(?!${LETTER})`, 'y')],
  ['string', /[nN]?'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'|"[^"\\]*(?:(?:\\.|"")[^"\\]*)*"/sy],
  ['name', /`(?:[^`]|``)+`/y],
  [
    'number',
    new RegExp(`(?:\\d+\\.\\d*|(?<!${LETTER}|\`)\\.\\d+)(?:e[+-]?\\d+)?|\\d+(?:e[+-]?\\d+)?(?!${LETTER})`, 'iy'),
  ],
  ['word', new RegExp(`${LETTER}+`, 'y')],
  ['variable', /@@?[\w$.]+/y],
  ['symbol', /<=>|:=|->>|<<|>>|<=|>=|<>|!=|&&|\|\||->|./sy],
];

const ESCAPES: Partial<Record<string, string>> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

/** Every server that Silca works with runs a comment that asks for this version or an older one. */
const OLDEST_SERVER = 50699;

function valueOf(kind: Token['kind'], written: string): string {
  if (kind === 'word') return written.toUpperCase();
  if (kind === 'name') return written.slice(1, -1).replaceAll('``', '`');
  if (kind !== 'string') return written;
  const quote = written.slice(-1);
  const unescape = (escape: string): string => (escape[0] === quote ? quote : (ESCAPES[escape[1]] ?? escape[1]));
  return written.slice(written.indexOf(quote) + 1, -1).replace(new RegExp(`\\\\.|${quote}${quote}`, 'gs'), unescape);
}

function endAt(place: number): Token {
  return { kind: 'end', value: '', start: place, end: place };
}

function tokenise(source: string): Token[] {
  const tokens: Token[] = [];
  let isInComment = false;
  for (let start = 0; start < source.length;) {
    if (isInComment && source.startsWith('*/', start)) {
      isInComment = false;
      start += 2;
      continue;
    }
    for (const [kind, pattern] of PATTERNS) {
      pattern.lastIndex = start;
      const written = pattern.exec(source)?.[0];
      if (written === undefined) continue;
      if (kind === 'opening' && !(Number(written.slice('/*!'.length)) <= OLDEST_SERVER)) {
        throw refuse(
          `only some servers run a comment that starts with ${written}`,
          'Write its contents out, or remove it.',
        );
      }
      if (kind === 'opening') isInComment = true;
      else if (kind !== 'space')
        tokens.push({ kind, value: valueOf(kind, written), start, end: start + written.length });
      start += written.length;
      break;
    }
  }
  return [...tokens, endAt(source.length)];
}

function withStandIns(typed: Token[], standIns: StandIns): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < typed.length;) {
    const { sql, count = 1 } = standIns(typed, at) ?? {};
    const place = { start: typed[at].start, end: typed[at + count - 1].end };
    if (sql === undefined) tokens.push(typed[at]);
    for (const token of sql === undefined ? [] : tokenise(sql).slice(0, -1))
      tokens.push({ ...token, ...place, standIn: sql?.slice(token.start, token.end) });
    at += count;
  }
  return tokens;
}

/** A query's tokens, and a place among them. */
export class Tokens {
  at = 0;

  /** The last of `all` is the end. */
  private constructor(
    private readonly source: string,
    readonly all: Token[],
  ) {}

  static of(source: string): Tokens {
    checkLimit('length', source.length);
    return new Tokens(source, tokenise(source));
  }

  /** Those between the semicolons. There is at least one. */
  statements(): Tokens[] {
    const parts: Token[][] = [[]];
    for (const token of this.all) {
      const isSemicolon = token.kind === 'symbol' && token.value === ';';
      parts[parts.length - 1].push(isSemicolon ? endAt(token.start) : token);
      if (isSemicolon) parts.push([]);
    }
    if (parts.length > 1 && parts[parts.length - 1].length === 1) parts.pop();
    return parts.map((part) => new Tokens(this.source, part));
  }

  /** The same from their start, with constants in the place of some. */
  with(standIns: StandIns): Tokens {
    return new Tokens(this.source, withStandIns(this.all, standIns));
  }

  peek(ahead = 0): Token {
    return this.all[Math.min(this.at + ahead, this.all.length - 1)];
  }

  next(): Token {
    const token = this.peek();
    if (token.kind === 'end') throw this.unexpected();
    this.at++;
    return token;
  }

  /** Whether these words or symbols come next, in this order. */
  sees(...expected: string[]): boolean {
    return expected.every((value, i) => ['word', 'symbol'].includes(this.peek(i).kind) && this.peek(i).value === value);
  }

  /** Whether a bracket comes next that has a comma of its own. */
  seesList(): boolean {
    if (!this.sees('(')) return false;
    for (let ahead = 1, depth = 1; depth > 0 && this.peek(ahead).kind !== 'end'; ahead++) {
      const { kind, value } = this.peek(ahead);
      if (kind !== 'symbol') continue;
      if (value === ',' && depth === 1) return true;
      depth += Number(value === '(') - Number(value === ')');
    }
    return false;
  }

  /** Passes over them if they do. */
  take(...expected: string[]): boolean {
    if (!this.sees(...expected)) return false;
    this.at += expected.length;
    return true;
  }

  /** Passes over whichever of the choices comes next. */
  takeOne(choices: readonly string[]): string | undefined {
    return choices.find((choice) => this.take(choice));
  }

  expect(...expected: string[]): void {
    if (!this.take(...expected)) throw this.unexpected();
  }

  expectEnd(): void {
    if (this.peek().kind !== 'end') throw this.unexpected();
  }

  /** One item or more, with commas between. */
  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.take(',')) {
      items.push(item());
      checkLimit('list', items.length);
    }
    return items;
  }

  bracketed<Inner>(inner: () => Inner): Inner {
    this.expect('(');
    const result = inner();
    this.expect(')');
    return result;
  }

  /** A word as it was typed, or a quoted name. */
  name(): string {
    if (!['word', 'name'].includes(this.peek().kind)) throw this.unexpected();
    const { kind, value, start, end } = this.next();
    return kind === 'name' ? value : this.source.slice(start, end);
  }

  /** The query from token `first` up to here, as it was typed. */
  typedSince(first: number): string {
    return this.source.slice(this.all[first].start, this.all[this.at - 1].end);
  }

  /** The same from here to the end. */
  typedAhead(): string {
    return this.source.slice(this.peek().start, this.all[this.all.length - 1].start);
  }

  /** What `typedSince` gives, without its comments, and with what stands in. */
  codeSince(first: number, end: number = this.at): string {
    const spell = ({ start, end: after, standIn }: Token, i: number): string => {
      const gap = i === 0 ? '' : this.source.slice(this.all[first + i - 1].end, start);
      return standIn === undefined ? (/\S/.test(gap) ? ' ' : gap) + this.source.slice(start, after) : ` ${standIn} `;
    };
    return this.all.slice(first, end).map(spell).join('');
  }

  hasStandInSince(first: number): boolean {
    return this.all.slice(first, this.at).some(({ standIn }) => standIn !== undefined);
  }

  unexpected(): SilcaError {
    const place = this.peek().kind === 'end' ? 'at its end' : `at ${quoted(this.typedAhead())}`;
    return refuse(
      `cannot read the query ${place}`,
      'Check its syntax. A name that is a keyword needs `backticks`.',
      'ER_PARSE_ERROR',
    );
  }
}
