// npm run bench [-- --full] [--only PART,...] [--repeats N] [--json] [--publish]
//
// --full uses 6 million rows of lineitem instead of 600,000. --publish writes the figures and charts into docs/.
// SILCA_DATA names a folder with the paper's datasets in paper/ and dbgen's files in tpch/.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { ROOT } from '../test/support/process.js';
import { serverVersion } from '../test/support/server.js';
import { database } from './database.js';
import { type Lineitem, writeLineitem } from './datasets.js';
import { formats } from './formats.js';
import type { Report, Setting } from './measure.js';
import { move } from './move.js';
import { methods, packed, primitives } from './paper.js';
import { port } from './port.js';
import { encryption, folders, warming } from './processes.js';
import { sums } from './sums.js';
import { figure } from './tables.js';
import { tpch } from './tpch.js';

const PARTS: Partial<Record<string, (setting: Setting) => Promise<Report>>> = {
  primitives,
  methods,
  packed,
  warming,
  encryption,
  folders,
  formats,
  database,
  move,
  sums,
  tpch,
  port,
};

const [flag, text] = [{ type: 'boolean' }, { type: 'string' }] as const;
const { values: flags } = parseArgs({ options: { full: flag, only: text, repeats: text, json: flag, publish: flag } });
const sizes = flags.full ? { copies: 100, rounds: 32, masks: 9000 } : { copies: 10, rounds: 10, masks: 1000 };
const repeats = Number(flags.repeats ?? (flags.full ? 3 : 1));
const names = flags.only?.split(',') ?? Object.keys(PARTS);
if (names.some((name) => !PARTS[name])) throw new Error(`--only takes some of ${Object.keys(PARTS).join()}`);

function describeMachine({ rows, origin, bytes }: Lineitem): string {
  const { isMariaDb, number } = serverVersion();
  const hardware = `${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  const software = `Node ${process.versions.node}, ${isMariaDb ? 'MariaDB' : 'MySQL'} ${number}`;
  return `${hardware}, ${software}. lineitem has ${figure(rows)} rows (${origin}) in ${figure(bytes / 1e6)} MB.`;
}

async function publish({ tables, charts = {} }: Omit<Report, 'figures'>): Promise<void> {
  const page = `${ROOT}docs/performance.md`;
  let content = readFileSync(page, 'utf8');
  for (const [name, table] of Object.entries(tables)) {
    content = content.replace(
      new RegExp(`<!-- ${name} -->[^]*?<!-- end -->`),
      () => `<!-- ${name} -->\n\n${table}\n\n<!-- end -->`,
    );
  }
  writeFileSync(page, await format(content, { ...(await resolveConfig(page)), filepath: page }));
  for (const [name, svg] of Object.entries(charts)) writeFileSync(`${ROOT}docs/charts/${name}`, svg);
}

async function show(report: Omit<Report, 'figures'>): Promise<void> {
  if (flags.publish) await publish(report);
  const markdown = Object.entries(report.tables).map(([name, table]) => `## ${name}\n\n${table}\n`);
  if (!flags.json) console.log(await format(markdown.join('\n'), { parser: 'markdown' }));
}

const scratch = mkdtempSync(join(tmpdir(), 'silca-bench-'));
try {
  const lineitem = writeLineitem(join(scratch, 'lineitem.tbl'), sizes.copies);
  const machine = describeMachine(lineitem);
  await show({ tables: { machine } });
  const results: Record<string, unknown> = { machine };
  for (const name of names) {
    console.error(`Measuring: ${name}`);
    const report = (await PARTS[name]?.({ ...sizes, repeats, scratch, lineitem })) as Report;
    results[name] = report.figures;
    await show(report);
  }
  if (flags.json) console.log(JSON.stringify(results, null, 2));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
