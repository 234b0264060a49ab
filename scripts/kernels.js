// Compiles the kernels with AssemblyScript.
import { readFileSync, writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';
import binaryen from 'assemblyscript/binaryen';

const KERNELS = {
  'kernel/ring.ts': 'dist/engine/ring.wasm',
  'kernel/text/index.ts': 'dist/table/text.wasm',
  'kernel/read/index.ts': 'dist/read/read.wasm',
};

async function compile(source, target) {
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

export async function compileKernels() {
  for (const [source, target] of Object.entries(KERNELS)) await compile(source, target);
}
