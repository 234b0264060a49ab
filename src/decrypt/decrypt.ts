import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { SilcaError } from '../errors.js';
import { ifPresent } from '../files.js';
import { Home, type HomeOptions } from '../keys/home.js';
import type { DatabaseOptions } from '../mysql/address.js';
import { Catalog, strayCiphertext } from '../mysql/catalog.js';
import type { Batch } from '../mysql/connection.js';
import { KnownTables } from '../mysql/known-tables.js';
import { POSITION } from '../mysql/schema.js';
import { Snapshot } from '../mysql/snapshot.js';
import { identifier } from '../mysql/sql.js';
import { SAMPLE, areTableBound, mayHoldCiphertext } from '../mysql/strays.js';
import type { Observer } from '../observer.js';
import type { Value } from '../table/csv.js';
import { fold } from '../table/names.js';
import { type Column, isDerived } from '../table/plan.js';
import type { Input } from '../table/source.js';
import { decryptFolder, readManifest } from './folder.js';
import { decryptBatchOutput, openLooseRow } from './loose.js';
import { Opener } from './opener.js';

/** An output folder, a table of a database, or a file or stream of what `mysql --batch` printed. */
export type Origin = Input | (DatabaseOptions & { table: string });

export interface DecryptOptions extends HomeOptions, Observer {
  /** Leaves out the columns that --derive added. */
  omitDerived?: boolean;
}

/** Some rows of a result. Every batch names the columns, and there is at least one, perhaps with no rows. */
export interface Rows {
  columns: string[];
  rows: Value[][];
}

/** Gives a table back, in its original order. */
export async function* decrypt(origin: Origin, options: DecryptOptions = {}): AsyncGenerator<Rows, void> {
  const opener = new Opener(await new Home(options).secretKey());
  try {
    let done = 0;
    for await (const batch of open(origin, opener, options)) {
      options.signal?.throwIfAborted();
      options.onProgress?.({ activity: 'Decrypting', unit: 'rows', done: (done += batch.rows.length) });
      yield batch;
    }
  } finally {
    opener.close();
  }
}

async function* open(origin: Origin, opener: Opener, options: DecryptOptions): AsyncGenerator<Rows, void> {
  if (typeof origin === 'object') {
    return yield* 'db' in origin ? fromDatabase(origin, opener, options) : fromBatchOutput(origin, 'stdin', opener);
  }
  if ((await ifPresent(stat(origin)))?.isDirectory() === false)
    return yield* fromBatchOutput(createReadStream(origin), origin, opener);
  const manifest = await readManifest(origin);
  yield* named(manifest.columns, decryptFolder(origin, manifest, opener), options);
}

async function* named(
  all: Column[],
  batches: AsyncIterable<Value[][]>,
  { omitDerived }: DecryptOptions,
): AsyncGenerator<Rows, void> {
  const columns = all.filter((column) => !(omitDerived && isDerived(column))).map(({ name, header }) => header ?? name);
  for await (const rows of batches) {
    yield { columns, rows: columns.length < all.length ? rows.map((row) => row.slice(0, columns.length)) : rows };
  }
  yield { columns, rows: [] };
}

async function* fromDatabase(
  origin: DatabaseOptions & { table: string },
  opener: Opener,
  options: DecryptOptions,
): AsyncGenerator<Rows, void> {
  const snapshot = await Snapshot.open(origin);
  const from = `FROM ${identifier(origin.table)}`;
  try {
    const known = new KnownTables(new Home(options).paths.tables, options.onNote);
    const { names, stored } = await new Catalog(snapshot, known, opener.key.publicKey.id).verified(origin.table);
    if (!stored) {
      for await (const { rows, fields } of snapshot.stream(`SELECT * ${from}`)) {
        refuseStrays(origin.table, { rows, fields });
        yield { columns: names, rows: rows.map((row) => openLooseRow(opener.scheme, row, `table ${origin.table}`)) };
      }
      return;
    }
    await opener.prepare(stored);
    const missing = stored.columns.find((column) => !names.some((name) => fold(name) === fold(column.name)));
    if (missing) {
      const problem = `${stored.place}: column ${missing.name} has been renamed or dropped`;
      throw new SilcaError('database', problem, 'Give it its name back, or select the others with `silca query`.');
    }
    const list = stored.columns.map(({ name }) => identifier(name)).join(', ');
    const batches = async function* (): AsyncGenerator<Value[][], void> {
      for await (const { rows } of snapshot.stream(`SELECT ${POSITION}, ${list} ${from} ORDER BY ${POSITION}`)) {
        yield await opener.rows(stored, rows);
      }
    };
    yield* named(stored.columns, batches(), options);
  } finally {
    await snapshot.close();
  }
}

function refuseStrays(table: string, { rows, fields }: Batch): void {
  fields.forEach((field, i) => {
    if (!mayHoldCiphertext(field)) return;
    const values = rows.flatMap((row) => (row[i] as Buffer | null) ?? []);
    const samples = values.map((value) => ({ length: value.length, head: value.subarray(0, SAMPLE.bytes) }));
    if (areTableBound(field, samples)) throw strayCiphertext(table, field.name);
  });
}

async function* fromBatchOutput(
  pieces: AsyncIterable<Uint8Array>,
  name: string,
  opener: Opener,
): AsyncGenerator<Rows, void> {
  let columns: string[] | undefined;
  for await (const rows of decryptBatchOutput(pieces, name, opener.scheme)) {
    columns ??= (rows.shift() as Value[]).map(String);
    yield { columns, rows };
  }
  if (!columns)
    throw new SilcaError('input', `${name}: there is nothing to decrypt`, 'Pipe in the output of `mysql --batch`.');
}
