import { setImmediate as breathe } from 'node:timers/promises';
import { SilcaError, within } from '../../base/errors.js';
import type { Progress } from '../../base/observer.js';
import type { Bytes, Pieces } from '../../table/bytes.js';
import { CellWriter } from '../../table/cells.js';
import { CELL, type CellChunk } from '../../table/chunk.js';
import { type Column, type Plan, isDerived } from '../../table/columns.js';
import { lookUp } from '../../table/names.js';
import { type Remark, warning } from '../../table/remark.js';
import { type Field, NoRecords, type Pass, type Source } from '../../table/source.js';
import { type Dialect, plainDialect } from '../../table/text/dialect.js';
import { canonicalEncoding, detectUnicode, toUtf8 } from '../../table/text/encoding.js';
import { LineEraser, skippedAsAsked } from '../../table/text/lines.js';
import { BOOLEAN } from '../../types/type.js';
import { JSON_TYPE } from '../nested.js';
import { partitionsOf } from '../partitions.js';
import { RecordFinder } from './records.js';
import { RowWriter } from './rows.js';
import { Survey } from './survey.js';
import { NO_WRAPPER, findWrapper, remarksOnWrapper } from './wrapper.js';

const ONE_RECORD = warning(
  "This is a single record that holds only objects and arrays. If it is a table by columns or by index, export it as records, as with pandas' orient='records'.",
);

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
  private wrapper?: string;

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

  /** With a schema, its columns are the keys. */
  static async open(bytes: Bytes, given: Partial<Dialect>, schema?: Plan, signal?: AbortSignal): Promise<JsonSource> {
    const source = new JsonSource(bytes, given, schema !== undefined);
    const hasArrays = schema?.columns.some(({ sql }) => sql === JSON_TYPE);
    const hint = schema?.dialect.sheet ?? (hasArrays ? NO_WRAPPER : undefined);
    source.wrapper = await findWrapper(source.text('head'), bytes.name, given.sheet, hint);
    source.dialect.sheet = source.wrapper ?? given.sheet;
    if (schema) source.fields = schema.columns.filter((column) => !isDerived(column)).map(fieldOf);
    if (!schema || source.wrapper !== undefined) await source.survey(signal);
    return source;
  }

  async *chunks({ maxRows, reach, signal }: Pass): AsyncGenerator<CellChunk> {
    const { fields, name } = this;
    const cells = new CellWriter(
      name,
      fields.map(() => 'span'),
      maxRows,
    );
    const rows = new RowWriter(fields, cells, (what) => this.unknown(what));
    const finder = new RecordFinder(name, this.wrapper);
    // A schema does not say which of its columns come from the names of the folders.
    const defaults = partitionsOf(name)
      .map((partition) => ({ column: lookUp(fields, partition.name), value: partition.value }))
      .filter(({ column }) => column >= 0);
    for await (const lines of this.records(finder, reach, signal)) {
      for (const line of lines) {
        this.onLine(line, () => rows.write(finder.tape));
        for (const { column, value } of defaults) if (!cells.isSet(column)) cells.setText(column, value, CELL.written);
        if (cells.endRow(line)) yield* cells.flush();
      }
    }
    yield* cells.flush();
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

  private isCut(reach: Pass['reach']): boolean {
    return reach === 'head' && !this.isShort;
  }

  private text(reach: Pass['reach']): Pieces {
    const { bytes, name, dialect } = this;
    const isCut = this.isCut(reach);
    const text = toUtf8(isCut ? [bytes.head] : bytes.read(), dialect.encoding, name, isCut);
    return new LineEraser(dialect.skipLines).erase(text);
  }

  /** For each piece of the file, the lines of its records. The finder's tape holds each in turn. */
  private async *records(
    finder: RecordFinder,
    reach: Pass['reach'],
    signal?: AbortSignal,
  ): AsyncGenerator<Iterable<number>> {
    await this.bytes.resume();
    for await (const piece of this.text(reach)) {
      // A file is read with no wait, and a signal is heard only between waits.
      await breathe();
      signal?.throwIfAborted();
      yield finder.push(piece);
    }
    if (!this.isCut(reach)) yield finder.finish();
  }

  private onLine(line: number, work: () => void): void {
    try {
      work();
    } catch (error) {
      throw error instanceof SilcaError ? error.at(`${this.name}:${line}`) : error;
    }
  }

  private async survey(signal?: AbortSignal): Promise<void> {
    const { name, wrapper, isRereadable } = this;
    const survey = new Survey();
    const finder = new RecordFinder(name, wrapper);
    for await (const lines of this.records(finder, isRereadable ? 'all' : 'head', signal)) {
      for (const line of lines) this.onLine(line, () => survey.add(finder.tape));
    }
    if (wrapper !== undefined) this.remarks.push(...remarksOnWrapper(name, wrapper, finder.branches));
    if (this.hasSchema) return;
    this.fields = within(name, () => survey.fields(isRereadable));
    if (this.fields.length === 0) {
      const problem = `${name}: there is no record with a key${isRereadable ? '' : ' in the first MiB'}`;
      throw new (isRereadable && survey.records === 0 ? NoRecords : SilcaError)('input', problem, 'Check the input.');
    }
    if (survey.isOneNest) this.remarks.push(ONE_RECORD);
  }

  private unknown(what: string): SilcaError {
    if (this.hasSchema)
      return new SilcaError(
        'input',
        `the schema has no column for ${what}`,
        'Make a schema for this file with `silca schema`.',
      );
    const remedy = 'Name the file instead of piping it, so that all of it is seen first.';
    return new SilcaError('input', `no record in the first MiB has ${what}`, remedy);
  }
}

function fieldOf({ name, header, sql }: Column): Field {
  return {
    name: header ?? name,
    type: sql === BOOLEAN ? 'boolean' : undefined,
    sql: sql === JSON_TYPE ? sql : undefined,
  };
}
