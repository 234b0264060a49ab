// Whether an encrypted table holds the same rows as its source, in any order. Only digests of them are kept.
import { hash, randomBytes } from 'node:crypto';
import type { Observer } from '../base/observer.js';
import { count, grouped } from '../base/wording.js';
import { SLOTS } from '../engine/packed.js';
import type { Parameters } from '../engine/parameters.js';
import { type Column, isDerived, typeOf } from '../table/columns.js';
import { Grid } from '../table/grid.js';
import { rulesFor } from '../table/plan/misfits.js';
import type { Source } from '../table/source.js';
import { Normaliser } from '../table/values/normalise.js';
import { jsonKey, normalised, readJson } from '../types/json.js';

const KEY_BYTES = 32;
const [MINUS, POINT, ZERO] = Buffer.from('-.0');
const FNV = { basis: 0x811c9dc5, prime: 0x01000193 };

/** Sums of hashes. Those of the rows have a key that no server knows, and decide. The others tell which columns differ. */
interface Digest {
  count: number;
  rows: Int32Array;
  columns: Int32Array;
}

/** How the table differs from its source, if it does. */
export async function differenceBetween(
  source: Source,
  stored: Source,
  all: Column[],
  parameters: Parameters,
  observer: Observer,
): Promise<string | undefined> {
  const columns = all.filter((column) => !isDerived(column));
  if (source.fields.length !== columns.length)
    return `it has ${count(columns.length, 'column')}, and its source has ${source.fields.length}`;
  const key = randomBytes(KEY_BYTES);
  const wanted = await digestOf(source, columns, parameters, key, observer);
  const found = await digestOf(stored, columns, parameters, key, observer);
  if (found.count !== wanted.count)
    return `it has ${count(found.count, 'row')}, and its source has ${grouped(wanted.count)}`;
  if (found.rows.every((word, i) => word === wanted.rows[i])) return undefined;
  const names = columns.flatMap(({ name }, i) => (found.columns[i] === wanted.columns[i] ? [] : name));
  return names.length > 0
    ? `it differs from its source in ${names.join(', ')}`
    : 'its values are in other rows than in its source';
}

async function digestOf(
  source: Source,
  columns: Column[],
  parameters: Parameters,
  key: Uint8Array,
  { signal, onProgress }: Observer,
): Promise<Digest> {
  const digest = { count: 0, rows: new Int32Array(4), columns: new Int32Array(columns.length) };
  const grid = new Grid();
  const normaliser = new Normaliser(grid, rulesFor(source), parameters);
  // A value that would not have been loaded stays as it is, and so differs.
  normaliser.onMisfit = () => undefined;
  let row = Buffer.alloc(0);
  try {
    for await (const chunk of source.chunks({ maxRows: SLOTS, reach: 'all', signal })) {
      grid.load(chunk);
      columns.forEach((column, index) => respell(grid, normaliser, column, index));
      const room =
        KEY_BYTES + columns.reduce((sum, _, i) => sum + 4 + grid.arena.kernel.longestField(...grid.column(i)), 0);
      if (room > row.length) row = Buffer.concat([key], room);
      addRows(grid, row, digest);
      onProgress?.({ activity: 'Comparing', ...source.progress() });
    }
    return digest;
  } finally {
    row.fill(0);
    grid.arena.wipe();
  }
}

/** Gives equal values one spelling. */
function respell(grid: Grid, normaliser: Normaliser, column: Column, index: number): void {
  normaliser.normalise(column, index);
  if (column.type === 'number') trimNumbers(grid, index);
  if (typeOf(column).kind !== 'json') return;
  for (let row = 0; row < grid.rows; row++) {
    const json = readJson(grid.get(row, index) ?? '');
    if (json) grid.set(row, index, jsonKey(normalised(json)));
  }
}

/** Takes the zeros off the end of each fraction, and the sign off a zero. */
function trimNumbers(grid: Grid, index: number): void {
  const { bytes, spans } = grid.fields(index);
  for (let i = 0; i < spans.length; i += 2) {
    let end = spans[i + 1];
    while (end > spans[i] && bytes[end - 1] === ZERO) end--;
    let point = end - 1;
    while (point >= spans[i] && bytes[point] !== POINT) point--;
    if (point >= spans[i]) spans[i + 1] = point === end - 1 ? point : end;
    if (spans[i + 1] - spans[i] === 2 && bytes[spans[i]] === MINUS && bytes[spans[i] + 1] === ZERO) spans[i]++;
  }
}

/** `row` starts with the key. Each value goes after it, with its length. */
function addRows(grid: Grid, row: Buffer, digest: Digest): void {
  const { bytes } = grid.arena;
  const columns = Array.from(digest.columns, (_, index) => grid.fields(index).spans);
  for (let i = 0; i < 2 * grid.rows; i += 2) {
    let length = KEY_BYTES;
    for (let index = 0; index < columns.length; index++) {
      const start = columns[index][i];
      const end = columns[index][i + 1];
      let quick = start === 0 ? 0 : FNV.basis;
      length = row.writeInt32LE(start === 0 ? -1 : end - start, length);
      for (let at = start; at < end; at++, length++) {
        row[length] = bytes[at];
        quick = Math.imul(quick ^ bytes[at], FNV.prime);
      }
      digest.columns[index] += Math.imul(quick ^ (quick >>> 15), FNV.prime);
    }
    const whole = hash('sha256', row.subarray(0, length), 'buffer');
    for (let word = 0; word < digest.rows.length; word++) digest.rows[word] += whole.readInt32LE(4 * word);
  }
  digest.count += grid.rows;
}
