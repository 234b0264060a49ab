// Turns one chunk of text into one block of encrypted rows.
import { SilcaError } from '../base/errors.js';
import { tenTo } from '../engine/integers.js';
import { SLOTS } from '../engine/packed.js';
import { laneDigits } from '../engine/parameters.js';
import { type Layout, type Scheme, type TakeMask, layoutFor } from '../engine/scheme.js';
import { cellBytes } from '../engine/schemes.js';
import type { Sealer } from '../engine/sealer.js';
import type { Part } from '../mysql/load/load.js';
import { fingerprintsOf } from '../store/fingerprints.js';
import { TAGS_COLUMN, tagOf } from '../store/signature.js';
import type { Chunk } from '../table/chunk.js';
import {
  type Column,
  type NumberColumn,
  fileWidth,
  fingerprinted,
  hasFixedSize,
  isEncrypted,
  isSealed,
  typeOf,
} from '../table/columns.js';
import { Grid } from '../table/grid.js';
import { readColumns } from '../table/values/derive.js';
import { Normaliser, type Numbers, type Rules } from '../table/values/normalise.js';
import { isBinary } from '../types/type.js';
import { total } from './estimate.js';
import { type Insert, type Region, type Rows, formatRows } from './format.js';
import { secondDecimalsIn } from './times.js';
import { checkRows, sealedWidths } from './width.js';

/** What every block of a run has in common. */
export interface Job {
  rules: Rules;
  columns: Column[];
  /** Without these the output is lines for LOAD DATA. */
  inserts?: Record<Part, Insert>;
  /** Whether a row may be too wide for InnoDB, and has not been looked at yet. */
  checksWidth?: boolean;
  /** Whether the table is new, and so has no type but those of these columns. */
  isNew?: boolean;
  runId: string;
  dataKey?: Uint8Array;
  fingerprintKey?: Uint8Array;
  writerKey?: Uint8Array;
}

export function wipeJob({ dataKey, fingerprintKey, writerKey }: Job): void {
  for (const key of [dataKey, fingerprintKey, writerKey]) key?.fill(0);
}

/** What is noted of a block as it is encoded. */
export interface Measures {
  /** Its share of the bytes of a Bulk. */
  bulkBytes: number;
  secondDecimals: number[];
}

export class Encoder {
  private readonly grid = new Grid();
  private readonly normaliser: Normaliser;
  private readonly hashed: number[];
  private readonly widths: (number | undefined)[];
  private readonly layouts: (Layout | undefined)[] = [];

  constructor(
    private readonly job: Job,
    private readonly scheme: Scheme,
    private readonly sealer?: Sealer,
  ) {
    this.normaliser = new Normaliser(this.grid, job.rules, scheme.parameters);
    this.hashed = fingerprinted(job.columns);
    this.widths = sealedWidths(job.columns, scheme.parameters);
  }

  /** How many marks such as NA this encoder has read as NULL. */
  get nullMarks(): number {
    return this.normaliser.nullMarks;
  }

  /** Returns whole statements, or runs of whole lines. They are good until the next call. */
  encode(chunk: Chunk, block: number, takeMask: TakeMask): Record<Part, Uint8Array[]> & Measures {
    const { grid, hashed } = this;
    const { columns, inserts, writerKey, runId } = this.job;
    const position = block * SLOTS;
    grid.load(chunk, columns.length - fileWidth(columns) + hashed.length);
    grid.checkEncoding();
    const numbers = readColumns(this.normaliser, columns, grid.rows);
    if (this.job.checksWidth) checkRows(grid, columns, numbers, this.scheme.parameters);
    const secondDecimals = columns.map((column, index) =>
      this.job.isNew && column.sql === undefined ? 0 : secondDecimalsIn(grid, column, index),
    );

    // The table of blocks has a row for each packed column, its index and then c1, and one for their tags.
    const spans: [number[], number[]] = [[], []];
    let sharedBytes = 0;
    const addToBlocks = (index: number, shared: Uint8Array): void => {
      for (const [field, bytes] of [Buffer.from(String(index)), shared].entries()) {
        const at = grid.arena.place(bytes);
        spans[field].push(at, at + bytes.length);
        sharedBytes += bytes.length;
      }
    };
    const tags: Buffer[] = [];
    columns.forEach((column, index) => {
      if (column.treatment === 'clear' && isBinary(typeOf(column))) this.unhex(column, index);
      if (isSealed(column)) this.seal(column, index, position);
      const shared = isEncrypted(column) && this.encrypt(column, index, numbers[index] as Numbers, takeMask);
      if (!shared) return;
      addToBlocks(index, shared);
      if (writerKey) tags.push(tagOf(writerKey, runId, index, position, shared));
    });
    if (tags.length > 0) addToBlocks(TAGS_COLUMN, Buffer.concat(tags));

    const { arena, rows } = grid;
    const kinds = columns.map(kindOf);
    const columnBytes = grid.columnBytes();
    const table = arena.place(new Uint8Array(Int32Array.from(spans.flat()).buffer));
    const regions: Record<Part, Region[]> = {
      blocks: formatRows(
        arena,
        {
          spans: table,
          stride: spans[0].length * 4,
          rows: spans[0].length / 2,
          kinds: ['number', 'binary'],
          position,
          step: 0,
          bytes: sharedBytes,
        },
        inserts?.blocks,
      ),
      rows: formatRows(
        arena,
        {
          spans: grid.spans,
          stride: grid.stride,
          rows,
          kinds: [...kinds, ...hashed.map(() => 'binary' as const)],
          position,
          step: 1,
          bytes: total(columnBytes),
        },
        inserts?.rows,
      ),
    };
    const views = (part: Part): Uint8Array[] => regions[part].map(([at, length]) => arena.view(at, length));
    const bulkBytes =
      sharedBytes + total(columnBytes.filter((_, i) => i >= columns.length || !hasFixedSize(columns[i])));
    return { rows: views('rows'), blocks: views('blocks'), bulkBytes, secondDecimals };
  }

  /** Erases the values that are in the kernel's memory. The instance is of no use afterwards. */
  wipe(): void {
    this.grid.arena.wipe();
  }

  private encrypt(column: NumberColumn, index: number, numbers: Numbers, takeMask: TakeMask): Uint8Array | undefined {
    const { grid, scheme } = this;
    const { arena } = grid;
    this.layouts[index] ??= layoutFor(scheme.parameters, column);
    const layout = this.layouts[index];
    const length = cellBytes(scheme.parameters, layout.lanes);
    const values = arena.place(new Uint8Array(numbers.floats.buffer, 0, numbers.floats.byteLength));
    const cells = arena.allocate(grid.rows * length);
    const lanes = spread(numbers, layout, laneDigits(scheme.parameters));
    const shared = scheme.encrypt(lanes, layout, takeMask, arena.view(cells, grid.rows * length));
    arena.kernel.pointAtCells(...grid.column(index), values, cells, length);
    return shared;
  }

  private unhex({ name }: Column, index: number): void {
    const { grid } = this;
    for (let row = 0; row < grid.rows; row++) {
      const field = grid.get(row, index);
      if (field === null) continue;
      const bytes = Buffer.from(field.slice(2), 'hex');
      if (!field.startsWith('0x') || field.length !== 2 + 2 * bytes.length) {
        const problem = `${grid.place(row)}: column ${name} holds bytes, and this is not their hex`;
        throw new SilcaError('input', problem, 'Write them as in 0x1F2E.');
      }
      grid.set(row, index, bytes);
    }
  }

  private seal(column: Column, index: number, position: number): void {
    const { grid, sealer } = this;
    const { dataKey, fingerprintKey, columns } = this.job;
    const hash = this.hashed.indexOf(index);
    if (!sealer || !dataKey) throw new Error('the job lacks the key of its sealed columns');
    if (hash >= 0) {
      if (!fingerprintKey) throw new Error('the job lacks the fingerprint key');
      const hashes = fingerprintsOf(column, grid.fields(index), sealer, fingerprintKey);
      grid.setFields(columns.length + hash, hashes);
    }
    grid.setFields(index, sealer.seal(dataKey, index, position, grid.fields(index), this.widths[index]));
  }
}

/** How a column's values are written in SQL. In quotes, the server reads any value as one of its column's type. */
function kindOf(column: Column): Rows['kinds'][number] {
  if (column.treatment !== 'clear' || isBinary(typeOf(column))) return 'binary';
  return column.sql === undefined ? column.type : 'text';
}

/** Writes each number as signed digits of radix 10^digits, one for each lane, at the layout's decimals. */
function spread(numbers: Numbers, { lanes, decimals }: Layout, digits: number): Float64Array[] {
  const { floats } = numbers;
  if (lanes === 1) {
    const scale = 10 ** (decimals - numbers.decimals);
    return [scale === 1 ? floats : floats.map((value) => value * scale)];
  }
  const exact = numbers.exact();
  const radix = tenTo(digits);
  return Array.from({ length: lanes }, (_, lane) => {
    const place = radix ** BigInt(lane);
    return Float64Array.from(exact, (value) => (value === null ? NaN : Number((value / place) % radix)));
  });
}
