// Opens a column of sealed values.
import { SilcaError, damaged } from '../base/errors.js';
import { unwrapDataKey } from '../engine/envelope.js';
import type { SecretKey } from '../engine/keys.js';
import { type Fields, Sealer } from '../engine/sealer.js';
import { RUN_SPAN, type Run } from '../store/run.js';
import type { TableFacts } from '../store/table.js';

export class Unsealer {
  private readonly dataKeys = new Map<Run, Buffer>();

  private constructor(
    private readonly key: SecretKey,
    private readonly sealer: Sealer,
  ) {}

  static async load(key: SecretKey): Promise<Unsealer> {
    return new Unsealer(key, await Sealer.load());
  }

  /** A row with no position, which an outer join left empty, gives NULL. The result is good until the next call. */
  open(table: TableFacts, column: number, positions: Float64Array, sealed: Fields, place: string): Fields {
    const opening = this.sealer.opening(sealed);
    let row = 0;
    try {
      for (let runStart = NaN; row < positions.length; row++) {
        const position = positions[row];
        if (position < 0 && sealed.spans[2 * row] === 0) continue;
        if (position < 0) throw damaged('a sealed value has lost its position');
        if (!(position >= runStart && position < runStart + RUN_SPAN)) {
          const number = Math.floor(position / RUN_SPAN);
          const run = table.runs.get(number);
          if (!run?.dataKey) throw damaged('the record of the run that wrote this row is missing');
          opening.useKey(this.dataKeyOf(run, run.dataKey), run.cipher ?? 'aes-256-gcm');
          runStart = number * RUN_SPAN;
        }
        opening.open(row, column, position - runStart);
      }
    } catch (error) {
      throw error instanceof SilcaError ? error.at(`${place}, row at ${positions[row]}`) : error;
    }
    return opening.values;
  }

  wipe(): void {
    this.sealer.wipe();
    this.forgetKeys();
  }

  forgetKeys(): void {
    for (const dataKey of this.dataKeys.values()) dataKey.fill(0);
    this.dataKeys.clear();
  }

  private dataKeyOf(run: Run, wrapped: Uint8Array): Buffer {
    const dataKey = this.dataKeys.get(run) ?? unwrapDataKey(wrapped, this.key.publicKey.wrapping, this.key.wrapping);
    this.dataKeys.set(run, dataKey);
    return dataKey;
  }
}
