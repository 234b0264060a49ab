// Compiles src/ with tsc and the kernels with AssemblyScript, into dist/.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Plugin, settings } from '@oclif/core';
import asc from 'assemblyscript/asc';
import binaryen from 'assemblyscript/binaryen';
import { bundle } from './bundle.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const kernels = {
  'kernel/ring.ts': 'dist/engine/ring.wasm',
  'kernel/text/index.ts': 'dist/table/text.wasm',
  'kernel/read/index.ts': 'dist/read/read.wasm',
};
for (const [source, target] of Object.entries(kernels)) {
  const options = ['-O3', '--runtime', 'stub', '--enable', 'simd', '--noAssert', '--use', 'abort='];
  const { error, stderr } = await asc.main([source, '--outFile', target, ...options]);
  if (error) throw new Error(stderr.toString());

  // Node 20 inlines nothing in WebAssembly, and @inline is not TypeScript that the linter can read.
  const module = binaryen.readBinary(readFileSync(target));
  module.setFeatures(
    binaryen.Features.SIMD128 |
      binaryen.Features.BulkMemory |
      binaryen.Features.BulkMemoryOpt |
      binaryen.Features.NontrappingFPToInt |
      binaryen.Features.SignExt,
  );
  binaryen.setAlwaysInlineMaxSize(300);
  binaryen.setAllowInliningFunctionsWithLoops(true);
  module.optimize();
  writeFileSync(target, module.emitBinary());
}

// tsc leaves the output of a deleted source behind, and oclif would offer it as a command.
for (const file of readdirSync('dist', { recursive: true })) {
  const stem = /^(.*?)\.(d\.c?ts|c?js)$/.exec(file)?.[1];
  if (stem && !['ts', 'cts'].some((end) => existsSync(`src/${stem}.${end}`))) rmSync(`dist/${file}`);
}
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });
await bundle();

// Without this list, oclif would load every command to run one.
const plugin = new Plugin({ root: process.cwd(), type: 'core', ignoreManifest: true, errorOnManifestCreate: true });
settings.enableAutoTranspile = false;
await plugin.load();
writeFileSync('oclif.manifest.json', JSON.stringify(plugin.manifest));
