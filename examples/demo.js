// Runs keygen, warm, encrypt and decrypt in each scheme, with no database, and checks what comes back.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const [bin, table] = ['../bin/run.js', 'lineitem.csv'].map((path) => fileURLToPath(new URL(path, import.meta.url)));
const fields = (text) => text.split(/[,\n]/).map((field) => (Number.isNaN(Number(field)) ? field : Number(field)));
const scratch = mkdtempSync(join(tmpdir(), 'silca-demo-'));
const results = {};

try {
  console.log('Encrypting l_extendedprice of examples/lineitem.csv, 500 rows, in each scheme.\n');
  for (const scheme of ['packed', 'silca', 'silcaz']) {
    const [home, out] = [join(scratch, scheme), join(scratch, `${scheme}-out`)];
    const row = {};
    results[scheme] = row;
    const silca = (command, ...args) => {
      const start = performance.now();
      const output = execFileSync(process.execPath, [bin, command, ...args, '--home', home, '--quiet']);
      row[`${command} (s)`] = Number(((performance.now() - start) / 1000).toFixed(2));
      return output.toString();
    };
    silca('keygen', '--scheme', scheme);
    silca('warm', '--for', table, '--encrypt', 'l_extendedprice');
    silca('encrypt', table, '--encrypt', 'l_extendedprice', '--out', out);
    if (fields(silca('decrypt', out)).join() !== fields(readFileSync(table, 'utf8')).join()) {
      throw new Error(`${scheme} gave back something else`);
    }
    row['output (kB)'] = Math.round(
      ['rows.tsv', 'blocks.tsv'].reduce((sum, name) => sum + statSync(join(out, name)).size, 0) / 1000,
    );
  }
  console.table(results);
  console.log('Every field came back. At this size the times are mostly start-up: see docs/performance.md.');
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
