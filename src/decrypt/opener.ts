import { openWithAes, unpad, unwrapDataKey } from '../engine/envelope.js';
import { type Exact, formatExact, parseExact } from '../engine/integers.js';
import type { SecretKey } from '../engine/keys.js';
import { SLOTS } from '../engine/packed.js';
import { type Scheme, wrongKey } from '../engine/scheme.js';
import { createScheme } from '../engine/schemes.js';
import { Sealer } from '../engine/sealer.js';
import { damaged, within } from '../errors.js';
import { RUN_SPAN, type Run } from '../store/run.js';
import type { StoredTable } from '../store/table.js';
import type { Value } from '../table/csv.js';
import { decimalsOf } from '../table/plan.js';

export type Cell = Uint8Array | null;

/** Fetched together, these are a few megabytes. */
const BLOCKS_AT_ONCE = 64;

/** The secret key at work. */
export class Opener {
  readonly scheme: Scheme;
  private readonly dataKeys = new Map<Run, Buffer>();
  private sealer?: Sealer;

  constructor(readonly key: SecretKey) {
    this.scheme = createScheme(key.publicKey).unlock(key.lattice);
  }

  /** Checks the key, and loads what the table needs. */
  async prepare({ keyId, place, runs }: StoredTable): Promise<void> {
    if (keyId !== this.key.publicKey.id) throw wrongKey(keyId, this.key.publicKey.id).at(place);
    if ([...runs.values()].some(({ cipher }) => cipher)) this.sealer ??= await Sealer.load();
  }

  /** Decrypts cells of an encrypted column. They may come in any order, and more than once. */
  async numbers(table: StoredTable, column: number, positions: number[], cells: Cell[]): Promise<(Exact | null)[]> {
    const byBlock = new Map<number, number[]>();
    cells.forEach((cell, i) => {
      if (cell === null) return;
      const block = positions[i] - (positions[i] % SLOTS);
      if (!byBlock.get(block)?.push(i)) byBlock.set(block, [i]);
    });

    const numbers = cells.map((): Exact | null => null);
    const blocks = [...byBlock];
    while (blocks.length > 0) {
      const some = blocks.splice(0, BLOCKS_AT_ONCE);
      const shared =
        this.scheme.parameters.scheme === 'packed'
          ? await table.shared(
              column,
              some.map(([block]) => block),
            )
          : undefined;
      for (const [block, indexes] of some) {
        while (indexes.length > 0) {
          const part = indexes.splice(0, SLOTS);
          const ciphertexts = {
            cells: part.map((i) => cells[i] as Uint8Array),
            slots: part.map((i) => positions[i] - block),
            shared: shared?.get(block),
          };
          const values = within(`${describe(table, column)}, block at ${block}`, () =>
            this.scheme.decrypt(ciphertexts),
          );
          part.forEach((i, k) => (numbers[i] = values[k]));
        }
      }
    }
    return numbers;
  }

  sealed(table: StoredTable, column: number, position: number, cell: Cell): Value {
    return within(`${describe(table, column)}, row at ${position}`, () => {
      const run = table.runs.get(Math.floor(position / RUN_SPAN));
      if (!run?.dataKey) throw damaged('the record of the run that wrote this row is missing');
      const dataKey =
        this.dataKeys.get(run) ?? unwrapDataKey(run.dataKey, this.key.publicKey.wrapping, this.key.wrapping);
      this.dataKeys.set(run, dataKey);
      const sealed = [dataKey, column, position % RUN_SPAN, cell] as const;
      return unpad(run.cipher ? (this.sealer as Sealer).open(...sealed) : openWithAes(...sealed));
    });
  }

  /** Turns stored rows, each a position and then the table's columns, back into the values of the file. */
  async rows(table: StoredTable, rows: (Cell | string | number)[][]): Promise<Value[][]> {
    const positions = rows.map(([position]) => Number(position));
    const opened = rows.map(() => Array<Value>(table.columns.length));
    for (const [index, column] of table.columns.entries()) {
      const cells = rows.map((row) => row[index + 1]);
      if (column.treatment === 'encrypt') {
        const numbers = await this.numbers(table, index, positions, cells as Cell[]);
        numbers.forEach((number, i) => (opened[i][index] = number && formatExact(number, decimalsOf(column))));
        continue;
      }
      cells.forEach((cell, i) => {
        const value =
          column.treatment === 'clear'
            ? (cell?.toString() ?? null)
            : this.sealed(table, index, positions[i], cell as Cell);
        opened[i][index] = value !== null && column.type === 'number' ? spell(value, column.decimals) : value;
      });
    }
    return opened;
  }

  /** Erases what it can of the secret key from memory. */
  close(): void {
    this.scheme.wipe();
    this.sealer?.wipe();
    for (const secret of [this.key.lattice, this.key.wrapping, this.key.fingerprint, ...this.dataKeys.values()])
      secret.fill(0);
  }
}

function describe({ place, columns }: StoredTable, column: number): string {
  return `${place}, column ${columns[column].name}`;
}

/** A readable or sealed number with all of its column's decimals. */
function spell(text: string, decimals: number): string {
  const point = text.indexOf('.');
  if ((point < 0 ? 0 : text.length - point - 1) >= decimals && !text.startsWith('-0')) return text;
  const value = parseExact(text);
  return value ? formatExact(value, Math.max(decimals, value.decimals)) : text;
}
