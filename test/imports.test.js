// The linter keeps the folders in layers. This keeps the files within them from running in circles.
import { readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/process.js';

function importsOf(file) {
  const paths = readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(/ from '(\.[^']+)\.js';/g);
  return [...paths].map(([, path]) => join(dirname(file), `${path}.ts`));
}

/** What is left once every file that imports none of the others has been taken away, again and again. */
function tangled(imports) {
  const left = new Map([...imports].filter(([, others]) => others.some((other) => imports.has(other))));
  return left.size === imports.size ? [...left.keys()] : tangled(left);
}

test('no file of the source imports itself, by any route', () => {
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) => file.endsWith('.ts'));
  const imports = new Map(files.map((file) => [file, importsOf(file)]));
  expect(tangled(imports)).toEqual([]);
  imports.get('base/errors.ts').push('index.ts');
  expect(tangled(imports)).toContain('base/errors.ts');
});
