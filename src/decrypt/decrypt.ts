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
import { rowsOf } from '../read/batch.js';
import type { BatchIn, Form } from '../read/reader.js';
import type { Input } from '../table/bytes.js';
import { type Value, csvLine } from '../table/text/csv.js';
import { capThreads } from '../threads/pool.js';
import { TEXT, type ValueType } from '../types/output.js';
import { decryptClientOutput } from './client-output.js';
import { openTable } from './database.js';
import { openFolder } from './folder.js';
import type { TableSource } from './source.js';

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
export type Piece<Batch> = Rows | (Omit<Rows, 'rows'> & { batch: Batch });

/** Reads a table once, in any form. */
export type Read = <F extends Form>(form: F) => AsyncGenerator<Piece<BatchIn<F>>>;

/** Gives a table back, in its original order. */
export async function* decrypt(origin: Origin, options: DecryptOptions = {}): AsyncGenerator<Rows, void> {
  for await (const piece of readOrigin(origin, options, { kind: 'columns' }))
    yield 'batch' in piece ? { columns: piece.columns, types: piece.types, rows: rowsOf(piece.batch) } : piece;
}

/** The same as CSV with a header, which is far quicker. Each piece is good only until the next is asked for. */
export function decryptToCsv(
  origin: Origin,
  options: DecryptOptions & { excelSafe?: boolean } = {},
): AsyncGenerator<Uint8Array, void> {
  return asCsv((form) => readOrigin(origin, options, form), options.excelSafe);
}

export async function* asCsv(read: Read, isExcelSafe = false): AsyncGenerator<Uint8Array, void> {
  const lines = (rows: Value[][]): Buffer => Buffer.from(rows.map((row) => csvLine(row, isExcelSafe)).join(''));
  let isFirst = true;
  for await (const piece of read({ kind: 'csv', isExcelSafe })) {
    if (isFirst) yield lines([piece.columns]);
    isFirst = false;
    yield 'batch' in piece ? piece.batch.csv : lines(piece.rows);
  }
}

/** Checks the signal, and tells of the rows so far. */
function counter({ signal, onProgress }: Observer, total?: number): (rows: number) => void {
  let done = 0;
  return (rows) => {
    signal?.throwIfAborted();
    done += rows;
    onProgress?.({ activity: 'Decrypting', unit: 'rows', done, total: total && Math.max(done, total) });
  };
}

/** It closes the source. */
export async function* readSource<F extends Form>(
  source: TableSource,
  observer: Observer,
  form: F,
): AsyncGenerator<Piece<BatchIn<F>>, void> {
  const count = counter(observer, source.rows);
  try {
    for await (const batch of source.read(form)) {
      count(batch.rows);
      yield { columns: source.header, types: source.types, batch };
    }
  } finally {
    await source.close();
  }
}

export async function* readOrigin<F extends Form>(
  origin: Origin,
  options: DecryptOptions,
  form: F,
): AsyncGenerator<Piece<BatchIn<F>>> {
  const home = new Home(options);
  const settings = { ...options, threads: capThreads(options.threads, options.onNote) };
  const key = await home.secretKey();
  try {
    if (typeof origin !== 'string' && 'db' in origin) {
      const known = new KnownTables(home.paths.tables, options.onNote);
      return yield* readSource(await openTable(origin, key, known, settings), options, form);
    }
    if (typeof origin === 'string' && (await ifPresent(stat(origin)))?.isDirectory() !== false)
      return yield* readSource(await openFolder(origin, key, settings), options, form);
    const count = counter(options);
    for await (const rows of fromClientOutput(origin, key)) {
      count(rows.rows.length);
      yield rows;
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
