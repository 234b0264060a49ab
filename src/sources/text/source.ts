import { SilcaError } from '../../base/errors.js';
import type { Progress } from '../../base/observer.js';
import type { Bytes } from '../../table/bytes.js';
import type { TextChunk } from '../../table/chunk.js';
import type { Remark } from '../../table/remark.js';
import type { Field, Pass, Source } from '../../table/source.js';
import type { Dialect } from '../../table/text/dialect.js';
import { UTF8, type Verdict, WESTERN, toUtf8 } from '../../table/text/encoding.js';
import { LineEraser } from '../../table/text/lines.js';
import { BlankCounter } from './blanks.js';
import { type Head, readAsWestern, readHead } from './head.js';
import { type Records, splitIntoChunks } from './split.js';

/** Delimited text. Its rows are what is left once it is decoded and its titles and header are gone. */
export class TextSource implements Source {
  readonly format = 'text';
  readonly name: string;
  readonly isShort: boolean;
  readonly isRereadable: boolean;
  blanks = 0;

  private constructor(
    private readonly bytes: Bytes,
    private readonly given: Partial<Dialect>,
    private head: Head,
  ) {
    this.name = bytes.name;
    this.isShort = bytes.isShort;
    this.isRereadable = bytes.isRereadable;
  }

  static async open(bytes: Bytes, given: Partial<Dialect>): Promise<TextSource> {
    return new TextSource(bytes, given, await readHead(bytes, given));
  }

  get fields(): Field[] {
    return this.head.names.map((name) => ({ name }));
  }

  get dialect(): Dialect {
    return this.head.dialect;
  }

  get remarks(): Remark[] {
    return this.head.remarks;
  }

  async *chunks({ maxRows, reach, signal, width = this.head.names.length }: Pass): AsyncGenerator<TextChunk> {
    const { bytes, head, name } = this;
    const { encoding, delimiter, quotes, backslashes, spaced } = head.dialect;
    const syntax = { name, delimiter, quotes, backslashes };
    const shape = { width, spaced, required: Math.min(width, head.required) };
    const isCut = reach === 'head' && !this.isShort;
    const eraser = new LineEraser(head.ignored);
    await bytes.resume();
    const text = eraser.erase(toUtf8(isCut ? [bytes.head] : bytes.read(), encoding, name, isCut));
    const blanks = new BlankCounter(name);
    for await (const records of splitIntoChunks(text, { ...syntax, maxRows, isCut })) {
      await blanks.add(records, signal);
      if (backslashes && encoding === WESTERN && !this.given.encoding) refuseBytes(name, records);
      if (records.rows > 0) yield { kind: 'text', ...syntax, ...shape, ...records };
    }
    this.blanks = Math.max(0, blanks.rows - eraser.erased);
  }

  progress(): Omit<Progress, 'activity'> {
    return { unit: 'bytes', done: this.bytes.position, total: this.bytes.size };
  }

  async reconsider(verdicts: Verdict[]): Promise<boolean> {
    const isWestern = verdicts.includes(WESTERN) && !verdicts.includes(UTF8) && !verdicts.includes('unclear');
    if (!isWestern || this.given.encoding || this.dialect.encoding === WESTERN) return false;
    this.head = await readAsWestern(this.bytes, this.given);
    return true;
  }

  pause(): Promise<void> {
    return this.bytes.pause();
  }

  close(): Promise<void> {
    return this.bytes.close();
  }
}

/** An export of MySQL's has the bytes of a BLOB as they are. Taken for Windows-1252, they would be stored as others. */
function refuseBytes(name: string, { bytes, firstLine }: Records): void {
  const lines = Buffer.from(bytes).toString().split('\n');
  const index = lines.findIndex((line) => /\\0|[^\P{Cc}\t\r]/u.test(line.replaceAll('\\\\', '')));
  if (index < 0) return;
  throw new SilcaError(
    'input',
    `${name}:${firstLine + index}: this line seems to hold bytes that are no text`,
    `Export that column with HEX(), or read the table itself with --from URL. If it is text, pass --encoding ${WESTERN}.`,
  );
}
