// Puts compile-once.js before the real c++ on the path.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { shellWord } from '../../dist/base/wording.js';
import { ROOT } from './process.js';

export default function setup() {
  const folder = mkdtempSync(join(tmpdir(), 'silca-compiler-'));
  const compiler = execFileSync('sh', ['-c', 'command -v c++'], { encoding: 'utf8' }).trim();
  const command = [process.execPath, `${ROOT}test/support/compile-once.js`, folder, compiler].map(shellWord);
  writeFileSync(join(folder, 'c++'), `#!/bin/sh\nexec ${command.join(' ')} "$@"\n`, { mode: 0o755 });
  process.env.PATH = `${folder}:${process.env.PATH}`;
  return () => rmSync(folder, { recursive: true, force: true });
}
