// npm run bench [-- --full] [--json] [--publish]
//
// --full uses 6 million rows of lineitem, where the targets are set, instead of 600,000. --publish writes the figures
// and charts into docs/. SILCA_DATA names a folder with the paper's datasets in paper/ and dbgen's files in tpch/.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { ROOT } from '../test/support/process.js';
import { database } from './database.js';
import { writeLineitem } from './datasets.js';
import { methods, packedStep, primitives } from './paper.js';
import { encryption, warming } from './processes.js';
import { charts, sections, targets } from './report.js';

const flag = { type: 'boolean' };
const { values: flags } = parseArgs({ options: { full: flag, json: flag, publish: flag } });
const sizes = flags.full
  ? { copies: 100, rounds: 32, masks: 9000, repeats: 3, loads: 3 }
  : { copies: 10, rounds: 10, masks: 1000, repeats: 1, loads: 1 };

async function publish(results) {
  const page = `${ROOT}docs/performance.md`;
  let text = readFileSync(page, 'utf8');
  for (const [name, content] of Object.entries(sections(results))) {
    text = text.replace(
      new RegExp(`(<!-- ${name} -->)[^]*?(<!-- end -->)`),
      (_, start, end) => `${start}\n\n${content}\n\n${end}`,
    );
  }
  writeFileSync(page, await format(text, { ...(await resolveConfig(page)), filepath: page }));
  mkdirSync(`${ROOT}docs/charts`, { recursive: true });
  for (const [name, svg] of Object.entries(charts(results))) writeFileSync(`${ROOT}docs/charts/${name}`, svg);
}

const scratch = mkdtempSync(join(tmpdir(), 'silca-bench-'));
try {
  const { path, ...lineitem } = writeLineitem(join(scratch, 'lineitem.tbl'), sizes.copies);
  const machine = `${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`;
  const results = { machine, lineitem };
  for (const [name, part] of Object.entries({
    primitives,
    methods,
    packed: packedStep,
    warming,
    encryption,
    database,
  })) {
    console.error(`Measuring: ${name}`);
    results[name] = await part({ ...sizes, scratch, lineitem: { ...lineitem, path } });
  }
  if (flags.publish) await publish(results);
  const markdown = Object.entries(sections(results)).map(([name, content]) => `## ${name}\n\n${content}\n`);
  console.log(
    flags.json
      ? JSON.stringify({ ...results, targets: targets(results) }, null, 2)
      : await format(markdown.join('\n'), { parser: 'markdown' }),
  );
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
