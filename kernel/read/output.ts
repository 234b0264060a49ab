// Columns on their way out of the kernel. Each function returns the end of what it wrote.
import { SPAN_BYTES, endOf, setSpan, startOf } from '../text/spans';
import { append, copyShort } from '../text/write';

const TAB: u8 = 0x09;
const LF: u8 = 0x0a;
const CR: u8 = 0x0d;
const SPACE: u8 = 0x20;
const QUOTE: u8 = 0x22;
const COMMA: u8 = 0x2c;

export function hexDigit(nibble: u8): u8 {
  return nibble + (nibble < 10 ? 0x30 : 0x41 - 10);
}

/** Respells each field as 0x and its bytes in hex. */
export function spellInHex(span: usize, rows: i32, to: usize): usize {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    if (startOf(span) == 0) continue;
    const start = to;
    store<u16>(to, 0x7830); // 0x
    to += 2;
    for (let at = startOf(span); at < endOf(span); at++, to += 2) {
      store<u8>(to, hexDigit(load<u8>(at) >> 4));
      store<u8>(to, hexDigit(load<u8>(at) & 15), 1);
    }
    setSpan(span, start, to);
  }
  return to;
}

/** Copies the fields one after another to `base + 1`, and writes their spans, counted from `base`, to `copies`. */
export function compact(span: usize, rows: i32, base: usize, copies: usize): usize {
  let to = base + 1;
  store<u8>(base, 0);
  for (let row = 0; row < rows; row++, span += SPAN_BYTES, copies += SPAN_BYTES) {
    const length = endOf(span) - startOf(span);
    copyShort(startOf(span), length, to);
    if (startOf(span) == 0) setSpan(copies, 0, 0);
    else setSpan(copies, to - base, to + length - base);
    to += length;
  }
  return to;
}

function writeQuoted(at: usize, end: usize, to: usize): usize {
  to = append(to, QUOTE);
  for (; at < end; at++) {
    const byte = load<u8>(at);
    store<u8>(to, byte);
    store<u8>(to, QUOTE, 1);
    to += 1 + usize(byte == QUOTE);
  }
  store<u8>(to, QUOTE);
  return to + 1;
}

function writeField(start: usize, end: usize, to: usize): usize {
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    v128.store(to + at - start, bytes);
    const breaks = v128.or(i8x16.eq(bytes, i8x16.splat(LF)), i8x16.eq(bytes, i8x16.splat(CR)));
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE)), i8x16.eq(bytes, i8x16.splat(COMMA)));
    const safe = <usize>ctz(i8x16.bitmask(v128.or(breaks, marks)) | 0x10000);
    if (safe < 16 && at + safe < end) return writeQuoted(start, end, to);
  }
  return to + end - start;
}

function isBlank(at: usize, end: usize): bool {
  for (; at < end; at++) {
    const byte = load<u8>(at);
    if (byte != COMMA && byte != SPACE && byte != TAB) return false;
  }
  return true;
}

/** Writes lines as csvLine in src/table/text/csv.ts does. `columns` holds the address of each column's spans. */
export function formatCsv(columns: usize, count: i32, rows: usize, to: usize): usize {
  for (let offset: usize = 0; offset < rows * SPAN_BYTES; offset += SPAN_BYTES) {
    const line = to;
    for (let quotesFirst = false; ; quotesFirst = true) {
      for (let column = 0; column < count; column++) {
        const span = load<usize>(columns + column * 4) + offset;
        to =
          quotesFirst && column == 0
            ? writeQuoted(startOf(span), endOf(span), to)
            : writeField(startOf(span), endOf(span), to);
        to = append(to, COMMA);
      }
      // Readers skip a line of nothing but separators, so it is written again with its first field quoted.
      if (!isBlank(line, to)) break;
      to = line;
    }
    store<u8>(to - 1, LF);
  }
  return to;
}
