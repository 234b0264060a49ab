// Finds the records in JSON Lines, in one array, or in an array under a wrapper's key. The kernel scans each record whole.
// What is around them is followed here, a token at a time, since that may be of any size.
import { isUtf8 } from 'node:buffer';
import { SilcaError } from '../../base/errors.js';
import { MAX_ROW_BYTES, rowTooLong } from '../../table/limits.js';
import { UTF8, notEncodedAs } from '../../table/text/encoding.js';
import { KIND, Tape, WHOLE } from './tape.js';

/** An array or an object that is open around the records. */
interface Container {
  isArray: boolean;
  /** The keys that lead to it, with dots between. */
  path: string;
}

/** What a wrapper has under one path: an array, or a single value. */
export interface Branch {
  isArray: boolean;
  items: number;
  objects: number;
  bytes: number;
}

type Expected = 'value' | 'value or end' | 'key' | 'key or end' | 'colon' | 'comma or end' | 'nothing';

/** An escape takes six bytes. */
const MAX_RECORD_BYTES = 6 * MAX_ROW_BYTES;
const MAX_DEPTH = 100;

/** No more of a wrapper's keys are remembered. */
const MOST_BRANCHES = 1000;

const RECORDS = 'Silca reads JSON Lines, or an array, of records such as {"name": "Ann", "salary": 5200}.';

const [TAB, LF, CR, SPACE] = Buffer.from('\t\n\r ');

export class RecordFinder {
  /** It holds the record that was last yielded. */
  readonly tape = new Tape();
  readonly branches = new Map<string, Branch>();
  /** How many values have begun outside any other. */
  documents = 0;
  private readonly base: number = this.tape.arena.top;
  private at: number = this.base;
  private end: number = this.base;
  /** So far the text is known to be UTF-8. */
  private checked: number = this.base;
  /** A value that was cut short is not tried again until there are so many bytes. */
  private awaited = 0;
  private line = 1;
  private readonly open: Container[] = [];
  private expected: Expected = 'value';
  private path = '';

  /** With a `wrapper`, the records are the items under that path. */
  constructor(
    private readonly name: string,
    private readonly wrapper?: string,
  ) {}

  /** Yields the line of each record that this piece completes. */
  *push(piece: Uint8Array): Generator<number> {
    this.append(piece);
    if (this.end - this.at >= this.awaited) yield* this.scan();
  }

  *finish(): Generator<number> {
    this.append(Uint8Array.of(SPACE));
    yield* this.scan();
    if (this.at < this.end || this.open.length > 0)
      throw new SilcaError('input', `${this.name}: the JSON is cut short`, 'Get a whole copy.');
  }

  private append(piece: Uint8Array): void {
    const { arena } = this.tape;
    const used = Math.min(this.at, this.checked) - this.base;
    arena.bytes.copyWithin(this.base, this.base + used, this.end);
    this.at -= used;
    this.checked -= used;
    arena.top = this.end - used;
    this.end = arena.place(piece, 1) + piece.length;
    arena.bytes[this.end] = 0;
    // The last character may go on in the next piece.
    let whole = this.end;
    while (whole > this.checked && whole > this.end - 4 && arena.bytes[whole - 1] >= 0x80) {
      whole--;
      if (arena.bytes[whole] >= 0xc0) break;
    }
    if (!isUtf8(arena.bytes.subarray(this.checked, whole))) throw notEncodedAs(UTF8).at(this.name);
    this.checked = whole;
  }

  private *scan(): Generator<number> {
    const { bytes } = this.tape.arena;
    this.awaited = 0;
    while (this.at < this.end) {
      const byte = bytes[this.at];
      if (byte === LF) this.line++;
      if (byte === LF || byte === SPACE || byte === CR || byte === TAB || this.takeMark(String.fromCharCode(byte))) {
        this.at++;
        continue;
      }
      const { line } = this;
      if (!this.scanValue()) return;
      if (this.takeValue(line)) yield line;
    }
  }

  /** Returns false if a key or a value is to come instead. */
  private takeMark(mark: string): boolean {
    const { expected } = this;
    const inner = this.open.at(-1);
    if (inner && expected.endsWith('end') && mark === (inner.isArray ? ']' : '}')) {
      this.open.pop();
      this.expected = this.afterValue(inner.isArray);
    } else if (inner && expected === 'comma or end' && mark === ',') this.expected = inner.isArray ? 'value' : 'key';
    else if (expected === 'colon' && mark === ':') this.expected = 'value';
    else if (expected.startsWith('value')) return this.takeOpening(mark, inner);
    else if (expected.startsWith('key') && mark === '"') return false;
    else throw this.malformed();
    return true;
  }

  private takeOpening(mark: string, inner?: Container): boolean {
    const isArray = mark === '[';
    if (!inner && mark !== '{' && !(isArray && this.documents === 0)) throw this.malformed();
    const isAround = inner ? !inner.isArray && (isArray || mark === '{') : isArray || this.wrapper !== undefined;
    if (!isAround) return false;
    if (this.open.length >= MAX_DEPTH) throw this.tooDeep();
    if (!inner) this.documents++;
    const path = inner ? this.path : '';
    if (isArray) this.branchAt(path, true);
    this.open.push({ isArray, path });
    this.expected = isArray ? 'value or end' : 'key or end';
    return true;
  }

  /** Returns false if more of it is needed. */
  private scanValue(): boolean {
    const { tape, at } = this;
    const end = tape.scan(at);
    // A number may go on too.
    if (end !== 0 && end < this.end) {
      this.at = end;
      this.line += tape.lines;
      return true;
    }
    const fault = end === 0 ? tape.fault : undefined;
    const isCut = !fault || (fault.kind === 'malformed' && fault.at >= this.end);
    if (fault?.kind === 'too long' || (isCut && this.end - at > MAX_RECORD_BYTES))
      throw rowTooLong().at(`${this.name}:${this.line}`);
    this.awaited = Math.min(2 * (this.end - at), MAX_RECORD_BYTES);
    if (isCut) return false;
    // A record that lacks its end would be noticed only on the next line.
    if (this.open.length > 0 || tape.lines > 1) this.line += tape.lines;
    throw fault.kind === 'too deep' ? this.tooDeep() : this.malformed();
  }

  /** Returns whether it is a record. */
  private takeValue(line: number): boolean {
    const { tape } = this;
    const inner = this.open.at(-1);
    if (!inner) {
      this.documents++;
      return true;
    }
    if (this.expected.startsWith('key')) {
      this.path = inner.path === '' ? tape.text(WHOLE) : `${inner.path}.${tape.text(WHOLE)}`;
      this.expected = 'colon';
      return false;
    }
    const isObject = tape.kind(WHOLE) === KIND.object;
    const branch = this.branchAt(inner.isArray ? inner.path : this.path, inner.isArray);
    branch.items++;
    branch.objects += Number(isObject);
    branch.bytes += tape.end(WHOLE) - tape.start(WHOLE);
    this.expected = 'comma or end';
    if (!inner.isArray || (inner.path !== this.wrapper && this.open.length > 1)) return false;
    if (isObject) return true;
    throw new SilcaError('input', `${this.name}:${line}: this is not a record`, RECORDS);
  }

  private afterValue(wasArray: boolean): Expected {
    if (this.open.length > 0) return 'comma or end';
    return wasArray ? 'nothing' : 'value';
  }

  private branchAt(path: string, isArray: boolean): Branch {
    const branch = this.branches.get(path) ?? { isArray, items: 0, objects: 0, bytes: 0 };
    if (this.branches.size < MOST_BRANCHES) this.branches.set(path, branch);
    return branch;
  }

  /** The text is not shown, since it may be a value to protect. */
  private malformed(): SilcaError {
    const skip = this.open.length > 0 ? '' : `, or skip the line with --skip-lines ${this.line}`;
    return new SilcaError('input', `${this.name}:${this.line}: this is not valid JSON`, `Mend it${skip}.`);
  }

  private tooDeep(): SilcaError {
    return new SilcaError('input', `${this.name}:${this.line}: this is nested over ${MAX_DEPTH} deep`, 'Flatten it.');
  }
}
