// One Parquet file, opened in a DuckDB of its own that may touch no other file, and writes nothing to disk.
import { type FileHandle, open } from 'node:fs/promises';
import type * as Api from '@duckdb/node-api';
import type Bindings from '@duckdb/node-bindings';
import { loadDuckDb } from '../../base/duckdb.js';
import { SilcaError, explain } from '../../base/errors.js';
import { size } from '../../base/wording.js';
import { MAX_PARQUET_MEMORY_BYTES } from '../../table/limits.js';

const UNSUPPORTED = /unsupported|not supported|not implemented|MAP_KEY_VALUE requires/i;

export class ParquetFile {
  private constructor(
    private readonly name: string,
    /** Its name in SQL. DuckDB would take a * or a [ in the real one for a pattern. */
    readonly path: string,
    private readonly handle: FileHandle,
    private readonly instance: Api.DuckDBInstance,
    private readonly connection: Api.DuckDBConnection,
    readonly bindings: typeof Bindings,
  ) {}

  static async open(name: string): Promise<ParquetFile> {
    const { api, bindings } = loadDuckDb();
    const handle = await open(name, 'r').catch((error: unknown) => Promise.reject(explain(error, name)));
    const path = `'/dev/fd/${handle.fd}'`;
    const instance = await api.DuckDBInstance.create(':memory:', {
      threads: '1',
      temp_directory: '',
      memory_limit: `${MAX_PARQUET_MEMORY_BYTES}B`,
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
    });
    const connection = await instance.connect();
    await connection.run(
      `SET allowed_paths = [${path}]; SET enable_external_file_cache = false; SET enable_external_access = false`,
    );
    return new ParquetFile(name, path, handle, instance, connection, bindings);
  }

  get scan(): string {
    return `read_parquet(${this.path}, hive_partitioning = false)`;
  }

  async typesOf(sql: string): Promise<Api.DuckDBType[]> {
    const result = await this.connection.run(sql).catch((error: unknown) => Promise.reject(this.explain(error)));
    return result.columnTypes();
  }

  /** The values are text. */
  async query(sql: string, signal?: AbortSignal): Promise<(string | null)[][]> {
    const interrupt = (): void => this.connection.interrupt();
    signal?.addEventListener('abort', interrupt);
    try {
      const result = await this.connection.runAndReadAll(sql);
      return result.getRows().map((row) => row.map((value) => value?.toString() ?? null));
    } catch (error) {
      signal?.throwIfAborted();
      throw this.explain(error);
    } finally {
      signal?.removeEventListener('abort', interrupt);
    }
  }

  /** A stream that fails half way just ends, so the caller counts the rows. */
  async *stream(sql: string): AsyncGenerator<Api.DuckDBDataChunk> {
    const result = await this.connection.stream(sql).catch((error: unknown) => Promise.reject(this.explain(error)));
    // The next chunk is decoded while this one is used.
    let next = result.fetchChunk();
    try {
      for (let chunk = await next; chunk && chunk.rowCount > 0; chunk = await next) {
        next = result.fetchChunk();
        yield chunk;
        // Its memory would otherwise wait for the garbage collector, which does not know how large it is.
        chunk.reset();
      }
    } finally {
      await next.catch(() => undefined);
    }
  }

  async close(): Promise<void> {
    this.connection.closeSync();
    this.instance.closeSync();
    await this.handle.close();
  }

  /** DuckDB's own message may quote a value, and so is not shown. */
  explain(error?: unknown): SilcaError {
    const message = error instanceof Error ? error.message : '';
    if (/Out of Memory/i.test(message)) {
      const problem = `${this.name}: reading it takes over the limit of ${size(MAX_PARQUET_MEMORY_BYTES)} of memory`;
      return new SilcaError('input', problem, 'Export it again with smaller row groups.');
    }
    if (UNSUPPORTED.test(message)) {
      const problem = `${this.name}: this Parquet file has a compression, an encoding or a type that Silca cannot read`;
      return new SilcaError(
        'input',
        problem,
        'Export it again with Snappy or Zstandard, and the usual encodings and types.',
      );
    }
    const problem = `${this.name}: this Parquet file is damaged, cut short, or has a value that its type cannot hold`;
    return new SilcaError('input', problem, 'Get a whole copy, or export it again.');
  }
}
