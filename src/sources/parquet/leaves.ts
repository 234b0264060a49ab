// The columns of a Parquet file, with each part of a struct as one. DuckDB says how it reads them, and the file itself
// has their names and what DuckDB passes over.
import type * as Api from '@duckdb/node-api';
import { flatNames } from '../nested.js';
import { durationsIn } from './durations.js';
import type { ParquetFile } from './file.js';

export interface Leaf {
  name: string;
  /** How to select it from a table whose columns are c0, c1 and so on. */
  sql: string;
  /** DuckDB's name for it, less the names of its parts. */
  type: string;
  /** The most digits of any decimal in it. */
  precision: number;
  /** Whether it is a timestamp in the old form, of which DuckDB drops the nanoseconds. */
  isInt96: boolean;
  /** Whether it is a list or a map. */
  isNested: boolean;
  /** Of one that is. Exact amounts are often texts. */
  holdsNumbers?: boolean;
  /** If it is a duration, the decimals of a second that it counts. */
  secondDecimals?: number;
}

const NESTED = /^(MAP|UNION|VARIANT)|\]$/;
const NUMERIC = /INT(EGER)?\b|DECIMAL|FLOAT|DOUBLE|VARIANT/;
const QUOTED_AMOUNT = String.raw`'"-?\$?\d[\d.,]*"'`;

interface Element {
  name: string;
  precision: number;
  isInt96: boolean;
  children: Element[];
}

/** The file lists its elements depth first. */
async function readTree(file: ParquetFile): Promise<Element> {
  const rows = (
    await file.query(`SELECT name, num_children, precision, type FROM parquet_schema(${file.path})`)
  ).values();
  const next = (): Element => {
    const row = rows.next();
    if (row.done) throw file.explain();
    const [name, count, own, type] = row.value;
    const children = Array.from({ length: Number(count) }, next);
    const precision = children.reduce((most, child) => Math.max(most, child.precision), Number(own));
    return { name: name ?? '', precision, isInt96: type === 'INT96', children };
  };
  return next();
}

function isStruct(type: Api.DuckDBType): type is Api.DuckDBStructType {
  return 'entryTypes' in type;
}

/** `outer` names the file's own columns, before they are taken apart. */
export async function readLeaves(file: ParquetFile): Promise<{ leaves: Leaf[]; outer: string }> {
  const types = await file.typesOf(`FROM ${file.scan} LIMIT 0`);
  const { children } = await readTree(file);
  const arrow = await file.query(
    `SELECT value::VARCHAR FROM parquet_kv_metadata(${file.path}) WHERE key = 'ARROW:schema'`,
  );
  const durations = durationsIn(arrow.at(0)?.[0] ?? '');

  const flattened = (
    type: Api.DuckDBType,
    element: Element | undefined,
    sql: string,
    above: string[],
  ): (Leaf & { path: string[] })[] => {
    if (!element) throw file.explain();
    const path = [...above, element.name];
    if (isStruct(type))
      return type.entryTypes.flatMap((part, i) =>
        flattened(part, element.children.at(i), `struct_extract_at(${sql}, ${i + 1})`, path),
      );
    const plain = type.toString().replace(/"(?:[^"]|"")*"/g, '');
    return [
      {
        ...element,
        path,
        sql,
        type: plain,
        isNested: NESTED.test(plain),
        secondDecimals: durations.get(JSON.stringify(path)),
      },
    ];
  };
  const leaves = types.flatMap((type, i) => flattened(type, children.at(i), `c${i}`, []));
  const names = flatNames(leaves.map(({ path }) => path));
  const outer = `t(${types.map((_, i) => `c${i}`).join(', ')})`;
  for (const [i, leaf] of leaves.entries()) {
    leaf.name = names[i];
    if (leaf.isNested) leaf.holdsNumbers = NUMERIC.test(leaf.type) || (await quotesAmounts(file, leaf, outer));
  }
  return { leaves, outer };
}

async function quotesAmounts(file: ParquetFile, { sql }: Leaf, outer: string): Promise<boolean> {
  const found = await file.query(
    `SELECT 1 FROM ${file.scan} AS ${outer} WHERE regexp_matches(to_json(${sql}), ${QUOTED_AMOUNT}) LIMIT 1`,
  );
  return found.length > 0;
}
