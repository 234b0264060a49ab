import { readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { EXIT_CODES, csvLine, encrypt, status, warm } from '../../dist/index.js';
import { check, checkNone, script } from '../../dist/mysql/load/script.js';
import { csv } from '../../examples/tpch.js';
import {
  BIN,
  ROOT,
  database,
  expectFailure,
  file,
  ok,
  owner,
  plainRows,
  run,
  scratch,
  user,
} from '../support/index.js';
import { csvOf, decrypted, folderOf, loadInto, scriptOf } from '../support/library.js';
import { programs, serverVersion, startServer } from '../support/server.js';

let me;
beforeAll(async () => (me = await owner()));

const loadFolder = (db, cwd, client) => db.client(readFileSync(join(cwd, 'load.sql')), { ...client, cwd });

/** Each loads a file, by the command or by the library, and gives the result of the step that talks to the server. */
const DESTINATIONS = {
  script: {
    command: async (db, args) => db.client((await me.silca(['encrypt', ...args])).bytes),
    load: async (db, path, options, client) => db.client(await scriptOf(path, options), client),
  },
  folder: {
    async command(db, args) {
      const out = scratch();
      await me.silca(['encrypt', ...args, '--out', out]);
      return loadFolder(db, out);
    },
    load: async (db, path, options, client) => loadFolder(db, await folderOf(path, options), client),
  },
  database: {
    command: (db, args) => me.attempt(['encrypt', ...args, '--db', db.url]),
    load: (db, path, options) =>
      loadInto(db, path, options).then(
        () => ({ code: 0 }),
        ({ kind, message }) => ({ code: EXIT_CODES[kind], stderr: message }),
      ),
  },
};

test('the main job runs as the README has it', async () => {
  const [fresh, db] = [user(), await database()];
  const silca = `${process.execPath} ${BIN}`;
  const job = `${silca} keygen && ${silca} warm --threads 6400 && ${silca} encrypt lineitem.csv | ${programs().client} ${db.clientArgs.join(' ')}`;
  const env = { SILCA_HOME: fresh.home };
  const { stdout, stderr } = await ok(run('bash', ['-o', 'pipefail', '-c', job], { cwd: `${ROOT}examples`, env }));
  expect(stdout).toMatch(/Storage +12 bytes a value/);
  expect(stderr).toMatch(/Using \d+ threads, not 6400/);
  expect(stderr).toMatch(/Readable by the server: l_orderkey, l_partkey, l_suppkey, l_returnflag, /);
  expect(stderr).toMatch(/with 5 cached and 0 fresh masks/);
  // Not a terminal, so no spinner.
  expect(stderr).not.toContain('\x1b');
  expect(plainRows(await decrypted(fresh, db, 'lineitem'))).toEqual(plainRows(csv('lineitem', 500)));
  expect(readFileSync(`${ROOT}examples/lineitem.csv`, 'utf8')).toBe(csv('lineitem', 500));
});

describe.each(Object.entries(DESTINATIONS))('through a %s', (_, { command, load }) => {
  test('several blocks come back in order, also after deletes', async () => {
    const [db, text] = [await database(), csv('lineitem', 20_000)];
    await ok(command(db, [file('lineitem.csv', text)]));
    expect(await db.tables()).toEqual(['lineitem', 'lineitem_silca_blocks', 'lineitem_silca_runs']);
    expect(plainRows(await decrypted(me, db, 'lineitem'))).toEqual(plainRows(text));
    await db.sql('DELETE FROM lineitem WHERE l_orderkey % 3 = 0 OR l_orderkey BETWEEN 900 AND 2500');
    const isKept = (key) => Number.isNaN(key) || !(key % 3 === 0 || (key >= 900 && key <= 2500));
    expect(plainRows(await decrypted(me, db, 'lineitem'))).toEqual(
      plainRows(text).filter((row) => isKept(parseInt(row))),
    );
  });

  test.each(['silca', 'silcaz'])('%s ciphertexts come back, with their NULLs', async (scheme) => {
    const [who, db] = [await owner({ scheme }), await database()];
    const text = `id,amount\n1,0.00\n2,\n3,-9999999.99\n4,9999999.99\n${'5,1.25\n'.repeat(40)}`;
    await ok(load(db, file('t.csv', text), who));
    expect(await decrypted(who, db, 't')).toBe(text);
  });

  test('an existing table is refused, appended to or replaced', async () => {
    const db = await database();
    const [first, second] = [file('t.csv', 'id,n\n1,2.5\n'), file('t.csv', `id,n\n2,${'7'.repeat(20)}.125\n`)];
    await ok(load(db, first, me));
    const refused = await command(db, [second]);
    expect([refused.code > 0, refused.stderr]).toEqual([true, expect.stringMatching(/table t exists already/)]);
    await ok(command(db, [second, '--append']));
    expect(await decrypted(me, db, 't')).toBe(`id,n\n1,2.500\n2,${'7'.repeat(20)}.125\n`);
    await ok(command(db, [first, '--replace']));
    expect(await decrypted(me, db, 't')).toBe('id,n\n1,2.5\n');
    expect(await db.tables()).toHaveLength(3);
  });

  test('another key or schema is refused, even by a client that ignores errors', async () => {
    const db = await database();
    const path = file('t.csv', 'id,rate,n\n1,0.5,2\n');
    const clear = ['rate'];
    await ok(load(db, path, { ...me, clear }));
    await db.sql('CREATE TABLE plain (x INT)');
    const attempts = [
      [path, { ...(await owner()), clear }, /wrong key/],
      [path, { ...me, encrypt: ['rate'] }, /schema conflicts/],
      [file('t.csv', 'id,rate,n\n1,0.125,2\n'), { ...me, clear }, /more decimals/],
      [file('t.csv', 'id,rate,m\n1,0.5,2\n'), { ...me, clear }, /schema conflicts/],
      [path, { ...me, table: 'plain' }, /not made by silca/],
    ];
    for (const [input, options, message] of attempts) {
      expect((await load(db, input, { ...options, mode: 'append' }, { args: ['--force'] })).stderr).toMatch(message);
    }
    expect(await decrypted(me, db, 't')).toBe('id,rate,n\n1,0.5,2\n');
    expect(
      await db.sql('SELECT (SELECT COUNT(*) FROM t_silca_runs), (SELECT COUNT(*) FROM t_silca_blocks WHERE col >= 0)'),
    ).toEqual([['1', '1']]);
    expect(await db.tables()).toHaveLength(4);
  });

  test('text that does not fit an existing column loads nothing', async () => {
    const db = await database();
    await ok(load(db, file('t.csv', 'note,n\nshort,1\n'), me));
    const long = file('t.csv', `note,n\nfine,2\n${'x'.repeat(300)},3\n`);
    const result = await load(db, long, { ...me, mode: 'append' });
    expect(result.code).toBeGreaterThan(0);
    expect(await decrypted(me, db, 't')).toBe('note,n\nshort,1\n');
  });

  test.each([
    ['latin1', 'ANSI,NO_BACKSLASH_ESCAPES'],
    ['gbk', serverVersion().isMariaDb ? 'ORACLE,EMPTY_STRING_IS_NULL' : 'ANSI_QUOTES,PAD_CHAR_TO_FULL_LENGTH'],
  ])('text and names stay text for a %s client in %s mode', async (charset, mode) => {
    const db = await database();
    const texts = ["'); DROP TABLE t; --", 'a\\', '\\N', 'NULL', '', 'tab\tnul\0\r\n\x1a', '😀 价\\', '\\! ls', ' x '];
    const names = ['中', "a`b'c\\", 'select', 'x; -- ?', '\\q'];
    const text = [names, ...texts.map((value) => [value, value, '1', 'x', 'x'])].map((row) => csvLine(row)).join('');
    const args = [`--default-character-set=${charset}`, `--init-command=SET sql_mode='${mode}'`];
    await ok(load(db, file('t.csv', text), { ...me, table: "表`'中" }, { args }));
    expect(await decrypted(me, db, "表`'中")).toBe(text);
    expect((await db.sql("SELECT `中` FROM `表``'中` ORDER BY silca_row")).flat()).toEqual(texts);
  });

  test('a wide table with a long name loads', async () => {
    const [db, table] = [await database(), 't'.repeat(64)];
    const columns = Array.from({ length: 300 }, (_, i) => i);
    const text = `${columns.map((i) => `c${i}`)}\n${columns.map((i) => (i % 3 === 0 ? 'text' : i))}\n`;
    await ok(load(db, file('t.csv', text), { ...me, table }));
    expect(await decrypted(me, db, table)).toBe(text);
  });
});

describe('all or nothing', () => {
  test.each([[[]], [['--append']], [['--replace']]])(
    'a script %j that is cut anywhere changes all or nothing',
    async (flags) => {
      const { bytes } = await me.silca(['encrypt', file('t.csv', 'id,n\n1,2\n3,4\n'), ...flags]);
      const before = flags.length > 0 ? await scriptOf(file('t.csv', 'id,n\n9,9\n'), me) : '';
      const [none, all] = {
        '': [[], ['1', '3']],
        '--append': [['9'], ['9', '1', '3']],
        '--replace': [['9'], ['1', '3']],
      }[flags.join()];
      const ends = [...bytes.toString().matchAll(/;\n|,(?=\()/g)].map(({ index }) => index);
      const cuts = ends
        .slice(ends.findLastIndex((end) => bytes.subarray(end).includes('INSERT')) - 3)
        .flatMap((end) => [end - 4, end]);

      const db = await database();
      const visible = async () => {
        const tables = (await db.tables()).filter((name) => !/_silca_|^silca_old/.test(name));
        const rows = await Promise.all(tables.map((name) => db.sql(`SELECT id FROM ${name} ORDER BY silca_row`)));
        return rows.flat(2);
      };
      const outcomes = new Set();
      for (const length of cuts) {
        await db.sql(`DROP DATABASE ${db.name}; CREATE DATABASE ${db.name}`);
        if (before) await ok(db.client(before));
        await db.client(bytes.subarray(0, length));
        const ids = await visible();
        expect([none, all]).toContainEqual(ids);
        outcomes.add(ids.join());
        if (ids.join() === none.join()) await ok(db.client(bytes));
        expect(await visible()).toEqual(all);
      }
      expect(outcomes.size).toBe(2);
    },
  );

  test('a bad row late in a pipe fails both ends and leaves no table', async () => {
    const db = await database();
    const input = `${csv('lineitem', 40_000)}1,1,1,1,1,12..5,0,0,N,O,1996-01-01,1996-01-01,1996-01-01,NONE,AIR,x\n`;
    const piped = await me.attempt(['encrypt', '-'], { input });
    expectFailure(
      piped,
      'input',
      /stdin:40002: "12..5" in column l_extendedprice is not a number\n.*--clear l_extendedprice/,
    );
    expect((await db.client(piped.bytes)).stderr).toMatch(/the encryption failed/);
    expectFailure(await me.attempt(['encrypt', '-', '--db', db.url], { input }), 'input', /stdin:40002/);
    expect(await db.tables()).toEqual([]);
  });

  test('the same script cannot be appended twice', async () => {
    const db = await database();
    const bytes = await scriptOf(file('t.csv', 'id,n\n1,2\n'), { ...me, mode: 'append' });
    await ok(db.client(bytes));
    expect((await db.client(bytes, { args: ['--force'] })).stderr).toMatch(/loaded already/);
    expect(await decrypted(me, db, 't')).toBe('id,n\n1,2\n');
  });

  test('load.sql refuses a rows file that is cut short', async () => {
    const db = await database();
    const cwd = await folderOf(file('t.csv', 'id,n\n1,2\n3,4\n'), me);
    const rows = readFileSync(join(cwd, 'rows.tsv'));
    for (const length of [rows.indexOf('\n') + 1, rows.indexOf('\n') + 3, rows.length - 3]) {
      writeFileSync(join(cwd, 'rows.tsv'), rows.subarray(0, length));
      expect((await loadFolder(db, cwd)).stderr).toMatch(/Nothing was loaded/);
      expect(await db.tables()).not.toContain('t');
    }
  });

  test('a table that was dropped by hand can be loaded again, in any mode', async () => {
    const db = await database();
    for (const [i, mode] of [undefined, undefined, 'append', 'replace'].entries()) {
      await loadInto(db, file('t.csv', `c${i}\n${i}\n`), { ...me, mode });
      expect(await decrypted(me, db, 't')).toBe(`c${i}\n${i}\n`);
      await db.sql('DROP TABLE t');
    }
  });

  test('an output folder is not overwritten without --replace', async () => {
    const [out, path] = [scratch(), file('t.csv', 'n\n1\n')];
    writeFileSync(join(out, 'notes.txt'), 'mine');
    await encrypt(path, { ...me, to: { out } });
    expectFailure(await me.attempt(['encrypt', path, '--out', out]), 'storage', /exists already\n.*--replace/);
    await me.silca(['encrypt', file('t.csv', 'n\n2\n'), '--out', out, '--replace']);
    expect(await csvOf(out, me)).toBe('n\n2\n');
    expect(readdirSync(out)).toEqual(['blocks.tsv', 'load.sql', 'manifest.json', 'notes.txt', 'rows.tsv']);
  });
});

test('a server with local_infile off gets INSERTs', async () => {
  const server = await startServer(['--skip-networking', '--local-infile=0']);
  try {
    const [db, text] = [await database(server), csv('lineitem', 9000)];
    expect((await me.silca(['encrypt', file('lineitem.csv', text), '--db', db.url])).stderr).toMatch(
      /local_infile off/,
    );
    expect(plainRows(await decrypted(me, db, 'lineitem'))).toEqual(plainRows(text));
  } finally {
    await server.stop();
  }
});

test('an append of one row stores under 1 kB for each column, unless SEAL samples its masks', async () => {
  const [who, db, path] = [await owner(), await database(), file('t.csv', 'a,b,c\n1,2,3\n')];
  const stored = async (flags) => {
    await who.silca(['encrypt', path, '--db', db.url, '--append', ...flags]);
    const [[bytes]] = await db.sql(`
      SELECT (SELECT SUM(LENGTH(c1)) FROM t_silca_blocks WHERE first_row >> 32 = run) + LENGTH(record)
      FROM t_silca_runs ORDER BY run DESC LIMIT 1`);
    return bytes / 3;
  };
  expect(await stored([])).toBeLessThan(500);
  await warm({ ...who, values: 1 });
  expect(await stored(['--sampler', 'seal'])).toBeGreaterThan(47_000);
  expect((await status(who)).cache.masks).toBe(16);
  expect(await who.json(['warm', '--values', '1', '--sampler', 'seal'])).toMatchObject({ made: 16, masks: 16 });
  expect((await status(who)).cache.masks).toBe(32);
  for (const flags of [[], ['--no-plugin']]) {
    expect((await who.silca(['query', '--db', db.url, 'SELECT SUM(a + c) s FROM t', ...flags])).stdout).toBe('s\n8\n');
  }
});

test('a dry run tells the size and uses no mask', async () => {
  const [who, path] = [await owner(), file('lineitem.csv', csv('lineitem', 20_000))];
  await warm({ ...who, for: path });
  const { cache } = await status(who);
  const dry = await who.silca(['encrypt', path, '--dry-run']);
  expect([dry.stdout, dry.stderr]).toEqual(['', expect.stringMatching(/20,000 rows, 25 masks, about [\d.]+ MB/)]);
  expect((await status(who)).cache).toEqual(cache);
  const { plan } = await who.json(['encrypt', '-', '--dry-run'], { input: readFileSync(path) });
  expect((await who.silca(['encrypt', path])).bytes.length / plan.bytes).toBeCloseTo(1, 1);
  const out = scratch();
  const report = await who.json(['encrypt', path, '--out', out]);
  expect(
    (statSync(join(out, 'rows.tsv')).size + statSync(join(out, 'blocks.tsv')).size) / report.plan.bytes,
  ).toBeCloseTo(1, 1);
});

test('failures have one message, with the place and the remedy', async () => {
  const [db, whole] = [await database(), await owner({ scheme: 'silcaz', max: '1000' })];
  const path = file('t.csv', 'n\n1\n1000\n1000.01\n');
  await loadInto(db, path, me);
  const out = await folderOf(path, me);
  const cases = [
    [me, ['encrypt', 'missing.csv'], 'input', /^missing.csv: no such file or folder\nCheck the path.\n$/],
    [me, ['encrypt', inject('scratch')], 'input', /this is a folder/],
    [user(), ['encrypt', path], 'key', /there is no key here\n.*silca keygen/],
    [whole, ['encrypt', path], 'input', /t.csv:4: .*out of range: the key holds up to 1000.00\n.*--max/],
    [
      whole,
      ['encrypt', file('t.csv', 'n\n1.500\n1.005\n')],
      'input',
      /t.csv:3: .*3 decimals.*\n.*--decimals 3.*--round 2/,
    ],
    [
      whole,
      ['encrypt', file('t.csv', `n\n${'1\n'.repeat(80_000)}`)],
      'usage',
      /would take 10 GB.*\n.*--scheme packed.*--force/,
    ],
    [whole, ['decrypt', out], 'key', /wrong key.*\n.*--home/],
    [whole, ['decrypt', '--db', db.url, '--table', 't'], 'key', /table t: wrong key/],
    [me, ['decrypt', '--db', db.url, '--table', 'tt'], 'database', /no table named tt\nDid you mean t\?/],
    [me, ['decrypt', scratch()], 'input', /no manifest/],
    [me, ['encrypt', path, '--db', `mysql://root@localhost/x?socket=${out}/none`], 'database', /server is running/],
    [me, ['encrypt', path, '--append', '--replace'], 'usage', /cannot also be provided[^]*silca encrypt --help/],
    [me, ['keygen'], 'key', /never overwritten/],
  ];
  for (const [who, args, kind, message] of cases) {
    const result = await who.attempt(args);
    expectFailure(result, kind, message);
    expect(result.stdout).toBe('');
  }
});

test('a conflict names the column and both types, and goes once both files have the same flags', async () => {
  const db = await database();
  const [first, second] = [file('t.csv', 'id,note,n\n1,,5\n'), file('t.csv', 'id,note,n\n2,late,6\n')];
  const flags = ['--text', 'note', '--seal', 'note'];
  expect((await me.silca(['encrypt', first, '--db', db.url])).stderr).toContain(
    `is a guess. If it is for text, pass ${flags.join(' ')}`,
  );
  const conflict = /column 2 is note \(encrypted number\) in the table and note \(sealed text\) here/;
  const append = ['encrypt', second, '--db', db.url, '--append'];
  expectFailure(await me.attempt(append), 'input', /"late" in column note is not a number/);
  expectFailure(await me.attempt([...append, ...flags]), 'database', conflict);
  await me.silca(['encrypt', first, '--db', db.url, '--replace', ...flags]);
  await me.silca(append);
  expect(await decrypted(me, db)).toMatch(/2,late,6\n$/);
});

test.each([
  ['check', check('(SELECT 1 FROM nowhere)', 'a problem', 'A remedy')],
  ['checkNone', checkNone('SELECT NULL FROM nowhere', 'a problem', 'A remedy')],
])('a %s whose own query fails stops a client that carries on', async (_, failing) => {
  const passing = [...check('TRUE', 'none', 'None'), ...checkNone('SELECT NULL', 'none', 'None')];
  const statements = ['SET @silca_ok = 1', ...passing, 'SELECT @silca_ok', ...failing, 'SELECT @silca_ok'];
  const { stdout } = await (await database()).client(script(statements), { args: ['--force', '-N'] });
  expect(stdout).toBe('1\n0\n');
});
