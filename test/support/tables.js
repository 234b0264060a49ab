// Parquet files and workbooks for the tests.
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { strToU8, zipSync } from 'fflate';
import { file, scratch } from './index.js';

/** The rows of a statement in DuckDB, as text. */
export async function duck(sql) {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  const rows = (await connection.runAndReadAll(sql)).getRows();
  connection.closeSync();
  instance.closeSync();
  return rows.map((row) => row.map((value) => value?.toString() ?? null));
}

export async function parquet(select, name = 't.parquet') {
  const path = join(scratch(), name);
  await duck(`COPY (${select}) TO '${path}' (FORMAT parquet)`);
  return path;
}

const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const escaped = (text) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

/**
 * The parts of a workbook, from rows by the name of their sheet. A cell is a string, a number, null, or an object with
 * the `value` to store and perhaps a `format`, a `type` and a `formula`. `after` is XML to follow the rows.
 */
export function workbookParts(sheets, { isFrom1904 = false, hidden = [], after = '' } = {}) {
  const strings = [];
  const formats = [0];
  const cellXml = (cell, address) => {
    if (cell === null) return '';
    if (typeof cell === 'string') return `<c r="${address}" t="s"><v>${strings.push(cell) - 1}</v></c>`;
    const { value, format = 0, type = 'n', formula } = typeof cell === 'number' ? { value: cell } : cell;
    if (!formats.includes(format)) formats.push(format);
    const content = (formula ? `<f>${formula}</f>` : '') + (value === undefined ? '' : `<v>${value}</v>`);
    return `<c r="${address}" t="${type}" s="${formats.indexOf(format)}">${content}</c>`;
  };
  const rowXml = (row, i) =>
    `<row r="${i + 1}">${row.map((cell, j) => cellXml(cell, `${String.fromCharCode(65 + j)}${i + 1}`)).join('')}</row>`;
  const relations = (list) =>
    `<Relationships>${list.map(([type, path], i) => `<Relationship Id="r${i}" Type="${RELATIONS}/${type}" Target="${path}"/>`).join('')}</Relationships>`;

  const names = Object.keys(sheets);
  const parts = Object.fromEntries(
    names.map((name, i) => [
      `xl/sheet${i}.xml`,
      `<worksheet><sheetData>${sheets[name].map(rowXml).join('')}</sheetData>${after}</worksheet>`,
    ]),
  );
  const idOf = (format, i) => (typeof format === 'number' ? format : 200 + i);
  const codes = formats.map((code, i) =>
    typeof code === 'string' ? `<numFmt numFmtId="${200 + i}" formatCode="${escaped(code)}"/>` : '',
  );
  const sheetXml = (name, i) =>
    `<sheet name="${name}" r:id="r${i}" state="${hidden.includes(name) ? 'hidden' : 'visible'}"/>`;
  return {
    ...parts,
    '_rels/.rels': relations([['officeDocument', 'xl/workbook.xml']]),
    'xl/_rels/workbook.xml.rels': relations([
      ...names.map((_, i) => ['worksheet', `sheet${i}.xml`]),
      ['sharedStrings', '/xl/strings.xml'],
      ['styles', 'styles.xml'],
    ]),
    'xl/workbook.xml': `<workbook xmlns:r="${RELATIONS}"><workbookPr date1904="${isFrom1904}"/><sheets>${names.map(sheetXml).join('')}</sheets></workbook>`,
    'xl/strings.xml': `<sst>${strings.map((text) => `<si>${text.startsWith('<') ? text : `<t>${escaped(text)}</t>`}</si>`).join('')}</sst>`,
    'xl/styles.xml': `<styleSheet><numFmts>${codes.join('')}</numFmts><cellXfs>${formats.map((format, i) => `<xf numFmtId="${idOf(format, i)}"/>`).join('')}</cellXfs></styleSheet>`,
  };
}

export function zip(parts, options) {
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([path, text]) => [path, strToU8(text)])), options),
  );
}

export const workbook = (sheets, options) => file('t.xlsx', zip(workbookParts(sheets, options)));
