import {
  copyFileSync,
  cpSync,
  linkSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Cache } from '../../dist/cache/cache.js';
import { readMask } from '../../dist/cache/segment.js';
import { MaskSupply } from '../../dist/cache/supply.js';
import { keygen, status, warm } from '../../dist/index.js';
import { Home } from '../../dist/keys/home.js';
import { dice } from '../../examples/tpch.js';
import { scriptOf } from '../support/library.js';
import { maskPrints, segmentsOf } from '../support/masks.js';
import { expectFailure, file, owner, scratch, until, user } from '../support/index.js';

const masks = async (who) => (await status(who)).cache.masks;
const segments = ({ home }) => readdirSync(join(home, 'cache')).filter((name) => name.endsWith('.masks'));

test('the key and the cache are private, and the cache is tagged', async () => {
  const me = user();
  await keygen(me);
  await me.silca(['warm', '--values', '1']);
  const mode = (...path) => statSync(join(me.home, ...path)).mode & 0o777;
  expect([mode(), mode('cache'), mode('secret.key')]).toEqual([0o700, 0o700, 0o600]);
  expect(readdirSync(join(me.home, 'cache')).map((name) => mode('cache', name))).toEqual([0o600, 0o600, 0o600]);
  expect(readFileSync(join(me.home, 'cache/CACHEDIR.TAG'), 'utf8')).toMatch(
    /^Signature: 8a477f597d28d172789f06886806bc55/,
  );
});

test('warm tops up to the size asked for, and encrypt says when it runs dry', async () => {
  const me = await owner();
  const path = file('t.csv', `a,b\n${'1,2\n'.repeat(4096 * 9)}`);
  expect(await me.json(['warm', '--values', '5000'])).toMatchObject({ made: 16, values: 16 * 4096 });
  expect((await me.silca(['encrypt', path])).stderr).toMatch(/ran dry after 16 masks[^]*16 cached and 2 fresh/);
  expect((await me.silca(['encrypt', path])).stderr).toMatch(/cache is cold/);
  expect(await me.json(['warm', '--for', path])).toMatchObject({ made: 32 });
  expect(await me.json(['warm', '--for', path])).toMatchObject({ made: 0 });
  expect((await me.silca(['status'])).stdout).toMatch(/Scheme +packed[^]*Cache +131,072 values/);
  expectFailure(
    await me.attempt(['warm', '--values', '900000000000000']),
    'storage',
    /need .* and the disk has .* free/,
  );
});

test('warm --watch replaces what is used, and stops cleanly', async () => {
  const me = await owner();
  const watcher = me.launch(['warm', '--watch', '--values', '1']);
  await until(async () => (await masks(me)) === 16);
  const [first] = segments(me);
  await scriptOf(file('t.csv', 'n\n1\n'), me);
  await until(async () => (await masks(me)) === 16);
  expect(segments(me)).not.toContain(first);
  watcher.kill('SIGINT');
  expect((await watcher.done).code).toBe(0);
});

test('the salt draws on every radix buffer, in no fixed order, and a dry buffer is refilled for its radix', async () => {
  const me = await owner({ scheme: 'silcaz' });
  await warm({ ...me, values: 74 });
  const home = new Home(me);
  const cache = new Cache(home.paths.cache, await home.publicKey());
  const radices = await cache.radices();
  const supply = new MaskSupply(cache, radices);
  const drawn = (await supply.take(80)).map((ticket) => ticket.radix ?? readMask(ticket, Buffer.alloc(131185)));
  supply.close();
  const [first, second] = [drawn.slice(0, 37), drawn.slice(37, 74)];
  expect([first.toSorted(), second.toSorted()]).toEqual([radices.toSorted(), radices.toSorted()]);
  expect(first).not.toEqual(second);
  expect(radices).toEqual(expect.arrayContaining(drawn.slice(74)));
  expect([supply.cached, supply.fresh, await masks(me)]).toEqual([74, 6, 0]);
});

describe('a cache that may have a twin', () => {
  test('is refused when copied, until it is adopted', async () => {
    const [me, copy, path] = [await owner(), user(), file('t.csv', 'n\n1\n')];
    await warm({ ...me, values: 1 });
    cpSync(me.home, copy.home, { recursive: true, preserveTimestamps: true });
    for (const args of [['encrypt', path], ['warm']])
      expectFailure(await copy.attempt(args), 'storage', /copied or restored[^]*cache adopt/);
    expect((await copy.silca(['status'])).stdout).toMatch(/16 more were copied/);
    expect(await copy.json(['cache', 'adopt'])).toEqual({ adopted: 16 });
    expect((await copy.silca(['encrypt', path])).stderr).toMatch(/1 cached and 0 fresh/);
  });

  test('is refused when a used segment is restored into it, and can be cleared', async () => {
    const [me, path] = [await owner(), file('t.csv', 'n\n1\n')];
    await warm({ ...me, values: 1 });
    const [segment, backup] = [join(me.home, 'cache', segments(me)[0]), join(scratch(), 'backup')];
    copyFileSync(segment, backup);
    await scriptOf(path, me);
    copyFileSync(backup, segment);
    expectFailure(await me.attempt(['encrypt', path]), 'storage', /copied or restored/);
    await me.silca(['cache', 'clear']);
    expect((await me.silca(['encrypt', path])).stderr).toMatch(/0 cached and 1 fresh/);
  });

  test('is not used while a hard link could bring it back', async () => {
    const me = await owner();
    await warm({ ...me, values: 1 });
    linkSync(join(me.home, 'cache', segments(me)[0]), join(scratch(), 'backup'));
    expectFailure(await me.attempt(['encrypt', file('t.csv', 'n\n1\n')]), 'storage', /hard link/);
  });

  test("is cleared without harm to other people's files", async () => {
    const me = user();
    mkdirSync(join(me.home, 'cache'), { recursive: true });
    writeFileSync(join(me.home, 'cache/mine.txt'), 'mine');
    await keygen(me);
    await warm({ ...me, values: 1 });
    await me.silca(['cache', 'clear']);
    expect(readdirSync(join(me.home, 'cache'))).toEqual(['CACHEDIR.TAG', 'mine.txt']);
  });

  test.each([
    ['all', (other) => other],
    ['all but the header', (other, own) => Buffer.concat([own.subarray(0, 56), other.subarray(56)])],
  ])("gives no mask from a segment that has %s of another's bytes", async (_, mix) => {
    const [me, path] = [await owner(), file('t.csv', 'n\n1\n')];
    await warm({ ...me, values: 32 * 4096 });
    const [first, second] = segmentsOf(me);
    writeFileSync(second, mix(readFileSync(first), readFileSync(second)));
    const results = [await me.attempt(['encrypt', path]), await me.attempt(['encrypt', path])];
    const [used, refused] = results.toSorted((a, b) => a.code - b.code);
    expectFailure(refused, 'damaged', /has another's contents.*\nRun the same command again/);
    expect([used.code, maskPrints(refused.stdout)]).toEqual([0, []]);
    await me.silca(['encrypt', path]);
  });

  test('keeps one of two copies of a segment', async () => {
    const me = await owner();
    await warm({ ...me, values: 1 });
    const [name] = segments(me);
    copyFileSync(join(me.home, 'cache', name), join(me.home, 'cache', name.replace(/\.\d+-/, '.1-')));
    await me.silca(['cache', 'adopt']);
    expect(segments(me)).toEqual([name]);
  });
});

test.each([
  ['packed', 4096 * 40, 1200],
  ['silcaz', 60, 450],
])('no %s mask is used twice by concurrent processes, some of them killed', async (scheme, rows, cached) => {
  const me = await owner({ scheme });
  await warm({ ...me, values: cached * (scheme === 'packed' ? 4096 : 1) });
  // Writers need no secret.
  rmSync(join(me.home, 'secret.key'));
  const path = file(
    't.csv',
    `${scheme === 'packed' ? 'a,b,c,d' : 'a'}\n${`${scheme === 'packed' ? '7,7,7,7' : 7}\n`.repeat(rows)}`,
  );
  const { between } = dice();

  const results = [];
  for (let round = 0; round < 3; round++) {
    const children = [0, 1, 2, 3].map(() => me.launch(['encrypt', path]));
    for (const child of children.slice(2)) {
      let patience = between(300_000, 3_000_000);
      child.stdout.on('data', (piece) => (patience -= piece.length) < 0 && child.kill('SIGKILL'));
    }
    results.push(...(await Promise.all(children.map((child) => child.done))));
  }
  expect(results.map(({ code, signal }) => code ?? signal)).toEqual(Array(3).fill([0, 0, 'SIGKILL', 'SIGKILL']).flat());
  const prints = results.flatMap(({ stdout }) => maskPrints(stdout));
  expect(prints.length).toBeGreaterThan(6 * (scheme === 'packed' ? 160 : rows));
  expect(new Set(prints).size).toBe(prints.length);
  expect(results[0].stderr).toMatch(/ 0 fresh/);
});
