// Runs keygen, warm, encrypt and decrypt in each scheme, with no database, and checks what comes back.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const [bin, table] = ['../bin/run.js', 'lineitem.csv'].map((path) => fileURLToPath(new URL(path, import.meta.url)));
const COLUMNS = ['--encrypt', 'l_extendedprice', '--clear', 'l_discount,l_tax'];
const scratch = mkdtempSync(join(tmpdir(), 'silca-demo-'));

const fields = (text) => text.split(/[,\n]/).map((field) => (Number.isNaN(Number(field)) ? field : Number(field)));

function printRow(first, others) {
  console.log(`  ${first.padEnd(6)}${others.map((text) => text.padStart(10)).join('')}`);
}

function demonstrate(scheme) {
  const home = join(scratch, scheme);
  const out = join(scratch, `${scheme}-out`);
  const times = [];
  const silca = (...args) => {
    const start = performance.now();
    const output = execFileSync(process.execPath, [bin, ...args, '--home', home, '--quiet']);
    times.push(`${((performance.now() - start) / 1000).toFixed(1)} s`);
    return output.toString();
  };
  silca('keygen', '--scheme', scheme);
  silca('warm', '--for', table, ...COLUMNS);
  silca('encrypt', table, ...COLUMNS, '--out', out);
  const decrypted = silca('decrypt', out);
  if (fields(decrypted).join() !== fields(readFileSync(table, 'utf8')).join()) {
    throw new Error(`${scheme} gave back something else`);
  }
  const bytes = ['rows.tsv', 'blocks.tsv'].reduce((sum, name) => sum + statSync(join(out, name)).size, 0);
  printRow(scheme, [...times, `${(bytes / 1e6).toFixed(2)} MB`]);
}

try {
  console.log('Encrypting the prices of examples/lineitem.csv, 500 rows, in each scheme.\n');
  printRow('scheme', ['keygen', 'warm', 'encrypt', 'decrypt', 'output']);
  for (const scheme of ['packed', 'silca', 'silcaz']) demonstrate(scheme);
  console.log('\nEvery field came back. At this size the times are mostly start-up: see docs/performance.md.');
  console.log('To load a database and query it, go on to docs/tutorial.md.');
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
