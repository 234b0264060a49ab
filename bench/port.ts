// `silca serve`: one lookup after another, and many clients for a long time.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Connection, createConnection } from 'mysql2/promise';
import { BIN, start } from '../test/support/process.js';
import { type Report, type Setting, check, median, race } from './measure.js';
import { PLAIN_LINEITEM, type Testbed, loadPlain, withTestbed } from './server.js';
import { figure, ratio, table } from './tables.js';

export const PASSWORD = 'only for the benchmark';

const CLIENTS = 32;
const LOOKUPS = 500;

export interface Running {
  socket: string;
  /** Its resident memory now. */
  megabytes: () => number;
}

export async function withPort<T>({ home, db }: Testbed, work: (port: Running) => Promise<T>): Promise<T> {
  const socket = join(home, 'port');
  const args = [BIN, 'serve', '--home', home, '--db', db, '--socket', socket];
  const child = start(process.execPath, args, { env: { SILCA_SERVE_PASSWORD: PASSWORD } });
  const megabytes = (): number =>
    (Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6;
  try {
    await once(child.stderr, 'data');
    return await work({ socket, megabytes });
  } finally {
    child.kill();
    await child.done;
  }
}

const logIn = ({ socket }: Running): Promise<Connection> =>
  createConnection({ socketPath: socket, user: 'silca', password: PASSWORD, rowsAsArray: true });

const logInToTwin = ({ socket }: Testbed): Promise<Connection> =>
  createConnection({ socketPath: socket, user: 'root', database: 'plain', rowsAsArray: true });

async function answer(client: Connection, sql: string, isPrepared = false): Promise<string> {
  const [rows] = await (isPrepared ? client.execute(sql) : client.query(sql));
  return JSON.stringify(rows);
}

/** Rows from all over the table. */
async function someKeys(twin: Connection): Promise<number[][]> {
  const sql = `SELECT l_orderkey, l_linenumber FROM lineitem ORDER BY CRC32(CONCAT(l_orderkey, l_linenumber)) LIMIT ${LOOKUPS}`;
  return JSON.parse(await answer(twin, sql)) as number[][];
}

function lookupOf([order, line]: number[]): string {
  return `SELECT l_extendedprice FROM lineitem WHERE l_orderkey = ${order} AND l_linenumber = ${line}`;
}

/** What a dashboard might ask about one row: itself, its order, the orders near it, and the catalogue. */
function mixOf(key: number[]): string[] {
  const [order] = key;
  const near = `FROM lineitem WHERE l_orderkey BETWEEN ${order} AND ${order + 50}`;
  return [
    lookupOf(key),
    `SELECT l_linenumber, l_quantity, l_extendedprice, l_shipdate FROM lineitem WHERE l_orderkey = ${order} ORDER BY 1`,
    `SELECT l_returnflag, SUM(l_extendedprice), COUNT(*) ${near} GROUP BY 1 ORDER BY 1`,
    `SELECT l_extendedprice * (1 - l_discount) AS price ${near} AND l_quantity > 25 ORDER BY price LIMIT 10`,
    "SELECT COUNT(*) FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = 'lineitem'",
  ];
}

async function lookups(port: Running, twin: Connection, keys: number[][], rounds: number): Promise<string[][]> {
  const client = await logIn(port);
  const expected = new Map<string, string>();
  const each = async (side: Connection): Promise<{ ms: number }> => {
    const begun = performance.now();
    for (const sql of keys.map(lookupOf)) {
      const rows = await answer(side, sql);
      check(rows === (expected.get(sql) ?? rows), "a lookup has the plaintext's answer");
      expected.set(sql, rows);
    }
    return { ms: (performance.now() - begun) / keys.length };
  };
  const { plain, silca } = await race(rounds, { plain: () => each(twin), silca: () => each(client) });
  await client.end();
  return [
    ['a lookup by key, on the plaintext', `${figure(plain.ms)} ms`],
    ['the same through the port', `${figure(silca.ms)} ms, ${ratio(silca.ms, plain.ms)}`],
  ];
}

/** Half of the clients prepare their statements, and each logs in again after every hundred. */
async function soak(port: Running, twin: Connection, keys: number[][], seconds: number): Promise<string[][]> {
  const cases: [string, string][] = [];
  for (const sql of keys.flatMap(mixOf)) cases.push([sql, await answer(twin, sql)]);
  const end = performance.now() + 1000 * seconds;
  let asked = 0;
  const keepAsking = async (isPrepared: boolean): Promise<void> => {
    while (performance.now() < end) {
      const client = await logIn(port);
      for (let i = 0; i < 100 && performance.now() < end; i++) {
        const [sql, expected] = cases[asked % cases.length];
        asked++;
        check((await answer(client, sql, isPrepared)) === expected, `${sql} has the plaintext's answer`);
      }
      await client.end();
    }
  };
  const samples: number[] = [];
  const sampler = setInterval(() => samples.push(port.megabytes()), 10 * seconds);
  await Promise.all(Array.from({ length: CLIENTS }, (_, i) => keepAsking(i % 2 === 0))).finally(() =>
    clearInterval(sampler),
  );
  const fifths = [0, 1, 2, 3, 4].map((i) =>
    median(samples.slice((i * samples.length) / 5, ((i + 1) * samples.length) / 5)),
  );
  return [
    [`${CLIENTS} clients for ${seconds} s`, `${figure(asked)} answers, all right`],
    ["the port's memory in each fifth of that time", `${fifths.map(figure).join(', ')} MB`],
  ];
}

export function port({ scratch, lineitem, copies, rounds }: Setting): Promise<Report> {
  return withTestbed(scratch, 'port', [`--innodb-buffer-pool-size=${80 * copies}M`], async (testbed) => {
    const { db, home, sql, shell, silca, empty } = testbed;
    // The copies of a row have the same key, so all are numbered afresh, four to an order.
    const path = join(home, 'lineitem.tbl');
    await shell(`awk -F'|' -v OFS='|' '{ $1 = int(NR / 4); $4 = NR % 4; print }' ${lineitem.path} > ${path}`);
    await Promise.all([empty('plain'), empty('secret')]);
    await sql(`USE plain; ${PLAIN_LINEITEM}; ALTER TABLE lineitem ADD PRIMARY KEY (l_orderkey, l_linenumber)`);
    await Promise.all([
      sql(loadPlain(path, 'lineitem')),
      silca(['encrypt', path, '--db', db, '--clear', 'l_linenumber', '--unique', 'l_orderkey,l_linenumber']),
    ]);
    const twin = await logInToTwin(testbed);
    const keys = await someKeys(twin);
    const rows = await withPort(testbed, async (running) => [
      ...(await lookups(running, twin, keys, rounds)),
      ...(await soak(running, twin, keys, 6 * copies)),
    ]);
    await twin.end();
    return { figures: rows, tables: { port: table(['', 'measured'], rows) } };
  });
}
