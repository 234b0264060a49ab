// The character sets that a client may speak.
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { WireError } from './errors.js';

export interface Charset {
  /** The number of its usual collation. */
  number: number;
  /** The most bytes of a character. */
  width: number;
  /** A text that it returns is written in UTF-8. */
  encode(text: string): Buffer | string;
  /** Undefined if the bytes are no text. */
  decode(bytes: Buffer): string | undefined;
}

const UTF8: Charset = {
  number: 45,
  width: 4,
  encode: (text) => text,
  decode: (bytes) => (isUtf8(bytes) ? bytes.toString() : undefined),
};

/** A server too gives a question mark for each character that the client's set lacks. */
const BEYOND_THREE_BYTES = /[\u{10000}-\u{10ffff}]/gu;

const CHARSETS: Partial<Record<string, Charset>> = {
  utf8mb4: UTF8,
  binary: UTF8,
  utf8mb3: { ...UTF8, number: 33, width: 3, encode: (text) => text.replace(BEYOND_THREE_BYTES, '?') },
  ascii: { ...UTF8, number: 11, width: 1, encode: (text) => text.replace(/\P{ASCII}/gu, '?') },
  latin1: {
    number: 8,
    width: 1,
    encode: (text) => iconv.encode(text.replace(BEYOND_THREE_BYTES, '?'), 'windows-1252'),
    decode: (bytes) => iconv.decode(bytes, 'windows-1252'),
  },
};

export function charsetNamed(name: string): Charset {
  const key = name === 'utf8' ? 'utf8mb3' : name;
  if (Object.hasOwn(CHARSETS, key)) return CHARSETS[key] as Charset;
  throw new WireError('ER_UNKNOWN_CHARACTER_SET', `The port does not speak the character set ${name}. Use utf8mb4.`);
}

const ESCAPED_BYTES: Partial<Record<string, string>> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' };

/** Names and comments come first, so that a quote inside one starts no string. */
const QUOTED =
  /`[^`]*`|\/\*.*?\*\/|(?:-- |#)[^\n]*|"[^"\\]*(?:\\.[^"\\]*)*"|(?:_binary ?)?'([^'\\]*(?:(?:\\.|'')[^'\\]*)*)'/gs;

/** Drivers put raw bytes between quotes. Those are respelt in hex. */
export function decodeStatement(bytes: Buffer, charset: Charset): string {
  const inHex = (whole: string, inside?: string): string => {
    if (inside === undefined || (!whole.startsWith('_') && charset.decode(Buffer.from(inside, 'latin1')) !== undefined))
      return whole;
    const raw = inside.replace(/\\.|''/gs, (escape) => ESCAPED_BYTES[escape[1]] ?? escape[1]);
    return ` X'${Buffer.from(raw, 'latin1').toString('hex')}'`;
  };
  const text = bytes.includes('_binary') ? undefined : charset.decode(bytes);
  const mended = text ?? charset.decode(Buffer.from(bytes.toString('latin1').replace(QUOTED, inHex), 'latin1'));
  if (mended !== undefined) return mended;
  throw new WireError(
    'ER_INVALID_CHARACTER_STRING',
    'The statement is not in the character set that the client has named',
  );
}
