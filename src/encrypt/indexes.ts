// Which indexes a table gets: those that were asked for, and those that it had where it comes from.
import { createHash } from 'node:crypto';
import { SilcaError } from '../base/errors.js';
import { shellWord } from '../base/wording.js';
import { FINGERPRINT_BYTES } from '../engine/envelope.js';
import type { Parameters } from '../engine/parameters.js';
import { layoutFor } from '../engine/scheme.js';
import { FORMER_PRIMARY } from '../mysql/catalog/definition.js';
import { type SumColumn, sumColumnsOf, summable } from '../mysql/catalog/sum-index.js';
import { type Column, STATES, isEncrypted } from '../table/columns.js';
import { fold, lookUp, lookUpList } from '../table/names.js';
import { type Remark, warning } from '../table/remark.js';
import type { Index } from '../table/source.js';

export interface IndexOptions {
  /** Each item is one index, on a column or on several with commas between. */
  index?: string[];
  unique?: string[];
  /** The encrypted columns that the server is to add up quickly. */
  sumIndex?: string[];
}

/** InnoDB's limits. A character of text counts as four bytes. */
const MAX_KEY_BYTES = 3072;
const MAX_KEY_PARTS = 16;

/** No number or time takes more. */
const FIXED_BYTES = 30;
const MOST_PREFIX = 255;

/** `types` are the columns' SQL types. */
export function planIndexes(
  columns: Column[],
  types: string[],
  { index = [], unique = [] }: IndexOptions,
  inherited: Index[] = [],
): { indexes: Index[]; remarks: Remark[] } {
  const asked = [
    ...unique.map((list) => fromFlag(columns, 'unique', list)),
    ...index.map((list) => fromFlag(columns, 'plain', list)),
  ];
  const remarks: Remark[] = [];
  const kept = inherited.flatMap((each) => {
    const named = {
      ...each,
      parts: each.parts.map((part) => ({
        ...part,
        column: columns[lookUp(columns, part.column)]?.name ?? part.column,
      })),
    };
    const obstacle = obstacleTo(named, columns);
    if (obstacle) remarks.push(leftOut(named, obstacle));
    return obstacle ? [] : [named];
  });
  const distinct = new Map([...asked, ...kept].map((each) => [JSON.stringify([each.kind, each.parts]), each]));
  return { indexes: [...distinct.values()].map((each) => fitted(each, columns, types)), remarks };
}

/** The names of the columns that get a sum index: those that are asked for, or else those that had one and still can. */
export function planSumIndexes(
  columns: Column[],
  { scheme }: Parameters,
  { sumIndex = [] }: IndexOptions,
  inherited: string[],
): string[] {
  const isPacked = scheme === 'packed';
  if (sumIndex.length > 0) return summable(columns, sumIndex, isPacked).map((place) => columns[place].name);
  const hadOne = ({ name }: Column): boolean => inherited.some((each) => fold(each) === fold(name));
  return isPacked
    ? columns
        .filter(isEncrypted)
        .filter(hadOne)
        .map(({ name }) => name)
    : [];
}

export function sumColumnsFor(columns: Column[], parameters: Parameters, names: string[]): SumColumn[] {
  return columns.flatMap((column, place) =>
    isEncrypted(column) && names.includes(column.name)
      ? sumColumnsOf(column, place, layoutFor(parameters, column).lanes)
      : [],
  );
}

/** The indexes of a table that is being replaced, unless the user names others. */
export function stillPossible(indexes: Index[], columns: Column[], { index = [], unique = [] }: IndexOptions): Index[] {
  if (index.length + unique.length > 0) return [];
  return indexes.filter(({ parts }) => parts.every(({ column }) => lookUp(columns, column) >= 0));
}

function fromFlag(columns: Column[], kind: 'plain' | 'unique', list: string): Index {
  const names = [...new Set(lookUpList(columns, list))].map((i) => columns[i].name);
  const digest = createHash('sha256').update(JSON.stringify(names)).digest('hex').slice(0, 8);
  const index: Index = { name: `silca_${kind}_${digest}`, kind, parts: names.map((column) => ({ column })) };
  if (names.length > MAX_KEY_PARTS)
    throw new SilcaError('usage', `an index has at most ${MAX_KEY_PARTS} columns`, 'Name fewer.');
  const obstacle = obstacleTo(index, columns);
  if (!obstacle) return index;
  throw new SilcaError(
    'usage',
    `column ${obstacle.name} is ${STATES[obstacle.treatment]}, so the server cannot index it`,
    fingerprintIt(obstacle),
  );
}

function fingerprintIt({ name }: Column): string {
  return `Pass --fingerprint ${shellWord(name)} instead, which shows the server which of its values are equal.`;
}

function leftOut(index: Index, obstacle: Column): Remark {
  const what = `Index ${index.name === FORMER_PRIMARY ? 'PRIMARY' : index.name} is left out, since ${obstacle.name} is ${STATES[obstacle.treatment]}.`;
  return warning(index.kind === 'plain' || index.kind === 'unique' ? `${what} ${fingerprintIt(obstacle)}` : what);
}

/** A column that the server cannot index in this way. */
function obstacleTo({ kind, parts }: Index, columns: Column[]): Column | undefined {
  const allowed = kind === 'plain' || kind === 'unique' ? ['clear', 'fingerprint'] : ['clear'];
  return columns.find(
    ({ name, treatment }) => !allowed.includes(treatment) && parts.some(({ column }) => column === name),
  );
}

/** The bytes that a whole value takes in a key. */
function keyBytes({ treatment }: Column, type: string): number {
  if (treatment === 'fingerprint') return FINGERPRINT_BYTES;
  const [, kind, length] = /^(?:var)?(char|binary)\((\d+)/i.exec(type) ?? [];
  if (kind) return Number(length) * (kind.toLowerCase() === 'char' ? 4 : 1);
  return /^\w*(text|blob)/i.test(type) ? Infinity : FIXED_BYTES;
}

/** An index that would be too long takes only the start of its texts, which a unique one cannot do. */
function fitted(index: Index, columns: Column[], types: string[]): Index {
  if (index.kind === 'fulltext' || index.kind === 'spatial') return index;
  const parts = index.parts.map((part) => {
    const place = columns.findIndex(({ name }) => name === part.column);
    const whole = place < 0 ? FIXED_BYTES : keyBytes(columns[place], types[place]);
    // A prefix may come from a table in which the column had another type.
    const takesPrefix =
      columns[place]?.treatment !== 'fingerprint' &&
      whole > (part.length ?? 0) &&
      /char|binary|text|blob/i.test(types[place]);
    const length = takesPrefix ? part.length : undefined;
    return { part: { ...part, length }, bytes: length === undefined ? whole : Math.min(whole, 4 * length) };
  });
  if (parts.reduce((sum, { bytes }) => sum + bytes, 0) <= MAX_KEY_BYTES)
    return { ...index, parts: parts.map(({ part }) => part) };
  if (index.kind === 'unique') {
    const [{ part: longest }] = parts.toSorted((a, b) => b.bytes - a.bytes);
    const remedy = `Pass --fingerprint ${shellWord(longest.column)}, whose hash is short.`;
    throw new SilcaError('usage', `column ${longest.column} is too long for a unique index`, remedy);
  }
  const length = Math.min(MOST_PREFIX, Math.floor(MAX_KEY_BYTES / 4 / parts.length));
  return { ...index, parts: parts.map(({ part, bytes }) => (bytes > 4 * length ? { ...part, length } : part)) };
}
