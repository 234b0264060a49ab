// A column that was protected stays so until the user says otherwise by name.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { listTables, query, trustTable } from '../../dist/index.js';
import { KnownTables } from '../../dist/mysql/trust/known-tables.js';
import { collect, database, file, indexesOf, ok, owner, writerFor } from '../support/index.js';
import { decrypted, loadInto, scriptOf } from '../support/library.js';

const HEADER = 'id,ssn,diag,age,pay\n';
const FIRST = `${HEADER}1,K-1,flu,30,1.25\n`;
const NEXT = `${HEADER}2,0002,17,40,2.26\n`;
const FLAGS = { fingerprint: ['ssn'], seal: ['diag'], clear: ['age'], derive: ['twice=pay*2'], round: 1 };
const TREATMENTS = 'id clear,ssn fingerprint,diag seal,age clear,pay encrypt,twice encrypt';

const WAYS = {
  '--db': (db, text, options) => loadInto(db, file('t.csv', text), options),
  'a script': async (db, text, options) => ok(db.client(await scriptOf(file('t.csv', text), options))),
};

async function treatments(db) {
  const [[record]] = await db.sql('SELECT record FROM t_silca_runs ORDER BY run DESC LIMIT 1');
  return String(JSON.parse(record).columns.map(({ name, treatment }) => `${name} ${treatment}`));
}

const look = (who, db) => collect(query('SELECT COUNT(*) FROM t', { ...who, db: db.url }));
const RENAME_ALL = ['', '_silca_blocks', '_silca_runs'].map((end) => `RENAME TABLE t${end} TO old${end}`).join(';');

describe.each([
  ['--db', '--db'],
  ['a script', 'a script'],
  ['--db', 'a script'],
  ['a script', '--db'],
])('a table that came through %s, and with no flags through %s,', (firstWay, nextWay) => {
  async function loaded() {
    const [me, db] = [await owner(), await database()];
    await WAYS[firstWay](db, FIRST, { ...me, ...FLAGS, unique: ['id'] });
    return { me, db, load: (text, options) => WAYS[nextWay](db, text, { ...me, ...options }) };
  }

  test.each(['append', 'upsert', 'replace'])('keeps its treatments in %s', async (mode) => {
    const { me, db, load } = await loaded();
    await load(NEXT, { mode });
    expect([await treatments(db), await decrypted(me, db)]).toEqual([
      TREATMENTS,
      expect.stringMatching(/2,0002,17,40,2.3,4.6\n$/),
    ]);
    await load(NEXT.replace('\n2', '\n3'), { mode });
    expect(await treatments(db)).toBe(TREATMENTS);
  });

  test.each(['append', 'upsert', 'replace'])('keeps them in %s after it was renamed', async (mode) => {
    const { me, db, load } = await loaded();
    await db.sql(RENAME_ALL);
    await load(NEXT, { mode, unique: ['id'] });
    expect(await treatments(db)).toBe(TREATMENTS);
    await look(me, db);
  });

  test('gives up only the protection that is named, and keeps to that', async () => {
    const { me, db, load } = await loaded();
    await load(FIRST, { mode: 'replace', encrypt: ['age'], clear: ['diag'] });
    const changed = TREATMENTS.replace('diag seal,age clear', 'diag clear,age encrypt');
    expect(await treatments(db)).toBe(changed);
    await load(FIRST.replace('\n1', '\n2'), { mode: 'append' });
    expect(await treatments(db)).toBe(changed);
    await look(me, db);
  });
});

describe('--db', () => {
  async function loaded(text = FIRST, flags = FLAGS) {
    const [me, db] = [await owner(), await database()];
    await loadInto(db, file('t.csv', text), { ...me, ...flags });
    return { me, db, load: (next, options) => loadInto(db, file('t.csv', next), { ...me, ...options }) };
  }

  test('a table that was dropped is protected as before when it is created again', async () => {
    const { db, load } = await loaded();
    await db.sql('DROP TABLE t');
    await load(FIRST);
    expect(await treatments(db)).toBe('id clear,ssn fingerprint,diag seal,age encrypt,pay encrypt');
  });

  test('--replace keeps the indexes that it can, unless others are named', async () => {
    const { db, load } = await loaded(FIRST, { ...FLAGS, unique: ['ssn'], index: ['age', 'id'] });
    await load('id,ssn\n1,x\n', { mode: 'replace' });
    expect(await indexesOf(db)).toEqual(['plain id', 'unique silca_fp_2']);
    await load('id,ssn\n1,x\n', { mode: 'replace', unique: ['id'] });
    expect(await indexesOf(db)).toEqual(['unique id']);
  });

  test('--replace seals what is no longer a number, and encrypts what has become one', async () => {
    const { db, load } = await loaded('a,b\n1,x\n', {});
    await load('a,b\nx,1\n', { mode: 'replace' });
    expect(await treatments(db)).toBe('a seal,b encrypt');
  });

  test('a server that shows a less protected table is sent nothing readable', async () => {
    const { db, load } = await loaded();
    await db.sql('DROP TABLE t');
    await loadInto(db, file('t.csv', FIRST), { ...(await writerFor(await owner())), clear: ['age,pay'] });
    await expect(load(NEXT, { mode: 'append' })).rejects.toThrow(/wrong key/);
    await load(NEXT, { mode: 'replace' });
    expect(await treatments(db)).toMatch(/^id clear,ssn fingerprint,diag seal,age clear,pay encrypt/);
  });

  test('a home that does not know the table follows it toward protection, and the rest once it trusts it', async () => {
    const { me, db, load } = await loaded(FIRST, { seal: ['diag,ssn'], derive: ['twice=pay*2'] });
    await load(NEXT, { ...(await writerFor(me)), mode: 'append' });
    expect(await treatments(db)).toBe('id clear,ssn seal,diag seal,age encrypt,pay encrypt,twice encrypt');

    await load(FIRST, { mode: 'replace', clear: ['age'] });
    const writer = await writerFor(me);
    await expect(load(NEXT, { ...writer, mode: 'append' })).rejects.toThrow(
      /age \(readable number\) in the table.*\n.*silca trust/,
    );
    await trustTable({ ...writer, db: db.url, table: 't' });
    await load(NEXT, { ...writer, mode: 'append' });
    expect(await treatments(db)).toMatch(/age clear/);
  });
});

test.each([
  ['after silca trust', {}, 'seal'],
  ['with --seal', { seal: ['Note'] }, 'seal'],
  ['with --clear', { clear: ['Note'] }, 'clear'],
])('a script from a home that does not know the table replaces it only %s', async (_, flags, treatment) => {
  const [first, db, path] = [await owner(), await database(), file('t.csv', 'id,Note,town\n1,secret,Oslo\n')];
  await loadInto(db, path, { ...first, seal: ['Note'] });
  const me = await writerFor(first);
  const replace = async (options) =>
    db.client(await scriptOf(path, { ...me, mode: 'replace', ...options }), { args: ['--force'] });
  const treatments = async () => (await listTables({ ...me, db: db.url }))[0].columns.map((column) => column.treatment);

  expect((await replace()).stderr).toMatch(/column Note is protected and would become readable\. Run .* --clear\./);
  expect(await treatments()).toEqual(['clear', 'seal', 'clear']);
  if (Object.keys(flags).length === 0) await trustTable({ ...me, db: db.url, table: 't' });
  expect((await replace(flags)).stderr).toBe('');
  expect(await treatments()).toEqual(['clear', treatment, 'clear']);
});

test('a script that creates a table of a known name warns of what is now readable', async () => {
  const [me, path] = [await owner(), file('t.csv', FIRST)];
  await me.silca(['encrypt', path, '--seal', 'diag']);
  const { stderr } = await me.silca(['encrypt', path, '--quiet', '--clear', 'ssn', '--dry-run']);
  expect(stderr).toMatch(/^Warning: diag stays readable, and is sealed in another table of this name.*--seal diag/);
  expect((await me.silca(['encrypt', path, '--quiet', '--clear', 'ssn,diag'])).stderr).toBe('');
});

test('a script that was refused for want of --replace does not make the home forget', async () => {
  const [me, db] = [await owner(), await database()];
  await WAYS['a script'](db, FIRST, { ...me, ...FLAGS });
  await expect(WAYS['a script'](db, FIRST, me)).rejects.toThrow(/Pass --append or --replace/);
  await WAYS['a script'](db, FIRST, { ...me, mode: 'replace' });
  expect(await treatments(db)).toMatch(/ssn fingerprint,diag seal/);
});

test('of two tables with one name, a script appends as to the later, with a warning, and replaces as the stronger', async () => {
  const [me, sealed, open] = [await owner(), await database(), await database()];
  await WAYS['--db'](sealed, FIRST, { ...me, seal: ['diag'] });
  await WAYS['--db'](open, FIRST, me);
  const { bytes, stderr } = await me.silca(['encrypt', file('t.csv', FIRST), '--append']);
  expect(stderr).toMatch(/Warning: diag stays readable, and is sealed in another table/);
  await ok(open.client(bytes));
  expect((await sealed.client(bytes)).stderr).toMatch(/schema conflicts/);
  await WAYS['a script'](sealed, FIRST, { ...me, mode: 'replace' });
  expect(await treatments(sealed)).toMatch(/diag seal/);
});

test('a table that a script has replaced is followed through --db', async () => {
  const [me, db] = [await owner(), await database()];
  await WAYS['--db'](db, FIRST, { ...me, ...FLAGS });
  await WAYS['a script'](db, FIRST, { ...me, mode: 'replace', clear: ['diag'] });
  await WAYS['--db'](db, NEXT, { ...me, mode: 'append' });
  expect(await treatments(db)).toBe(TREATMENTS.replace('diag seal', 'diag clear'));
});

test('a home of an earlier release, which knows only the protected columns, is followed too', async () => {
  const [me, db] = [await owner(), await database()];
  await WAYS['--db'](db, FIRST, { ...me, ...FLAGS });
  const { protected: columns } = await trustTable({ ...me, db: db.url, table: 't' });
  const place = { server: db.socket, database: db.name, table: 't' };
  await new KnownTables(join(me.home, 'known-tables')).accept(place, { protection: columns });
  await WAYS['--db'](db, NEXT, { ...me, mode: 'append' });
  expect(await treatments(db)).toBe(TREATMENTS);
});
