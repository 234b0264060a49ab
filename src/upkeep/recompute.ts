// Decrypting checks each value by itself. This also checks those that follow from others, and shows none of them.
import type { Observer } from '../base/observer.js';
import { count } from '../base/wording.js';
import type { TableSource } from '../decrypt/source.js';
import { type Exact, compare, parseExact, unitsAt } from '../engine/integers.js';
import { type Fields, Sealer } from '../engine/sealer.js';
import type { TextColumn } from '../read/batch.js';
import { fingerprintsOf } from '../store/fingerprints.js';
import { type Column, fingerprinted, isDerived } from '../table/columns.js';
import { type Operator, evaluate, parseExpression } from '../table/values/expression.js';

export async function checkAll(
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
