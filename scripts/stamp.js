// Remembers what the last build read and wrote, so that `npm ci && npm test` builds once.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const INPUTS = ['src', 'kernel', 'scripts', 'package.json', 'package-lock.json', 'tsconfig.json'];
const OUTPUTS = ['dist', 'oclif.manifest.json'];

function filesAt(path) {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path).flatMap((name) => filesAt(join(path, name)));
}

function digest(root, names) {
  const files = names.flatMap((name) => filesAt(join(root, name)));
  const hash = createHash('sha256');
  for (const file of files.sort()) {
    const bytes = readFileSync(file);
    hash.update(`${file}\0${bytes.length}\0`);
    hash.update(bytes);
  }
  return hash.digest('hex');
}

/** Reads the inputs at once, so that a file that is saved during the build is built next time. */
export function openStamp(root) {
  const path = join(root, 'node_modules/.cache/silca-build');
  const inputs = digest(root, INPUTS);
  const present = () => inputs + digest(root, OUTPUTS);
  return {
    isCurrent() {
      return existsSync(path) && readFileSync(path, 'utf8') === present();
    },
    write() {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, present());
    },
  };
}
