// What the port answers: that all is well, an error, or columns and rows of text.
import type { ErrorReply } from '../mysql/connect/failures.js';
import { BINARY_CHARSET, type FieldInfo, holdsBytes } from '../mysql/connect/protocol.js';
import type { Value } from '../table/text/csv.js';
import type { Charset } from './charsets.js';
import type { Outbox } from './packets.js';

export const STATUS = { inTransaction: 1, autocommit: 2, moreResults: 8 };

/** Clients keep no more of a message than this. */
const MOST_MESSAGE_LENGTH = 511;

export type RowWriter = (row: Value[]) => void;

export function writeOk(out: Outbox, status: number): void {
  out.packet(() => {
    out.integer(0, 3);
    out.integer(status, 2);
    out.integer(0, 2);
  });
}

export function writeEnd(out: Outbox, status: number): void {
  out.packet(() => {
    out.integer(0xfe, 3);
    out.integer(status, 2);
  });
}

export function writeError(out: Outbox, { number, state, message }: ErrorReply, charset: Charset): void {
  out.packet(() => {
    out.integer(0xff, 1);
    out.integer(number, 2);
    out.bytes(Buffer.from(`#${state.padEnd(5).slice(0, 5)}`, 'latin1'));
    out.bytes(Buffer.from(charset.encode(message.slice(0, MOST_MESSAGE_LENGTH))));
  });
}

/** The lengths of `field` are of utf8mb4. In answer to COM_FIELD_LIST it `hasDefault`, which is given as NULL. */
export function writeField(out: Outbox, field: FieldInfo, charset: Charset, hasDefault = false): void {
  const { name, origin, columnLength = 0, columnType = 0, flags, decimals } = field;
  const isText = field.characterSet !== BINARY_CHARSET;
  const isLongest = columnLength === 2 ** 32 - 1;
  out.packet(() => {
    for (const text of ['def', origin?.schema, origin?.alias, origin?.table, name, origin?.column])
      out.counted(charset.encode(text ?? ''));
    out.integer(12, 1);
    out.integer(isText ? charset.number : BINARY_CHARSET, 2);
    out.integer(isText && !isLongest ? Math.ceil(columnLength / 4) * charset.width : columnLength, 4);
    out.integer(columnType, 1);
    out.integer(flags, 2);
    out.integer(decimals, 1);
    out.integer(0, 2);
    if (hasDefault) out.integer(0xfb, 1);
  });
}

export function writeFields(out: Outbox, fields: FieldInfo[], charset: Charset, status: number): void {
  for (const field of fields) writeField(out, field, charset);
  writeEnd(out, status);
}

/** Writes one value of a field as the text protocol has it. Bytes are held as 0x and hex. */
export function textWriter(out: Outbox, field: FieldInfo, charset: Charset): (value: string) => void {
  if (holdsBytes(field)) return (value) => out.counted(Buffer.from(value.slice(2), 'hex'));
  if (field.characterSet === BINARY_CHARSET) return (value) => out.counted(value);
  return (value) => out.counted(charset.encode(value));
}

export function textRows(out: Outbox, fields: FieldInfo[], charset: Charset): RowWriter {
  const writers = fields.map((field) => textWriter(out, field, charset));
  return (row) =>
    out.packet(() => {
      for (let i = 0; i < writers.length; i++) {
        const value = row[i];
        if (value === null) out.integer(0xfb, 1);
        else writers[i](value);
      }
    });
}
