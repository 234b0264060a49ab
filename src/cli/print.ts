// Results on stdout.
import { SilcaError } from '../base/errors.js';
import type { FormatOptions, Rows, Value } from '../index.js';
import { distinctNames } from '../output/names.js';
import { csvLine } from '../table/text/csv.js';
import { print, printable } from './terminal.js';

/** A terminal's table is aligned a page at a time, so that a long result still streams. */
const PAGE_ROWS = 1000;

export function alignColumns(lines: string[][], isRight: boolean[] = []): string[] {
  const widths = lines[0].map((_, i) => Math.max(...lines.map((line) => line[i].length)));
  return lines.map((line) =>
    line
      .map((text, i) => (isRight[i] ? text.padStart(widths[i]) : text.padEnd(widths[i])))
      .join('  ')
      .trimEnd(),
  );
}

export async function printCsv(batches: AsyncIterable<Rows>, excelSafe: boolean): Promise<void> {
  let isFirst = true;
  for await (const { columns, rows } of batches) {
    await print((isFirst ? [columns, ...rows] : rows).map((row) => csvLine(row, excelSafe)).join(''));
    isFirst = false;
  }
}

export function checkPrintable(format: FormatOptions['format']): void {
  if (format === 'parquet' && process.stdout.isTTY)
    throw new SilcaError('usage', 'a terminal cannot show Parquet', 'Send it to a file, as in > table.parquet.');
}

export async function printBytes(pieces: AsyncIterable<Uint8Array>): Promise<void> {
  for await (const bytes of pieces) await print(bytes);
}

/** An array of objects. Numbers are strings, since JSON's own would lose digits. */
export async function printJson(batches: AsyncIterable<Rows>): Promise<void> {
  let before = '[';
  for await (const { columns, rows } of batches) {
    const keys = distinctNames(columns);
    const objects = rows.map((row) => `\n  ${JSON.stringify(Object.fromEntries(keys.map((key, i) => [key, row[i]])))}`);
    if (objects.length === 0) continue;
    await print(before + objects.join());
    before = ',';
  }
  await print(before === '[' ? '[]\n' : '\n]\n');
}

export async function printTable(batches: AsyncIterable<Rows>): Promise<void> {
  const show = (value: Value): string => (value === null ? 'NULL' : printable(value));
  const printPage = (columns: string[], rows: Value[][]): Promise<void> => {
    const isRight = columns.map((_, i) => rows.every((row) => /^-?[\d.]*$/.test(row[i] ?? '')));
    const [header, ...lines] = alignColumns(
      [columns, ...rows].map((row) => row.map(show)),
      isRight,
    );
    const rule = '-'.repeat(Math.max(...[header, ...lines].map((line) => line.length)));
    return print(`${[header, rule, ...lines].join('\n')}\n`);
  };
  let page: Omit<Rows, 'types'> = { columns: [], rows: [] };
  for await (const { columns, rows } of batches) {
    page = { columns, rows: page.rows.concat(rows) };
    while (page.rows.length > PAGE_ROWS) await printPage(columns, page.rows.splice(0, PAGE_ROWS));
  }
  await printPage(page.columns, page.rows);
}
