// After each fault: no mask reused, nothing partial that looks whole, no plaintext left, and the same command works.
import { closeSync, existsSync, openSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { SilcaError, decrypt, encrypt, keygen, query, status, warm } from '../../dist/index.js';
import { dice } from '../../examples/tpch.js';
import {
  BIN,
  collect,
  database,
  expectFailure,
  file,
  fuzzing,
  ok,
  owner,
  roundTrip,
  run,
  scratch,
  until,
  user,
} from '../support/index.js';
import { csvOf } from '../support/library.js';
import { maskPrints } from '../support/masks.js';
import { startServer } from '../support/server.js';

const ROWS = 200_000;
const SECRET = '7654321.09';
const random = dice(fuzzing().seed);
let table, small;
beforeAll(() => {
  table = file('t.csv', `id,note,n\n${Array.from({ length: ROWS }, (_, i) => `${i},row ${i},${SECRET}\n`).join('')}`);
  small = file('t.csv', 'id,n\n1,2.5\n2,-4.5\n');
});

const filesIn = (folder) => (existsSync(folder) ? readdirSync(folder, { recursive: true }) : []);
const leftovers = (folder) => filesIn(folder).filter((name) => name.includes('.partial'));

function expectNoPlaintext(...folders) {
  for (const path of folders.flatMap((folder) => filesIn(folder).map((name) => join(folder, name)))) {
    expect(statSync(path).isFile() && readFileSync(path).includes(SECRET), path).toBe(false);
  }
}

async function expectWhole(origin, me) {
  const lines = (await csvOf(origin, { ...me, threads: 1 })).trimEnd().split('\n');
  expect([lines.length, lines.at(-1)]).toEqual([ROWS + 1, `${ROWS - 1},row ${ROWS - 1},${SECRET}`]);
}

/** Kills the command some way into its work, which `hasBegun` shows. */
async function killed(child, hasBegun, mostMs, signal = 'SIGKILL') {
  await until(() => hasBegun() || child.exitCode !== null);
  await sleep(random.between(0, mostMs));
  child.kill(signal);
  return child.done;
}

/** Runs a script in each of the command's threads first. */
const preloading = (script) => ({ env: { NODE_OPTIONS: `--import=${pathToFileURL(file('fault.mjs', script))}` } });

describe('SIGKILL', () => {
  test('at each step of keygen leaves a home where keygen works, or a whole key', async () => {
    let interrupted = 0;
    for (let step = 1; ; step++) {
      const me = user();
      const dying = preloading(`
        import fs from 'node:fs/promises';
        import { syncBuiltinESMExports } from 'node:module';
        let steps = 0;
        for (const name of ['open', 'link', 'rename', 'rm']) {
          const real = fs[name];
          fs[name] = (...args) => (++steps === ${step} ? process.kill(process.pid, 'SIGKILL') : real(...args));
        }
        syncBuiltinESMExports();`);
      if ((await me.attempt(['keygen'], dying)).signal === null) break;
      interrupted++;
      const wasWhole = existsSync(join(me.home, 'public.key'));
      if (wasWhole) await expect(keygen(me)).rejects.toMatchObject({ kind: 'key' });
      else await keygen(me);
      expect(readdirSync(me.home)).toEqual(['fingerprint.key', 'public.key', 'secret.key', 'writer.key']);
      expect((await roundTrip(small, { ...me, fingerprint: ['id'] })).rows).toHaveLength(2);
    }
    expect(interrupted).toBeGreaterThanOrEqual(12);
  });

  test('at random points of warm leaves only sound masks, and the next run cleans up', async () => {
    const me = await owner();
    let abandoned = 0;
    for (let i = 0; i < 6; i++) {
      const child = me.launch(['warm', '--values', '90000000']);
      const isWriting = () =>
        leftovers(me.home).some((name) => name.includes(`.${child.pid}-`) && name.includes('.partial/'));
      expect((await killed(child, isWriting, 30)).signal).toBe('SIGKILL');
      abandoned += leftovers(me.home).length;
    }
    expect(abandoned).toBeGreaterThan(0);
    const { masks } = await warm({ ...me, values: 1 });
    expect(leftovers(me.home)).toEqual([]);
    // A run of one row takes a mask for each column.
    for (let left = masks; left > 0; left -= 512) {
      const wide = Array(Math.min(left, 512)).fill(1);
      const { rows, report } = await roundTrip(file('t.csv', `${wide}\n`), me);
      expect([rows[0].join(), report.cachedMasks]).toEqual([wide.join(), wide.length]);
    }
  });

  test('at random points of encrypt --out leaves a whole folder or none', async () => {
    const [me, out, temporary] = [await owner(), join(scratch(), 'out'), scratch()];
    await warm({ ...me, values: 8 * ROWS });
    const prints = [];
    for (let i = 0; i < 6; i++) {
      const child = me.launch(['encrypt', table, '--out', out, '--replace'], { env: { TMPDIR: temporary } });
      await killed(child, () => leftovers(out).some((name) => name.includes(`.${child.pid}-`)), 500);
      if (existsSync(join(out, 'manifest.json'))) await expectWhole(out, me);
      else await expect(collect(decrypt(out, me))).rejects.toThrow(/no manifest/);
      expectNoPlaintext(out, me.home, temporary);
      for (const name of leftovers(out).filter((name) => name.endsWith('blocks.tsv'))) {
        prints.push(
          ...readFileSync(join(out, name), 'latin1')
            .split('\n')
            .slice(0, -1)
            .map((line) => line.split('\t')[2]),
        );
      }
    }
    await me.silca(['encrypt', table, '--out', out, '--replace']);
    await expectWhole(out, me);
    prints.push(
      ...readFileSync(join(out, 'blocks.tsv'), 'latin1')
        .split('\n')
        .slice(0, -1)
        .map((line) => line.split('\t')[2]),
    );
    expect(new Set(prints).size).toBe(prints.length);
    expect([...leftovers(out), ...leftovers(me.home), ...filesIn(temporary)]).toEqual([]);
  });

  test.each([[[]], [['--append']]])('at random points of encrypt --db %j shows no row', async (flags) => {
    const [me, db] = [await owner(), await database()];
    const args = ['encrypt', '-', '--table', 't', '--db', db.url, ...flags];
    for (let i = 0; i < 3; i++) {
      // Its input never ends, so it cannot finish first.
      const child = me.launch(args, { input: null });
      let isFed = false;
      child.stdin.write(readFileSync(table), () => (isFed = true));
      await killed(child, () => isFed, 200);
      for (const name of await db.tables()) expect(await db.sql(`SELECT COUNT(*) FROM ${name}`)).toEqual([['0']]);
    }
    await me.silca(args, { input: readFileSync(table) });
    await expectWhole({ db: db.url, table: 't' }, me);
    expect(await db.tables()).toHaveLength(3);
  });
});

test('Ctrl-C exits with 130 and leaves nothing, even while waiting for input', async () => {
  const [me, db, out] = [await owner(), await database(), join(scratch(), 'out')];
  for (const destination of [
    ['--out', out],
    ['--db', db.url],
  ]) {
    const child = me.launch(['encrypt', '-', ...destination], { input: null });
    await new Promise((resolve) => child.stdin.write(readFileSync(table), resolve));
    child.kill('SIGINT');
    expect(await child.done).toMatchObject({ code: 130, stderr: expect.stringMatching(/Interrupted.\n$/) });
  }
  expect([existsSync(out), await db.tables()]).toEqual([false, []]);
  const warming = me.launch(['warm', '--values', '90000000']);
  expect((await killed(warming, () => leftovers(me.home).length > 0, 50, 'SIGINT')).code).toBe(130);
  await warm({ ...me, values: 1 });
  expect(leftovers(me.home)).toEqual([]);
});

describe('a full disk', () => {
  // A limit on the size of files fails writes just as a full disk does, and needs no privilege.
  const limited = (me, kilobytes, args) =>
    run('bash', [
      '-c',
      `trap '' XFSZ; ulimit -f ${kilobytes}; exec "$@"`,
      '-',
      process.execPath,
      BIN,
      ...args,
      '--home',
      me.home,
    ]);

  test('fails keygen, warm and encrypt --out cleanly', async () => {
    const [me, out] = [user(), join(scratch(), 'out')];
    for (const [kilobytes, args] of [
      [100, ['keygen']],
      [500, ['warm']],
      [1000, ['encrypt', table, '--out', out]],
    ]) {
      expectFailure(
        await limited(me, kilobytes, args),
        'storage',
        /size limit is reached\n.*run the same command again/,
      );
      expect([...leftovers(me.home).filter((name) => !name.startsWith('cache')), ...filesIn(out)]).toEqual([]);
      await me.silca(args);
    }
    expect(leftovers(me.home)).toEqual([]);
    await expectWhole(out, me);
  });

  test('on stdout fails encrypt and decrypt', async () => {
    const [me, stdout] = [await owner(), openSync('/dev/full', 'w')];
    const { out } = await roundTrip(small, me);
    for (const args of [
      ['encrypt', table],
      ['decrypt', out],
    ])
      expectFailure(await me.attempt(args, { stdout }), 'storage', /the disk is full/);
    closeSync(stdout);
  });
});

test('a closed pipe ends the command quietly with 141, and its masks stay spent', async () => {
  const [me, db] = [await owner(), await database()];
  await warm({ ...me, values: 4 * ROWS });
  const intoHead = (args, bytes) =>
    ok(
      run('bash', [
        '-c',
        `"$@" | head -c ${bytes}; echo "\${PIPESTATUS[0]}" >&2`,
        '-',
        process.execPath,
        BIN,
        ...args,
        '-q',
        '--home',
        me.home,
      ]),
    );
  const [cut, whole] = [await intoHead(['encrypt', table], 2e6), await me.silca(['encrypt', table])];
  const prints = [cut, whole].flatMap(({ stdout }) => maskPrints(stdout));
  expect([cut.stderr, new Set(prints).size]).toEqual(['141\n', prints.length]);
  await db.client(cut.bytes);
  expect(await db.tables()).not.toContain('t');
  await ok(db.client(whole.bytes));
  for (const args of [
    ['decrypt', '--table', 't'],
    ['query', 'SELECT * FROM t'],
  ]) {
    expect((await intoHead([...args, '--db', db.url], 10)).stderr).toBe('141\n');
  }
});

test.each([
  ['exits', 'process.exit(9)'],
  ['throws', "setImmediate(() => { throw new Error('boom'); })"],
])('a worker that %s fails the command, which works the next time', async (_, death) => {
  const [me, out] = [await owner(), join(scratch(), 'out')];
  const dying = preloading(`
    import { isMainThread } from 'node:worker_threads';
    import { syncBuiltinESMExports } from 'node:module';
    import zlib from 'node:zlib';
    const real = zlib.crc32;
    let calls = 0;
    if (!isMainThread) zlib.crc32 = (...args) => (++calls === 9 && ${death}, real(...args));
    syncBuiltinESMExports();`);
  for (const args of [['warm'], ['encrypt', table, '--out', out]]) {
    expect(await me.attempt(args, dying)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/a worker thread failed.*\nRun the command again/),
    });
    expect(existsSync(out)).toBe(false);
    await me.silca(args);
  }
  await expectWhole(out, me);
  expect(leftovers(me.home)).toEqual([]);
});

test('a server that dies in mid-load keeps the old table, and the same command works once it is back', async () => {
  const [me, server] = [await owner(), await startServer()];
  try {
    const db = await database(server);
    await encrypt(small, { ...me, to: { db: db.url } });
    const args = ['encrypt', '-', '--table', 't', '--db', db.url, '--replace'];
    const child = me.launch(args, { input: null });
    await new Promise((resolve) => child.stdin.write(readFileSync(table), resolve));
    await server.kill();
    child.stdin.end();
    expectFailure(await child.done, 'database', /once the server is back/);

    await server.start();
    expect(await collect(decrypt({ db: db.url, table: 't' }, me))).toHaveLength(3);
    await me.silca(args, { input: readFileSync(table) });
    await expectWhole({ db: db.url, table: 't' }, me);
    expect(await db.tables()).toHaveLength(3);
  } finally {
    await server.stop();
  }
});

describe('damage', () => {
  /** Cuts and flips a file in many ways. Each time `use` must fail clearly, or give just what it gave before. */
  async function abuse(path, use, rounds) {
    const [original, expected] = [readFileSync(path), await use()];
    let refused = 0;
    for (let i = 0; i < rounds; i++) {
      const at = random.pick([
        random.between(0, original.length - 1),
        random.between(0, Math.min(400, original.length - 1)),
      ]);
      writeFileSync(
        path,
        i % 4 === 0
          ? original.subarray(0, at)
          : Buffer.from(original).fill(original[at] ^ (1 << random.between(0, 7)), at, at + 1),
      );
      const outcome = await use().catch((error) => error);
      if (outcome instanceof SilcaError) refused++;
      else expect(outcome, `byte ${at}`).toEqual(expected);
    }
    writeFileSync(path, original);
    expect(refused).toBeGreaterThan(rounds * 0.9);
  }

  test.each(['secret.key', 'public.key', 'fingerprint.key', 'writer.key', 'cache/radices.json'])(
    'to %s is a clear error',
    async (name) => {
      const me = await owner();
      await warm({ ...me, values: 1 });
      await abuse(join(me.home, name), () => status(me), 60);
    },
  );

  test.each(['manifest.json', 'rows.tsv', 'blocks.tsv'])('to %s is a clear error', async (name) => {
    const me = await owner();
    const { out } = await roundTrip(small, me);
    await abuse(join(out, name), () => collect(decrypt(out, me)), 60);
  });

  test('to a cache segment is a clear error, once', async () => {
    const me = await owner();
    const wide = file('t.csv', `${Array(16).fill(5)}\n`);
    for (let i = 0; i < 8; i++) {
      await warm({ ...me, values: 1 });
      const path = join(
        me.home,
        filesIn(me.home).find((name) => name.endsWith('.masks')),
      );
      const bytes = readFileSync(path);
      const at = random.between(0, i < 4 ? 70 : bytes.length - 1);
      writeFileSync(path, i % 4 === 0 ? bytes.subarray(0, at) : bytes.fill(bytes[at] ^ 4, at, at + 1));
      await expect(roundTrip(wide, me)).rejects.toThrow(/segment of the cache is damaged/);
    }
    expect((await roundTrip(wide, me)).rows).toEqual([Array(16).fill('5')]);
  });

  const flip = (column, at) => `${column} = INSERT(${column}, ${at}, 1, CHAR(ASCII(SUBSTRING(${column}, ${at})) ^ 4))`;
  test.each([
    ...[1, 6, 12].map((at) => ['packed', `UPDATE t SET ${flip('n', at)} WHERE id = 2`]),
    ['packed', 'UPDATE t SET n = LEFT(n, 11) WHERE id = 2'],
    ['packed', 'UPDATE t SET n = REPEAT(CHAR(0), 12)'],
    ['packed', 'UPDATE t SET silca_row = silca_row + 7 WHERE id = 2'],
    ...[1, 32, 40].map((at) => ['packed', `UPDATE t_silca_blocks SET ${flip('c1', at)} WHERE col >= 0`]),
    ...[9, 30_000, 47_112].map((at) => [
      'packed',
      `UPDATE t_silca_blocks SET ${flip('c1', at)} WHERE col >= 0`,
      'seal',
    ]),
    ['packed', 'DELETE FROM t_silca_blocks'],
    ['packed', 'DROP TABLE t_silca_blocks'],
    ['packed', `UPDATE t_silca_runs SET ${flip('record', 300)}`],
    ['packed', 'DELETE FROM t_silca_runs'],
    ['packed', 'DROP TABLE t_silca_runs'],
    ...['silca', 'silcaz'].flatMap((scheme) =>
      [1, 500, 70_002, 131_193].map((at) => [scheme, `UPDATE t SET ${flip('n', at)} WHERE id = 2`]),
    ),
  ])('in a %s database is a clear error: %s', async (scheme, damage, sampler = 'auto') => {
    const [me, db] = [await owner({ scheme }), await database()];
    await encrypt(small, { ...me, sampler, threads: 1, to: { db: db.url } });
    await db.sql(damage);
    const sum = (plugin) => query('SELECT SUM(n) FROM t', { ...me, db: db.url, plugin });
    for (const reading of [decrypt({ db: db.url, table: 't' }, me), sum(true), sum(false)]) {
      await expect(collect(reading)).rejects.toBeInstanceOf(SilcaError);
    }
  });
});
