// The parser is given the query with its literals and awkward names taken out, and they go back in on the way to the
// server. It would otherwise round long decimals, and refuse `.5` and names in most alphabets.
import { SilcaError } from '../errors.js';
import { identifier } from '../mysql/sql.js';

const TOKEN =
  /\/\*.*?\*\/|(?:--(?=\s|$)|#)[^\n]*|[xb]'[\da-f]*'|0x[\da-f]+\b|'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"|`(?:[^`]|``)*`|(?:\d+\.\d*|(?<![\w`])\.\d+|\d+)(?:e[+-]?\d+)?(?![\p{L}\p{N}_$])|[\p{L}\p{M}\p{N}_$]+|\s+|./gisu;

const ESCAPES: Record<string, string | undefined> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

/** Stand-ins for numbers are integers from here up, which no number that is left in place reaches. */
const FIRST_NUMBER = 1e9;

export function refuse(problem: string, remedy: string): SilcaError {
  return new SilcaError('usage', problem, remedy);
}

export class QueryText {
  /** What the parser reads. */
  readonly masked: string;
  private readonly tokens: string[];
  private readonly stood: string[] = [];
  /** Where each token starts in `masked`. */
  private readonly offsets: number[] = [];

  constructor(source: string) {
    // TPC-H writes `interval '90' day (3)`, with a precision that MySQL does not take.
    this.tokens = source.replace(/(\binterval\s+'\d+'\s+day)\s*\(\d\)/gi, '$1').match(TOKEN) ?? [];
    let masked = '';
    for (const token of this.tokens) {
      this.offsets.push(masked.length);
      masked += this.mask(token);
    }
    this.masked = masked;
  }

  /** The real name, string or number behind what the parser gave. */
  real(text: string | number): string {
    if (typeof text === 'number') {
      return Math.abs(text) < FIRST_NUMBER
        ? String(text)
        : (text < 0 ? '-' : '') + this.stood[Math.abs(text) - FIRST_NUMBER];
    }
    const match = /^silca\$(\d+)$/.exec(text);
    return match ? this.stood[Number(match[1])] : text;
  }

  /** What to give the parser for a name or a string. */
  standIn(real: string): string {
    return `silca$${this.stood.push(real) - 1}`;
  }

  /** Puts the literals and names back into SQL that the parser wrote. The session has backslash escapes on. */
  unmask(sql: string): string {
    return sql.replace(TOKEN, (token) => {
      if (/^\d{10}$/.test(token)) return this.real(Number(token));
      const [, quote, name] = /^(['`]?)(silca\$\d+)\1$/.exec(token) ?? [];
      if (!name) return token;
      return quote === "'" ? `'${this.real(name).replace(/['\\]/g, '\\$&')}'` : identifier(this.real(name));
    });
  }

  /** The query from an offset in `masked` on. */
  from(offset: number): string {
    return this.tokens.slice(this.offsets.findLastIndex((start) => start <= offset)).join('');
  }

  /** The items of the select list as they were typed, which is what SQL names their columns. */
  selectItems(): string[] {
    const items = [''];
    let depth = 0;
    // The SELECTs of a WITH clause are in brackets.
    const start = this.tokens.findIndex(
      (token) => (depth += Number(token === '(') - Number(token === ')')) === 0 && /^select$/i.test(token),
    );
    if (start < 0) return [];
    for (const token of this.tokens.slice(start + 1)) {
      depth += Number(token === '(') - Number(token === ')');
      if (depth === 0 && /^(from|;)$/i.test(token)) break;
      if (depth === 0 && token === ',') items.push('');
      else items[items.length - 1] += token;
    }
    return items.map((item) => item.trim().replace(/^(distinct|all)\s+/i, ''));
  }

  private mask(token: string): string {
    if (/^(\/\*.|--|#)/s.test(token)) return ' ';
    if (token.length > 1 && /^['"]/.test(token)) {
      const quote = token[0];
      const unescape = (match: string): string => (match[0] === quote ? quote : (ESCAPES[match[1]] ?? match.slice(1)));
      return `'${this.standIn(token.slice(1, -1).replace(new RegExp(`\\\\.|${quote}${quote}`, 'gsu'), unescape))}'`;
    }
    if (token.length > 1 && token[0] === '`') return `\`${this.standIn(token.slice(1, -1).replaceAll('``', '`'))}\``;
    if (/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(token))
      return /^\d{1,9}$/.test(token) ? token : String(FIRST_NUMBER + this.stood.push(token) - 1);
    if (/^[\p{L}\p{M}\p{N}_$]+$/u.test(token) && /\W/.test(token)) return `\`${this.standIn(token)}\``;
    return /^\s/.test(token) ? ' ' : token;
  }
}
