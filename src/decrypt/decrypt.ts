import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { SilcaError } from '../base/errors.js';
import { ifPresent } from '../base/files.js';
import type { Observer } from '../base/observer.js';
import { type SecretKey, wipeKey } from '../engine/keys.js';
import { createScheme } from '../engine/schemes.js';
import { Home, type HomeOptions } from '../keys/home.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { type ColumnBatch, type CsvBatch, rowsOf } from '../read/batch.js';
import type { BatchIn, Form } from '../read/reader.js';
import type { Input } from '../table/bytes.js';
import { type Value, csvLine } from '../table/text/csv.js';
import { capThreads } from '../threads/pool.js';
import { TEXT, type ValueType } from '../types/output.js';
import { decryptClientOutput } from './client-output.js';
import { openTable } from './database.js';
import { openFolder } from './folder.js';

/** An output folder, a table of a database, or a file or stream of what `mysql --batch` printed. */
export type Origin = Input | (DatabaseOptions & { table: string });

export interface DecryptOptions extends HomeOptions, Observer {
  /** Leaves out the columns that --derive added. */
  omitDerived?: boolean;
  /** By default, and at most, one for each core. */
  threads?: number;
}

/** Some rows of a result. Every batch names the columns, and there is at least one, perhaps with no rows. */
export interface Rows {
  columns: string[];
  types: ValueType[];
  rows: Value[][];
}

/** The client's output comes as strings, and any other table in the form that was asked for. */
type Piece<Batch> = Rows | (Omit<Rows, 'rows'> & { batch: Batch });

/** Gives a table back, in its original order. */
export async function* decrypt(origin: Origin, options: DecryptOptions = {}): AsyncGenerator<Rows, void> {
  const pieces: AsyncGenerator<Piece<ColumnBatch>> = read(origin, options, { kind: 'columns' });
  for await (const piece of pieces)
    yield 'batch' in piece ? { columns: piece.columns, types: piece.types, rows: rowsOf(piece.batch) } : piece;
}

/** The same as CSV with a header, which is far quicker. Each piece is good only until the next is asked for. */
export async function* decryptToCsv(
  origin: Origin,
  options: DecryptOptions & { excelSafe?: boolean } = {},
): AsyncGenerator<Uint8Array, void> {
  const isExcelSafe = options.excelSafe ?? false;
  const lines = (rows: Value[][]): Buffer => Buffer.from(rows.map((row) => csvLine(row, isExcelSafe)).join(''));
  const pieces: AsyncGenerator<Piece<CsvBatch>> = read(origin, options, { kind: 'csv', isExcelSafe });
  let isFirst = true;
  for await (const piece of pieces) {
    if (isFirst) yield lines([piece.columns]);
    isFirst = false;
    yield 'batch' in piece ? piece.batch.csv : lines(piece.rows);
  }
}

async function* read<F extends Form>(
  origin: Origin,
  options: DecryptOptions,
  form: F,
): AsyncGenerator<Piece<BatchIn<F>>> {
  const home = new Home(options);
  const sourceOptions = { ...options, threads: capThreads(options.threads, options.onNote) };
  const key = await home.secretKey();
  let done = 0;
  const report = (rows: number, total?: number): void => {
    options.signal?.throwIfAborted();
    done += rows;
    options.onProgress?.({ activity: 'Decrypting', unit: 'rows', done, total: total && Math.max(done, total) });
  };

  try {
    const isFile = typeof origin === 'string' && (await ifPresent(stat(origin)))?.isDirectory() === false;
    if (typeof origin === 'string' ? isFile : !('db' in origin)) {
      for await (const rows of fromClientOutput(origin as Input, key)) {
        report(rows.rows.length);
        yield rows;
      }
      return;
    }
    const source = await (typeof origin === 'string'
      ? openFolder(origin, key, sourceOptions)
      : openTable(
          origin as Exclude<Origin, Input>,
          key,
          new KnownTables(home.paths.tables, options.onNote),
          sourceOptions,
        ));
    try {
      for await (const batch of source.read(form)) {
        report(batch.rows, source.rows);
        yield { columns: source.header, types: source.types, batch };
      }
    } finally {
      await source.close();
    }
  } finally {
    wipeKey(key);
  }
}

async function* fromClientOutput(input: Input, key: SecretKey): AsyncGenerator<Rows, void> {
  const [pieces, name] = typeof input === 'string' ? [createReadStream(input), input] : [input, 'stdin'];
  const scheme = createScheme(key.publicKey).unlock(key.lattice);
  let columns: string[] | undefined;
  try {
    for await (const rows of decryptClientOutput(pieces, name, scheme)) {
      columns ??= (rows.shift() as Value[]).map(String);
      yield { columns, types: columns.map(() => TEXT), rows };
    }
  } finally {
    scheme.wipe();
  }
  if (columns) return;
  throw new SilcaError('input', `${name}: there is nothing to decrypt`, 'Pipe in the output of `mysql --batch`.');
}
