import { setImmediate as breathe } from 'node:timers/promises';
import { SilcaError } from '../../base/errors.js';
import type { Progress } from '../../base/observer.js';
import { quoted } from '../../base/wording.js';
import type { Bytes } from '../../table/bytes.js';
import { type Cell, CellWriter } from '../../table/cells.js';
import type { CellChunk } from '../../table/chunk.js';
import { type Column, isDerived } from '../../table/columns.js';
import { MAX_COLUMNS, tooManyColumns } from '../../table/limits.js';
import type { Remark } from '../../table/remark.js';
import type { Field, Pass, Source } from '../../table/source.js';
import { type Dialect, plainDialect } from '../../table/text/dialect.js';
import { canonicalEncoding, detectUnicode, toUtf8 } from '../../table/text/encoding.js';
import { LineEraser, skippedAsAsked } from '../../table/text/lines.js';
import { BOOLEAN } from '../../types/type.js';
import { type JsonRecord, type JsonValue, readRecords } from './records.js';

/** JSON records. Each key is a column, in the order in which the keys first appear, and a missing one is NULL. */
export class JsonSource implements Source {
  readonly format = 'json';
  readonly blanks = 0;
  readonly name: string;
  readonly isShort: boolean;
  readonly isRereadable: boolean;
  readonly dialect: Dialect;
  readonly remarks: Remark[];
  fields: Field[] = [];

  private constructor(
    private readonly bytes: Bytes,
    given: Partial<Dialect>,
    private readonly hasSchema: boolean,
  ) {
    this.name = bytes.name;
    this.isShort = bytes.isShort;
    this.isRereadable = bytes.isRereadable;
    const encoding = canonicalEncoding(given.encoding ?? detectUnicode(bytes.head));
    this.dialect = { ...plainDialect(given), encoding };
    this.remarks = skippedAsAsked(this.dialect.skipLines);
  }

  /** With the columns of a schema, those are the keys. */
  static async open(
    bytes: Bytes,
    given: Partial<Dialect>,
    columns?: Column[],
    signal?: AbortSignal,
  ): Promise<JsonSource> {
    const source = new JsonSource(bytes, given, columns !== undefined);
    source.fields = columns
      ? columns.filter((column) => !isDerived(column)).map(fieldOf)
      : await source.findKeys(signal);
    return source;
  }

  async *chunks({ maxRows, reach, signal }: Pass): AsyncGenerator<CellChunk> {
    const { fields } = this;
    const places = new Map(fields.map(({ name }, i) => [name, i]));
    const writer = new CellWriter(
      this.name,
      fields.map(() => 'span'),
      maxRows,
    );
    for await (const records of this.records(reach, signal)) {
      for (const { line, values } of records) {
        const cells: Cell[] = [];
        for (const [key, value] of values) {
          const place = places.get(key);
          if (place === undefined) throw this.unknownKey(key).at(`${this.name}:${line}`);
          cells[place] = cellOf(value, fields[place]);
        }
        yield* writer.addRow(cells, line);
      }
    }
    yield* writer.flush();
  }

  progress(): Omit<Progress, 'activity'> {
    return { unit: 'bytes', done: this.bytes.position, total: this.bytes.size };
  }

  pause(): Promise<void> {
    return this.bytes.pause();
  }

  close(): Promise<void> {
    return this.bytes.close();
  }

  private async *records(reach: Pass['reach'], signal?: AbortSignal): AsyncGenerator<JsonRecord[]> {
    const { bytes, name, dialect } = this;
    const isCut = reach === 'head' && !this.isShort;
    await bytes.resume();
    const text = toUtf8(isCut ? [bytes.head] : bytes.read(), dialect.encoding, name, isCut);
    for await (const records of readRecords(new LineEraser(dialect.skipLines).erase(text), name, isCut)) {
      // A file is read with no wait, and a signal is heard only between waits.
      await breathe();
      signal?.throwIfAborted();
      yield records;
    }
  }

  /** Strings give a column no type, since JSON has nothing else for a date, and exact amounts are often quoted. */
  private async findKeys(signal?: AbortSignal): Promise<Field[]> {
    const kinds = new Map<string, Set<Field['type']>>();
    for await (const records of this.records(this.isRereadable ? 'all' : 'head', signal)) {
      for (const { values } of records) {
        for (const [key, value] of values) {
          if (!kinds.has(key)) kinds.set(key, new Set());
          if (value !== null) kinds.get(key)?.add(kindOf(value));
        }
      }
      if (kinds.size > MAX_COLUMNS) throw tooManyColumns(kinds.size).at(this.name);
    }
    if (kinds.size === 0) {
      const where = this.isRereadable ? '' : ' in the first MiB';
      throw new SilcaError('input', `${this.name}: there is no record with a key${where}`, 'Check the input.');
    }
    return [...kinds].map(([name, seen]) => ({
      name,
      type: (['number', 'boolean', 'text'] as const).find((kind) => seen.size === 1 && seen.has(kind)),
    }));
  }

  private unknownKey(key: string): SilcaError {
    if (this.hasSchema) {
      return new SilcaError(
        'input',
        `the schema has no column for ${quoted(key)}`,
        'Make a schema for this file with `silca schema`.',
      );
    }
    const remedy = 'Name the file instead of piping it, so that all of it is seen first.';
    return new SilcaError('input', `no record in the first MiB has ${quoted(key)}`, remedy);
  }
}

/** A column that has only blank strings is text, where in a CSV file that would be a guess. */
function kindOf(value: NonNullable<JsonValue>): Field['type'] {
  if (typeof value === 'string') return value.trim() === '' ? 'text' : undefined;
  return typeof value === 'boolean' ? 'boolean' : 'number';
}

function fieldOf({ name, header, sql }: Column): Field {
  return { name: header ?? name, type: sql === BOOLEAN ? 'boolean' : undefined };
}

function cellOf(value: JsonValue, { type }: Field): Cell {
  if (typeof value === 'boolean') return type === 'boolean' ? { typed: String(Number(value)) } : String(value);
  return typeof value === 'object' && value !== null ? { typed: value.number } : value;
}
