// Unfinished work whose owner cannot be asked. test/containers has the cases in which it can.
import { mkdirSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { Draft, sweep } from '../../dist/durable/draft.js';
import { expectFailure, file, owner, scratch, user } from '../support/index.js';

test('a draft with no beacon is kept while its owner touches it', async () => {
  const folder = scratch();
  const draft = await Draft.begin(folder);
  mkdirSync(draft.path);
  rmSync(`${draft.path}.sock`);
  expect(await sweep(folder, { isThorough: true })).toEqual([draft.name]);
  await draft.end();
  expect(readdirSync(folder)).toEqual([]);
});

test('a beacon works in a folder whose path is too long for a socket', async () => {
  const folder = join(scratch(), 'long'.repeat(50));
  mkdirSync(folder);
  const draft = await Draft.begin(folder);
  expect([await sweep(folder), readdirSync(folder)]).toEqual([[draft.name], [`${draft.name}.sock`]]);
  await draft.end();
});

test('a silent draft from another machine, or from release 1.0, goes when it is stale or has been watched', async () => {
  const folder = scratch();
  const [stale, ...recent] = ['.1-aa-00.partial', '.1-0123456789ab.partial', '.1-aa-01.partial'];
  for (const name of [stale, ...recent]) writeFileSync(join(folder, name), '');
  utimesSync(join(folder, stale), 0, 0);
  expect(await sweep(folder)).toEqual(recent);
  expect(readdirSync(folder)).toEqual(recent);
  await (await owner()).silca(['encrypt', file('t.csv', 'n\n1\n'), '--out', folder]);
  expect(readdirSync(folder)).toEqual(['blocks.tsv', 'load.sql', 'manifest.json', 'rows.tsv']);
});

test('on Windows, whatever has to sync a folder says to use WSL, and uses no mask', async () => {
  const me = await owner();
  await me.silca(['warm', '--values', '1']);
  const pretence = file('windows.mjs', "Object.defineProperty(process, 'platform', { value: 'win32' });");
  const env = { NODE_OPTIONS: `--import=${pathToFileURL(pretence)}`, SHELL: '/bin/sh' };
  const path = file('t.csv', 'n\n1\n');
  expectFailure(await user().attempt(['keygen'], { env }), 'storage', /on Windows.*\nRun it under WSL/);
  for (const args of [['warm'], ['encrypt', path], ['encrypt', path, '--out', scratch()]]) {
    expectFailure(await me.attempt(args, { env }), 'storage', /WSL/);
  }
  expect((await me.json(['status'])).cache.masks).toBe(16);
});
