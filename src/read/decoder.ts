// Turns one raw batch into decrypted columns, or into CSV. It runs in a worker, or for a small result in the main thread.
import { isUtf8 } from 'node:buffer';
import { SilcaError, damaged, within } from '../base/errors.js';
import { formatExact } from '../engine/integers.js';
import type { SecretKey } from '../engine/keys.js';
import { C1_BYTES, Packed } from '../engine/packed.js';
import type { Scheme } from '../engine/scheme.js';
import { createScheme } from '../engine/schemes.js';
import { type StoredBlock, type TableFacts, indexBlocks } from '../store/table.js';
import { packFields } from '../table/cells.js';
import { decimalsOf } from '../table/columns.js';
import { withoutFormula } from '../table/text/csv.js';
import type { ColumnBatch, ColumnRecipe, CsvBatch, DecodedColumn, Integers, Origin, RawBatch } from './batch.js';
import { CellColumn, type Numbers, RowsByBlock } from './cells.js';
import { Frame, type Spans } from './frame.js';
import { LEAST_CIPHERTEXT_BYTES, inHex, openLoose } from './loose.js';
import { Unsealer } from './seals.js';
import { GroupSums } from './sums.js';

/** Gets what the table of blocks has for some columns of some blocks, of one of the tables. */
export type FetchBlocks = (table: number, columns: number[], blocks: number[]) => Promise<StoredBlock[]>;

/** Fetched together, this many c1 values are a few megabytes. */
const BLOCKS_AT_ONCE = 192;

/** After seeds more seeds are likely, and it is the round trips that cost. */
const SEEDS_AT_ONCE = 2048;

/** A sign, 39 digits and a point. */
const NUMBER_BYTES = 41;

/** As in kernel/read/numbers.ts. */
const TOO_WIDE = 1;

function tooWide(): SilcaError {
  return new SilcaError(
    'usage',
    'a number is too wide to compute with',
    'Select it by itself, or use `silca decrypt`.',
  );
}

type Summed = Extract<ColumnRecipe, { kind: 'summed' }>;
type Encrypted = Extract<ColumnRecipe, { kind: 'encrypted' }>;

/** A column in the kernel's memory, whose views are made once nothing more will be allocated. */
type Finished = () => DecodedColumn;

/** Each result is made of views that are good until the next call. One call must end before the next begins. */
export class Decoder {
  private readonly frame = new Frame();
  private readonly scheme: Scheme;
  private readonly positions = new Map<number, Float64Array>();
  private readonly cells = new Map<ColumnRecipe, CellColumn>();
  private sums?: GroupSums;
  private unsealer?: Unsealer;
  private damage?: SilcaError;

  constructor(
    private readonly key: SecretKey,
    private tables: TableFacts[],
  ) {
    this.scheme = createScheme(key.publicKey).unlock(key.lattice);
  }

  turnTo(tables: TableFacts[]): void {
    this.tables = tables;
    this.unsealer?.forgetKeys();
  }

  async toColumns(raw: RawBatch, recipes: ColumnRecipe[], fetch: FetchBlocks): Promise<ColumnBatch> {
    await this.load(raw, recipes, fetch);
    const finished = recipes.map((recipe) =>
      recipe.integers ? this.integers(recipe, recipe.integers) : this.compacted(this.text(recipe)),
    );
    return { rows: raw.rows, columns: finished.map((views) => views()) };
  }

  async toCsv(raw: RawBatch, recipes: ColumnRecipe[], fetch: FetchBlocks, isExcelSafe: boolean): Promise<CsvBatch> {
    await this.load(raw, recipes, fetch);
    const columns = recipes.map((recipe) => this.text(recipe));
    if (isExcelSafe) for (const spans of columns) this.disarmFormulas(spans);
    const csv = this.csv(columns);
    if (isUtf8(csv)) return { rows: raw.rows, csv };
    for (const spans of columns) this.spellOddBytes(spans);
    return { rows: raw.rows, csv: this.csv(columns) };
  }

  /** Erases what it can of the secret key and the values. The instance is of no use afterwards. */
  wipe(): void {
    this.scheme.wipe();
    this.unsealer?.wipe();
    this.frame.arena.wipe();
  }

  /** Indexes the batch, and decrypts its cells. */
  private async load(raw: RawBatch, recipes: ColumnRecipe[], fetch: FetchBlocks): Promise<void> {
    if (recipes.some(({ kind }) => kind === 'sealed')) this.unsealer ??= await Unsealer.load(this.key);
    this.frame.load(raw);
    this.positions.clear();
    this.cells.clear();
    this.damage = undefined;
    const encrypted = recipes.filter((recipe) => recipe.kind === 'encrypted');
    for (const position of new Set(encrypted.map((recipe) => recipe.position))) {
      await this.openCells(
        encrypted.filter((recipe) => recipe.position === position),
        fetch,
      );
    }
    const summed = recipes.find((recipe) => recipe.kind === 'summed');
    if (summed) await this.openSums(summed, fetch);
    this.throwDamage();
  }

  /** Damage is reported only once every block has been asked for, so that the server does not see where it was found. */
  private noteDamage(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof SilcaError)) throw error;
      this.damage ??= error;
    }
  }

  private throwDamage(): void {
    if (this.damage) throw this.damage;
  }

  /** The recipes are for columns of one table, with one position. */
  private async openCells(recipes: Encrypted[], fetch: FetchBlocks): Promise<void> {
    const { frame, scheme } = this;
    const positions = this.positionsOf(recipes[0]);
    const columns = recipes.map((recipe) => {
      const decimals = decimalsOf(this.tables[recipe.table].columns[recipe.column]);
      const cells = new CellColumn(frame, frame.column(recipe.field), decimals, this.placeOf(recipe));
      this.cells.set(recipe, cells);
      return { index: recipe.column, cells };
    });
    if (!(scheme instanceof Packed)) return columns.forEach(({ cells }) => cells.openWholes(scheme, positions));

    const groups = new RowsByBlock(positions);
    const wanted = { table: recipes[0].table, columns: columns.map(({ index }) => index), blocks: groups.blocks };
    await this.eachBlock(wanted, fetch, (i, sharedOf) => {
      for (const { index, cells } of columns)
        this.noteDamage(() => cells.openBlock(scheme, groups, i, sharedOf(index)));
    });
  }

  private async openSums({ field, table, columns }: Summed, fetch: FetchBlocks): Promise<void> {
    const { frame } = this;
    const spans = frame.column(field);
    const terms = columns.map((column) => ({ column, place: this.placeOf({ table, column }) }));
    const fields = Array.from({ length: frame.rows }, (_, row) => frame.get(spans, row));
    const sums = within(terms[0].place, () => new GroupSums(this.scheme as Packed, fields, terms));
    const { blocks } = sums;
    await this.eachBlock({ table, columns: [...new Set(columns)], blocks }, fetch, (i, sharedOf) => {
      this.noteDamage(() => sums.openBlock(blocks[i], sharedOf));
    });
    this.sums = sums;
  }

  /** Fetches the blocks some at a time. `open` hears each one's place in the list. */
  private async eachBlock(
    { table, columns, blocks }: { table: number; columns: number[]; blocks: number[] },
    fetch: FetchBlocks,
    open: (index: number, sharedOf: (column: number) => Uint8Array | undefined) => void,
  ): Promise<void> {
    let step = Math.ceil(BLOCKS_AT_ONCE / columns.length);
    for (let first = 0; first < blocks.length;) {
      const some = blocks.slice(first, first + step);
      const stored = await fetch(table, columns, some);
      const find = indexBlocks(stored);
      const sharedOf = (block: number, column: number): Uint8Array | undefined => {
        const { bytes, fault } = find(block, column);
        if (fault === undefined) return bytes;
        throw damaged(fault).at(`${this.placeOf({ table, column })}, block at ${block}`);
      };
      some.forEach((block, i) => open(first + i, (column) => sharedOf(block, column)));
      first += some.length;
      const areSeeds = stored.every(({ bytes }) => bytes.length < C1_BYTES);
      step = Math.ceil((areSeeds ? SEEDS_AT_ONCE : BLOCKS_AT_ONCE) / columns.length);
    }
  }

  private text(recipe: ColumnRecipe): Spans {
    const { frame } = this;
    const { kernel, rows } = frame;
    switch (recipe.kind) {
      case 'text':
        return this.padded(frame.column(recipe.field), recipe.decimals);
      case 'bytes':
        return this.inHex(frame.column(recipe.field));
      case 'loose':
        return this.loose(frame.column(recipe.field), recipe.isBinary, recipe.place);
      case 'summed': {
        const spans = frame.column(recipe.field);
        const sums = (this.sums as GroupSums).sumsOf(recipe.term);
        frame.setFields(spans, packFields(sums.map((sum) => (sum ? formatExact(sum) : null))));
        return spans;
      }
      case 'encrypted': {
        const { spans, numbers, decimals } = this.cells.get(recipe) as CellColumn;
        frame.write(rows * (NUMBER_BYTES + decimals), (to) =>
          kernel.formatNumbers(spans, rows, ...numbers, decimals, to),
        );
        return spans;
      }
      case 'sealed': {
        const table = this.tables[recipe.table];
        const column = table.columns[recipe.column];
        const positions = this.positionsOf(recipe);
        const spans = frame.column(recipe.field);
        const unsealer = this.unsealer as Unsealer;
        frame.setFields(
          spans,
          unsealer.open(table, recipe.column, positions, frame.fields(spans), this.placeOf(recipe)),
        );
        return this.padded(spans, column.type === 'number' ? column.decimals : undefined);
      }
    }
  }

  private padded(spans: Spans, decimals: number | undefined): Spans {
    if (decimals === undefined) return spans;
    const { frame } = this;
    const room = frame.totalBytes(spans) + frame.rows * (1 + decimals);
    frame.write(room, (to) => frame.kernel.padDecimals(spans, frame.rows, decimals, to));
    return spans;
  }

  private inHex(spans: Spans): Spans {
    const { frame } = this;
    frame.write(2 * (frame.totalBytes(spans) + frame.rows), (to) => frame.kernel.spellInHex(spans, frame.rows, to));
    return spans;
  }

  private loose(spans: Spans, isBinary: boolean, place: string): Spans {
    const { frame } = this;
    const numbers = new Map<number, string>();
    const mayHaveAny = frame.kernel.longestField(spans, frame.rows) >= LEAST_CIPHERTEXT_BYTES;
    for (let row = 0; mayHaveAny && row < frame.rows; row++) {
      const field = frame.get(spans, row);
      const number = field && within(place, () => openLoose(this.scheme, field, isBinary));
      if (typeof number !== 'string') continue;
      numbers.set(row, number);
      frame.set(spans, row, '');
    }
    if (isBinary) this.inHex(spans);
    for (const [row, number] of numbers) frame.set(spans, row, number);
    return spans;
  }

  /** Only a field that starts with neither a letter nor a digit can be a formula. */
  private disarmFormulas(spans: Spans): void {
    const { frame } = this;
    for (let row = 0; row < frame.rows; row++) {
      const field = frame.get(spans, row);
      if (!field?.length || /\w/.test(String.fromCharCode(field[0]))) continue;
      const text = field.toString();
      if (withoutFormula(text) !== text) frame.set(spans, row, withoutFormula(text));
    }
  }

  /** What should have been text and is not comes out whole. */
  private spellOddBytes(spans: Spans): void {
    for (let row = 0; row < this.frame.rows; row++) {
      const field = this.frame.get(spans, row);
      if (field && !isUtf8(field)) this.frame.set(spans, row, inHex(field));
    }
  }

  private csv(columns: Spans[]): Buffer {
    const { frame } = this;
    const table = frame.arena.place(new Uint8Array(Uint32Array.from(columns).buffer));
    // At worst every byte is a quote, and is doubled. A field may gain two quotes and a separator.
    const room = columns.reduce((sum, spans) => sum + 2 * frame.totalBytes(spans) + 3 * frame.rows, 0);
    return frame.arena.view(
      ...frame.write(room, (to) => frame.kernel.formatCsv(table, columns.length, frame.rows, to)),
    );
  }

  private compacted(spans: Spans): Finished {
    const { frame } = this;
    const { arena, kernel, rows } = frame;
    const copies = arena.allocate(rows * 8);
    const compact = (): [number, number] =>
      frame.write(1 + frame.totalBytes(spans), (to) => kernel.compact(spans, rows, to, copies));
    let place = compact();
    if (!isUtf8(arena.view(...place))) {
      this.spellOddBytes(spans);
      place = compact();
    }
    return () => ({ kind: 'text', bytes: arena.view(...place), spans: arena.integers(copies, 2 * rows) });
  }

  private integers(recipe: ColumnRecipe, { width, decimals }: Integers): Finished {
    const { arena, kernel, rows } = this.frame;
    const { spans, numbers } = this.cells.get(recipe) ?? this.parsed(this.text(recipe), decimals);
    const presentBytes = 8 * Math.ceil(rows / 64);
    const units = arena.allocate(rows * width);
    const present = arena.allocate(presentBytes);
    arena.bytes.fill(0, present, present + presentBytes);
    if (!kernel.storeUnits(spans, rows, ...numbers, decimals, width, units, present)) {
      throw tooWide();
    }
    return () => ({
      kind: 'number',
      decimals,
      width,
      units: arena.view(units, rows * width),
      present: arena.view(present, presentBytes),
    });
  }

  private parsed(spans: Spans, decimals: number): { spans: Spans; numbers: Numbers } {
    const { arena, kernel, rows } = this.frame;
    const numbers: Numbers = [arena.allocate(rows * 16), arena.allocate(rows)];
    const fault = kernel.parseNumbers(spans, rows, decimals, ...numbers);
    if (fault === 0) return { spans, numbers };
    throw fault === TOO_WIDE ? tooWide() : damaged('the server sent something else for a number');
  }

  private positionsOf({ position }: Origin): Float64Array {
    const positions = this.positions.get(position) ?? this.frame.positions(position);
    this.positions.set(position, positions);
    return positions;
  }

  private placeOf({ table, column }: Pick<Origin, 'table' | 'column'>): string {
    return `${this.tables[table].place}, column ${this.tables[table].columns[column].name}`;
  }
}
