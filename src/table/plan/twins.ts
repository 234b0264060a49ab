// Texts that differ and are the same number, such as the versions 1.1 and 1.10. Stored as numbers, they become one.
import type { Exact } from '../../engine/integers.js';
import { CELL } from '../chunk.js';
import type { Grid } from '../grid.js';
import { type DecimalMark, readNumber } from '../values/numbers.js';

/** A number as it is written somewhere. */
export interface Written {
  text: string;
  place: string;
}

export interface Spellings {
  /** The places of two twins. */
  twins?: [string, string];
  /** By their values. Those of a few rows, or files, are compared with those of the others. */
  written?: Map<string, Written>;
}

/** What is compared beyond a chunk. Versions and codes are few. */
const MOST_KEPT = 64;

const ZERO = 0x30;

/** The same for equal numbers. */
function valueOf({ units, decimals }: Exact): string {
  const digits = units.toString();
  const trimmed = digits.replace(/0+$/, '');
  return units === 0n ? '0' : `${trimmed}e${digits.length - trimmed.length - decimals}`;
}

/** Whether a fraction ends in a zero that is not its only digit, or, with `orOnly`, in any. */
function hasPadding(grid: Grid, column: number, mark: DecimalMark, orOnly: boolean): boolean {
  const { bytes, spans } = grid.fields(column);
  const code = mark.charCodeAt(0);
  for (let i = 0; i < spans.length; i += 2) {
    if (spans[i] === spans[i + 1] || bytes[spans[i + 1] - 1] !== ZERO) continue;
    for (let at = spans[i + 1] - (orOnly ? 2 : 3); at >= spans[i]; at--) if (bytes[at] === code) return true;
  }
  return false;
}

export interface Sighting {
  /** How many decimals its numbers are written with. */
  decimals: Set<number>;
  /** Those that are more than digits and a mark, by their rows. */
  odd: Map<number, Exact>;
  /** Whether to keep some for other chunks. */
  keepsSome: boolean;
}

/** Most columns are seen at a glance to have no twins. */
export function spellingsIn(grid: Grid, column: number, mark: DecimalMark, sighting: Sighting): Spellings {
  const { decimals, odd, keepsSome } = sighting;
  const mayHaveTwins = odd.size > 0 || (decimals.size > 1 && hasPadding(grid, column, mark, decimals.has(0)));
  if (!mayHaveTwins && !keepsSome) return {};
  const kinds = grid.kinds(column);
  const texts = new Set<string>();
  const rows = new Map<string, number>();
  for (let row = 0; row < grid.rows && (mayHaveTwins || rows.size < MOST_KEPT); row++) {
    const text = grid.get(row, column)?.trim();
    if (!text || texts.has(text) || kinds?.[row] === CELL.typed) continue;
    texts.add(text);
    const reading = odd.get(row) ?? readNumber(text, mark);
    if (!reading) continue;
    const value = valueOf(reading);
    const twin = rows.get(value);
    if (twin !== undefined) return { twins: [grid.place(twin), grid.place(row)] };
    rows.set(value, row);
  }
  if (!keepsSome) return {};
  const kept = [...rows].slice(0, MOST_KEPT);
  return {
    written: new Map(
      kept.map(([value, row]) => [value, { text: grid.get(row, column)?.trim() ?? '', place: grid.place(row) }]),
    ),
  };
}

export function addSpellings(first: Spellings, second: Spellings): Spellings {
  const twins = first.twins ?? second.twins;
  if (twins) return { twins };
  const written = new Map(first.written);
  for (const [value, own] of second.written ?? []) {
    const earlier = written.get(value);
    if (earlier && earlier.text !== own.text) return { twins: [earlier.place, own.place] };
    if (!earlier && written.size < MOST_KEPT) written.set(value, own);
  }
  return { written };
}
