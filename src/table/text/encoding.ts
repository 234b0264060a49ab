// Everything after this file sees UTF-8 with no byte-order mark.
import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { SilcaError } from '../../base/errors.js';
import type { Pieces } from '../bytes.js';

export const UTF8 = 'utf-8';
export const WESTERN = 'windows-1252';

export const GUESSED_WESTERN =
  'The text is not UTF-8, so it is read as Windows-1252. If that is wrong, pass --encoding.';

const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', UTF8],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** What some bytes with no byte-order mark seem to be. */
export type Verdict = 'ascii' | typeof UTF8 | typeof WESTERN | 'unclear';

export function judge(bytes: Uint8Array): Verdict {
  if (isAscii(bytes)) return 'ascii';
  if (isUtf8(bytes)) return UTF8;
  // Western text has no long runs of accents, leaves five bytes unused, and does not pass for UTF-8 in places.
  const foreign = /[\xc0-\xff]{4}|[\x80-\xff]{5}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]|\xe2\x80/;
  return foreign.test(Buffer.from(bytes).toString('latin1')) ? 'unclear' : WESTERN;
}

export function notEncodedAs(encoding: string): SilcaError {
  return new SilcaError(
    'input',
    `the text is not valid ${encoding.toUpperCase()}`,
    'Repair it, or name its encoding with --encoding: windows-1252, windows-1251, shift_jis, gbk, euc-kr and so on.',
  );
}

/** The form of Unicode that the bytes are in, if they are in any. */
export function detectUnicode(head: Buffer): string {
  const start = head.toString('hex', 0, 8);
  const marked = MARKS.find(([hex]) => start.startsWith(hex));
  if (marked) return marked[1];

  // In UTF-16 every digit and delimiter has a zero byte, always on the same side.
  const zeros = [0, 0];
  const sample = head.subarray(0, 4096);
  for (const [i, byte] of sample.entries()) if (byte === 0) zeros[i % 2]++;
  if (Math.max(...zeros) > sample.length / 8 + 4 * Math.min(...zeros))
    return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
  return UTF8;
}

export function detectEncoding(head: Buffer, isShort: boolean): string {
  const unicode = detectUnicode(head);
  if (unicode !== UTF8 || head.toString('hex', 0, 3) === MARKS[0][0]) return unicode;

  // The head may end in the middle of a character. An unclear text fails later, as UTF-8, with its line.
  const whole = isShort ? head : head.subarray(0, head.findLastIndex((byte) => byte < 0x80) + 1);
  return judge(whole) === WESTERN ? WESTERN : UTF8;
}

/** Decodes the next piece, or with no piece, what is left. */
type Decoder = (piece?: Uint8Array) => string;

/** Counts the U+FFFDs that pieces of UTF-32 spell out. Any more in the text stand for bytes that are no character. */
function replacementCounter(): (piece?: Uint8Array) => number {
  let rest = Buffer.alloc(0);
  return (piece = new Uint8Array()) => {
    const bytes = Buffer.concat([rest, piece]);
    let count = 0;
    let at = 0;
    for (; at + 4 <= bytes.length; at += 4)
      count += Number(bytes.readUInt32LE(at) === 0xfffd || bytes.readUInt32BE(at) === 0xfffd);
    rest = bytes.subarray(at);
    return count;
  };
}

function decoderFor(encoding: string): Decoder {
  if (/^utf-?16-?[lb]e$/.test(encoding)) {
    const decoder = new TextDecoder(`utf-16${encoding.slice(-2)}`, { fatal: true });
    return (piece) => decoder.decode(piece, { stream: piece !== undefined });
  }
  // Its tables take a while to load, and few files need them. Node's own decoder gets Windows-1252 wrong.
  const iconv = createRequire(import.meta.url)('iconv-lite') as typeof Iconv;
  if (!iconv.encodingExists(encoding)) {
    throw new SilcaError('usage', `${String(encoding)} is not an encoding`, `Give one such as ${UTF8} or ${WESTERN}.`);
  }
  const decoder = iconv.getDecoder(encoding);
  const countWritten = /^utf-?32/.test(encoding) ? replacementCounter() : () => 0;
  return (piece) => {
    const text = (piece ? decoder.write(Buffer.from(piece)) : decoder.end()) ?? '';
    if (text.split('\ufffd').length - 1 > countWritten(piece)) throw new TypeError('undecodable bytes');
    return text;
  };
}

export function canonicalEncoding(name: string): string {
  return /^utf-?8(-sig|mb4)?$/i.test(name) ? UTF8 : name.toLowerCase();
}

/** UTF-8 passes through unchecked: the workers check it, and know the line. `isCut` allows half a last character. */
export async function* toUtf8(
  pieces: Pieces,
  encoding: string,
  name: string,
  isCut = false,
): AsyncGenerator<Uint8Array> {
  if (encoding === UTF8) {
    let isFirst = true;
    for await (const piece of pieces) {
      const marked = isFirst && piece[0] === 0xef && piece[1] === 0xbb && piece[2] === 0xbf;
      yield marked ? piece.subarray(3) : piece;
      isFirst = false;
    }
    return;
  }
  const decoder = decoderFor(encoding);
  const decode = (piece?: Uint8Array): Buffer => {
    try {
      return Buffer.from(decoder(piece));
    } catch {
      throw notEncodedAs(encoding).at(name);
    }
  };
  for await (const piece of pieces) yield decode(piece);
  if (!isCut) yield decode();
}
