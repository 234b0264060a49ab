// A throwaway server with a database for Silca's tables, `secret`, and one for their plaintext twins, `plain`.
import { join } from 'node:path';
import { keygen } from '../dist/index.js';
import { ok, run } from '../test/support/process.js';
import { programs, startServer } from '../test/support/server.js';
import { type ProcessOptions, type Timing, silcaProcess } from './measure.js';

export const PLAIN_LINEITEM = `CREATE TABLE lineitem (
  l_orderkey BIGINT, l_partkey INT, l_suppkey INT, l_linenumber INT, l_quantity DECIMAL(15,2),
  l_extendedprice DECIMAL(15,2), l_discount DECIMAL(15,2), l_tax DECIMAL(15,2), l_returnflag VARCHAR(1),
  l_linestatus VARCHAR(1), l_shipdate DATE, l_commitdate DATE, l_receiptdate DATE, l_shipinstruct VARCHAR(25),
  l_shipmode VARCHAR(10), l_comment VARCHAR(44)) DEFAULT CHARSET=utf8mb4`;

export function loadPlain(path: string, table: string): string {
  return `LOAD DATA LOCAL INFILE '${path}' INTO TABLE plain.${table} FIELDS TERMINATED BY '|' LINES TERMINATED BY '|\\n'`;
}

export interface Testbed {
  home: string;
  /** The URL of `secret`. */
  db: string;
  socket: string;
  /** The options with which a stock client reaches the server. */
  login: string;
  /** What the stock client prints. */
  sql: (text: string) => Promise<string>;
  shell: (command: string) => Promise<unknown>;
  silca: (args: string[], options?: ProcessOptions) => Promise<Timing>;
  /** Makes a database afresh. */
  empty: (name: 'plain' | 'secret') => Promise<unknown>;
}

export async function withTestbed<T>(
  scratch: string,
  name: string,
  serverOptions: string[],
  work: (testbed: Testbed) => Promise<T>,
): Promise<T> {
  const home = join(scratch, name);
  await keygen({ home });
  const server = await startServer(['--skip-networking', ...serverOptions]);
  const login = ['--no-defaults', `--socket=${server.socket}`, '--user=root'];
  const sql = async (input: string): Promise<string> =>
    (await ok(run(programs().client, [...login, '--local-infile', '--skip-column-names'], { input }))).stdout;
  try {
    return await work({
      home,
      db: `mysql://root@localhost/secret?socket=${server.socket}`,
      socket: server.socket,
      login: login.join(' '),
      sql,
      shell: (command) => ok(run('bash', ['-o', 'pipefail', '-c', command], { stdout: 'ignore' })),
      silca: (args, options) => silcaProcess(scratch, home, args, options),
      empty: (database) =>
        sql(`DROP DATABASE IF EXISTS ${database}; CREATE DATABASE ${database} CHARACTER SET utf8mb4`),
    });
  } finally {
    await server.stop();
  }
}

/** A timing, with the bytes that the server sent meanwhile. */
export async function withBytesSent({ sql }: Testbed, work: () => Promise<Timing>): Promise<Timing> {
  const sent = async (): Promise<number> => Number((await sql("SHOW GLOBAL STATUS LIKE 'Bytes_sent'")).split('\t')[1]);
  const before = await sent();
  const timing = await work();
  return { ...timing, bytesSent: (await sent()) - before };
}
