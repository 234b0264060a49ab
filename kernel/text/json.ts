// Checks one JSON value, and writes it out as a tape: an entry for it, and one for each member of its objects, in order.
// What is inside an array is only checked. src/sources/json/tape.ts reads the tape.
const TAB: u8 = 0x09;
const LF: u8 = 0x0a;
const CR: u8 = 0x0d;
const SPACE: u8 = 0x20;
const QUOTE: u8 = 0x22;
const DOLLAR: u8 = 0x24;
const PLUS: u8 = 0x2b;
const COMMA: u8 = 0x2c;
const MINUS: u8 = 0x2d;
const POINT: u8 = 0x2e;
const ZERO: u8 = 0x30;
const COLON: u8 = 0x3a;
const OPEN_BRACKET: u8 = 0x5b;
const BACKSLASH: u8 = 0x5c;
const CLOSE_BRACKET: u8 = 0x5d;
const SMALL_E: u8 = 0x65;
const SMALL_U: u8 = 0x75;
const OPEN_BRACE: u8 = 0x7b;
const CLOSE_BRACE: u8 = 0x7d;

enum Kind {
  Null,
  False,
  True,
  Number,
  String,
  Array,
  Object,
}

// What a value has somewhere in it.
const ESCAPES = 8;
const NUMBERS = 16;
/** NaN, a line break, or a control character in a string. */
const ODDITIES = 32;

enum Fault {
  None,
  Malformed,
  TooDeep,
  TooLong,
}

/** An entry is its kind and what it has, its key's id and span, its own span, and the entries that it takes in all. */
const ENTRY_BYTES: usize = 28;
const MOST_DEPTH = 100;

/** A slot has the length of a key and a copy of it, and its place is the key's id. */
const KEY_SLOTS: u32 = 4096;
const LONGEST_KEY: usize = 64;
const MOST_PROBES: u32 = 8;

let keys: usize = 0;
let tape: usize = 0;
let tapeEnd: usize = 0;
let entry: usize = 0;
let lines = 0;
let found = 0;
let fault = Fault.None;
let faultAt: usize = 0;

/** The keys take KEY_SLOTS times 80 bytes, which must be zeros. */
export function configureJson(keysAt: usize, tapeAt: usize, entries: usize): void {
  keys = keysAt;
  tape = tapeAt;
  tapeEnd = tapeAt + entries * ENTRY_BYTES;
}

function fail(at: usize, why: Fault = Fault.Malformed): usize {
  fault = why;
  faultAt = at;
  return 0;
}

function skipSpace(at: usize): usize {
  for (let byte = load<u8>(at); byte <= SPACE; byte = load<u8>(at)) {
    if (byte == LF) {
      lines++;
      found |= ODDITIES;
    } else if (byte != SPACE && byte != TAB && byte != CR) break;
    at++;
  }
  return at;
}

function isDigit(byte: u8): bool {
  return <u32>byte - ZERO <= 9;
}

function pastDigits(at: usize): usize {
  if (!isDigit(load<u8>(at))) return fail(at);
  while (isDigit(load<u8>(at))) at++;
  return at;
}

function scanNumber(at: usize): usize {
  at += usize(load<u8>(at) == MINUS);
  at = load<u8>(at) == ZERO ? at + 1 : pastDigits(at);
  if (at != 0 && load<u8>(at) == POINT) at = pastDigits(at + 1);
  if (at == 0 || (load<u8>(at) | 0x20) != SMALL_E) return at;
  return pastDigits(at + 1 + usize(load<u8>(at, 1) == PLUS || load<u8>(at, 1) == MINUS));
}

/** `at` is after the backslash. */
function scanEscape(at: usize): usize {
  const letters = i8x16(0x22, 0x5c, 0x2f, 0x62, 0x66, 0x6e, 0x72, 0x74, 0x74, 0x74, 0x74, 0x74, 0x74, 0x74, 0x74, 0x74);
  if (v128.any_true(i8x16.eq(letters, v128.load8_splat(at)))) return at + 1;
  if (load<u8>(at) != SMALL_U) return fail(at);
  for (let digit = at + 1; digit < at + 5; digit++) {
    if (!isDigit(load<u8>(digit)) && <u32>(load<u8>(digit) | 0x20) - 0x61 > 5) return fail(digit);
  }
  return at + 5;
}

/** `at` is after the first quote. */
function scanString(at: usize): usize {
  while (at != 0) {
    const bytes = v128.load(at);
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE)), i8x16.eq(bytes, i8x16.splat(BACKSLASH)));
    const stops = i8x16.bitmask(v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(SPACE))));
    at += ctz(stops | 0x10000);
    if (stops == 0) continue;
    const byte = load<u8>(at);
    if (byte == QUOTE) return at + 1;
    if (byte == LF || byte == 0) return fail(at);
    found |= byte == BACKSLASH ? ESCAPES : ODDITIES;
    at = byte == BACKSLASH ? scanEscape(at + 1) : at + 1;
  }
  return 0;
}

/** Exact amounts are often quoted. */
function seemsAmount(at: usize, end: usize): bool {
  at += usize(load<u8>(at) == MINUS);
  at += usize(load<u8>(at) == DOLLAR);
  if (!isDigit(load<u8>(at))) return false;
  while (isDigit(load<u8>(at)) || load<u8>(at) == POINT || load<u8>(at) == COMMA) at++;
  return at == end;
}

function isSame(a: usize, b: usize, length: usize): bool {
  for (let at: usize = 0; at < length; at += 16) {
    const same = <usize>ctz(~i8x16.bitmask(i8x16.eq(v128.load(a + at), v128.load(b + at))));
    if (same < min<usize>(16, length - at)) return false;
  }
  return true;
}

/** The same bytes always get the same id. Gives -1 if there is no room. */
function idOf(start: usize, length: usize): i32 {
  if (length > LONGEST_KEY) return -1;
  const tail = length >= 8 ? load<u64>(start + length - 8) : load<u64>(start) << (64 - 8 * <u64>length);
  const head = length >= 8 ? load<u64>(start) : 0;
  const hash = <u32>(((tail ^ rotl(head, 29) ^ length) * 0x9e3779b97f4a7c15) >> 52);
  for (let probe: u32 = 0; probe < MOST_PROBES; probe++) {
    const id = (hash + probe) % KEY_SLOTS;
    const slot = keys + (16 + LONGEST_KEY) * id;
    if (load<usize>(slot) == 0) {
      store<usize>(slot, length);
      memory.copy(slot + 16, start, length);
    }
    if (load<usize>(slot) == length && isSame(slot + 16, start, length)) return id;
  }
  return -1;
}

/** `at` is after the brace. */
function scanMembers(at: usize, depth: i32, isTaped: bool): usize {
  at = skipSpace(at);
  if (load<u8>(at) == CLOSE_BRACE) return at + 1;
  while (true) {
    if (load<u8>(at) != QUOTE) return fail(at);
    const keyEnd = scanString(at + 1);
    if (keyEnd == 0) return 0;
    if (isTaped) {
      if (entry == tapeEnd) return fail(at, Fault.TooLong);
      store<i32>(entry, idOf(at, keyEnd - at), 4);
      store<usize>(entry, at, 8);
      store<usize>(entry, keyEnd, 12);
    }
    at = skipSpace(keyEnd);
    if (load<u8>(at) != COLON) return fail(at);
    at = scanValue(skipSpace(at + 1), depth, isTaped);
    if (at == 0) return 0;
    at = skipSpace(at);
    if (load<u8>(at) != COMMA) return load<u8>(at) == CLOSE_BRACE ? at + 1 : fail(at);
    at = skipSpace(at + 1);
  }
}

/** `at` is after the bracket. */
function scanItems(at: usize, depth: i32): usize {
  at = skipSpace(at);
  if (load<u8>(at) == CLOSE_BRACKET) return at + 1;
  while (true) {
    at = scanValue(at, depth, false);
    if (at == 0) return 0;
    at = skipSpace(at);
    if (load<u8>(at) != COMMA) return load<u8>(at) == CLOSE_BRACKET ? at + 1 : fail(at);
    at = skipSpace(at + 1);
  }
}

/** `word` has the letters as they lie in memory. */
function scanWord(at: usize, word: u64): usize {
  for (; word != 0; word >>= 8, at++) if (load<u8>(at) != <u8>word) return fail(at);
  return at;
}

function scanValue(start: usize, depth: i32, isTaped: bool): usize {
  if (depth > MOST_DEPTH) return fail(start, Fault.TooDeep);
  const own = entry;
  const foundBefore = found;
  const first = load<u8>(start);
  let kind = Kind.Null;
  let end: usize;
  found = 0;
  if (isTaped) entry += ENTRY_BYTES;
  if (first == QUOTE) {
    kind = Kind.String;
    end = scanString(start + 1);
    if (seemsAmount(start + 1, end - 1)) found |= NUMBERS;
  } else if (first <= COLON) {
    kind = Kind.Number;
    end = scanNumber(start);
    found = NUMBERS;
  } else if (first == OPEN_BRACE) {
    kind = Kind.Object;
    end = scanMembers(start + 1, depth + 1, isTaped);
  } else if (first == OPEN_BRACKET) {
    kind = Kind.Array;
    end = scanItems(start + 1, depth + 1);
  } else if (first == 0x74) {
    kind = Kind.True;
    end = scanWord(start, 0x65757274); // true
  } else if (first == 0x66) {
    kind = Kind.False;
    end = scanWord(start, 0x65736c6166); // false
  } else if (first == 0x4e) {
    end = scanWord(start, 0x4e614e); // NaN, which Python writes for a missing number
    found = ODDITIES;
  } else end = scanWord(start, 0x6c6c756e); // null
  if (isTaped) {
    store<i32>(own, kind | found);
    store<usize>(own, start, 16);
    store<usize>(own, end, 20);
    store<usize>(own, (entry - own) / ENTRY_BYTES, 24);
  }
  found |= foundBefore;
  return end;
}

/**
 * Scans the value at `at`. The text must end in a zero byte. Returns the value's end, or 0 after a fault, and writes the
 * line breaks that it has passed, the fault and its place to `result`.
 */
export function scanJson(at: usize, result: usize): usize {
  entry = tape;
  lines = 0;
  fault = Fault.None;
  const end = scanValue(at, 0, true);
  store<i32>(result, lines);
  store<i32>(result, fault, 4);
  store<usize>(result, faultAt, 8);
  return end;
}
