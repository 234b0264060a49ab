import type { Rows } from '../decrypt/decrypt.js';
import type { Value } from '../table/text/csv.js';
import type { ValueType } from '../types/output.js';
import { distinctNames } from './names.js';

const NUMBER = /^(-?)0*(\d+(?:\.\d+)?(?:e[+-]?\d+)?)$/i;

/** The rows of `decrypt` or `query` as JSON Lines. A number is written with all its digits. */
export async function* toJsonLines(batches: AsyncIterable<Rows>): AsyncGenerator<Uint8Array, void> {
  for await (const { columns, types, rows } of batches) {
    const keys = distinctNames(columns).map((name) => `${JSON.stringify(name)}:`);
    const lines = rows.map((row) => `{${row.map((value, i) => keys[i] + spell(value, types[i])).join()}}\n`);
    yield Buffer.from(lines.join(''));
  }
}

function spell(value: Value, { kind }: ValueType): string {
  if (value === null) return 'null';
  if (kind === 'boolean' && (value === '0' || value === '1')) return String(value === '1');
  const number = ['integer', 'decimal', 'double', 'boolean'].includes(kind) ? NUMBER.exec(value) : null;
  return number ? number[1] + number[2] : JSON.stringify(value);
}
