// Finds records and fields. Regular text is read 64 bytes at a time, as bit masks. A record with a doubled, padded or
// bare quote is read a byte at a time. Lines end with LF, CRLF or CR.
import { SPAN_BYTES, setSpan } from './spans';

const QUOTE: u8 = 0x22;
const SPACE: u8 = 0x20;
const TAB: u8 = 0x09;
const CR: u8 = 0x0d;
const LF: u8 = 0x0a;
const BACKSLASH: u8 = 0x5c;

enum Fault {
  None,
  UnclosedQuote,
  TextAfterQuote,
  TooManyFields,
  TooFewFields,
  RowTooLong,
  EscapedQuote,
}

/** What a backslash is. If nobody has said, it is plain, unless it seems to escape a quote. */
enum Backslash {
  Plain,
  Unsaid,
  Escape,
}

let delimiter: u8 = 0x2c;
let quoting = true;
let backslash = Backslash.Plain;
let maxRowBytes: usize = 0;

let records = 0;
let maxRecords = 0;
let blanks = 0;
let fault = Fault.None;
let faultAt: usize = 0;
let faultFields = 0;

// Used only while indexing: where this record's spans go, and where its address goes.
let row: usize = 0;
let columnBytes: usize = 0;
let rowStarts: usize = 0;
let widthBytes: usize = 0;
let requiredBytes: usize = 0;

export function configure(separator: u8, quotes: bool, backslashes: Backslash, rowLimit: usize): void {
  delimiter = separator;
  quoting = quotes;
  backslash = backslashes;
  maxRowBytes = rowLimit;
}

/** Writes what the last scan found as five integers. */
export function scanResult(to: usize): void {
  store<i32>(to, records);
  store<i32>(to, blanks, 4);
  store<i32>(to, fault, 8);
  store<usize>(to, faultAt, 12);
  store<i32>(to, faultFields, 16);
}

/** Passes over up to `most` whole records that are not blank, and returns the address after them. */
export function findRecords(at: usize, end: usize, most: i32): usize {
  return scan<Finding>(at, end, most);
}

/** Like findRecords, but writes `width` spans for each record, and the record's address. It unescapes in place. */
export function indexRecords(
  at: usize,
  end: usize,
  most: i32,
  spans: usize,
  stride: usize,
  starts: usize,
  width: usize,
  required: usize,
): usize {
  row = spans;
  columnBytes = stride;
  rowStarts = starts;
  widthBytes = width * stride;
  requiredBytes = required * stride;
  return scan<Indexing>(at, end, most);
}

// The two modes are types, so that each gets its own copy of the loops.
type Finding = i32;
type Indexing = f32;

function scan<Mode>(at: usize, end: usize, most: i32): usize {
  records = 0;
  blanks = 0;
  maxRecords = most;
  fault = Fault.None;
  while (at < end && records < most && fault == Fault.None) {
    at = scanRegular<Mode>(at, end);
    if (at >= end || records == most || fault != Fault.None) break;
    const next = scanOneRecord<Mode>(at, end);
    if (next == at) break;
    at = next;
  }
  return at;
}

function matches(at: usize, byte: v128): u64 {
  const low = i8x16.bitmask(i8x16.eq(v128.load(at), byte)) | (i8x16.bitmask(i8x16.eq(v128.load(at, 16), byte)) << 16);
  const high =
    i8x16.bitmask(i8x16.eq(v128.load(at, 32), byte)) | (i8x16.bitmask(i8x16.eq(v128.load(at, 48), byte)) << 16);
  return (<u64>(<u32>low)) | ((<u64>high) << 32);
}

/** Returns the address of the first record that is irregular, incomplete or not wanted. */
function scanRegular<Mode>(at: usize, end: usize): usize {
  const quotes = i8x16.splat(QUOTE);
  const delimiters = i8x16.splat(delimiter);
  const returns = i8x16.splat(CR);
  const feeds = i8x16.splat(LF);
  const step = columnBytes;
  const opener: i32 = quoting ? QUOTE : -1;
  let field = at;
  let span = row;
  let spansEnd = row + widthBytes;
  let surplus: usize = 0;
  // What the last byte of the previous 64 was, in bit 0. `inQuotes` is all ones or all zeros.
  let afterSeparator: u64 = 1;
  let afterClosing: u64 = 0;
  let afterReturn: u64 = 0;
  let inQuotes: u64 = 0;

  for (let base = at; base < end; base += 64) {
    const cr = matches(base, returns);
    const lf = matches(base, feeds);
    const quote = quoting ? matches(base, quotes) : 0;
    let separators = matches(base, delimiters) | cr | lf;
    let irregular: u64 = end - base < 64 ? ~u64(0) << u64(end - base) : 0;
    if (backslash == Backslash.Escape) irregular |= matches(base, i8x16.splat(BACKSLASH));
    if (quote | inQuotes | afterClosing) {
      let inside = quote ^ (quote << 1);
      inside ^= inside << 2;
      inside ^= inside << 4;
      inside ^= inside << 8;
      inside ^= inside << 16;
      inside ^= (inside << 32) ^ inQuotes;
      const closing = quote & ~inside;
      separators &= ~inside;
      // A quote may open only after a separator, and close only before one.
      irregular |= quote & inside & ~((separators << 1) | afterSeparator);
      irregular |= ((closing << 1) | afterClosing) & ~separators;
      afterClosing = closing >> 63;
      inQuotes = <u64>((<i64>inside) >> 63);
    }
    afterSeparator = separators >> 63;
    separators &= ~(lf & ((cr << 1) | afterReturn)) & (irregular - 1) & ~irregular;
    afterReturn = cr >> 63;

    const breaks = cr | lf;
    if (!isFloat<Mode>()) separators &= breaks;
    for (; separators; separators &= separators - 1) {
      const bit = ctz(separators);
      const stop = base + <usize>bit;
      if (isFloat<Mode>()) {
        const quoted = <usize>(<i32>load<u8>(field) == opener);
        if (span < spansEnd) setSpan(span, field + quoted, stop - quoted);
        else surplus |= stop - field - 2 * quoted;
        span += step;
        field = stop + 1;
      }
      if (!((breaks >> bit) & 1)) continue;
      if (!endRecord<Mode>(at, stop, span - row, surplus != 0)) return at;
      at = afterLineBreak(stop, end);
      field = at;
      if (records == maxRecords) return at;
      span = row;
      spansEnd = row + widthBytes;
      surplus = 0;
    }
    if (irregular) break;
  }
  return at;
}

/** Returns the address after the record, or `start` if it is incomplete or faulty. */
function scanOneRecord<Mode>(start: usize, end: usize): usize {
  let surplus = false;
  for (let at = start, used: usize = 0; at < end; at++) {
    let first = at;
    const opening = skipSpaces(at, end);
    const closing = quoting && opening < end && load<u8>(opening) == QUOTE ? closingQuote(opening, end) : 0;
    if (closing == end) return fail(Fault.UnclosedQuote, opening, start);

    let last: usize;
    const after = closing ? skipSpaces(closing + 1, end) : 0;
    if (after == end) return start;
    if (closing && isSeparator(load<u8>(after))) {
      first = opening + 1;
      last = isFloat<Mode>() ? unescape(first, closing) : closing;
      at = after;
    } else {
      if (closing && seemsEscaped(opening, closing)) return fail(Fault.EscapedQuote, opening, start);
      // `"Big" Jim` is plain text. With a separator inside, it is more likely a quote that was never closed.
      if (closing && nextSeparator(opening, closing) < closing) return fail(Fault.TextAfterQuote, opening, start);
      at = nextSeparator(at, end);
      last = at;
      if (at == end) return start;
    }

    if (isFloat<Mode>()) {
      if (used < widthBytes) setSpan(row + used, first, last);
      else if (skipSpaces(first, last) < last) surplus = true;
    }
    used += columnBytes;
    if (load<u8>(at) != delimiter) return endRecord<Mode>(start, at, used, surplus) ? afterLineBreak(at, end) : start;
  }
  return start;
}

function endRecord<Mode>(start: usize, stop: usize, used: usize, surplus: bool): bool {
  if (stop - start > maxRowBytes) fail(Fault.RowTooLong, start, 0);
  else if (isBlank(start, stop)) blanks++;
  else if (isFloat<Mode>() && (surplus || used < requiredBytes)) {
    faultFields = <i32>(used / columnBytes);
    fail(surplus ? Fault.TooManyFields : Fault.TooFewFields, start, 0);
  } else {
    if (isFloat<Mode>()) {
      for (; used < widthBytes; used += columnBytes) setSpan(row + used, 0, 0);
      store<usize>(rowStarts + records * 4, start);
      row += SPAN_BYTES;
    }
    records++;
  }
  return fault == Fault.None;
}

function fail(kind: Fault, at: usize, result: usize): usize {
  fault = kind;
  faultAt = at;
  return result;
}

function isSeparator(byte: u8): bool {
  return byte == delimiter || byte == LF || byte == CR;
}

function isBlank(at: usize, end: usize): bool {
  for (; at < end; at++) {
    const byte = load<u8>(at);
    if (byte != delimiter && byte != SPACE && byte != TAB) return false;
  }
  return true;
}

function skipSpaces(at: usize, end: usize): usize {
  while (at < end && load<u8>(at) == SPACE && delimiter != SPACE) at++;
  return at;
}

function nextSeparator(at: usize, end: usize): usize {
  while (at < end && !isSeparator(load<u8>(at))) at += 1 + usize(isEscape(at));
  return min(at, end);
}

/** An escape keeps the next byte from ending a field. Both stay in it, for TypeScript to read. */
function isEscape(at: usize): bool {
  return backslash == Backslash.Escape && load<u8>(at) == BACKSLASH;
}

function seemsEscaped(opening: usize, closing: usize): bool {
  for (let at = opening + 1; backslash == Backslash.Unsaid && at < closing; at++) {
    if (load<u8>(at) == BACKSLASH && load<u8>(at + 1) == QUOTE) return true;
  }
  return false;
}

function afterLineBreak(at: usize, end: usize): usize {
  return at + 1 + <usize>(load<u16>(at) == 0x0a0d && at + 1 < end);
}

function closingQuote(opening: usize, end: usize): usize {
  for (let at = opening + 1; at < end; at++) {
    if (isEscape(at)) {
      at++;
      continue;
    }
    if (load<u8>(at) != QUOTE) continue;
    if (at + 1 == end || load<u8>(at + 1) != QUOTE) return at;
    at++;
  }
  return end;
}

/** Halves the doubled quotes, and returns the new end. */
function unescape(at: usize, end: usize): usize {
  let to = at;
  for (; at < end; to++) {
    const byte = load<u8>(at);
    const isPair = isEscape(at);
    store<u8>(to, byte);
    if (isPair) {
      to++;
      store<u8>(to, load<u8>(at + 1));
    }
    at += isPair || byte == QUOTE ? 2 : 1;
  }
  // Stale bytes behind the field would upset the counting of lines.
  memory.fill(to, QUOTE, end - to);
  return to;
}

/** Counts line breaks, those inside quotes too. */
export function countLines(at: usize, end: usize): i32 {
  let lines = 0;
  for (let afterReturn: u64 = 0; at < end; at += 64) {
    const cr = matches(at, i8x16.splat(CR));
    const breaks = cr | (matches(at, i8x16.splat(LF)) & ~((cr << 1) | afterReturn));
    lines += <i32>popcnt(end - at < 64 ? breaks & ((u64(1) << u64(end - at)) - 1) : breaks);
    afterReturn = cr >> 63;
  }
  return lines;
}
