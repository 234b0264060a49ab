// One JSON value as the kernel has laid it out. A number keeps the digits that it was written with, which JSON.parse
// would round, so that is given only strings with escapes.
import { SilcaError } from '../../base/errors.js';
import { TextArena } from '../../table/kernel.js';

// As in kernel/text/json.ts.
export const KIND = { null: 0, false: 1, true: 2, number: 3, string: 4, array: 5, object: 6 } as const;
const KIND_BITS = 7;
const HAS = { escapes: 8, numbers: 16, oddities: 32 };
const FAULTS = [undefined, 'malformed', 'too deep', 'too long'] as const;
const AT = { kind: 0, keyId: 1, keyStart: 2, keyEnd: 3, start: 4, end: 5, entries: 6 };
const ENTRY_WORDS = 7;
const KEY_BYTES = 4096 * 80;

/** No row has room for more members. */
const MOST_ENTRIES = 1 << 19;

/** Where an entry starts on the tape. The first is the whole value. */
export type Entry = number;
export const WHOLE: Entry = 0;

export class Tape {
  readonly arena = new TextArena();
  private readonly result: number = this.arena.allocate(12);
  private readonly keys: number = this.arena.allocate(KEY_BYTES);
  private readonly tape: number = this.arena.allocate(4 * ENTRY_WORDS * MOST_ENTRIES);
  private words: Int32Array = new Int32Array(0);
  private scanned: Int32Array = this.words;

  constructor() {
    this.arena.kernel.configureJson(this.keys, this.tape, MOST_ENTRIES);
  }

  /** Lays out the value that starts there, and returns its end, or 0 after a fault. */
  scan(at: number): number {
    // A view is emptied when the memory grows.
    if (this.words.length === 0) {
      this.words = this.arena.integers(this.tape, ENTRY_WORDS * MOST_ENTRIES);
      this.scanned = this.arena.integers(this.result, 3);
    }
    return this.arena.kernel.scanJson(at, this.result);
  }

  /** The line breaks that the last scan passed. */
  get lines(): number {
    return this.scanned[0];
  }

  get fault(): { kind: (typeof FAULTS)[number]; at: number } {
    return { kind: FAULTS[this.scanned[1]], at: this.scanned[2] };
  }

  kind(entry: Entry): number {
    return this.words[entry + AT.kind] & KIND_BITS;
  }

  hasEscapes(entry: Entry): boolean {
    return (this.words[entry + AT.kind] & HAS.escapes) !== 0;
  }

  /** In quotes too. */
  hasNumbers(entry: Entry): boolean {
    return (this.words[entry + AT.kind] & HAS.numbers) !== 0;
  }

  start(entry: Entry): number {
    return this.words[entry + AT.start];
  }

  end(entry: Entry): number {
    return this.words[entry + AT.end];
  }

  /** An object's first member, if that is before `after` it. */
  first(object: Entry): Entry {
    return object + ENTRY_WORDS;
  }

  /** What follows an entry and all that it holds. */
  after(entry: Entry): Entry {
    return entry + ENTRY_WORDS * this.words[entry + AT.entries];
  }

  /** The same for keys that are spelt alike, or else -1. */
  keyId(member: Entry): number {
    return this.words[member + AT.keyId];
  }

  key(member: Entry): string {
    return this.decode(this.words[member + AT.keyStart], this.words[member + AT.keyEnd]);
  }

  keyStartsWith(member: Entry, character: string): boolean {
    return this.arena.bytes[this.words[member + AT.keyStart] + 1] === character.charCodeAt(0);
  }

  /** What a string says, or how any other value is written. */
  text(entry: Entry): string {
    if (this.kind(entry) === KIND.string) return this.decode(this.start(entry), this.end(entry));
    return this.arena.bytes.toString('utf8', this.start(entry), this.end(entry));
  }

  /** As JSON that a server takes, on one line. */
  json(entry: Entry): string {
    const written = this.arena.bytes.toString('utf8', this.start(entry), this.end(entry));
    if ((this.words[entry + AT.kind] & HAS.oddities) === 0) return written;
    return written.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|NaN|\s+/g, (token) => {
      if (token.startsWith('"')) return withEscapes(token);
      return token === 'NaN' ? 'null' : '';
    });
  }

  private decode(start: number, end: number): string {
    const token = this.arena.bytes.toString('utf8', start, end);
    if (!token.includes('\\')) return token.slice(1, -1);
    const text = JSON.parse(withEscapes(token)) as string;
    if (!/\p{Cs}/u.test(text)) return text;
    throw new SilcaError('input', 'a string has half of a character, which UTF-8 cannot hold', 'Mend it.');
  }
}

/** Some writers leave a tab in a string as it is. */
function withEscapes(token: string): string {
  return token.replace(/[^ -\uffff]/g, (control) => JSON.stringify(control).slice(1, -1));
}
