// All of TPC-H, with its indexes, from one database into another: encrypted, and as a dump through the stock client.
import { programs } from '../test/support/server.js';
import { type Report, type Setting, type Timing, race, timed } from './measure.js';
import type { Testbed } from './server.js';
import { timingTable } from './tables.js';
import { loadPlainTpch, withTpch } from './tpch.js';

async function measure(data: string, setting: Setting, testbed: Testbed): Promise<Report> {
  const { db, login, sql, shell, silca, empty } = testbed;
  await loadPlainTpch(data, setting, testbed);
  const both = ['--from', db.replace('/secret?', '/plain?'), '--db', db, '--all-tables'];
  const encrypt = (takesFiles: boolean) => async (): Promise<Timing> => {
    await empty('secret');
    await sql(`SET GLOBAL local_infile = ${Number(takesFiles)}`);
    return silca(['encrypt', ...both]);
  };
  const f = await race(setting.repeats, {
    async dump() {
      await empty('secret');
      const dump = `${programs().tool('mysqldump')} ${login} --single-transaction plain`;
      return timed(() => shell(`${dump} | ${programs().client} ${login} secret`));
    },
    inserts: encrypt(false),
    files: encrypt(true),
    verify: () => silca(['verify', ...both]),
  });
  const rows = timingTable([
    ['`mysqldump \\| mysql`', f.dump],
    ['`silca encrypt --all-tables`, cold', f.inserts, ['the dump', f.dump]],
    ['the same with `local_infile` on', f.files, ['the dump', f.dump]],
    ['`silca verify --all-tables --from`', f.verify],
  ]);
  return { figures: f, tables: { move: rows } };
}

export function move(setting: Setting): Promise<Report> {
  return withTpch('move', setting, measure);
}
