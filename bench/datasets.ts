import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { type TableName, generate } from '../examples/tpch.js';

export const DATA: string | undefined = process.env.SILCA_DATA;

/** The rows of TPC-H at scale 0.01. */
const GENERATED_ROWS: Record<TableName, number> = { part: 2000, orders: 15_000, lineitem: 60_175 };

export interface Dataset {
  name: string;
  origin: string;
  values: string[];
  /** How many values the paper has. */
  count: number;
}

export interface Lineitem {
  path: string;
  origin: string;
  rows: number;
  bytes: number;
}

/** The rows of one of dbgen's files, or of its first 20 MB. */
export function dbgenRows(table: string): string[][] | undefined {
  const path = DATA && [`${table}.tbl`, `${table}.tbl.gz`].map((name) => join(DATA, 'tpch', name)).find(existsSync);
  if (!path) return undefined;
  const bytes = path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path);
  const lines = bytes.toString('utf8', 0, 20e6).split('\n').slice(0, -1);
  return lines.map((line) => line.split('|').slice(0, -1));
}

function tpch(table: TableName): { origin: string; rows: string[][] } {
  const rows = dbgenRows(table)?.slice(0, GENERATED_ROWS[table]);
  if (rows) return { origin: 'dbgen', rows };
  return { origin: 'generated', rows: [...generate(table, GENERATED_ROWS[table])].map((row) => row.map(String)) };
}

/** The paper's seven. The first three need SILCA_DATA. */
export function datasets(): Dataset[] {
  const published = Object.entries({ Covid19: 'covid19', Bitcoin: 'bitcoin', hg38: 'hg38' }).flatMap(([name, file]) => {
    if (!DATA) return [];
    const values = readFileSync(join(DATA, 'paper', file), 'utf8')
      .trim()
      .split(/\s+/);
    return [{ name, origin: 'real', values, count: values.length }];
  });
  const columns: [name: string, table: TableName, column: number, count: number][] = [
    ['P_Size', 'part', 5, 200_000],
    ['P_RetailPrice', 'part', 7, 200_000],
    ['O_TotalPrice', 'orders', 3, 1_500_000],
    ['L_ExtendedPrice', 'lineitem', 5, 6_001_215],
  ];
  const generated = columns.map(([name, table, column, count]) => {
    const { origin, rows } = tpch(table);
    return { name, origin, values: rows.map((row) => row[column]), count };
  });
  return [...published, ...generated];
}

/** Writes lineitem at scale 0.01, `repeats` times over. */
export function writeLineitem(path: string, repeats: number, { quoted = false } = {}): Lineitem {
  const { origin, rows } = tpch('lineitem');
  const text = rows.map((row) => `${(quoted ? row.map((field) => `"${field}"`) : row).join('|')}|\n`).join('');
  mkdirSync(dirname(path), { recursive: true });
  for (let i = 0; i < repeats; i++) appendFileSync(path, text);
  return { path, origin, rows: rows.length * repeats, bytes: text.length * repeats };
}
