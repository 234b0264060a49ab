// A collation, for text that is made here and so has no sort key from the server. The server is asked for the weight of
// every character, which tells it nothing about any text.
import type { Row } from '../../mysql/connect/connection.js';
import { unsupported } from '../refusal.js';

/** Collations in which a text weighs what its characters do, one after another. */
const BY_CHARACTER =
  /^([a-z\d]+)_((general|swedish|unicode|unicode_520|0900_ai|uca1400_ai)(_nopad)?_ci|(nopad_|0900_)?bin)$/;

/** Whether trailing spaces make no difference. */
export function ignoresPadding(collation: string): boolean {
  return !/nopad|0900/.test(collation);
}

/** Gives the weights of the basic plane, in hex, in rows of 256 characters. */
export function weightsSql(collation: string): string {
  const characterSet = BY_CHARACTER.exec(collation)?.[1];
  if (!characterSet) throw unsupported(`comparing text in ${collation} that does not come straight from the server`);
  const digits = `(${Array.from({ length: 16 }, (_, i) => `SELECT ${i} AS n`).join(' UNION ALL ')})`;
  const high = 'a.n * 16 + b.n';
  const low = 'c.n * 16 + d.n';
  const code = `IF(${high} BETWEEN 216 AND 223, 0, (${high}) * 256 + ${low})`;
  const character = `CONVERT(CONVERT(UNHEX(LPAD(HEX(${code}), 8, '0')) USING utf32) USING ${characterSet}) COLLATE ${collation}`;
  const weights = `GROUP_CONCAT(COALESCE(HEX(WEIGHT_STRING(${character})), '') ORDER BY ${low})`;
  return `SELECT ${weights} FROM ${['a', 'b', 'c', 'd'].map((alias) => `${digits} AS ${alias}`).join(', ')} GROUP BY ${high} ORDER BY ${high}`;
}

export class Weights {
  private readonly weights: string[];
  /** For each weight, the first character that has it. */
  private readonly firsts = new Map<string, string>();

  constructor(
    private readonly collation: string,
    rows: Row[],
  ) {
    this.weights = rows.flatMap(([weights]) => String(weights).split(','));
    this.weights.forEach((weight, code) => {
      if (!this.firsts.has(weight)) this.firsts.set(weight, String.fromCharCode(code));
    });
  }

  /** As the server's own key arrives. */
  sortKey(text: string): string {
    const significant = ignoresPadding(this.collation) ? text.replace(/ +$/, '') : text;
    return `0x${[...significant].map((character) => this.weightOf(character)).join('')}`;
  }

  /** The text with one character for all that are equal, for LIKE and searches. Punctuation stays, as it may be a wildcard. */
  fold(text: string): string {
    const first = (character: string): string => this.firsts.get(this.weightOf(character)) ?? character;
    return [...text]
      .map((character) => (/[^\w\u0080-\u{10ffff}]|_/u.test(character) ? character : first(character)))
      .join('');
  }

  private weightOf(character: string): string {
    const code = character.codePointAt(0) as number;
    if (code <= 0xffff) return this.weights.at(code) ?? '';
    if (this.collation.endsWith('_bin')) return code.toString(16).toUpperCase().padStart(6, '0');
    if (this.collation.includes('_general_') || this.collation.endsWith('_unicode_ci')) return 'FFFD';
    throw unsupported(`comparing emoji and the like in ${this.collation}`);
  }
}
