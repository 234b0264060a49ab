// Which texts are equal in a collation, and which comes first. Silca carries the weights of the common collations, since a
// fingerprint must owe nothing to a server. scripts/collations.js writes them, and docs/formats.md has their layout.
import { readFileSync, readdirSync } from 'node:fs';
import { brotliDecompressSync } from 'node:zlib';
import { SilcaError } from '../base/errors.js';

/** A character's weight in hex, as WEIGHT_STRING gives it. Undefined if it is not known. */
export type WeightOf = (code: number) => string | undefined;

const FOLDER = new URL('../../collations/', import.meta.url);

/** Between the levels of a weight, in the collations that tell accents or capitals apart. */
const LEVEL_MARK = '0000';

/** Whether trailing spaces make no difference. */
export function ignoresPadding(collation: string): boolean {
  return !/nopad|0900/.test(collation);
}

export function characterSetOf(collation: string): string {
  return usualName(collation).split('_')[0];
}

/** Older servers say utf8 for utf8mb3. */
export function usualName(collation: string): string {
  return collation.replace(/^utf8_/, 'utf8mb3_');
}

export class Collation {
  private readonly levels = new Map<string, string[]>();

  constructor(
    readonly name: string,
    private readonly weightOf: WeightOf,
  ) {}

  /** The server's own sort key, in hex. */
  key(text: string): string {
    return this.weigh(ignoresPadding(this.name) ? text.replace(/ +$/, '') : text);
  }

  /** The same with trailing spaces counted. */
  weigh(text: string): string {
    const levels = this.levelsOf(' ').map(() => '');
    for (const character of text) {
      for (const [level, weight] of this.levelsOf(character).entries()) levels[level] += weight;
    }
    return levels.join(LEVEL_MARK);
  }

  private levelsOf(character: string): string[] {
    const known = this.levels.get(character);
    if (known) return known;
    const weight = this.weightOf(character.codePointAt(0) as number);
    if (weight === undefined) {
      const problem = `a text holds a character that has no known place in ${this.name}`;
      throw new SilcaError(
        'usage',
        problem,
        'Change it, or in a query compare CONVERT(text USING utf8mb4) COLLATE utf8mb4_bin.',
      );
    }
    const units = this.name.includes('_0900_as_') ? weight.replace(/.{4}/g, '$& ') : undefined;
    const levels = units?.split(`${LEVEL_MARK} `).map((level) => level.replaceAll(' ', '')) ?? [weight];
    this.levels.set(character, levels);
    return levels;
  }
}

const carried = new Map<string, Collation>();
let names: string[] | undefined;

export function carriedNames(): string[] {
  names ??= readdirSync(FOLDER).flatMap((file) => /^(\w+)\.br$/.exec(file)?.[1] ?? []);
  return names;
}

export function isCarried(collation: string): boolean {
  return carriedNames().includes(usualName(collation));
}

export function carriedCollation(name: string): Collation {
  const collation = carried.get(name) ?? new Collation(name, carriedWeights(name));
  carried.set(name, collation);
  return collation;
}

/** A line is a run of characters whose weights rise in equal steps. */
export function carriedWeights(name: string): WeightOf {
  const lines = String(brotliDecompressSync(readFileSync(new URL(`${usualName(name)}.br`, FOLDER)))).split('\n');
  const starts = [0];
  for (const line of lines) starts.push(starts[starts.length - 1] + parseInt(line));
  return (code) => {
    const index = starts.findIndex((start) => start > code) - 1;
    const [, first = '-', step = '0'] = index < 0 ? [] : lines[index].split(' ');
    if (first === '-') return undefined;
    if (first === '') return first;
    const weight = BigInt(`0x${first}`) + BigInt(code - starts[index]) * BigInt(`0x${step}`);
    return weight.toString(16).toUpperCase().padStart(first.length, '0');
  };
}
