import { SilcaError } from '../../base/errors.js';
import type { Observer, Progress } from '../../base/observer.js';
import { shellWord } from '../../base/wording.js';
import { type ColumnDefinition, FORMER_PRIMARY, readColumns, readIndexes } from '../../mysql/catalog/definition.js';
import { withTrueMembers } from '../../mysql/catalog/members.js';
import { Snapshot } from '../../mysql/catalog/snapshot.js';
import type { DatabaseOptions } from '../../mysql/connect/address.js';
import { IN_UTC } from '../../mysql/connect/session.js';
import { identifier } from '../../mysql/sql.js';
import { Cutter } from '../../read/cutter.js';
import { Frame } from '../../read/frame.js';
import { PACKETS } from '../../read/framings.js';
import { Result } from '../../read/result.js';
import { CellWriter } from '../../table/cells.js';
import type { CellChunk } from '../../table/chunk.js';
import { HEAD_ROWS, MAX_COLUMNS, tooManyColumns } from '../../table/limits.js';
import { type Remark, note, warning } from '../../table/remark.js';
import type { Field, Index, Measures, Pass, Source } from '../../table/source.js';
import { type Dialect, plainDialect } from '../../table/text/dialect.js';
import { boundsOf, fieldTypeOf, isExact, measuresOf, valueOf, vectorOf } from './values.js';

/** A plaintext table of a database. Every pass reads the same snapshot, straight off the socket. */
export class PlainTableSource implements Source {
  readonly format = 'mysql';
  readonly isRereadable = true;
  readonly blanks = 0;
  readonly fields: Field[];
  readonly indexes: Index[];
  readonly remarks: Remark[];
  private done = 0;
  private measures?: Measures;
  private ownsSnapshot = false;

  private constructor(
    readonly name: string,
    readonly dialect: Dialect,
    readonly isShort: boolean,
    private readonly snapshot: Snapshot,
    private readonly columns: ColumnDefinition[],
    indexes: Index[],
    remarks: Remark[],
  ) {
    const isOfColumns = ({ parts }: Index): boolean => parts.every(({ column }) => column !== '');
    this.fields = columns.map((column) => ({
      name: column.name,
      type: fieldTypeOf(column),
      sql: column.sql,
      decimals: isExact(column) ? column.scale : 0,
    }));
    this.indexes = indexes.filter(isOfColumns);
    const leftOut = indexes
      .filter((index) => !isOfColumns(index))
      .map((index) => warning(`Index ${index.name} is left out, since it is of an expression.`));
    const parsed = indexes.flatMap(({ name, parser }) =>
      parser ? note(`Index ${name} keeps its parser, ${parser}, unless it is loaded into MariaDB.`) : [],
    );
    this.remarks = [...remarks, ...leftOut, ...parsed];
  }

  static async open(
    origin: DatabaseOptions & Observer & { table: string },
    given: Partial<Dialect>,
  ): Promise<PlainTableSource> {
    const snapshot = await Snapshot.open(origin);
    try {
      const source = await PlainTableSource.within(snapshot, origin.table, given);
      source.ownsSnapshot = true;
      return source;
    } catch (error) {
      await snapshot.close();
      throw error;
    }
  }

  /** The snapshot stays open when the source is closed, so that other tables can be read at the same moment. */
  static async within(snapshot: Snapshot, table: string, given: Partial<Dialect> = {}): Promise<PlainTableSource> {
    const { database } = snapshot;
    if ((await snapshot.table(table)).claim) {
      const remedy = `To encrypt it afresh, run \`silca rekey --db URL --table ${shellWord(table)}\`.`;
      throw new SilcaError('usage', `table ${table} is encrypted already`, remedy);
    }
    await database.execute([IN_UTC]);
    const { columns, remarks } = await withTrueMembers(database, table, await readColumns(database, table));
    if (columns.length > MAX_COLUMNS) throw tooManyColumns(columns.length).at(table);
    const isShort = (await database.query(`SELECT 1 FROM ${identifier(table)} LIMIT ${HEAD_ROWS}, 1`)).length === 0;
    const indexes = await readIndexes(database, table);
    return new PlainTableSource(table, plainDialect(given), isShort, snapshot, columns, indexes, remarks);
  }

  async *chunks({ maxRows, reach, only, signal }: Pass): AsyncGenerator<CellChunk> {
    const { columns } = this;
    const frame = new Frame();
    const values = columns.map((column, i) => (only?.includes(i) === false ? 'NULL' : valueOf(column)));
    // That is the order in which InnoDB keeps the rows, so the server sorts nothing, and writes no file to do so.
    const key = this.indexes.find(({ name }) => name === FORMER_PRIMARY)?.parts ?? [];
    const order = key.map(
      ({ column, isDescending }) => `${identifier(this.name)}.${identifier(column)}${isDescending ? ' DESC' : ''}`,
    );
    const isOrdered = key.length > 0 && key.every(({ length }) => length === undefined);
    const tail = `${isOrdered ? ` ORDER BY ${order.join(', ')}` : ''}${reach === 'head' ? ` LIMIT ${HEAD_ROWS}` : ''}`;
    const writer = new CellWriter(
      this.name,
      columns.map(() => 'span'),
      maxRows,
    );
    const exchange = this.snapshot.database.exchange(
      `SELECT ${values.join(', ')} FROM ${identifier(this.name)}${tail}`,
    );
    this.done = 0;
    try {
      const result = new Result(exchange);
      const spares: SharedArrayBuffer[] = [];
      const cutter = new Cutter(PACKETS, (await result.fields()).length, [], spares);
      for await (const batch of result.batches(cutter)) {
        signal?.throwIfAborted();
        frame.load(batch);
        spares.push(batch.bytes.buffer as SharedArrayBuffer);
        const spans = columns.map((_, i) => frame.column(i));
        const vectors = columns.map((column, i) => vectorOf(column, frame.fields(spans[i])));
        this.done += batch.rows;
        yield* writer.addColumns(vectors, batch.rows);
      }
    } finally {
      exchange.abandon();
    }
    await this.snapshot.checkWhole();
    yield* writer.flush();
  }

  async measure(): Promise<Measures> {
    this.measures ??= await this.askForMeasures();
    return this.measures;
  }

  progress(): Omit<Progress, 'activity'> {
    return { unit: 'rows', done: this.done, total: this.measures?.rows };
  }

  async close(): Promise<void> {
    if (this.ownsSnapshot) await this.snapshot.close();
  }

  private async askForMeasures(): Promise<Measures> {
    const items = this.columns.map(measuresOf);
    const [[count, ...values]] = await this.snapshot.database.query(
      `SELECT COUNT(*), ${items.flat().join(', ')} FROM ${identifier(this.name)}`,
    );
    const rows = Number(count);
    const answers = values.map((value) => String(value ?? 0));
    return {
      rows,
      columns: this.columns.map((column, i) => boundsOf(column, answers.splice(0, items[i].length), rows)),
    };
  }
}
