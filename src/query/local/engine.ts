// The embedded DuckDB. It keeps everything in memory: it could encrypt what it spills only with an extension that it
// would have to download. It may touch no file, and its messages, which quote values, are never shown.
import type * as Api from '@duckdb/node-api';
import type Bindings from '@duckdb/node-bindings';
import { loadDuckDb } from '../../base/duckdb.js';
import { SilcaError } from '../../base/errors.js';
import type { ColumnBatch } from '../../read/batch.js';
import type { Value } from '../../table/text/csv.js';
import { refuse } from '../refusal.js';
import { ChunkWriter } from './chunks.js';
import { type Context, compute, exactUnits, multiplyDivide, spellFinite } from './scalars.js';
import { tooWide } from './values.js';

export type Storage = 'BIGINT' | 'HUGEINT' | 'VARCHAR';

export interface Table {
  add(batch: ColumnBatch): Promise<void>;
  /** Makes the rows so far visible. */
  flush(): void;
}

/** What has been added is compressed after this many more values. */
const VALUES_BETWEEN_CHECKPOINTS = 4e6;

/** DuckDB keeps a few kilobytes of each query, and some of what its tables held, until it is closed. */
const BEFORE_CLOSING = { queries: 200, values: 1e6 };

export class Engine {
  /** What one of Silca's own functions threw. DuckDB passes on only its text. */
  private failure?: SilcaError;
  private readonly appenders = new Map<string, Api.DuckDBAppender>();
  private valuesHeld = 0;
  private queries = 0;
  private isSpent = false;

  private constructor(
    private readonly api: typeof Api,
    private readonly bindings: typeof Bindings,
    private readonly instance: Api.DuckDBInstance,
    private readonly connection: Api.DuckDBConnection,
    public context: Context,
  ) {}

  static async open(context: Context, skippedPasses: string[], memoryBytes?: number): Promise<Engine> {
    const { api, bindings } = loadDuckDb();
    const instance = await api.DuckDBInstance.create(':memory:', {
      // One thread meets the rows in the server's order, so it picks the same row of a group, and adds doubles alike.
      threads: '1',
      temp_directory: '',
      // A step of a query can take several of DuckDB's, and limits.ts has bounded the steps.
      max_expression_depth: '10000',
      disabled_optimizers: skippedPasses.join(),
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      ...(memoryBytes === undefined ? {} : { memory_limit: `${memoryBytes}B` }),
    });
    const engine = new Engine(api, bindings, instance, await instance.connect(), context);
    await engine.run(
      "ATTACH ':memory:' AS fetched (COMPRESS); USE fetched; SET enable_external_access = false; SET lock_configuration = true",
    );
    engine.defineFunctions();
    return engine;
  }

  async createTable(name: string, columns: { name: string; storage: Storage }[]): Promise<Table> {
    const { api, bindings, connection } = this;
    await this.run(`CREATE TABLE ${name} (${columns.map((column) => `${column.name} ${column.storage}`).join(', ')})`);
    const appender = await connection.createAppender(name, 'main', 'fetched');
    this.appenders.set(name, appender);
    const chunk = api.DuckDBDataChunk.create(columns.map(({ storage }) => api[storage]));
    const writer = new ChunkWriter(bindings, chunk.chunk, () => appender.appendDataChunk(chunk));
    const flush = (): void => this.guarded(() => appender.flushSync());
    let uncompressed = 0;
    const add = async (batch: ColumnBatch): Promise<void> => {
      this.guarded(() => writer.write(batch));
      this.valuesHeld += batch.rows * columns.length;
      uncompressed += batch.rows * columns.length;
      if (uncompressed < VALUES_BETWEEN_CHECKPOINTS) return;
      uncompressed = 0;
      flush();
      await this.run('CHECKPOINT');
    };
    return { add, flush };
  }

  async run(sql: string): Promise<void> {
    await this.connection.run(sql).catch((error: unknown) => Promise.reject(this.explain(error)));
  }

  /** The rows of a statement whose columns are all text. */
  async *rows(sql: string): AsyncGenerator<Value[][]> {
    try {
      // A streamed result that fails half way just ends, so this one is finished before it is read.
      const result = await this.connection.run(sql);
      for (let chunk = await result.fetchChunk(); chunk && chunk.rowCount > 0; chunk = await result.fetchChunk()) {
        yield chunk.getRows() as Value[][];
      }
    } catch (error) {
      throw this.explain(error);
    }
  }

  interrupt(): void {
    this.isSpent = true;
    this.connection.interrupt();
  }

  /** Drops the tables, and says whether it is fit for another query. */
  async clear(): Promise<boolean> {
    this.queries++;
    if (this.isSpent || this.queries >= BEFORE_CLOSING.queries || this.valuesHeld > BEFORE_CLOSING.values) return false;
    for (const [name, appender] of this.appenders) {
      this.guarded(() => appender.closeSync());
      await this.run(`DROP TABLE ${name}`);
    }
    this.appenders.clear();
    return true;
  }

  close(): void {
    this.connection.closeSync();
    this.instance.closeSync();
  }

  private defineFunctions(): void {
    const { HUGEINT, VARCHAR, DOUBLE, INTEGER, BOOLEAN } = this.api;
    this.define('multiply_divide', [HUGEINT, HUGEINT, HUGEINT], HUGEINT, multiplyDivide);
    this.define('exact_units', [VARCHAR, INTEGER], HUGEINT, exactUnits);
    this.define('spell_double', [DOUBLE, INTEGER, BOOLEAN], VARCHAR, spellFinite);
    this.define('compute', [VARCHAR], VARCHAR, (...args: string[]) => compute(args, this.context), VARCHAR);
  }

  /** The function is NULL where any argument is. */
  private define<Args extends Api.DuckDBValue[]>(
    name: string,
    parameterTypes: Api.DuckDBType[],
    returnType: Api.DuckDBType,
    work: (...args: Args) => Api.DuckDBValue,
    varArgsType?: Api.DuckDBType,
  ): void {
    const mainFunction: Api.DuckDBScalarMainFunction = (info, input, output) => {
      try {
        input
          .getRows()
          .forEach((args, row) => output.setItem(row, args.includes(null) ? null : work(...(args as Args))));
        output.flush();
      } catch (error) {
        if (error instanceof SilcaError) this.failure ??= error;
        info.setError(name);
      }
    };
    const definition = { name, parameterTypes, varArgsType, returnType, mainFunction, specialHandling: true };
    this.connection.registerScalarFunction(this.api.DuckDBScalarFunction.create(definition));
  }

  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw this.explain(error);
    }
  }

  private explain(error: unknown): Error {
    const { message } = error as Error;
    this.isSpent = true;
    if (this.failure) return this.failure;
    if (/Out of Memory|could not allocate|failed to (allocate|pin)/i.test(message)) {
      return new SilcaError(
        'storage',
        'the query needs more memory than it may use, and decrypted rows are never written to disk',
        'Narrow it with a readable condition, or allow it more with --memory.',
      );
    }
    if (/More than one row returned/.test(message))
      return refuse('a subquery gave more than one row', 'Use IN, an aggregate or LIMIT 1.', 'ER_SUBQUERY_NO_1_ROW');
    if (/^(Out of Range|Conversion) Error|overflow/i.test(message)) return tooWide();
    const cause = process.env.SILCA_DEBUG ? `: ${message}` : '';
    return refuse(
      `this query has a form that cannot be finished after decryption${cause}`,
      'Put its subqueries in FROM, or run it in parts.',
    );
  }
}
