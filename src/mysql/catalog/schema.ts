// The three SQL tables behind one Silca table. docs/formats.md describes them.
import { createHash } from 'node:crypto';
import { FINGERPRINT_BYTES } from '../../engine/envelope.js';
import type { PublicKey } from '../../engine/keys.js';
import { MAX_DIGITS, type Parameters, laneCount } from '../../engine/parameters.js';
import { layoutFor } from '../../engine/scheme.js';
import { cellBytes } from '../../engine/schemes.js';
import { MAX_NAME_LENGTH, fold } from '../../table/names.js';
import { type Column, fingerprinted, isDerived, isEncrypted, isSealed } from '../../table/columns.js';
import { identifier, literal } from '../sql.js';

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

export function tablesOf(table: string): Tables {
  const room = MAX_NAME_LENGTH - '_silca_blocks'.length;
  const stem = table.length <= room ? table : table.slice(0, room - 16) + digest(table);
  return { rows: table, blocks: `${stem}_silca_blocks`, runs: `${stem}_silca_runs` };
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

export function fingerprintColumn(index: number): string {
  return `silca_fp_${index + 1}`;
}

/** The SQL columns after the position, in order. */
export function storedNames(columns: Column[]): string[] {
  return [...columns.map(({ name }) => name), ...fingerprinted(columns).map(fingerprintColumn)];
}

export function sqlTypes(columns: Column[], parameters: Parameters): string[] {
  let budget = VARCHAR_BUDGET;
  return columns.map((column) => {
    if (isSealed(column)) return 'MEDIUMBLOB';
    if (isEncrypted(column)) {
      if (parameters.scheme !== 'packed') return 'MEDIUMBLOB';
      const { lanes } = layoutFor(parameters, column);
      return `VARBINARY(${cellBytes(parameters, columns.length > ROOMY_COLUMNS ? lanes : laneCount(parameters, MAX_DIGITS))})`;
    }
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
  ]);
  const version = `silca ${TABLE_VERSION} `;
  return { version, key: `${version}${key.id} `, whole: `${version}${key.id} ${digest(JSON.stringify(shape))}` };
}

/** The table of rows comes last, so that wherever it exists the other two do. */
export function createTables(tables: Tables, key: PublicKey, columns: Column[]): Record<keyof Tables, string> {
  const types = storedTypes(columns, key.parameters);
  const definitions = storedNames(columns).map((name, i) => `${identifier(name)} ${types[i]}`);
  const create = (table: string, parts: string[]): string =>
    `CREATE TABLE IF NOT EXISTS ${identifier(table)} (${parts.join(', ')}) ENGINE=InnoDB ROW_FORMAT=DYNAMIC DEFAULT CHARSET=utf8mb4`;
  return {
    runs: create(tables.runs, [
      'run INT AUTO_INCREMENT PRIMARY KEY',
      'id BINARY(16) NOT NULL UNIQUE',
      'record MEDIUMBLOB',
    ]),
    blocks: create(tables.blocks, [
      'first_row BIGINT',
      'col SMALLINT',
      'c1 MEDIUMBLOB NOT NULL',
      'PRIMARY KEY (first_row, col)',
    ]),
    rows: `${create(tables.rows, [`${POSITION} BIGINT PRIMARY KEY`, ...definitions])} COMMENT=${literal(signature(key, columns).whole)}`,
  };
}
