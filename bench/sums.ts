// Sums over lineitem, in a server that holds it in memory. Every answer is compared with the plaintext's.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installFunctions } from '../dist/index.js';
import { type Finished, ROOT } from '../test/support/process.js';
import { LINK, slowLink } from './link.js';
import { type Report, type Setting, type Timing, check, race, timed } from './measure.js';
import { PLAIN_LINEITEM, type Testbed, loadPlain, withBytesSent, withTestbed } from './server.js';
import { figure, ratio, table } from './tables.js';

const Q1_FLAGS = [
  ...['--derive', 'disc_price=l_extendedprice*(1-l_discount)', '--derive', 'charge=disc_price*(1+l_tax)'],
  ...['--sum-index', 'l_quantity,l_extendedprice,l_discount,disc_price,charge'],
];

const QUERIES = {
  'a lone SUM': 'SELECT SUM(l_extendedprice) FROM lineitem',
  'one filtered, grouped sum':
    "SELECT l_returnflag, SUM(l_extendedprice) FROM lineitem WHERE l_shipdate >= '1994-01-01' GROUP BY 1 ORDER BY 1",
  Q1: readFileSync(`${ROOT}examples/q1.sql`, 'utf8'),
};

const PLAIN = 'the plaintext';

function compare(input: string, repeats: number, testbed: Testbed, slowDb: string): Promise<Record<string, Timing>> {
  const { db, sql, silca } = testbed;
  let expected = '';
  const askPlain = async (): Promise<void> => {
    expected = (await sql(`USE plain; ${input}`)).replaceAll('\t', ',');
  };
  const inspect = ({ stdout }: Finished): void =>
    check(stdout.replace(/.*\n/, '') === expected, `${input} has the plaintext's answer`);
  const ask = (name: string, sums: string, url = db): Promise<Timing> => {
    const options = { input: input.replace(/from lineitem/i, `FROM ${name}`), stdout: 'pipe', inspect } as const;
    return withBytesSent(testbed, () => silca(['query', '--db', url, '-', '--sums', sums], options));
  };
  return race(repeats, {
    [PLAIN]: () => timed(askPlain),
    'fetching rows': () => ask('lineitem', 'fetch'),
    'no flag': () => ask('lineitem', 'sql'),
    'sum indexes': () => ask('indexed', 'sql'),
    [`the same, at ${LINK.megabits} Mbit/s and ${LINK.roundTripMs} ms`]: () => ask('indexed', 'sql', slowDb),
    'the plugin': () => ask('indexed', 'plugin'),
  });
}

async function measure({ scratch, lineitem, repeats }: Setting, testbed: Testbed): Promise<Report> {
  const { home, db, socket, sql, silca, empty } = testbed;
  await Promise.all([empty('plain'), empty('secret')]);
  // InnoDB scans a table with no primary key at half the speed, which would flatter Silca.
  const keyed = 'ALTER TABLE lineitem ADD id BIGINT AUTO_INCREMENT PRIMARY KEY';
  await sql(`USE plain; ${PLAIN_LINEITEM}; ${loadPlain(lineitem.path, 'lineitem')}; ${keyed}`);
  await installFunctions({ home, db });
  await silca(['encrypt', lineitem.path, '--db', db]);
  await silca(['encrypt', lineitem.path, '--db', db, '--table', 'indexed', ...Q1_FLAGS]);

  const link = join(scratch, 'link');
  const closeLink = await slowLink(link, socket);
  const figures: Record<string, Record<string, Timing>> = {};
  try {
    for (const [name, input] of Object.entries(QUERIES))
      figures[name] = await compare(input, repeats, testbed, db.replace(socket, link));
  } finally {
    closeLink();
  }
  const rows = Object.entries(figures).flatMap(([name, timings]) =>
    Object.entries(timings).map(([way, { seconds, bytesSent, megabytes }]) =>
      way === PLAIN
        ? [name, way, figure(seconds), '', '', '']
        : [
            '',
            way,
            figure(seconds),
            ratio(seconds, timings[PLAIN].seconds),
            figure((bytesSent ?? NaN) / 1e6),
            figure(megabytes ?? NaN),
          ],
    ),
  );
  return { figures, tables: { sums: table(['', '', 'seconds', 'ratio', 'MB returned', 'peak MB'], rows) } };
}

export function sums(setting: Setting): Promise<Report> {
  const options = [`--innodb-buffer-pool-size=${80 * setting.copies}M`];
  return withTestbed(setting.scratch, 'sums', options, (testbed) => measure(setting, testbed));
}
