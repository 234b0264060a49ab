import type { Progress } from '../../base/observer.js';
import type { SecretKey } from '../../engine/keys.js';
import type { ColumnDefinition } from '../../mysql/catalog/definition.js';
import { POSITION } from '../../mysql/catalog/schema.js';
import type { Snapshot } from '../../mysql/catalog/snapshot.js';
import { identifier } from '../../mysql/sql.js';
import type { ColumnRecipe, TextColumn } from '../../read/batch.js';
import { Decoders } from '../../read/decoders.js';
import { Reader } from '../../read/reader.js';
import type { StoredTable } from '../../store/description.js';
import { loadedRows } from '../../store/table.js';
import { CellWriter, type Vector } from '../../table/cells.js';
import type { CellChunk } from '../../table/chunk.js';
import { type Column, isDerived } from '../../table/columns.js';
import { HEAD_ROWS } from '../../table/limits.js';
import type { Remark } from '../../table/remark.js';
import type { Field, Index, Pass, Source } from '../../table/source.js';
import { type Dialect, plainDialect } from '../../table/text/dialect.js';
import { valueOf, vectorOf } from './values.js';

/** An encrypted table, and what the server says of it now. */
export interface Described {
  name: string;
  stored: StoredTable;
  /** For each of its columns. */
  definitions: ColumnDefinition[];
  /** The names of the columns that others have added. */
  added: string[];
  indexes: Index[];
  sumIndexes: string[];
}

/** An encrypted table as the source of another. It is decrypted once, in memory, and its derived columns are left out. */
export class StoredSource implements Source {
  readonly format = 'mysql';
  readonly isRereadable = false;
  readonly blanks = 0;
  readonly remarks: Remark[] = [];
  readonly dialect: Dialect = plainDialect({ nulls: [] });
  readonly name: string;
  readonly fields: Field[];
  readonly indexes: Index[];
  readonly sumIndexes: string[];
  readonly isShort: boolean;
  private readonly columns: Column[];
  private readonly decoders: Decoders;
  private readonly reader: Reader;
  private readonly loaded: number;
  private done = 0;

  /** The snapshot stays open when the source is closed, unless this `isLast` to need it. */
  constructor(
    private readonly snapshot: Snapshot,
    private readonly table: Described,
    key: SecretKey,
    threads: number,
    private readonly isLast = false,
  ) {
    this.name = table.name;
    this.indexes = table.indexes;
    this.sumIndexes = table.sumIndexes;
    this.columns = table.stored.columns.filter((column) => !isDerived(column));
    this.fields = this.columns.map(({ name }) => ({ name }));
    this.decoders = new Decoders(key, threads);
    this.reader = new Reader(this.decoders, [table.stored]);
    this.loaded = loadedRows(table.stored);
    this.isShort = this.loaded <= HEAD_ROWS;
  }

  async *chunks({ maxRows, reach, signal }: Pass): AsyncGenerator<CellChunk> {
    const { columns, name } = this;
    const { definitions } = this.table;
    const values = columns.map((column, i) =>
      column.treatment === 'clear' ? valueOf(definitions[i]) : identifier(column.name),
    );
    const recipes = columns.map(({ treatment }, column): ColumnRecipe => {
      const field = column + 1;
      if (treatment === 'clear') return { kind: 'text', field };
      return { kind: treatment === 'encrypt' ? 'encrypted' : 'sealed', table: 0, column, position: 0, field };
    });
    const limit = reach === 'head' ? ` LIMIT ${HEAD_ROWS}` : '';
    const sql = `SELECT ${POSITION}, ${values.join(', ')} FROM ${identifier(name)} ORDER BY ${POSITION}${limit}`;
    const writer = new CellWriter(
      name,
      columns.map(() => 'span'),
      maxRows,
    );
    this.done = 0;
    for await (const batch of this.reader.select(this.snapshot, sql, () => recipes, { kind: 'columns' })) {
      signal?.throwIfAborted();
      const vectors = (batch.columns as TextColumn[]).map(({ bytes, spans }, i): Vector => {
        if (columns[i].treatment === 'clear') return vectorOf(definitions[i], { bytes, spans });
        return { kind: 'fields', isTyped: columns[i].type !== 'text', bytes, spans };
      });
      this.done += batch.rows;
      yield* writer.addColumns(vectors, batch.rows);
    }
    yield* writer.flush();
  }

  progress(): Omit<Progress, 'activity'> {
    return { unit: 'rows', done: this.done, total: Math.max(this.done, this.loaded) };
  }

  async close(): Promise<void> {
    await this.decoders.close();
    if (this.isLast) await this.snapshot.close();
  }
}
