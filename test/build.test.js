import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openStamp } from '../scripts/stamp.js';
import { scratch } from './support/index.js';

function project() {
  const root = scratch();
  for (const folder of ['src/base', 'kernel', 'dist']) mkdirSync(`${root}/${folder}`, { recursive: true });
  for (const file of ['src/base/a.ts', 'kernel/b.ts', 'dist/a.js']) writeFileSync(`${root}/${file}`, '1');
  return root;
}

test.each([
  ['a source is edited', (root) => writeFileSync(`${root}/src/base/a.ts`, '2')],
  ['a source is renamed', (root) => renameSync(`${root}/src/base/a.ts`, `${root}/src/base/c.ts`)],
  ['a kernel is added', (root) => writeFileSync(`${root}/kernel/c.ts`, '')],
  ['the dependencies change', (root) => writeFileSync(`${root}/package-lock.json`, '{}')],
  ['an output is edited', (root) => writeFileSync(`${root}/dist/a.js`, '2')],
  ['the outputs are deleted', (root) => rmSync(`${root}/dist`, { recursive: true })],
])('a build is current until %s', (_, change) => {
  const root = project();
  expect(openStamp(root).isCurrent()).toBe(false);
  openStamp(root).write();
  expect(openStamp(root).isCurrent()).toBe(true);
  change(root);
  expect(openStamp(root).isCurrent()).toBe(false);
});

test('a source that is saved during a build is built next time', () => {
  const root = project();
  const stamp = openStamp(root);
  writeFileSync(`${root}/src/base/a.ts`, '2');
  stamp.write();
  expect(openStamp(root).isCurrent()).toBe(false);
});
