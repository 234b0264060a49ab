// lineitem, with no flags, into and out of a server with its default settings.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { BIN } from '../test/support/process.js';
import { barChart } from './chart.js';
import { type Report, type Setting, type Timing, check, race, timed } from './measure.js';
import { PLAIN_LINEITEM, type Testbed, loadPlain, withTestbed } from './server.js';
import { figure, ratio, timingTable } from './tables.js';
import { programs } from '../test/support/server.js';

async function bytesIn({ sql }: Testbed, schema: string): Promise<number> {
  const inSchema = `FROM information_schema.TABLES WHERE TABLE_SCHEMA = '${schema}'`;
  await sql(`USE ${schema}; ANALYZE TABLE ${await sql(`SELECT GROUP_CONCAT(TABLE_NAME) ${inSchema}`)}`);
  return Number(await sql(`SELECT SUM(DATA_LENGTH + INDEX_LENGTH) ${inSchema}`));
}

async function measure({ scratch, lineitem, repeats }: Setting, testbed: Testbed): Promise<Report> {
  const { home, db, login, sql, shell, silca, empty } = testbed;
  const dump = join(scratch, 'dump.sql');
  const loadSecret = async (load: () => Promise<Timing>): Promise<Timing> => {
    await empty('secret');
    const offline = await silca(['warm', '--for', lineitem.path]);
    const timing = await load();
    check(Number(await sql('SELECT COUNT(*) FROM secret.lineitem')) === lineitem.rows, 'every row was loaded');
    return { ...timing, offlineSeconds: offline.seconds, bytes: await bytesIn(testbed, 'secret') };
  };

  const d = await race(repeats, {
    async plain() {
      await empty('plain');
      await sql(`USE plain; ${PLAIN_LINEITEM}`);
      const timing = await timed(() => sql(loadPlain(lineitem.path, 'lineitem')));
      return { ...timing, bytes: await bytesIn(testbed, 'plain') };
    },
    direct: () => loadSecret(() => silca(['encrypt', lineitem.path, '--db', db])),
    async inserted() {
      await sql('SET GLOBAL local_infile = 0');
      const timing = await loadSecret(() => silca(['encrypt', lineitem.path, '--db', db]));
      await sql('SET GLOBAL local_infile = 1');
      return timing;
    },
    printed: () => timed(() => shell(`${programs().client} ${login} --quick secret -e 'SELECT * FROM lineitem'`)),
    decrypted: () => silca(['decrypt', '--db', db, '--table', 'lineitem']),
    async dump(round) {
      if (round === 0) await shell(`${programs().tool('mysqldump')} ${login} plain > ${dump}`);
      await empty('plain');
      return timed(() => shell(`${programs().client} ${login} plain < ${dump}`));
    },
    pipe: () =>
      loadSecret(() =>
        timed(() =>
          shell(
            `${process.execPath} ${BIN} encrypt ${lineitem.path} --home ${home} | ${programs().client} ${login} secret`,
          ),
        ),
      ),
  });
  rmSync(dump);

  const [plainBytes, secretBytes] = [d.plain.bytes ?? 0, d.direct.bytes ?? 0];
  const timings = timingTable([
    ['LOAD DATA of the plaintext', d.plain],
    ['`silca encrypt --db`', d.direct, ['LOAD DATA', d.plain]],
    ['the same with `local_infile` off', d.inserted, ['LOAD DATA', d.plain]],
    ['a dump of the plaintext, into `mysql`', d.dump],
    ['`silca encrypt`, piped into `mysql`', d.pipe, ['the dump', d.dump]],
    ['`mysql --quick` printing the encrypted table', d.printed],
    ['`silca decrypt --db`', d.decrypted, ['printing', d.printed]],
  ]);
  const sizes = `The plaintext takes ${figure(plainBytes / 1e6)} MB in the database, and Silca's tables ${figure(secretBytes / 1e6)} MB, which is ${ratio(secretBytes, plainBytes)}.`;
  const chart = barChart({
    title: 'lineitem, into and out of the database',
    unit: 'seconds',
    series: ['the stock client', 'Silca', 'Silca, offline'],
    groups: {
      'LOAD DATA, --db': [d.plain.seconds, d.direct.seconds, d.direct.offlineSeconds],
      'a dump, the pipe': [d.dump.seconds, d.pipe.seconds, d.pipe.offlineSeconds],
      'printing, decrypt': [d.printed.seconds, d.decrypted.seconds],
    },
  });
  return { figures: d, tables: { database: `${timings}\n\n${sizes}` }, charts: { 'lineitem.svg': chart } };
}

export function database(setting: Setting): Promise<Report> {
  return withTestbed(setting.scratch, 'database', [], (testbed) => measure(setting, testbed));
}
