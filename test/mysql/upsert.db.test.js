// Indexes, and correcting rows by a unique key.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { decrypt, encrypt, query, verify } from '../../dist/index.js';
import { messageOf } from '../support/flags.js';
import { collect, database, expectFailure, file, indexesOf, ok, owner, scratch, writerFor } from '../support/index.js';

let me;
beforeAll(async () => (me = await owner()));

const STAFF = 'id,name,zip,hired,pay,rate\n1,Ann,01234,2021-03-01,100.50,0.1\n2,Bob,02345,2022-01-01,200.00,0.2\n';
const FLAGS = { fingerprint: ['name'], derive: ['bonus=pay*rate'] };

const load = (db, content, options) => encrypt(file('t.csv', content), { ...me, to: { db: db.url }, ...options });
const rowsOf = async (db) => (await collect(decrypt({ db: db.url, table: 't' }, me))).slice(1).map(String);

async function staff(options) {
  const db = await database();
  await load(db, STAFF, { ...FLAGS, unique: ['id'], ...options });
  return db;
}

describe('indexes', () => {
  test('are built on readable columns and on fingerprints, and a lookup uses them', async () => {
    const db = await staff({ unique: ['name'], index: ['zip,hired'] });
    expect(await indexesOf(db)).toEqual(['plain zip,hired', 'unique silca_fp_2']);
    let sent;
    await collect(query("SELECT pay FROM t WHERE name = 'Bob'", { ...me, db: db.url, onSql: (sql) => (sent = sql) }));
    expect(String(await db.sql(`EXPLAIN ${sent}`))).toMatch(/silca_unique_/);
  });

  test('an append adds those that are missing, once', async () => {
    const db = await staff();
    for (const id of [3, 4])
      await load(db, `${STAFF.split('\n')[0]}\n${id},Cy,03,2020-01-01,1,1\n`, {
        ...FLAGS,
        mode: 'append',
        unique: ['id'],
        index: ['zip'],
      });
    expect(await indexesOf(db)).toEqual(['plain zip', 'unique id']);
  });

  test('a column that cannot have one is refused, with a flag that works', async () => {
    const [db, long] = [await database(), `note,pay\n${'x'.repeat(900)},1\n`];
    expect(await messageOf(load(db, long, { index: ['pay'] }))).toMatch(/pay is encrypted.*\nPass --fingerprint pay/);
    expect(await messageOf(load(db, long, { unique: ['note'] }))).toMatch(/too long.*\nPass --fingerprint note/);
    await load(db, long, { index: ['note'] });
    await load(db, long, { mode: 'replace', index: ['pay'], unique: ['note'], fingerprint: ['note,pay'] });
    expect(await indexesOf(db)).toEqual(['plain silca_fp_2', 'unique silca_fp_1']);
  });

  test('a repeated key loads nothing, even through a client that carries on after errors', async () => {
    const [db, path] = [await database(), file('t.csv', 'id,n\n1,1\n1,2\n')];
    await expect(load(db, 'id,n\n1,1\n1,2\n', { unique: ['id'] })).rejects.toThrow(
      /Duplicate entry '1'.*\nNothing was loaded/,
    );
    expect(await db.tables()).toEqual([]);
    await db.client((await me.silca(['encrypt', path, '--unique', 'id'])).bytes, { args: ['--force'] });
    expect(await db.tables()).not.toContain('t');
  });
});

describe('an upsert', () => {
  const CHANGES = 'id,name,zip,hired,pay,rate\n2,Bob,99999,,250.125,0.2\n3,Cy,12345,,10,\n';
  const AFTER = [
    '1,Ann,01234,2021-03-01,100.500,0.1,10.0500',
    '2,Bob,99999,,250.125,0.2,50.0250',
    '3,Cy,12345,,10.000,,',
  ];

  test('takes its key, types, treatments and derived columns from a table that the home knows', async () => {
    const db = await staff();
    expect(await messageOf(load(db, STAFF, { ...FLAGS, mode: 'append' }))).toMatch(/Duplicate entry.*\n.*--upsert/);
    const { stderr } = await me.silca(['encrypt', file('t.csv', CHANGES), '--db', db.url, '--upsert']);
    expect(stderr).toMatch(/Replaced 1 row, and added 1\./);
    expect(await rowsOf(db)).toEqual(AFTER);
    for (const plugin of [true, false]) {
      expect((await collect(query('SELECT SUM(pay * rate) FROM t', { ...me, db: db.url, plugin })))[1]).toEqual([
        '60.0750',
      ]);
    }
    expect(await verify({ db: db.url, table: 't' }, me)).toMatchObject({ rows: 3, loadedRows: 4, derived: ['bonus'] });
  });

  test('leaves nothing readable on the word of a table that the home does not know', async () => {
    const [db, writer] = [await database(), await writerFor(me)];
    await load(db, 'id,pay\n1,5\n', { clear: ['pay'], unique: ['id'] });
    const upserting = load(db, 'id,pay\n1,6\n', { home: writer.home, mode: 'upsert' });
    await expect(upserting).rejects.toThrow(/pay \(readable number\) in the table and pay \(encrypted number\) here/);
    await load(db, 'id,pay\n1,6\n', { home: writer.home, mode: 'upsert', clear: ['pay'] });
    expect(await rowsOf(db)).toEqual(['1,6']);
  });

  test('works through a script and a folder, by a fingerprinted key, and creates a missing table', async () => {
    const [db, out] = [await database(), join(scratch(), 'out')];
    const flags = ['--upsert', '--fingerprint', 'name', '--unique', 'name'];
    await ok(db.client((await me.silca(['encrypt', file('t.csv', 'name,n\nAnn,1\nBob,2\n'), ...flags])).bytes));
    await me.silca(['encrypt', file('t.csv', 'name,n\nAnn,3\nann,4\n'), ...flags, '--out', out]);
    await ok(db.client(readFileSync(join(out, 'load.sql')), { cwd: out }));
    expect(await rowsOf(db)).toEqual(['Bob,2', 'Ann,3', 'ann,4']);
  });

  test.each([
    ['a key that the file repeats', '1,Ann,0,,1,1\n1,Al,0,,2,2', ['id'], /Duplicate entry '1'/],
    ['a clash in another unique index', '1,Bob,0,,1,1', ['id', 'name'], /Duplicate entry/],
    ['a value that is no date', '1,Ann,0,soon,1,1', ['id'], /t.csv:2: .*not a date\nWrite it as in/],
  ])('changes nothing after %s', async (_, rows, unique, message) => {
    const db = await staff({ unique });
    const before = await rowsOf(db);
    await expect(load(db, `id,name,zip,hired,pay,rate\n${rows}\n`, { mode: 'upsert', unique })).rejects.toThrow(
      message,
    );
    expect(await rowsOf(db)).toEqual(before);
  });

  test('that fails in a client that carries on deletes nothing', async () => {
    const db = await database();
    await load(db, 'id,n\n1,1\n', { unique: ['id'] });
    const { bytes } = await me.silca(['encrypt', file('t.csv', 'id,n\n1,2\n1,3\n'), '--upsert']);
    expect((await db.client(bytes, { args: ['--force'] })).stderr).toMatch(/Duplicate entry/);
    expect(await rowsOf(db)).toEqual(['1,1']);
  });

  test('needs one key', async () => {
    const db = await staff({ unique: [] });
    const args = ['encrypt', file('t.csv', CHANGES), '--db', db.url, '--upsert'];
    expectFailure(await me.attempt(args), 'database', /no unique key or more than one\nName the key with --unique/);
    await me.silca([...args, '--unique', 'id']);
    expect(await rowsOf(db)).toEqual(AFTER);
  });
});
