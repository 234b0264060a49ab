// Sums over lineitem, in a server with its default settings. Every answer is compared with the plaintext's.
import { readFileSync } from 'node:fs';
import { installFunctions } from '../dist/index.js';
import { type Finished, ROOT } from '../test/support/process.js';
import { type Report, type Setting, type Timing, check, race, timed } from './measure.js';
import { PLAIN_LINEITEM, type Testbed, loadPlain, withTestbed } from './server.js';
import { timingTable } from './tables.js';

const DERIVED = ['disc_price=l_extendedprice*(1-l_discount)', 'charge=disc_price*(1+l_tax)'];

async function measure({ lineitem, repeats }: Setting, { home, db, sql, silca, empty }: Testbed): Promise<Report> {
  await Promise.all([empty('plain'), empty('secret')]);
  await sql(`USE plain; ${PLAIN_LINEITEM}; ${loadPlain(lineitem.path, 'lineitem')}`);
  await installFunctions({ home, db });

  const compare = (input: string): Promise<Record<'plain' | 'plugin' | 'fetched', Timing>> => {
    let expected = '';
    const inspect = ({ stdout }: Finished): void =>
      check(stdout.replace(/.*\n/, '') === expected, `${input} has the plaintext's answer`);
    const ask = (...flags: string[]): Promise<Timing> =>
      silca(['query', '--db', db, '-', ...flags], { input, stdout: 'pipe', inspect });
    const askPlain = async (): Promise<void> => {
      expected = (await sql(`USE plain; ${input}`)).replaceAll('\t', ',');
    };
    return race(repeats, { plain: () => timed(askPlain), plugin: () => ask(), fetched: () => ask('--no-plugin') });
  };

  await silca(['encrypt', lineitem.path, '--db', db]);
  const lone = await compare('SELECT SUM(l_extendedprice) FROM lineitem');
  await silca(['encrypt', lineitem.path, '--db', db, '--replace', ...DERIVED.flatMap((each) => ['--derive', each])]);
  const q1 = await compare(readFileSync(`${ROOT}examples/q1.sql`, 'utf8'));
  const rows = timingTable([
    ['a lone SUM on the plaintext', lone.plain],
    ['with the plugin', lone.plugin, ['plaintext', lone.plain]],
    ['without it', lone.fetched, ['plaintext', lone.plain]],
    ['Q1 on the plaintext', q1.plain],
    ['with the plugin and two derived columns', q1.plugin, ['plaintext', q1.plain]],
    ['the same without the plugin', q1.fetched, ['plaintext', q1.plain]],
  ]);
  return { figures: { lone, q1 }, tables: { sums: rows } };
}

export function sums(setting: Setting): Promise<Report> {
  return withTestbed(setting.scratch, 'sums', [], (testbed) => measure(setting, testbed));
}
