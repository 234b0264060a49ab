// The three SQL tables behind one Silca table. docs/formats.md describes them.
import { createHash } from 'node:crypto';
import { FINGERPRINT_BYTES } from '../../engine/envelope.js';
import type { PublicKey } from '../../engine/keys.js';
import { MAX_DIGITS, type Parameters, laneCount } from '../../engine/parameters.js';
import { layoutFor } from '../../engine/scheme.js';
import { cellBytes } from '../../engine/schemes.js';
import { type Column, fingerprinted, isDerived, isEncrypted, isInvisible } from '../../table/columns.js';
import { MAX_NAME_LENGTH, fold } from '../../table/names.js';

export const POSITION = 'silca_row';
export const TABLE_VERSION = 1;

export type Tables = Record<'rows' | 'blocks' | 'runs', string>;

/** MySQL allows 65,535 bytes a row, counting four for each character of a VARCHAR. */
const VARCHAR_BUDGET = 10_000;

/** Beyond this many columns a row may outgrow its page, so cells get no room for the wider numbers of later runs. */
const ROOMY_COLUMNS = 100;

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

/** A longer name is cut short in those of its companions, and ends in a digest. */
const LONGEST_STEM = MAX_NAME_LENGTH - '_silca_blocks'.length;

export function tablesOf(table: string): Tables {
  const stem = table.length <= LONGEST_STEM ? table : table.slice(0, LONGEST_STEM - 16) + digest(table);
  return { rows: table, blocks: `${stem}_silca_blocks`, runs: `${stem}_silca_runs` };
}

/** The same stem, in SQL, of the name that `table` gives. */
export function stemSql(table: string): string {
  const cut = `CONCAT(LEFT(${table}, ${LONGEST_STEM - 16}), LEFT(SHA2(${table}, 256), 16))`;
  return `IF(CHAR_LENGTH(${table}) <= ${LONGEST_STEM}, ${table}, ${cut})`;
}

/** How the names start under which a table is built, or put aside. By this the next load finds what one left. */
export function scratchStem(table: string, purpose: 'new' | 'old' | 'fence'): string {
  return `silca_${purpose}_${digest(table)}`;
}

/** Each run has its own, since on a cluster two may be at work. */
export function scratchTablesOf(table: string, purpose: 'new' | 'old', runId: string): Tables {
  return tablesOf(`${scratchStem(table, purpose)}_${runId.slice(0, 16)}`);
}

export function isScratch(table: string): boolean {
  return /^silca_(new|old)_[\da-f]{16}/.test(table);
}

export function isCompanion(table: string): boolean {
  return /_silca_(blocks|runs)$/i.test(table);
}

export function fingerprintColumn(index: number): string {
  return `silca_fp_${index + 1}`;
}

/** The names of the columns that Silca adds to a table's own. SQL and JavaScript read this pattern alike. */
export const INTERNAL_COLUMN = /^silca_(row|fp_[0-9]+|sum_[0-9]+_[0-9]+)$/;

export function isInternal(column: string): boolean {
  return INTERNAL_COLUMN.test(column);
}

/** The SQL columns after the position, in order. */
export function storedNames(columns: Column[]): string[] {
  return [...columns.map(({ name }) => name), ...fingerprinted(columns).map(fingerprintColumn)];
}

export function sqlTypes(columns: Column[], parameters: Parameters): string[] {
  const ofCiphertext = (column: Column): string => {
    if (!isEncrypted(column) || parameters.scheme !== 'packed') return 'MEDIUMBLOB';
    const { lanes } = layoutFor(parameters, column);
    return `VARBINARY(${cellBytes(parameters, columns.length > ROOMY_COLUMNS ? lanes : laneCount(parameters, MAX_DIGITS))})`;
  };
  let budget = VARCHAR_BUDGET;
  return columns.map((column) => {
    if (column.treatment !== 'clear') return ofCiphertext(column) + (isInvisible(column) ? ' INVISIBLE' : '');
    if (column.sql !== undefined) return column.sql;
    if (column.type === 'date') return 'DATE';
    if (column.type === 'text') {
      if (column.length > Math.min(budget, 1000)) return 'MEDIUMTEXT';
      budget -= column.length;
      return `VARCHAR(${column.length})`;
    }
    const { digits, decimals } = column;
    if (decimals === 0 && digits <= 18) return digits <= 9 ? 'INT' : 'BIGINT';
    return `DECIMAL(${Math.min(65, digits + decimals)},${decimals})`;
  });
}

/** The types that go with `storedNames`. */
export function storedTypes(columns: Column[], parameters: Parameters): string[] {
  return [...sqlTypes(columns, parameters), ...fingerprinted(columns).map(() => `BINARY(${FINGERPRINT_BYTES})`)];
}

/** The comment on the table of rows. What may be appended to a table is what has the same one. */
export function signature(key: PublicKey, columns: Column[]): { version: string; key: string; whole: string } {
  const shape = columns.map((column) => [
    fold(column.name),
    column.treatment,
    column.type,
    isDerived(column) && fold(column.derive),
    ...(column.rule === undefined ? [] : [column.rule]),
  ]);
  const version = `silca ${TABLE_VERSION} `;
  return { version, key: `${version}${key.id} `, whole: `${version}${key.id} ${digest(JSON.stringify(shape))}` };
}
