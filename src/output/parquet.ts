import type { SchemaElement } from 'hyparquet-writer';
import { SilcaError } from '../base/errors.js';
import type { Rows } from '../decrypt/decrypt.js';
import { abs, compare, parseExact, tenTo, unitsAt } from '../engine/integers.js';
import type { ValueType } from '../types/output.js';
import { distinctNames } from './names.js';

type Stored = string | number | bigint | boolean;

interface Encoding {
  element: Omit<SchemaElement, 'name'>;
  /** Undefined if the value is not one of its type. */
  encode: (value: string) => Stored | undefined;
}

/** A row group is kept in memory until it has so many values, or so many characters of them. */
const GROUP_VALUES = 500_000;
const GROUP_CHARACTERS = 32e6;

const NARROW_DIGITS = 18;
const WIDE_DIGITS = 38;
const DAY_MS = 86_400_000;

/** The rows of `decrypt` or `query` as a Parquet file. One that is cut short has no footer, and so no reader opens it. */
export async function* toParquet(batches: AsyncIterable<Rows>): AsyncGenerator<Uint8Array, void> {
  const { ByteWriter, ParquetWriter } = await import('hyparquet-writer');
  const bytes = new ByteWriter();
  const drain = (): Uint8Array => {
    const written = new Uint8Array(bytes.buffer.slice(0, bytes.index));
    bytes.index = 0;
    return written;
  };
  let writer: InstanceType<typeof ParquetWriter> | undefined;
  let group: RowGroup | undefined;
  for await (const batch of batches) {
    group ??= new RowGroup(distinctNames(batch.columns), batch.types.map(encodingOf));
    writer ??= new ParquetWriter({ writer: bytes, schema: group.schema, createdBy: 'silca' });
    group.add(batch);
    if (!group.isFull) continue;
    await writer.write(group.take());
    yield drain();
  }
  if (!writer || !group) return;
  await writer.write(group.take());
  await writer.finish();
  yield drain();
}

class RowGroup {
  private data: (Stored | null)[][];
  private characters = 0;

  constructor(
    private readonly names: string[],
    private readonly encodings: Encoding[],
  ) {
    this.data = names.map(() => []);
  }

  get schema(): SchemaElement[] {
    const columns = this.names.map((name, i): SchemaElement => ({
      name,
      repetition_type: 'OPTIONAL',
      ...this.encodings[i].element,
    }));
    return [{ name: 'root', num_children: columns.length }, ...columns];
  }

  get isFull(): boolean {
    return this.data.length * this.data[0].length >= GROUP_VALUES || this.characters >= GROUP_CHARACTERS;
  }

  add({ rows }: Rows): void {
    this.encodings.forEach(({ encode }, column) => {
      for (const { [column]: value } of rows) {
        const stored = value === null ? null : encode(value);
        if (stored === undefined) {
          const problem = `column ${this.names[column]} has a value that its type in Parquet cannot hold, such as a zero date or over ${WIDE_DIGITS} digits`;
          throw new SilcaError('usage', problem, 'Pass --format jsonl instead.');
        }
        this.data[column].push(stored);
        this.characters += value?.length ?? 0;
      }
    });
  }

  take(): { columnData: { name: string; data: (Stored | null)[] }[]; rowGroupSize: number } {
    const columnData = this.names.map((name, i) => ({ name, data: this.data[i] }));
    this.data = this.names.map(() => []);
    this.characters = 0;
    return { columnData, rowGroupSize: Math.max(1, columnData[0].data.length) };
  }
}

function encodingOf(type: ValueType): Encoding {
  switch (type.kind) {
    case 'text':
      return { element: { type: 'BYTE_ARRAY', converted_type: 'UTF8' }, encode: (value) => value };
    case 'double':
      return { element: { type: 'DOUBLE' }, encode: Number };
    case 'boolean':
      return { element: { type: 'BOOLEAN' }, encode: (value) => ({ 0: false, 1: true })[value] };
    case 'integer':
      return { element: { type: 'INT64' }, encode: (value) => unitsOf(value, 0, 2n ** 63n) };
    case 'decimal': {
      const precision = type.digits <= NARROW_DIGITS && type.decimals < NARROW_DIGITS ? NARROW_DIGITS : WIDE_DIGITS;
      const storage =
        precision === NARROW_DIGITS
          ? { type: 'INT64' as const }
          : { type: 'FIXED_LEN_BYTE_ARRAY' as const, type_length: 16 };
      const limit = tenTo(precision);
      return {
        element: { ...storage, converted_type: 'DECIMAL', precision, scale: type.decimals },
        encode: (value) => unitsOf(value, type.decimals, limit),
      };
    }
    case 'date':
      return { element: { type: 'INT32', converted_type: 'DATE' }, encode: daysOf };
    case 'timestamp':
      return {
        element: { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MICROS' } },
        encode: microsecondsOf,
      };
  }
}

function unitsOf(text: string, decimals: number, limit: bigint): bigint | undefined {
  const value = parseExact(text);
  if (!value) return undefined;
  const units = unitsAt(value, decimals);
  const fits = abs(units) < limit || units === -(2n ** 63n);
  return fits && (value.decimals <= decimals || compare(value, { units, decimals }) === 0) ? units : undefined;
}

/** JavaScript would take 30 February for a day in March. */
function daysOf(date: string): number | undefined {
  const ms = Date.parse(`${date}T00:00:00Z`);
  return new Date(ms).getUTCDate() === Number(date.slice(8)) ? ms / DAY_MS : undefined;
}

function microsecondsOf(text: string): bigint | undefined {
  const match = /^(\S{10})(?: (\d\d):(\d\d):(\d\d)(?:\.(\d{1,6}))?)?$/.exec(text);
  const [, date = '', hours = 0, minutes = 0, seconds = 0, fraction = ''] = match ?? [];
  const days = daysOf(date);
  if (days === undefined) return undefined;
  const whole = ((days * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds);
  return BigInt(whole) * 1_000_000n + BigInt(fraction.padEnd(6, '0'));
}
