// Compiles src/ with tsc and the kernels with AssemblyScript, into dist/, unless nothing has changed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { openStamp } from './stamp.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const stamp = openStamp('.');
if (stamp.isCurrent()) process.exit(0);

// These are slow to load, and a build that is skipped needs none of them.
const { Plugin, settings } = await import('@oclif/core');
const { bundle } = await import('./bundle.js');
const { compileKernels } = await import('./kernels.js');

// tsc leaves the output of a deleted source behind, and oclif would offer it as a command.
mkdirSync('dist', { recursive: true });
for (const file of readdirSync('dist', { recursive: true })) {
  const stem = /^(.*?)\.(d\.c?ts|c?js)$/.exec(file)?.[1];
  if (stem && !['ts', 'cts'].some((end) => existsSync(`src/${stem}.${end}`))) rmSync(`dist/${file}`);
}

const tsc = spawn(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], {
  stdio: 'inherit',
});
const [[exitCode]] = await Promise.all([once(tsc, 'exit'), compileKernels()]);
if (exitCode !== 0) process.exit(1);
await bundle();

// Without this list, oclif would load every command to run one.
const plugin = new Plugin({ root: process.cwd(), type: 'core', ignoreManifest: true, errorOnManifestCreate: true });
settings.enableAutoTranspile = false;
await plugin.load();
writeFileSync('oclif.manifest.json', JSON.stringify(plugin.manifest));

stamp.write();
