// Columns that are in the names of a file's folders, as in year=2024/month=01/part-0.parquet.
import { dirname, sep } from 'node:path';
import { unescape } from 'node:querystring';
import type { Plan } from '../table/columns.js';
import { lookUp } from '../table/names.js';
import { note } from '../table/remark.js';
import type { Source } from '../table/source.js';
import { type AddedColumn, Widened } from '../table/widened.js';

/** Hive's and Spark's, and DuckDB's. */
const NULL_NAMES = ['__HIVE_DEFAULT_PARTITION__', 'NULL'];

/** Only the folders that lead straight to the file count, as far as its path has them. */
export function partitionsOf(path: string): AddedColumn[] {
  const folders = dirname(path).split(sep);
  const first = folders.findLastIndex((folder) => !/^[^=]+=/.test(folder)) + 1;
  return folders.slice(first).map((folder) => {
    const [name, ...rest] = folder.split('=');
    const value = rest.join('=');
    return { name: unescape(name), value: NULL_NAMES.includes(value) ? null : unescape(value) };
  });
}

/** A column that the file has too is the file's. With a schema, that says which are wanted. */
export function withPartitions(source: Source, schema?: Plan): Source {
  // The columns of TPC-H are fixed, and a folder such as sf=10 is not one.
  if (/\.tbl\b/.test(source.name)) return source;
  const isOwn = (name: string): boolean => lookUp(source.fields, name) >= 0;
  const added = partitionsOf(source.name).filter(
    ({ name }) => !isOwn(name) && (!schema || lookUp(schema.columns, name) >= 0),
  );
  if (added.length === 0) return source;
  return new Widened(source, added, note(`The names of its folders give ${added.map(({ name }) => name).join(', ')}.`));
}
