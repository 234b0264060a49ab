// Flat records from JSON Lines, or from one array of them. A number keeps the digits that it was written with.
// JSON.parse would round it, and so is given only the strings, which streaming parsers do not decode exactly.
import { SilcaError } from '../../base/errors.js';
import { quoted } from '../../base/wording.js';
import type { Pieces } from '../../table/bytes.js';
import { MAX_ROW_BYTES, rowTooLong } from '../../table/limits.js';
import { UTF8, notEncodedAs } from '../../table/text/encoding.js';

export type JsonValue = string | boolean | { number: string } | null;

export interface JsonRecord {
  line: number;
  values: Map<string, JsonValue>;
}

/** What may come next. The first four are outside a record. */
type State = 'start' | 'record' | 'more records' | 'nothing' | 'key or end' | 'key' | 'colon' | 'value' | 'more keys';

/** An escape takes six characters. */
const MAX_RECORD_CHARACTERS = 6 * MAX_ROW_BYTES;

const FLAT = 'Silca reads JSON Lines, or one array, of records such as {"name": "Ann", "salary": 5200}.';

const STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"/y;
const WORD = /[\w.+-]+|[^]/y;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;
const LITERALS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
  // Python writes this for a missing number.
  ['NaN', null],
]);

/** Yields the records of each piece together. With `isCut`, the text may stop anywhere. */
export async function* readRecords(text: Pieces, name: string, isCut: boolean): AsyncGenerator<JsonRecord[]> {
  const parser = new RecordParser(name);
  const decoder = new TextDecoder(UTF8, { fatal: true, ignoreBOM: true });
  const decode = (piece?: Uint8Array): string => {
    try {
      return decoder.decode(piece, { stream: piece !== undefined });
    } catch {
      throw notEncodedAs(UTF8).at(name);
    }
  };
  for await (const piece of text) yield parser.push(decode(piece));
  if (!isCut) yield parser.finish(decode());
}

/** The token that starts at `at`, unless that is a string with no end. */
function tokenAt(text: string, at: number): string | undefined {
  const first = text[at];
  if (first === ',' || first === ':') return first;
  const pattern = first === '"' ? STRING : WORD;
  pattern.lastIndex = at;
  return pattern.test(text) ? text.slice(at, pattern.lastIndex) : undefined;
}

class RecordParser {
  private state: State = 'start';
  private isArray = false;
  private line = 1;
  private sinceRecord = 0;
  /** The start of a token that the next piece may finish. */
  private rest = '';
  private key = '';
  private record: JsonRecord = { line: 1, values: new Map() };
  private readonly finished: JsonRecord[] = [];

  constructor(private readonly name: string) {}

  push(piece: string): JsonRecord[] {
    this.sinceRecord += piece.length;
    try {
      this.rest = this.scan(this.rest + piece);
      if (this.sinceRecord > MAX_RECORD_CHARACTERS) throw rowTooLong();
    } catch (error) {
      throw error instanceof SilcaError ? error.at(`${this.name}:${this.line}`) : error;
    }
    return this.finished.splice(0);
  }

  finish(piece: string): JsonRecord[] {
    const records = this.push(`${piece} `);
    if (this.rest === '' && this.state === (this.isArray ? 'nothing' : 'more records')) return records;
    throw new SilcaError('input', `${this.name}: the JSON is cut short`, 'Get a whole copy.');
  }

  /** Returns what is left over. */
  private scan(text: string): string {
    for (let at = 0; ;) {
      while (text[at] === ' ' || text[at] === '\t' || text[at] === '\r') at++;
      const token = tokenAt(text, at);
      if (token === undefined && text.includes('\n', at)) throw this.malformed();
      if (token === undefined || at + token.length === text.length) return text.slice(at);
      if (token === '\n') this.line++;
      else this.state = this.after(token);
      at += token.length;
    }
  }

  /** The text is not shown, since it may be a value to protect. */
  private malformed(): SilcaError {
    const skip = this.isArray ? '' : `, or skip the line with --skip-lines ${this.line}`;
    return new SilcaError('input', 'this is not valid JSON', `Mend it${skip}.`);
  }

  private after(token: string): State {
    const { state, isArray } = this;
    if (state === 'value') return this.addValue(token);
    if (token === '[' && state === 'start') {
      this.isArray = true;
      return 'record';
    }
    const mayOpen = state === 'start' || state === 'record' || (state === 'more records' && !isArray);
    if (token === '{' && mayOpen) {
      this.record = { line: this.line, values: new Map() };
      return 'key or end';
    }
    if (token.startsWith('"') && (state === 'key' || state === 'key or end')) {
      this.key = this.decode(token);
      return 'colon';
    }
    if (token === ':' && state === 'colon') return 'value';
    if (token === ',' && state === 'more keys') return 'key';
    if (token === ',' && state === 'more records' && isArray) return 'record';
    if (token === '}' && (state === 'more keys' || state === 'key or end')) {
      this.finished.push(this.record);
      this.sinceRecord = 0;
      return 'more records';
    }
    if (token === ']' && isArray && (state === 'more records' || state === 'record')) return 'nothing';
    throw mayOpen && isArray ? new SilcaError('input', 'this is not a record', FLAT) : this.malformed();
  }

  private addValue(token: string): State {
    const { key, record } = this;
    if (token === '{' || token === '[') {
      throw new SilcaError('input', `the value of ${quoted(key)} is nested`, `Flatten it, or leave it out. ${FLAT}`);
    }
    if (record.values.has(key)) throw new SilcaError('input', `this record has ${quoted(key)} twice`, 'Remove one.');
    let value: JsonValue | undefined;
    if (token.startsWith('"')) value = this.decode(token);
    else value = NUMBER.test(token) ? { number: token } : LITERALS.get(token);
    if (value === undefined) throw this.malformed();
    record.values.set(key, value);
    return 'more keys';
  }

  private decode(token: string): string {
    if (!token.includes('\\')) return token.slice(1, -1);
    let text: string;
    try {
      text = JSON.parse(token) as string;
    } catch {
      throw this.malformed();
    }
    if (!/\p{Cs}/u.test(text)) return text;
    throw new SilcaError('input', 'a string has half of a character, which UTF-8 cannot hold', 'Mend it.');
  }
}
