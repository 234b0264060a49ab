// Whole processes, start-up included, with no database.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { availableParallelism } from 'node:os';
import { rmSync } from 'node:fs';
import { clearCache, keygen } from '../dist/index.js';
import { writeLineitem } from './datasets.js';
import { check, nodeProcess, race, silcaProcess } from './measure.js';

export const FOUR_COLUMNS = ['--encrypt', 'l_quantity,l_extendedprice,l_discount,l_tax'];
const SCRIPT = fileURLToPath(new URL('script.js', import.meta.url));

/** As a writer warms, with only the public key. That is also how the paper does it. */
export async function warming({ scratch, masks, repeats }) {
  const counts = [1, 2, 4, 8, 16, 32, 64].filter((threads) => threads <= availableParallelism());
  const results = {};
  for (const scheme of ['silca', 'silcaz', 'packed']) {
    const home = join(scratch, `warming-${scheme}`);
    await keygen({ home, scheme });
    rmSync(join(home, 'secret.key'));
    const values = String(masks * (scheme === 'packed' ? 4096 : 1));
    const on = (threads) => async () => {
      const figures = await silcaProcess(scratch, home, ['warm', '--values', values, '--threads', String(threads)]);
      await clearCache({ home });
      return figures;
    };
    results[scheme] = await race(repeats, Object.fromEntries(counts.map((threads) => [threads, on(threads)])));
  }
  return { masks, ...results };
}

/** lineitem to /dev/null, on two threads. */
export async function encryption({ scratch, lineitem, copies, repeats }) {
  const [home, writer] = [join(scratch, 'encryption'), join(scratch, 'writer')];
  for (const folder of [home, writer]) await keygen({ home: folder });
  rmSync(join(writer, 'secret.key'));
  const quoted = writeLineitem(join(scratch, 'quoted', 'lineitem.tbl'), copies, { quoted: true });
  const tenth = writeLineitem(join(scratch, 'tenth', 'lineitem.tbl'), copies / 10);

  const flags = [...FOUR_COLUMNS, '--threads', '2'];
  const encrypt = async (who, { path }) => {
    const figures = await silcaProcess(scratch, who, ['encrypt', path, ...flags]);
    await clearCache({ home: who });
    return figures;
  };
  const warmed = (input) => async () => {
    const offline = await silcaProcess(scratch, home, ['warm', '--for', input.path, ...flags]);
    return { ...(await encrypt(home, input)), offlineSeconds: offline.seconds, offlineMegabytes: offline.megabytes };
  };
  const counted = ({ stderr }) => check(Number(stderr) === lineitem.rows, 'csv-stream saw every row');
  const results = await race(repeats, {
    parse: () => nodeProcess(scratch, [SCRIPT, lineitem.path, '--parse-only'], { inspect: counted }),
    warm: warmed(lineitem),
    script: () => nodeProcess(scratch, [SCRIPT, lineitem.path], { inspect: counted }),
    cold: () => encrypt(home, lineitem),
    coldPublic: () => encrypt(writer, lineitem),
    quoted: warmed(quoted),
    tenth: warmed(tenth),
  });
  rmSync(quoted.path);
  return results;
}
