// Whole processes, start-up included, with no database.
import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type SchemeName, clearCache, keygen } from '../dist/index.js';
import type { Finished } from '../test/support/process.js';
import { type Lineitem, writeLineitem } from './datasets.js';
import { type Report, type Setting, type Timing, check, nodeProcess, race, silcaProcess } from './measure.js';
import { figure, ratio, table, timingTable } from './tables.js';

/** The user's script encrypts these. */
export const FOUR_COLUMNS = ['--encrypt', 'l_quantity,l_extendedprice,l_discount,l_tax'];
const SCRIPT = fileURLToPath(new URL('script.js', import.meta.url));

/** The paper warms with the public key. */
const WARMERS: { scheme: SchemeName; sampler: string; hasSecret: boolean; flags: string[] }[] = [
  { scheme: 'packed', sampler: 'Silca, secret key', hasSecret: true, flags: [] },
  { scheme: 'packed', sampler: 'SEAL, secret key', hasSecret: true, flags: ['--sampler', 'seal'] },
  { scheme: 'packed', sampler: 'SEAL, public key', hasSecret: false, flags: [] },
  { scheme: 'silca', sampler: 'SEAL, public key', hasSecret: false, flags: [] },
  { scheme: 'silcaz', sampler: 'SEAL, public key', hasSecret: false, flags: [] },
];

export async function warming({ scratch, masks, repeats }: Setting): Promise<Report> {
  const counts = [1, 2, 4, 8, 16, 32, 64].filter((threads) => threads <= availableParallelism());
  const figures = [];
  for (const [i, { scheme, sampler, hasSecret, flags }] of WARMERS.entries()) {
    const home = join(scratch, `warming-${i}`);
    await keygen({ home, scheme });
    if (!hasSecret) rmSync(join(home, 'secret.key'));
    const args = ['warm', '--values', String(masks * (scheme === 'packed' ? 4096 : 1)), ...flags];
    const on = (threads: number) => async (): Promise<Timing> => {
      const timing = await silcaProcess(scratch, home, [...args, '--threads', String(threads)]);
      await clearCache({ home });
      return timing;
    };
    const byThreads = await race(repeats, Object.fromEntries(counts.map((threads) => [threads, on(threads)])));
    figures.push({ scheme, sampler, byThreads });
  }
  const rows = figures.flatMap(({ scheme, sampler, byThreads }) =>
    Object.entries(byThreads).map(([threads, { seconds, megabytes = 0 }]) => [
      `\`${scheme}\``,
      sampler,
      threads,
      figure(seconds),
      threads === '1' ? '' : ratio(byThreads[1].seconds, seconds),
      figure(megabytes),
    ]),
  );
  const header = [`${figure(masks)} masks`, 'sampled by', 'threads', 'seconds', 'speed-up', 'peak MB'];
  return { figures, tables: { warming: table(header, rows) } };
}

/** lineitem to /dev/null, on two threads. */
export async function encryption({ scratch, lineitem, copies, repeats }: Setting): Promise<Report> {
  const [home, writer] = [join(scratch, 'encryption'), join(scratch, 'writer')];
  for (const folder of [home, writer]) await keygen({ home: folder });
  rmSync(join(writer, 'secret.key'));
  const quoted = writeLineitem(join(scratch, 'quoted', 'lineitem.tbl'), copies, { quoted: true });
  const tenth = writeLineitem(join(scratch, 'tenth', 'lineitem.tbl'), copies / 10);

  const flags = [...FOUR_COLUMNS, '--threads', '2'];
  const encrypt = async (who: string, { path }: Lineitem, more: string[] = []): Promise<Timing> => {
    const timing = await silcaProcess(scratch, who, ['encrypt', path, ...flags, ...more]);
    await clearCache({ home: who });
    return timing;
  };
  const warmed = (input: Lineitem, more?: string[]) => async (): Promise<Timing> => {
    const offline = await silcaProcess(scratch, home, ['warm', '--for', input.path, ...flags]);
    return { ...(await encrypt(home, input, more)), offlineSeconds: offline.seconds };
  };
  const inspect = ({ stderr }: Finished): void => check(Number(stderr) === lineitem.rows, 'csv-stream saw every row');
  const e = await race(repeats, {
    parse: () => nodeProcess(scratch, [SCRIPT, lineitem.path, '--parse-only'], { inspect }),
    script: () => nodeProcess(scratch, [SCRIPT, lineitem.path], { inspect }),
    warm: warmed(lineitem),
    cold: () => encrypt(home, lineitem),
    coldPublic: () => encrypt(writer, lineitem),
    quoted: warmed(quoted),
    tenth: warmed(tenth),
    sealed: warmed(lineitem, ['--seal', 'rest']),
  });
  rmSync(quoted.path);
  const rows = timingTable([
    ['csv-stream, parsing only', e.parse],
    ["the user's script", e.script, ['warm', e.warm]],
    ['`silca encrypt`, warm', e.warm, ['parsing', e.parse]],
    ['the same, a tenth of the rows', e.tenth],
    ['the same, every field quoted', e.quoted, ['warm', e.warm]],
    ['the same, with `--seal rest`', e.sealed, ['warm', e.warm]],
    ['`silca encrypt`, cold', e.cold, ['warm', e.warm]],
    ['the same, with only the public key', e.coldPublic, ['warm', e.warm]],
  ]);
  return { figures: e, tables: { encryption: rows } };
}

/** Writing an output folder and reading it back. */
export async function folders({ scratch, lineitem, repeats }: Setting): Promise<Report> {
  const [home, out, sealed] = ['folders', 'out', 'sealed'].map((name) => join(scratch, name));
  await keygen({ home });
  const silca = (...args: string[]): Promise<Timing> => silcaProcess(scratch, home, args);
  await silca('encrypt', lineitem.path, '--seal', 'rest', '--out', sealed);
  const f = await race(repeats, {
    async write() {
      rmSync(out, { recursive: true, force: true });
      const offline = await silca('warm', '--for', lineitem.path);
      return { ...(await silca('encrypt', lineitem.path, '--out', out)), offlineSeconds: offline.seconds };
    },
    read: () => silca('decrypt', out),
    readSealed: () => silca('decrypt', sealed),
  });
  for (const folder of [out, sealed]) rmSync(folder, { recursive: true });
  const rows = timingTable([
    ['`silca encrypt --out`, warm', f.write],
    ['`silca decrypt` of that folder', f.read, ['writing it', f.write]],
    ['the same, written with `--seal rest`', f.readSealed, ['no flag', f.read]],
  ]);
  return { figures: f, tables: { folders: rows } };
}
