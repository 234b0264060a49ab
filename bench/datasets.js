import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { generate } from '../examples/tpch.js';

const DATA = process.env.SILCA_DATA;

/** The rows of TPC-H at scale 0.01. */
const GENERATED_ROWS = { part: 2000, orders: 15_000, lineitem: 60_175 };

function tpch(table) {
  const path = DATA && [`${table}.tbl`, `${table}.tbl.gz`].map((name) => join(DATA, 'tpch', name)).find(existsSync);
  if (!path)
    return { origin: 'generated', rows: [...generate(table, GENERATED_ROWS[table])].map((row) => row.map(String)) };
  const bytes = path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path);
  const lines = bytes.toString('utf8', 0, 20e6).split('\n').slice(0, -1).slice(0, GENERATED_ROWS[table]);
  return { origin: 'dbgen', rows: lines.map((line) => line.split('|').slice(0, -1)) };
}

/** The paper's seven, each with the number of values that the paper has. The first three need SILCA_DATA. */
export function datasets() {
  const published = [
    ['Covid19', 'covid19'],
    ['Bitcoin', 'bitcoin'],
    ['hg38', 'hg38'],
  ].map(([name, file]) => {
    const values =
      DATA &&
      readFileSync(join(DATA, 'paper', file), 'utf8')
        .trim()
        .split(/\s+/);
    return { name, origin: values ? 'real' : 'left out', values, count: values?.length };
  });
  const columns = [
    ['P_Size', 'part', 5, 200_000],
    ['P_RetailPrice', 'part', 7, 200_000],
    ['O_TotalPrice', 'orders', 3, 1_500_000],
    ['L_ExtendedPrice', 'lineitem', 5, 6_001_215],
  ].map(([name, table, column, count]) => {
    const { origin, rows } = tpch(table);
    return { name, origin, values: rows.map((row) => row[column]), count };
  });
  return [...published, ...columns];
}

/** Writes lineitem at scale 0.01, `repeats` times over. */
export function writeLineitem(path, repeats, { quoted = false } = {}) {
  const { origin, rows } = tpch('lineitem');
  const text = rows.map((row) => `${(quoted ? row.map((field) => `"${field}"`) : row).join('|')}|\n`).join('');
  mkdirSync(dirname(path), { recursive: true });
  for (let i = 0; i < repeats; i++) appendFileSync(path, text);
  return { path, origin, rows: rows.length * repeats, bytes: text.length * repeats };
}
