// What each type is in Parquet, and how its values are packed.
import type { SchemaElement } from 'hyparquet-writer';
import type { Frame, Spans } from '../read/frame.js';
import type { ValueType } from '../types/output.js';

export interface Encoding {
  element: Omit<SchemaElement, 'name'> & Required<Pick<SchemaElement, 'type'>>;
  /** Writes those that are not NULL. Returns the end, or 0 if one is not of its type. */
  pack: (frame: Frame, spans: Spans, to: number) => number;
}

const NARROW_DIGITS = 18;
export const WIDE_DIGITS = 38;

/** No value takes more than this, beside the bytes of its text. */
export const VALUE_BYTES = 16;

export function encodingOf(type: ValueType): Encoding {
  switch (type.kind) {
    case 'text':
      return type.isBytes
        ? { element: { type: 'BYTE_ARRAY' }, pack: packBytes }
        : { element: { type: 'BYTE_ARRAY', converted_type: 'UTF8' }, pack: byKernel('packTexts') };
    case 'double':
      return { element: { type: 'DOUBLE' }, pack: packDoubles };
    case 'boolean':
      return { element: { type: 'BOOLEAN' }, pack: byKernel('packBooleans') };
    case 'integer':
      return { element: { type: 'INT64' }, pack: asUnits(0, NARROW_DIGITS + 1, 8) };
    case 'decimal': {
      const { digits, decimals: scale } = type;
      const decimal = { converted_type: 'DECIMAL', scale } as const;
      return digits <= NARROW_DIGITS && scale < NARROW_DIGITS
        ? { element: { ...decimal, type: 'INT64', precision: NARROW_DIGITS }, pack: asUnits(scale, NARROW_DIGITS, 8) }
        : {
            element: { ...decimal, type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, precision: WIDE_DIGITS },
            pack: asUnits(scale, WIDE_DIGITS, 16),
          };
    }
    case 'date':
      return { element: { type: 'INT32', converted_type: 'DATE' }, pack: byKernel('packDays') };
    case 'timestamp': {
      const logical = { type: 'TIMESTAMP', isAdjustedToUTC: type.isUtc ?? false, unit: 'MICROS' } as const;
      return { element: { type: 'INT64', logical_type: logical }, pack: byKernel('packMicroseconds') };
    }
  }
}

function byKernel(loop: 'packTexts' | 'packBooleans' | 'packDays' | 'packMicroseconds'): Encoding['pack'] {
  return ({ kernel, rows }, spans, to) => kernel[loop](spans, rows, to);
}

function asUnits(decimals: number, digits: number, width: number): Encoding['pack'] {
  return ({ kernel, rows }, spans, to) => kernel.packUnits(spans, rows, decimals, digits, width, to);
}

function* textsOf(frame: Frame, column: Spans): Generator<string> {
  const { spans } = frame.fields(column);
  for (let i = 0; i < spans.length; i += 2) {
    if (spans[i] !== 0) yield frame.arena.bytes.toString('latin1', spans[i], spans[i + 1]);
  }
}

function packDoubles(frame: Frame, spans: Spans, to: number): number {
  let end = to;
  for (const text of textsOf(frame, spans)) end = frame.arena.bytes.writeDoubleLE(Number(text), end);
  return end;
}

function packBytes(frame: Frame, spans: Spans, to: number): number {
  const { bytes } = frame.arena;
  let end = to;
  for (const text of textsOf(frame, spans)) {
    const length = bytes.write(text.slice('0x'.length), end + 4, 'hex');
    if (!text.startsWith('0x') || text.length !== '0x'.length + 2 * length) return 0;
    end = bytes.writeUInt32LE(length, end) + length;
  }
  return end;
}
