// From the bytes of whole rows to the spans of their fields. Column c's spans start at `spans + c * stride`.
// The bytes are untrusted: each function returns false unless every row has just `fields` fields, within its bounds.
import { SPAN_BYTES, endOf, setSpan, startOf } from '../text/spans';
import { append } from '../text/write';

const TAB: u8 = 0x09;
const LF: u8 = 0x0a;
const BACKSLASH: u8 = 0x5c;

// What the first byte of a field's length may say in MySQL's protocol, if it is not the length itself.
const NULL_FIELD: u32 = 0xfb;
const TWO_BYTES: u32 = 0xfc;
const THREE_BYTES: u32 = 0xfd;

/** Rows of MySQL's text protocol, each behind its length in four bytes. Those lengths have been checked. */
export function indexPackets(at: usize, rows: i32, fields: i32, spans: usize, stride: usize): bool {
  for (let row = 0; row < rows; row++, spans += SPAN_BYTES) {
    const end = at + 4 + load<u32>(at);
    at += 4;
    for (let field = 0, span = spans; field < fields; field++, span += stride) {
      if (at >= end) return false;
      const first: u32 = load<u8>(at);
      at++;
      if (first == NULL_FIELD) {
        setSpan(span, 0, 0);
        continue;
      }
      let length: u64 = first;
      if (first > NULL_FIELD) {
        const bytes: usize = first == TWO_BYTES ? 2 : first == THREE_BYTES ? 3 : 8;
        length = load<u64>(at) & (u64.MAX_VALUE >> (64 - 8 * bytes));
        at += bytes;
      }
      if (at > end || length > <u64>(end - at)) return false;
      setSpan(span, at, at + <usize>length);
      at += <usize>length;
    }
    if (at != end) return false;
  }
  return true;
}

/** The next tab, line feed or backslash. There must be one. */
function nextMark(at: usize): usize {
  while (true) {
    const bytes = v128.load(at);
    const separators = v128.or(i8x16.eq(bytes, i8x16.splat(TAB)), i8x16.eq(bytes, i8x16.splat(LF)));
    const marks = i8x16.bitmask(v128.or(separators, i8x16.eq(bytes, i8x16.splat(BACKSLASH))));
    if (marks != 0) return at + <usize>ctz(marks);
    at += 16;
  }
}

/** Lines for LOAD DATA, in which a tab follows every field. They are unescaped in place. There are `rows` line feeds. */
export function indexLines(at: usize, rows: i32, fields: i32, spans: usize, stride: usize): bool {
  for (let row = 0; row < rows; row++, spans += SPAN_BYTES) {
    for (let field = 0, span = spans; field < fields; field++, span += stride) {
      const start = at;
      at = nextMark(at);
      let end = at;
      const isNull = at == start && (load<u32>(at) & 0xffffff) == 0x094e5c; // \N and a tab
      while (load<u8>(at) == BACKSLASH) {
        const letter = load<u8>(at + 1);
        if (letter == LF) return false;
        end = append(end, letter == 0x74 ? TAB : letter == 0x6e ? LF : letter); // t, n
        at += 2;
        for (const mark = nextMark(at); at < mark; at++) end = append(end, load<u8>(at));
      }
      if (load<u8>(at) != TAB) return false;
      at++;
      setSpan(span, isNull ? 0 : start, isNull ? 0 : end);
    }
    if (load<u8>(at) != LF) return false;
    at++;
  }
  return true;
}

/** Writes each field as an f64, and NULL as -1. Returns false if one is not a whole number that an f64 holds. */
export function parsePositions(span: usize, rows: i32, to: usize): bool {
  for (let row = 0; row < rows; row++, span += SPAN_BYTES) {
    const length = endOf(span) - startOf(span);
    let position: i64 = 0;
    if (startOf(span) == 0) position = -1;
    else if (length == 0 || length > 16) return false;
    for (let at = startOf(span); at < endOf(span); at++) {
      const digit = <u32>load<u8>(at) - 0x30;
      if (digit > 9) return false;
      position = position * 10 + digit;
    }
    if (position >= (<i64>1) << 53) return false;
    store<f64>(to + row * 8, <f64>position);
  }
  return true;
}
