// Usage: compile-once.js FOLDER COMPILER ARGUMENTS. It runs the compiler, unless FOLDER has what that made of the same
// sources and flags. compiler.js puts it on the path as c++, since several tests install the same plugin.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, readFileSync, readdirSync, renameSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const SOURCE = /\.(cc|cpp|hpp)$/;

const [folder, compiler, ...args] = process.argv.slice(2);
const output = args[args.indexOf('-o') + 1];

/** A source may include any file beside it. */
function contentsBeside(source) {
  const names = readdirSync(dirname(source)).filter((name) => SOURCE.test(name));
  return [basename(source), ...names.map((name) => readFileSync(join(dirname(source), name), 'utf8'))];
}

const inputs = args.filter((word) => word !== output).map((word) => (SOURCE.test(word) ? contentsBeside(word) : word));
const kept = join(folder, createHash('sha256').update(JSON.stringify(inputs)).digest('hex'));

if (existsSync(kept)) {
  copyFileSync(kept, output);
} else {
  const { status } = spawnSync(compiler, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
  const draft = `${kept}.${process.pid}`;
  copyFileSync(output, draft);
  renameSync(draft, kept);
}
