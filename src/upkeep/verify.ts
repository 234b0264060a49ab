// Decrypting checks each value by itself. This also checks those that follow from others, and shows none of them.
import { SilcaError } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import { count, shellWord } from '../base/wording.js';
import { openTable } from '../decrypt/database.js';
import { openFolder } from '../decrypt/folder.js';
import type { TableSource } from '../decrypt/source.js';
import { type Exact, compare, parseExact, unitsAt } from '../engine/integers.js';
import { wipeKey } from '../engine/keys.js';
import { type Fields, Sealer } from '../engine/sealer.js';
import { Home, type HomeOptions } from '../keys/home.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import type { TextColumn } from '../read/batch.js';
import { fingerprintsOf } from '../store/fingerprints.js';
import { type Column, fingerprinted, isDerived } from '../table/columns.js';
import { type Operator, evaluate, parseExpression } from '../table/values/expression.js';
import { capThreads } from '../threads/pool.js';
import { notEncrypted } from './describe.js';

export interface VerifyOptions extends HomeOptions, Observer {
  threads?: number;
}

export interface VerifyReport {
  keyId: string;
  rows: number;
  /** How many were loaded. A row that was deleted cannot be told from one that was lost. */
  loadedRows: number;
  /** The columns that were computed again, and agree. */
  derived: string[];
  fingerprinted: string[];
}

/** Checks an output folder or a table, and throws a SilcaError if anything is damaged. */
export async function verify(
  origin: string | (DatabaseOptions & { table: string }),
  options: VerifyOptions = {},
): Promise<VerifyReport> {
  const home = new Home(options);
  const key = await home.secretKey();
  const settings = {
    threads: capThreads(options.threads, options.onNote),
    withFingerprints: true,
    signal: options.signal,
  };
  const isFolder = typeof origin === 'string';
  let source: TableSource | undefined;
  try {
    source = await (isFolder
      ? openFolder(origin, key, settings)
      : openTable(origin, key, new KnownTables(home.paths.tables, options.onNote), settings));
    if (!source.stored) throw notEncrypted(isFolder ? origin : origin.table);
    const { columns, keyId, place } = source.stored;
    const { rows, faults } = await checkAll(source, columns, key.fingerprint, options);
    if (faults.length > 0) {
      const remedy = isFolder
        ? 'Encrypt the source again.'
        : `If the other columns are right, \`silca rekey --db URL --table ${shellWord(origin.table)}\` computes these again.`;
      throw new SilcaError('damaged', `${place}: ${faults.join(', and ')}`, remedy);
    }
    const derived = columns.filter(isDerived).map(({ name }) => name);
    return {
      keyId,
      rows,
      loadedRows: source.rows ?? rows,
      derived,
      fingerprinted: fingerprinted(columns).map((i) => columns[i].name),
    };
  } finally {
    wipeKey(key);
    await source?.close();
  }
}

async function checkAll(
  source: TableSource,
  columns: Column[],
  fingerprintKey: Uint8Array,
  options: Observer,
): Promise<{ rows: number; faults: string[] }> {
  const hashed = fingerprinted(columns);
  const sealer = hashed.length > 0 ? await Sealer.load() : undefined;
  const wrong = columns.map(() => 0);
  let rows = 0;
  try {
    for await (const batch of source.read({ kind: 'columns' })) {
      const values = batch.columns as TextColumn[];
      columns.forEach((column, i) => {
        if (isDerived(column)) wrong[i] += countUntrue(column.derive, values[i], columns, values);
        if (!sealer || !hashed.includes(i)) return;
        const hashes = fingerprintsOf(column, values[i], sealer, fingerprintKey);
        const expected = textsOf(hashes, 'hex').map((hex) => hex && `0x${hex.toUpperCase()}`);
        wrong[i] += textsOf(values[columns.length + hashed.indexOf(i)]).filter(
          (stored, row) => stored !== expected[row],
        ).length;
      });
      rows += batch.rows;
      options.signal?.throwIfAborted();
      options.onProgress?.({
        activity: 'Verifying',
        unit: 'rows',
        done: rows,
        total: Math.max(rows, source.rows ?? 0),
      });
    }
  } finally {
    sealer?.wipe();
  }
  const faults = columns.flatMap((column, i) => {
    const what = isDerived(column)
      ? `${column.name} is not ${column.derive}`
      : `the fingerprint of ${column.name} is wrong`;
    return wrong[i] > 0 ? [`${what} in ${count(wrong[i], 'row')}`] : [];
  });
  return { rows, faults };
}

function textsOf({ bytes, spans }: Fields, encoding: 'latin1' | 'hex' = 'latin1'): (string | null)[] {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return Array.from({ length: spans.length / 2 }, (_, row) =>
    spans[2 * row] === 0 ? null : buffer.toString(encoding, spans[2 * row], spans[2 * row + 1]),
  );
}

function numbersOf(fields: Fields): (Exact | undefined)[] {
  return textsOf(fields).map((text) => (text === null ? undefined : parseExact(text)));
}

function combine(operator: Operator, a: Exact, b: Exact): Exact {
  if (operator === '*') return { units: a.units * b.units, decimals: a.decimals + b.decimals };
  const decimals = Math.max(a.decimals, b.decimals);
  return { units: unitsAt(a, decimals) + (operator === '-' ? -1n : 1n) * unitsAt(b, decimals), decimals };
}

function countUntrue(derive: string, own: Fields, columns: Column[], values: Fields[]): number {
  const stored = numbersOf(own);
  const expected = evaluate<(Exact | undefined)[]>(parseExpression(derive), {
    column: (name) => numbersOf(values[columns.findIndex((column) => column.name === name)]),
    constant: (value) => stored.map(() => value),
    combine: (operator, left, right) =>
      left.map((a, row) => {
        const b = right[row];
        return a && b && combine(operator, a, b);
      }),
  });
  return stored.filter((value, row) => {
    const other = expected[row];
    return value && other ? compare(value, other) !== 0 : value !== other;
  }).length;
}
