// Nothing is lost that the user did not name.
import { beforeAll, describe, expect, test } from 'vitest';
import { listTables, rekey, trustTable } from '../../dist/index.js';
import { database, file, ok, owner } from '../support/index.js';
import { decrypted, loadInto, scriptOf } from '../support/library.js';
import { serverVersion } from '../support/server.js';

const STAFF = 'id,mail,pay\n1,a,1.5\n2,b,2.5\n';
const CHANGES = 'id,mail,pay\n2,b,7.5\n3,c,8.5\n';
const MERGED = 'id,mail,pay\n1,a,1.5\n2,b,7.5\n3,c,8.5\n';

let me;
beforeAll(async () => {
  me = await owner();
});

async function staff(options) {
  const db = await database();
  await loadInto(db, file('t.csv', STAFF), { ...me, unique: ['id'], ...options });
  return db;
}

/** Each gives the error's text, or nothing. The client carries on after errors. */
const WAYS = {
  '--db': (db, text, options) =>
    loadInto(db, file('t.csv', text), { ...me, ...options }).then(
      () => '',
      ({ message }) => message,
    ),
  'a script': async (db, text, options) =>
    (await db.client(await scriptOf(file('t.csv', text), { ...me, ...options }), { args: ['--force'] })).stderr,
};

const CHILD =
  'CREATE TABLE child (id BIGINT, FOREIGN KEY (id) REFERENCES t (id) ON DELETE CASCADE); INSERT INTO child VALUES (2)';

describe.each(Object.entries(WAYS))('through %s', (_, load) => {
  test.each([[['id']], [['id', 'mail']]])('an upsert with the keys %j deletes no child row', async (unique) => {
    const db = await staff({ unique });
    await db.sql(CHILD);
    expect(await load(db, CHANGES, { mode: 'upsert', unique })).toBe('');
    expect([await decrypted(me, db), String(await db.sql('SELECT * FROM child'))]).toEqual([MERGED, '2']);
  });

  test('an upsert can exchange the values of a second key, and spares children that it cannot see', async () => {
    const [db, other] = [await staff({ unique: ['id', 'mail'] }), await database()];
    await other.sql(CHILD.replace('REFERENCES t', `REFERENCES ${db.name}.t`));
    const swapped = 'id,mail,pay\n1,b,3.5\n2,a,4.5\n';
    expect(await load(db, swapped, { mode: 'upsert', unique: ['id'] })).toBe('');
    expect([await decrypted(me, db), String(await other.sql('SELECT * FROM child'))]).toEqual([swapped, '2']);
  });

  test('a column that was added keeps its values, and decrypt gives them', async () => {
    const db = await staff();
    await db.sql("ALTER TABLE t ADD remark VARCHAR(9) DEFAULT 'new' AFTER id; UPDATE t SET remark = CONCAT('of ', id)");
    expect(await load(db, CHANGES, { mode: 'upsert' })).toBe('');
    expect(await load(db, 'id,mail,pay\n4,d,9.5\n', { mode: 'append' })).toBe('');
    expect(await decrypted(me, db)).toBe('id,mail,pay,remark\n1,a,1.5,of 1\n2,b,7.5,of 2\n3,c,8.5,new\n4,d,9.5,new\n');
  });

  test.each([
    [CHILD, /table child has a foreign key to this one/, 'DROP TABLE child'],
    ['CREATE TRIGGER own BEFORE INSERT ON t FOR EACH ROW SET @a = 1', /trigger own would be lost/, 'DROP TRIGGER own'],
    ['ALTER TABLE t ADD remark TEXT', /column remark was added to the table/, 'ALTER TABLE t DROP remark'],
  ])('--replace is refused after %s, and both remedies work', async (change, message, undo) => {
    const db = await staff();
    await db.sql(change);
    const before = [await decrypted(me, db), await db.tables()];
    expect(await load(db, CHANGES, { mode: 'replace' })).toMatch(message);
    expect([await decrypted(me, db), await db.tables()]).toEqual(before);
    expect(await load(db, CHANGES, { mode: 'upsert' })).toBe('');
    await db.sql(undo);
    expect(await load(db, CHANGES, { mode: 'replace' })).toBe('');
    expect(await decrypted(me, db)).toBe(CHANGES);
  });

  test('--replace takes an added column that the new file brings, and drops one that was loaded', async () => {
    const db = await staff();
    await db.sql('ALTER TABLE t ADD remark TEXT');
    expect(await load(db, 'id,Remark\n1,x\n', { mode: 'replace' })).toBe('');
    expect(await decrypted(me, db)).toBe('id,Remark\n1,x\n');
  });

  test.each(['create', 'append', 'upsert', 'replace'])('%s spares the blocks of a renamed table', async (mode) => {
    const db = await staff();
    await db.sql('RENAME TABLE t TO archive');
    const message = await load(db, CHANGES, { mode, unique: ['id'] });
    expect(message).toMatch(
      /table archive seems to be this one renamed or copied.*\s+Rename or copy those to match it/,
    );
    await db.sql('RENAME TABLE t_silca_blocks TO archive_silca_blocks, t_silca_runs TO archive_silca_runs');
    expect(await load(db, CHANGES, { mode, unique: ['id'] })).toBe('');
    await trustTable({ ...me, db: db.url, table: 'archive' });
    expect([await decrypted(me, db, 'archive'), await decrypted(me, db)]).toEqual([STAFF, CHANGES]);
  });

  test("a table of the user's that is named like a companion is left alone", async () => {
    const db = await database();
    await db.sql('CREATE TABLE t_silca_runs (run INT); INSERT INTO t_silca_runs VALUES (5)');
    for (const mode of ['create', 'append', 'replace'])
      expect(await load(db, STAFF, { mode })).toMatch(/table t_silca_runs was not made by silca/);
    expect([await db.tables(), String(await db.sql('SELECT * FROM t_silca_runs'))]).toEqual([['t_silca_runs'], '5']);
  });
});

describe('a table that needs the companions is found', () => {
  const LONG = 'a'.repeat(60);

  test.each([
    ['under a long name', () => `RENAME TABLE t TO ${LONG}`],
    ['with no comment', () => "RENAME TABLE t TO archive; ALTER TABLE archive COMMENT ''"],
    ['behind a new table of the old name', () => 'RENAME TABLE t TO archive; CREATE TABLE t LIKE archive'],
    [
      'in another database',
      (db, other) => `GRANT ALL ON ${other.name}.* TO ${db.account}; RENAME TABLE t TO ${other.name}.t`,
    ],
  ])('%s', async (_, change) => {
    const db = await staff();
    await db.sql(change(db, await database()));
    expect(await WAYS['--db'](db, CHANGES, { mode: 'replace' })).toMatch(/renamed or copied without/);
  });

  test('by rekey, and its copies of them then open it', async () => {
    const db = await staff();
    const copy = (end) =>
      db.sql(`CREATE TABLE backup${end} LIKE t${end}; INSERT INTO backup${end} SELECT * FROM t${end}`);
    await copy('');
    await expect(rekey({ ...me, db: db.url, table: 't' })).rejects.toThrow(/table backup seems to be this one/);
    for (const end of ['_silca_blocks', '_silca_runs']) await copy(end);
    await rekey({ ...me, db: db.url, table: 't' });
    await trustTable({ ...me, db: db.url, table: 'backup' });
    expect(await decrypted(me, db, 'backup')).toBe(STAFF);
  });

  test('and a whole table with a long name, or one that only shares positions, is not taken for one', async () => {
    const db = await staff();
    await loadInto(db, file('t.csv', STAFF), { ...me, table: LONG });
    await db.sql('CREATE TABLE notes (silca_row BIGINT PRIMARY KEY, id INT)');
    expect(await WAYS['--db'](db, CHANGES, { mode: 'replace' })).toBe('');
  });
});

test.each([
  ['ALTER TABLE t ADD remark TEXT', /column remark was added/],
  ['RENAME TABLE t TO archive', /table archive seems to be this one/],
])('--replace looks again before it swaps, and so sees %s', async (change, message) => {
  const db = await staff();
  const script = String(await scriptOf(file('t.csv', CHANGES), { ...me, mode: 'replace' }));
  const { stderr } = await db.client(script.replace(/^INSERT INTO/m, `${change};\n$&`));
  expect([stderr, String(await db.sql('SELECT COUNT(*) FROM t_silca_blocks WHERE col >= 0'))]).toEqual([
    expect.stringMatching(message),
    '1',
  ]);
});

test('a table that is named like the temporary one of an upsert gets its rows', async () => {
  const db = await staff({ table: 'silca_incoming' });
  await loadInto(db, file('t.csv', CHANGES), { ...me, table: 'silca_incoming', mode: 'upsert' });
  expect(await decrypted(me, db, 'silca_incoming')).toBe(MERGED);
});

test('a table from a dump made with --compatible=ansi is listed, checked and appended to', async () => {
  const [db, restored] = [await staff({ derive: ['twice=pay*2'] }), await database()];
  await ok(restored.client((await ok(db.dump('--compatible=ansi'))).bytes));
  expect(String(await restored.sql('SHOW CREATE TABLE t'))).not.toContain('COMMENT');
  expect(await listTables({ ...me, db: restored.url })).toMatchObject([{ table: 't', isOwnKey: true, rows: 2 }]);
  const append = (options) => WAYS['--db'](restored, 'id,mail,pay\n3,c,4\n', { mode: 'append', ...options });
  expect(await append({ seal: ['mail'] })).toMatch(/mail \(readable text\) in the table and mail \(sealed text\)/);
  expect(await append({ home: (await owner()).home })).toMatch(/wrong key/);
  expect(await append()).toBe('');
  expect(await decrypted(me, restored)).toBe('id,mail,pay,twice\n1,a,1.5,3.0\n2,b,2.5,5.0\n3,c,4.0,8.0\n');
});

test('types that only this server has come through --from and rekey unchanged', async () => {
  const { isMariaDb, major } = serverVersion();
  const ofMySql = major >= 9 ? { 'VECTOR(2)': "STRING_TO_VECTOR('[1.5, -2]')" } : { JSON: `'{"a": 1}'` };
  // Each text is as long as the type's binary form.
  const ofMariaDb = { INET4: "'1.2.3.4'", INET6: "'2001:db8::12:345'", UUID: "'123e4567-e89b-12d3-a456-426614174000'" };
  const [types, values] = [Object.keys, Object.values].map((part) => part(isMariaDb ? ofMariaDb : ofMySql));
  const [from, db] = [await database(), await database()];
  await from.sql(
    `CREATE TABLE t (n INT, ${types.map((type, i) => `c${i} ${type}`)}); INSERT INTO t VALUES (1, ${values})`,
  );
  const hexes = (source) => source.sql(`SELECT ${types.map((_, i) => `HEX(c${i})`)} FROM t`);
  await loadInto(db, { db: from.url, table: 't' }, me);
  await ok(db.client(await scriptOf({ db: from.url, table: 't' }, { ...me, mode: 'append' })));
  await rekey({ ...me, db: db.url, table: 't' });
  expect(await hexes(db)).toEqual([...(await hexes(from)), ...(await hexes(from))]);
});
