// The 22 queries of TPC-H, on tables loaded with no flag and a server with no plugin, beside their plaintext twins.
import { appendFileSync, mkdirSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { csvLine } from '../dist/index.js';
import { type Finished, ok, run } from '../test/support/process.js';
import { programs } from '../test/support/server.js';
import { barChart } from './chart.js';
import { DATA, dbgenRows } from './datasets.js';
import { type Report, type Setting, type Timing, check, race, timed } from './measure.js';
import { PASSWORD, type Running, withPort } from './port.js';
import { type Testbed, loadPlain, withBytesSent, withTestbed } from './server.js';
import { figure, ratio, table } from './tables.js';

/** The keys of each copy lie this far beyond those of the last, at scale 0.01. */
const SPANS = { order: 60_000, part: 2000, supplier: 100, customer: 1500 };

/** For each table, the spans of its first columns. Those with none are not copied. */
const KEYS: Record<string, number[]> = {
  nation: [],
  region: [],
  part: [SPANS.part],
  supplier: [SPANS.supplier],
  partsupp: [SPANS.part, SPANS.supplier],
  customer: [SPANS.customer],
  orders: [SPANS.order, SPANS.customer],
  lineitem: [SPANS.order, SPANS.part, SPANS.supplier],
};

/** Returns the path of each table's file. */
export function writeTpch(folder: string, copies: number): Record<string, string> {
  mkdirSync(folder, { recursive: true });
  const write = (name: string, spans: number[]): string => {
    const path = join(folder, `${name}.tbl`);
    const rows = dbgenRows(name) ?? [];
    for (let copy = 0; copy < (spans.length > 0 ? copies : 1); copy++) {
      const shift = (field: string, i: number): string | number =>
        i < spans.length ? Number(field) + copy * spans[i] : field;
      appendFileSync(path, rows.map((row) => `${row.map(shift).join('|')}|\n`).join(''));
    }
    return path;
  };
  return Object.fromEntries(Object.entries(KEYS).map(([name, spans]) => [name, write(name, spans)]));
}

/** Q11 asks for a share of the whole stock, which shrinks as the tables grow. */
export function tpchQueries(data: string, copies: number): [name: string, sql: string][] {
  const folder = join(data, 'tpch/queries');
  return readdirSync(folder).map((file) => [
    `Q${Number(file.slice(1, 3))}`,
    readFileSync(join(folder, file), 'utf8').replace('0.0100000000', (0.01 / copies).toFixed(10)),
  ]);
}

/** Fills the database `plain`. `meanwhile` gets each table's file too. Returns the tables' names. */
export async function loadPlainTpch(
  data: string,
  { scratch, copies }: Setting,
  { sql, empty }: Testbed,
  meanwhile?: (path: string) => Promise<unknown>,
): Promise<string[]> {
  await empty('plain');
  await sql(`USE plain; ${readFileSync(join(data, 'tpch/plaintext.sql'), 'utf8')}`);
  const folder = join(scratch, 'tpch-tables');
  const paths = writeTpch(folder, copies);
  for (const [name, path] of Object.entries(paths)) await Promise.all([sql(loadPlain(path, name)), meanwhile?.(path)]);
  rmSync(folder, { recursive: true });
  return Object.keys(paths);
}

async function load(data: string, setting: Setting, testbed: Testbed): Promise<void> {
  const { db, sql, silca, empty } = testbed;
  await empty('secret');
  const tables = await loadPlainTpch(data, setting, testbed, (path) => silca(['encrypt', path, '--db', db]));
  await sql(`USE secret; ${readFileSync(join(data, 'tpch/indexes.sql'), 'utf8')}`);
  for (const database of ['plain', 'secret']) await sql(`USE ${database}; ANALYZE TABLE ${tables.join()}`);
}

/** The copies of a row tie in these queries' ORDER BY, so the keys that tell them apart are left out of the check. */
function withoutTiedKeys(name: string, csv: string): string {
  if (name === 'Q18') return csv.replace(/,\d+,\d+,/g, ',');
  return ['Q3', 'Q10', 'Q11'].includes(name) ? csv.replace(/^\d+,/gm, '') : csv;
}

type Side = 'plain' | 'silca' | 'port';

/** From what the stock client prints. */
function asCsv(text: string): string {
  const lines = text.split('\n').slice(0, -1);
  return lines.map((line) => csvLine(line.split('\t').map((cell) => (cell === 'NULL' ? null : cell)))).join('');
}

function compare(
  [name, input]: [string, string],
  repeats: number,
  testbed: Testbed,
  { socket }: Running,
): Promise<Record<Side, Timing>> {
  const { db, sql, silca } = testbed;
  let expected = '';
  const askPlain = async (): Promise<void> => {
    expected = asCsv(await sql(`USE plain; ${input}`));
  };
  const checkAnswer = (csv: string): void =>
    check(withoutTiedKeys(name, csv) === withoutTiedKeys(name, expected), `${name} has the plaintext's answer`);
  const askPort = async (): Promise<void> => {
    const login = ['--no-defaults', `--socket=${socket}`, '--user=silca', `--password=${PASSWORD}`];
    checkAnswer(asCsv((await ok(run(programs().client, [...login, '--skip-column-names'], { input }))).stdout));
  };
  const inspect = ({ stdout }: Finished): void => checkAnswer(stdout.replace(/^(?:"[^"]*"|[^"\n])*\n/, ''));
  return race(repeats, {
    plain: () => timed(askPlain),
    silca: () => withBytesSent(testbed, () => silca(['query', '--db', db, '-'], { input, stdout: 'pipe', inspect })),
    port: () => timed(askPort),
  });
}

async function measure(data: string, setting: Setting, testbed: Testbed): Promise<Report> {
  await load(data, setting, testbed);
  const results: (Record<Side, Timing> & { name: string })[] = [];
  await withPort(testbed, async (port) => {
    for (const query of tpchQueries(data, setting.copies))
      results.push({ name: query[0], ...(await compare(query, setting.repeats, testbed, port)) });
  });

  const total = (side: Side): number => results.reduce((sum, result) => sum + result[side].seconds, 0);
  const mean = (side: Side): string => {
    const logarithms = results.map((result) => Math.log(result[side].seconds / result.plain.seconds));
    return ratio(Math.exp(logarithms.reduce((sum, each) => sum + each) / results.length), 1);
  };
  const beside = (seconds: number, plain: number): string[] => [figure(seconds), ratio(seconds, plain)];
  const rows = results.map(({ name, plain, silca, port }) => [
    name,
    figure(plain.seconds),
    ...beside(silca.seconds, plain.seconds),
    ...beside(port.seconds, plain.seconds),
    figure((silca.bytesSent ?? NaN) / 1e6),
    figure(silca.megabytes ?? NaN),
  ]);
  const totals = [...beside(total('silca'), total('plain')), ...beside(total('port'), total('plain'))];
  rows.push(['all', figure(total('plain')), ...totals, '', '']);
  rows.push(['geometric mean', '', '', mean('silca'), '', mean('port'), '', '']);
  const chart = barChart({
    title: 'TPC-H, with no flag and no plugin',
    unit: 'seconds',
    series: ['plaintext', 'silca query'],
    groups: Object.fromEntries(results.map(({ name, plain, silca }) => [name, [plain.seconds, silca.seconds]])),
  });
  return {
    figures: results,
    tables: {
      tpch: table(
        ['', 'plaintext, seconds', '`silca query`', 'ratio', 'the port', 'ratio', 'MB returned', 'peak MB'],
        rows,
      ),
    },
    charts: { 'tpch.svg': chart },
  };
}

/** Runs a part on a server whose buffer pool holds all the tables. */
export async function withTpch(
  name: string,
  setting: Setting,
  part: (data: string, setting: Setting, testbed: Testbed) => Promise<Report>,
): Promise<Report> {
  const data = DATA;
  if (data === undefined) {
    console.error("Left out: the TPC's tables and queries are not part of the project, so this part needs SILCA_DATA.");
    return { figures: null, tables: {} };
  }
  const options = [`--innodb-buffer-pool-size=${80 * setting.copies}M`];
  return withTestbed(setting.scratch, name, options, (testbed) => part(data, setting, testbed));
}

export function tpch(setting: Setting): Promise<Report> {
  return withTpch('tpch', setting, measure);
}
