// What a table and its columns are called.
import { type Named, checkTableName, namesFor, tableNameOf } from '../names.js';
import { type Remark, note } from '../remark.js';
import type { Source } from '../source.js';
import type { FirstPass } from './first-pass.js';
import { tpchColumns, tpchTableOf, tpchTableWith } from './tpch.js';

/** Empty fields at the end of each row get no name, and so are no columns. */
export function nameColumns({ source, profile }: FirstPass, table?: string): { names: Named[]; remarks: Remark[] } {
  const { fields, dialect } = source;
  const width = Math.max(1, fields.findLastIndex(({ name }, i) => name !== '' || profile.columns[i].bytes > 0) + 1);
  const remarks: Remark[] = [];
  if (width < fields.length && !/\.tbl\b/.test(source.name))
    remarks.push(note('Skipped the empty fields at the end of each row.'));

  const tpch = tpchTableOf(source.name) ?? tpchTableOf(table ?? '');
  if (tpch && !dialect.header && dialect.delimiter === '|' && tpchColumns(tpch).length === width) {
    return { names: tpchColumns(tpch).map(({ name }) => ({ name })), remarks };
  }
  if (!dialect.header)
    remarks.push(note('There is no header, so the columns are numbered. If there is one, pass --header.'));
  const names = namesFor(fields.slice(0, width).map(({ name }) => name));
  names.forEach(({ name }, i) => {
    if (![name, ''].includes(fields[i].name)) remarks.push(note(`Column ${i + 1} is named ${name} in SQL.`));
  });
  return { names, remarks };
}

export function nameTable({ name: path, format }: Source, names: Named[], given?: string): string {
  if (format === 'mysql') return checkTableName(given ?? path);
  const isNameless = path === 'stdin' || /\.tbl\.\d+(\.gz)?$/.test(path);
  const tpch = isNameless ? tpchTableWith(names.map(({ name }) => name)) : undefined;
  return checkTableName(given ?? tpch ?? tableNameOf(path));
}
