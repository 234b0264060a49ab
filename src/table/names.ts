// Names that MySQL accepts, and finding a column by what the user typed.
import { basename } from 'node:path';
import { SilcaError } from '../base/errors.js';
import { suggest } from '../base/wording.js';

export const MAX_NAME_LENGTH = 64;

/** Silca's own columns, and InnoDB's. */
const RESERVED = /^(silca_row|silca_fp_\d+|db_row_id|db_trx_id|db_roll_ptr|fts_doc_id)$/i;

/** Two names that fold alike cannot be columns of one table, or might not be on some server. */
export function fold(name: string): string {
  return name
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toUpperCase()
    .toLowerCase();
}

function legalise(name: string, room: number = MAX_NAME_LENGTH): string {
  // Identifiers hold no character beyond the basic plane.
  return name
    .replace(/[\u{10000}-\u{10ffff}\p{Cs}]/gu, '_')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .slice(0, room)
    .trim();
}

export function isSoundName(name: string): boolean {
  return name !== '' && legalise(name) === name && !RESERVED.test(name);
}

/** A distinct, legal name for each header. A header that is fine keeps its name even if a renamed one wants it. */
export function columnNames(headers: string[]): string[] {
  const original = new Set(headers.map((header) => fold(legalise(header))));
  const taken = new Set<string>();
  return headers.map((header, index) => {
    const base = legalise(header) || `column_${index + 1}`;
    const isFree = (name: string): boolean =>
      isSoundName(name) && !taken.has(fold(name)) && (name === legalise(header) || !original.has(fold(name)));
    let name = base;
    for (let n = 2; !isFree(name); n++) name = `${legalise(base, MAX_NAME_LENGTH - `_${n}`.length)}_${n}`;
    taken.add(fold(name));
    return name;
  });
}

export function tableNameOf(path: string): string {
  const stem = basename(path)
    .replace(/\.gz$/i, '')
    .replace(/(?<=.)\.\w+$/, '');
  return legalise(stem.replace(/[^\p{L}\p{M}\p{N}_]+/gu, '_')) || 'data';
}

export function isTableName(name: string): boolean {
  return name !== '' && legalise(name) === name;
}

export function checkTableName(name: string): string {
  if (isTableName(name)) return name;
  throw new SilcaError(
    'usage',
    `${JSON.stringify(name)} cannot name a table`,
    `Give --table a name of 1 to ${MAX_NAME_LENGTH} characters, with no control character or outer space.`,
  );
}

function wordsOf(name: string): string {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/\P{L}+/gu, ' ')
    .trim()
    .toLowerCase();
}

const AMOUNT =
  /\b(amount|amt|price|cost|fee|salar(y|ie)|wage|pay|bonus|income|revenue|balance|bal|profit|spend|budget)(e?s)?\b(?! ?(id|key|code|type|no)$)/;

/** `salary`, `id_fee`, `cost_by_id`. Not `price_id`. */
export function isAmountName(name: string): boolean {
  return AMOUNT.test(wordsOf(name));
}

export function isIdentityName(name: string): boolean {
  return /\b(ssn|nino|aadhaar|cpf|dni|pesel|passport|social security|(national|tax) (id|insurance))\b/.test(
    wordsOf(name),
  );
}

/** `id`, `user_id`, `userId`, `l_orderkey`. Not `paid` or `turkey`. */
export function isKeyName(name: string): boolean {
  const words = name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').toLowerCase();
  return /(^|\P{L})id(\P{L}|$)|(?<!mon|don|tur|whis|hoc|joc)key\P{L}*$/u.test(words);
}

export interface Named {
  name: string;
  /** Its name in the file, where MySQL could not take that as it is. */
  header?: string;
}

export function namesFor(headers: string[]): Named[] {
  return columnNames(headers).map((name, i) => {
    // An empty or repeated header is no name to give back.
    const isOwn = headers[i] !== '' && headers.indexOf(headers[i]) === i;
    return { name, header: isOwn && headers[i] !== name ? headers[i] : undefined };
  });
}

export function lookUp(columns: Named[], wanted: string): number {
  const exact = columns.findIndex(({ name, header }) => (header ?? name) === wanted.trim());
  if (exact >= 0) return exact;
  const folded = fold(wanted.trim());
  const byName = columns.findIndex(({ name }) => fold(name) === folded);
  return byName >= 0 ? byName : columns.findIndex(({ header }) => header !== undefined && fold(header) === folded);
}

export function noSuchColumn(columns: Named[], wanted: string): SilcaError {
  const known = columns.map(({ name }) => name);
  return new SilcaError('usage', `there is no column named ${wanted.trim()}`, suggest(wanted.trim(), known));
}

/** Resolves comma-separated names. A name may itself hold commas. */
export function lookUpList(columns: Named[], list: string): number[] {
  const parts = list.split(',');
  const found: number[] = [];
  for (let start = 0, end = 0; start < parts.length; start = end) {
    const index = (): number => lookUp(columns, parts.slice(start, end).join());
    for (end = parts.length; end > start && index() < 0;) end--;
    if (end === start) throw noSuchColumn(columns, parts[start]);
    found.push(index());
  }
  return found;
}

/** The columns that a list may mean. It is not an error if it also names others. */
export function mentionedIn(columns: Named[], list: string): number[] {
  const items = `,${fold(list)
    .replace(/\s*,\s*/g, ',')
    .trim()},`;
  const isListed = (name?: string): boolean =>
    name !== undefined && items.includes(`,${fold(name).replace(/\s*,\s*/g, ',')},`);
  return [...columns.keys()].filter((i) => isListed(columns[i].name) || isListed(columns[i].header));
}
