import { SilcaError, within } from '../../base/errors.js';
import type { Progress } from '../../base/observer.js';
import { grouped } from '../../base/wording.js';
import { CellWriter, type Vector } from '../../table/cells.js';
import type { CellChunk } from '../../table/chunk.js';
import { HEAD_ROWS, MAX_COLUMNS, MAX_FIELD_BYTES, MAX_ROWS, tooManyColumns } from '../../table/limits.js';
import { type Remark, note } from '../../table/remark.js';
import {
  type Bounds,
  type Field,
  type Measures,
  type Pass,
  type Source,
  boundsOfDates,
  boundsOfNumbers,
} from '../../table/source.js';
import { type Dialect, plainDialect } from '../../table/text/dialect.js';
import { ParquetFile } from './file.js';
import { readLeaves } from './leaves.js';
import { type ParquetColumn, describeColumn } from './types.js';
import { readVector } from './vectors.js';

/** A Parquet file, whose columns have their own types. */
export class ParquetSource implements Source {
  readonly format = 'parquet';
  readonly isRereadable = true;
  readonly blanks = 0;
  readonly isShort: boolean;
  readonly fields: Field[];
  readonly remarks: Remark[];
  private done = 0;

  private constructor(
    readonly name: string,
    readonly dialect: Dialect,
    private file: ParquetFile | undefined,
    private readonly columns: ParquetColumn[],
    private readonly outer: string,
    private readonly rows: number,
  ) {
    this.isShort = rows <= HEAD_ROWS;
    this.fields = columns.map(({ field }) => field);
    this.remarks = columns.flatMap((column) => (column.note ? [note(column.note)] : []));
  }

  static async open(name: string, given: Partial<Dialect>): Promise<ParquetSource> {
    const file = await ParquetFile.open(name);
    try {
      const { leaves, outer } = await readLeaves(file);
      const [[rows]] = await file.query(
        `SELECT COALESCE(SUM(num_rows), 0) FROM (SELECT DISTINCT row_group_id, row_group_num_rows AS num_rows FROM parquet_metadata(${file.path}))`,
      );
      const columns = within(name, () => {
        if (leaves.length > MAX_COLUMNS) throw tooManyColumns(leaves.length);
        if (Number(rows) > MAX_ROWS) {
          throw new SilcaError(
            'input',
            `its rows are over the limit of ${grouped(MAX_ROWS)}`,
            'Split it, and --append the parts.',
          );
        }
        return leaves.map(describeColumn);
      });
      return new ParquetSource(name, plainDialect(given), file, columns, outer, Number(rows));
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  async *chunks({ maxRows, reach, only, signal }: Pass): AsyncGenerator<CellChunk> {
    const { columns } = this;
    const file = await this.resume();
    const wanted = only ?? [...columns.keys()];
    const expected = reach === 'head' ? Math.min(HEAD_ROWS, this.rows) : this.rows;
    const limit = expected < this.rows ? ` LIMIT ${expected}` : '';
    const sql = `SELECT ${wanted.map((i) => columns[i].value).join(', ')} FROM ${this.table(file)}${limit}`;
    const writer = new CellWriter(
      this.name,
      columns.map(({ slot }) => slot),
      maxRows,
    );
    this.done = 0;
    for await (const { chunk, rowCount } of file.stream(sql)) {
      signal?.throwIfAborted();
      const vectors = columns.map((): Vector => ({ kind: 'nulls' }));
      wanted.forEach((index, i) => {
        const vector = file.bindings.data_chunk_get_vector(chunk, i);
        vectors[index] = readVector(file.bindings, vector, rowCount, columns[index]);
      });
      this.done += rowCount;
      yield* writer.addColumns(vectors, rowCount);
    }
    if (this.done !== expected) {
      // A stream does not say why it has ended.
      await file.query(`SELECT MAX(hash(t)) FROM (${sql}) AS t`, signal);
      throw file.explain();
    }
    yield* writer.flush();
  }

  async measure(signal?: AbortSignal): Promise<Measures> {
    const { columns, rows } = this;
    const file = await this.resume();
    const ask = async (
      kind: ParquetColumn['boundedBy'],
      pair: (column: ParquetColumn) => string,
    ): Promise<string[]> => {
      const items = columns.filter(({ boundedBy }) => boundedBy === kind).map(pair);
      const [values] =
        items.length > 0 ? await file.query(`SELECT ${items.join(', ')} FROM ${this.table(file)}`, signal) : [[]];
      return values.map((value) => value ?? '0');
    };
    // Asked by themselves, the extremes come from the footer.
    const extremes = await ask('extremes', ({ sql }) => `MIN(${sql}), MAX(${sql})`);
    const lengths = await ask('length', ({ value }) => `MAX(strlen(${value})), SUM(strlen(${value}))`);
    const bounds = columns.map(({ boundedBy, field }): Bounds | undefined => {
      if (boundedBy === 'extremes') return boundsOf(extremes.splice(0, 2), rows);
      if (boundedBy === 'type') return field.type === 'date' ? boundsOfDates(rows) : boundsOf(['1'], rows);
      if (boundedBy === undefined) return undefined;
      const [longest, bytes] = lengths.splice(0, 2).map(Number);
      if (longest <= MAX_FIELD_BYTES) return { longest, bytes };
      const problem = `${this.name}: a value in column ${field.name} is over the limit of ${MAX_FIELD_BYTES >> 20} MiB`;
      throw new SilcaError('input', problem, 'Shorten it.');
    });
    return { rows, columns: bounds };
  }

  progress(): Omit<Progress, 'activity'> {
    return { unit: 'rows', done: this.done, total: this.rows };
  }

  async pause(): Promise<void> {
    const { file } = this;
    this.file = undefined;
    await file?.close();
  }

  close(): Promise<void> {
    return this.pause();
  }

  private async resume(): Promise<ParquetFile> {
    this.file ??= await ParquetFile.open(this.name);
    return this.file;
  }

  private table(file: ParquetFile): string {
    return `${file.scan} AS ${this.outer}`;
  }
}

/** The extremes of a column have the same decimals, so the longer is the larger. */
function boundsOf(extremes: string[], rows: number): Bounds {
  const sizes = extremes.map((text) => text.replace(/^-?\.?/, (sign) => (sign.endsWith('.') ? '0.' : '')));
  const [magnitude] = sizes.sort((a, b) => b.length - a.length || (a < b ? 1 : -1));
  return boundsOfNumbers(magnitude, rows);
}
