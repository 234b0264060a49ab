// lineitem in a throwaway MariaDB with its default settings, encrypted and in plaintext. Every answer is compared.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installFunctions, keygen } from '../dist/index.js';
import { ROOT, ok, run } from '../test/support/process.js';
import { startServer } from '../test/support/server.js';
import { check, race, silcaProcess, timed } from './measure.js';
import { FOUR_COLUMNS } from './processes.js';

const PLAIN_TABLE = `CREATE TABLE lineitem (
  l_orderkey BIGINT, l_partkey INT, l_suppkey INT, l_linenumber INT, l_quantity DECIMAL(15,2),
  l_extendedprice DECIMAL(15,2), l_discount DECIMAL(15,2), l_tax DECIMAL(15,2), l_returnflag VARCHAR(1),
  l_linestatus VARCHAR(1), l_shipdate DATE, l_commitdate DATE, l_receiptdate DATE, l_shipinstruct VARCHAR(25),
  l_shipmode VARCHAR(10), l_comment VARCHAR(44)) DEFAULT CHARSET=utf8mb4`;

const LAYOUTS = {
  q1: [
    ...FOUR_COLUMNS,
    '--derive',
    'disc_price=l_extendedprice*(1-l_discount)',
    '--derive',
    'charge=disc_price*(1+l_tax)',
  ],
  q6: ['--encrypt', 'l_extendedprice,l_tax'],
};

export async function database({ scratch, lineitem, repeats, loads }) {
  const [home, server] = [join(scratch, 'database'), await startServer()];
  const db = `mysql://root@localhost/secret?socket=${server.socket}`;
  const sql = async (input) =>
    (
      await ok(
        run('mariadb', ['--no-defaults', `--socket=${server.socket}`, '--user=root', '--skip-column-names'], { input }),
      )
    ).stdout;
  const silca = (args, options) => silcaProcess(scratch, home, args, options);

  const bytesIn = async (schema) => {
    const tables = ['lineitem', ...(schema === 'secret' ? ['lineitem_silca_blocks', 'lineitem_silca_runs'] : [])];
    await sql(`USE ${schema}; ANALYZE TABLE ${tables}`);
    return Number(
      await sql(
        `SELECT SUM(DATA_LENGTH + INDEX_LENGTH) FROM information_schema.TABLES WHERE TABLE_SCHEMA = '${schema}'`,
      ),
    );
  };
  const loadPlain = async () => {
    await sql(`DROP DATABASE IF EXISTS plain; CREATE DATABASE plain; USE plain; ${PLAIN_TABLE}`);
    const load = `LOAD DATA LOCAL INFILE '${lineitem.path}' INTO TABLE plain.lineitem FIELDS TERMINATED BY '|' LINES TERMINATED BY '|\\n'`;
    return { seconds: (await timed(() => sql(load))).seconds, bytes: await bytesIn('plain') };
  };
  const loadSecret = async (flags) => {
    await sql('DROP DATABASE IF EXISTS secret; CREATE DATABASE secret');
    const offline = await silca(['warm', '--for', lineitem.path, ...flags]);
    const figures = await silca(['encrypt', lineitem.path, ...flags, '--db', db]);
    return { ...figures, offlineSeconds: offline.seconds, bytes: await bytesIn('secret') };
  };

  const compare = async (name) => {
    await loadSecret(LAYOUTS[name]);
    const input = readFileSync(`${ROOT}examples/${name}.sql`, 'utf8');
    let expected;
    const inspect = ({ stdout }) =>
      check(stdout.replace(/.*\n/, '') === expected, `${name} equals the plaintext answer`);
    const ask = (...flags) => silca(['query', '--db', db, '-', ...flags], { input, stdout: 'pipe', inspect });
    const plain = async () => {
      const { seconds, result } = await timed(() => sql(`USE plain; ${input}`));
      expected = result.replaceAll('\t', ',');
      return { seconds };
    };
    return {
      ...(await race(repeats, { plain, plugin: () => ask() })),
      fetched: await ask('--no-plugin'),
      answer: expected,
    };
  };

  try {
    await keygen({ home });
    await sql('CREATE DATABASE secret');
    await installFunctions({ home, db });
    const load = await race(loads, { plain: loadPlain, secret: () => loadSecret(FOUR_COLUMNS) });
    const decrypt = await silca(['decrypt', '--db', db, '--table', 'lineitem']);
    return {
      version: (await sql('SELECT VERSION()')).split('-')[0],
      load,
      decrypt,
      q1: await compare('q1'),
      q6: await compare('q6'),
    };
  } finally {
    await server.stop();
  }
}
