import { damaged } from '../base/errors.js';

const TAB = 0x09;
const LF = 0x0a;
const BACKSLASH = 0x5c;
const LETTER_N = 0x4e;
const ESCAPES: Record<number, number | undefined> = { 0x74: TAB, 0x6e: LF, 0x30: 0, [BACKSLASH]: BACKSLASH };

/** No line that Silca or a keyless function makes comes near this. */
const MAX_LINE_BYTES = 600 << 20;

/** The lines of a stream, without their LFs, several at a time. */
export async function* readLines(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer[]> {
  let pending: Buffer[] = [];
  for await (const piece of pieces) {
    const bytes = Buffer.from(piece);
    const lines: Buffer[] = [];
    let start = 0;
    for (let end = bytes.indexOf(LF); end >= 0; end = bytes.indexOf(LF, start)) {
      const tail = bytes.subarray(start, end);
      lines.push(pending.length > 0 ? Buffer.concat([...pending, tail]) : tail);
      pending = [];
      start = end + 1;
    }
    if (start < bytes.length) pending.push(bytes.subarray(start));
    if (pending.reduce((sum, part) => sum + part.length, 0) > MAX_LINE_BYTES) throw damaged('a line never ends');
    if (lines.length > 0) yield lines;
  }
  if (pending.length > 0) yield [Buffer.concat(pending)];
}

/** The fields of a line as LOAD DATA reads it and `mysql --batch` writes it. The line is unescaped in place. */
export function splitLine(line: Buffer): (Buffer | null)[] {
  const fields: (Buffer | null)[] = [];
  let start = 0;
  let to = 0;
  let isNull = false;
  for (let at = 0; at <= line.length; at++) {
    const byte = at < line.length ? line[at] : TAB;
    if (byte === TAB) {
      fields.push(isNull && to === start + 1 ? null : line.subarray(start, to));
      start = to;
      isNull = false;
    } else if (byte === BACKSLASH && at + 1 < line.length) {
      at++;
      isNull = line[at] === LETTER_N;
      line[to] = ESCAPES[line[at]] ?? line[at];
      to++;
    } else {
      line[to] = byte;
      to++;
    }
  }
  return fields;
}
