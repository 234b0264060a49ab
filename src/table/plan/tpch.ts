// The eight tables of TPC-H, whose .tbl files have no header.
import { basename } from 'node:path';

/** After the colon: `key`, `integer`, `money`, `date`, or the length of a text. */
const TABLES: Record<string, [prefix: string, columns: string]> = {
  customer: ['c', 'custkey:key name:25 address:40 nationkey:integer phone:15 acctbal:money mktsegment:10 comment:117'],
  lineitem: [
    'l',
    'orderkey:key partkey:integer suppkey:integer linenumber:integer quantity:money extendedprice:money ' +
      'discount:money tax:money returnflag:1 linestatus:1 shipdate:date commitdate:date receiptdate:date ' +
      'shipinstruct:25 shipmode:10 comment:44',
  ],
  nation: ['n', 'nationkey:integer name:25 regionkey:integer comment:152'],
  orders: [
    'o',
    'orderkey:key custkey:integer orderstatus:1 totalprice:money orderdate:date orderpriority:15 clerk:15 ' +
      'shippriority:integer comment:79',
  ],
  partsupp: ['ps', 'partkey:integer suppkey:integer availqty:integer supplycost:money comment:199'],
  part: [
    'p',
    'partkey:integer name:55 mfgr:25 brand:10 type:25 size:integer container:10 retailprice:money comment:23',
  ],
  region: ['r', 'regionkey:integer name:25 comment:152'],
  supplier: ['s', 'suppkey:integer name:25 address:40 nationkey:integer phone:15 acctbal:money comment:101'],
};

/** What the specification declares of a column. A file that exceeds it still gets the room it needs. */
export interface Declared {
  name: string;
  digits?: number;
  decimals?: number;
  length?: number;
}

const NUMBERS: Record<string, Omit<Declared, 'name'> | undefined> = {
  key: { digits: 18, decimals: 0 },
  integer: { digits: 9, decimals: 0 },
  money: { digits: 13, decimals: 2 },
  date: {},
};

export function tpchColumns(table: string): Declared[] {
  const [prefix, columns] = TABLES[table];
  return columns.split(' ').map((column) => {
    const [name, type] = column.split(':');
    return { name: `${prefix}_${name}`, ...(NUMBERS[type] ?? { length: Number(type) }) };
  });
}

/** The table that a file such as `lineitem.tbl.3` or `orders-part2.csv` is named after. */
export function tpchTableOf(path: string): string | undefined {
  return Object.keys(TABLES).find((table) => new RegExp(`^${table}(?![a-z])`, 'i').test(basename(path)));
}

/** The table that has exactly these columns. */
export function tpchTableWith(names: string[]): string | undefined {
  const wanted = names.join().toLowerCase();
  return Object.keys(TABLES).find(
    (table) =>
      tpchColumns(table)
        .map(({ name }) => name)
        .join() === wanted,
  );
}
