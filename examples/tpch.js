// A generator of tables shaped like TPC-H's: the same columns, ranges and formulas, but not dbgen's rows.
// As a script it prints one: node examples/tpch.js lineitem 500 > lineitem.csv
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const HEADERS = {
  lineitem:
    'l_orderkey,l_partkey,l_suppkey,l_linenumber,l_quantity,l_extendedprice,l_discount,l_tax,l_returnflag,' +
    'l_linestatus,l_shipdate,l_commitdate,l_receiptdate,l_shipinstruct,l_shipmode,l_comment',
  orders:
    'o_orderkey,o_custkey,o_orderstatus,o_totalprice,o_orderdate,o_orderpriority,o_clerk,o_shippriority,o_comment',
  part: 'p_partkey,p_name,p_mfgr,p_brand,p_type,p_size,p_container,p_retailprice,p_comment',
};

const WORDS = 'amber brisk cargo docks early freight harbour ledger parcel quiet route sealed tally waybill'.split(' ');
const INSTRUCTIONS = ['DELIVER IN PERSON', 'COLLECT COD', 'NONE', 'TAKE BACK RETURN'];
const MODES = ['REG AIR', 'AIR', 'RAIL', 'SHIP', 'TRUCK', 'MAIL', 'FOB'];
const PRIORITIES = ['1-URGENT', '2-HIGH', '3-MEDIUM', '4-NOT SPECIFIED', '5-LOW'];

// Days count from 1992-01-01. TPC-H's present is 1995-06-17.
const TODAY = 1263;
const LAST_ORDER = 2405;

const date = (day) => new Date(Date.UTC(1992, 0, 1 + day)).toISOString().slice(0, 10);
const money = (cents) => (cents / 100).toFixed(2);
const retailCents = (part) => 90000 + (Math.floor(part / 10) % 20001) + 100 * (part % 1000);

/** Repeatable draws from xorshift32. They have nothing to do with the randomness of encryption. */
export function dice(seed = 1) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const between = (least, most) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return least + Math.floor(((state >>> 0) / 2 ** 32) * (most - least + 1));
  };
  const pick = (items) => items[between(0, items.length - 1)];
  const words = (most) => Array.from({ length: between(2, most) }, () => pick(WORDS)).join(' ');
  return { between, pick, words };
}

function* sales() {
  const { between, pick, words } = dice();
  for (let key = 1; ; key++) {
    const day = between(0, LAST_ORDER);
    let total = 0;
    const lines = Array.from({ length: between(1, 7) }, (_, i) => {
      const [part, quantity, discount, tax] = [between(1, 200000), between(1, 50), between(0, 10), between(0, 8)];
      const cents = quantity * retailCents(part);
      const shipped = day + between(1, 121);
      const received = shipped + between(1, 30);
      total += Math.round((cents * (100 - discount) * (100 + tax)) / 10000);
      return [
        ...[key, part, between(1, 10000), i + 1, quantity, money(cents), money(discount), money(tax)],
        ...[received <= TODAY ? pick(['R', 'A']) : 'N', shipped > TODAY ? 'O' : 'F'],
        ...[date(shipped), date(day + between(30, 90)), date(received), pick(INSTRUCTIONS), pick(MODES), words(5)],
      ];
    });
    const status = lines.every((line) => line[9] === lines[0][9]) ? lines[0][9] : 'P';
    const clerk = `Clerk#${String(between(1, 1000)).padStart(9, '0')}`;
    yield {
      lines,
      order: [key, between(1, 40), status, money(total), date(day), pick(PRIORITIES), clerk, 0, words(9)],
    };
  }
}

const GENERATORS = {
  *lineitem() {
    for (const { lines } of sales()) yield* lines;
  },
  *orders() {
    for (const { order } of sales()) yield order;
  },
  *part() {
    const { between, pick, words } = dice();
    for (let key = 1; ; key++) {
      const maker = between(1, 5);
      const names = [words(5), `Manufacturer#${maker}`, `Brand#${maker}${between(1, 5)}`, words(3)];
      yield [key, ...names, between(1, 50), pick(['SM BOX', 'LG CASE']), money(retailCents(key)), words(2)];
    }
  },
};

/** The first rows of a table, each an array of fields. The orders are those of the line items. */
export function* generate(table, count) {
  const rows = GENERATORS[table]();
  for (let i = 0; i < count; i++) yield rows.next().value;
}

export function csv(table, count) {
  return `${[HEADERS[table], ...generate(table, count)].join('\n')}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [table, count] = process.argv.slice(2);
  if (!(table in HEADERS && Number(count) >= 0))
    throw new Error('usage: node examples/tpch.js lineitem|orders|part ROWS');
  console.log(HEADERS[table]);
  for (const row of generate(table, Number(count))) {
    if (!process.stdout.write(`${row.join()}\n`)) await once(process.stdout, 'drain');
  }
}
