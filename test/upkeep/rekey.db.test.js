// rekey, and the two commands that look at what it has to work on.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { decrypt, encrypt, listTables, lockKey, query, rekey, status, verify } from '../../dist/index.js';
import { messageOf } from '../support/flags.js';
import {
  collect,
  database,
  expectFailure,
  file,
  indexesOf,
  owner,
  roundTrip,
  user,
  writerFor,
} from '../support/index.js';
import { serverVersion } from '../support/server.js';

let me;
beforeAll(async () => (me = await owner()));

const HEADER = 'id,Full name ,note,hired,pay,share_id';
const FLAGS = { fingerprint: ['Full name'], seal: ['note,hired'], derive: ['bonus=pay*share_id'] };

async function staff(who = me) {
  const db = await database();
  const load = (rows, options) =>
    encrypt(file('t.csv', `${HEADER}\n${rows}\n`), { ...who, ...FLAGS, to: { db: db.url }, ...options });
  await load('1,Ann,NA,2021-03-01,100.5,0.10\n2,Bob,,,,0.20', { unique: ['id'], index: ['Full name'] });
  await load(`3,Cy,007 x,2020-01-01,${'9'.repeat(20)}.125,1`, { mode: 'append' });
  return { db, at: { db: db.url, table: 't' } };
}

const idOf = async (who) => (await status(who)).key.id;

describe('rekey', () => {
  test('moves a table to a new key, with all that it had, and the old key then opens nothing', async () => {
    const [old, next] = [await owner(), await owner()];
    const { db, at } = await staff(old);
    const before = await collect(decrypt(at, old));
    const [hashes] = await db.sql('SELECT silca_fp_2 FROM t');
    await lockKey({ ...old, passphrase: 'old words' });
    const args = ['rekey', '--db', db.url, '--table', 't'];
    expectFailure(await next.attempt(args), 'key', /wrong key.*\nPoint --from-home/);
    const report = await next.json([
      ...args,
      '--from-home',
      old.home,
      '--from-passphrase-file',
      file('words', 'old words'),
    ]);
    expect(report).toMatchObject({ rows: 3, oldKeyId: await idOf(old), keyId: await idOf(next) });

    expect(await collect(decrypt(at, next))).toEqual(before);
    expect(await indexesOf(db)).toEqual(['plain silca_fp_2', 'unique id']);
    expect((await db.sql('SELECT silca_fp_2 FROM t'))[0]).not.toEqual(hashes);
    expect(
      (await collect(query("SELECT SUM(pay * share_id) FROM t WHERE `Full name` = 'Ann'", { ...next, ...at })))[1],
    ).toEqual(['10.05000']);
    expect([await db.tables(), await db.sql('SHOW TRIGGERS')]).toEqual([['t', 't_silca_blocks', 't_silca_runs'], []]);
    await expect(collect(decrypt(at, { ...old, passphrase: 'old words' }))).rejects.toThrow(/wrong key/);
    await encrypt(file('t.csv', `${HEADER}\n1,Al,,,1,1\n`), { ...next, mode: 'upsert', to: at });
    expect(await rekey({ ...next, ...at, fromHome: old.home })).toMatchObject({ rows: 3, oldKeyId: await idOf(next) });
  });

  test('with the same key, drops the blocks of deleted rows and keeps what was changed in SQL', async () => {
    const { db, at } = await staff();
    await db.sql(
      'DELETE FROM t WHERE id = 3; ALTER TABLE t MODIFY id DECIMAL(30, 2), MODIFY share_id DECIMAL(40, 3), ADD INDEX own (share_id, id); UPDATE t SET id = 1e25, share_id = 1000000000000000000000000.001 WHERE id = 1',
    );
    expect(await messageOf(verify(at, me))).toMatch(/bonus is not pay \* share_id in 1 row\n.*silca rekey/);
    await rekey({ ...me, ...at });
    expect(await db.sql('SELECT COUNT(DISTINCT first_row) FROM t_silca_blocks')).toEqual([['1']]);
    expect((await collect(decrypt(at, me)))[1].join()).toBe(
      `1${'0'.repeat(25)}.00,Ann,NA,2021-03-01,100.500,1${'0'.repeat(24)}.001,1005${'0'.repeat(23)}.100500`,
    );
    expect(await indexesOf(db)).toContain('plain share_id,id');
    expect(await verify(at, me)).toMatchObject({ rows: 2, loadedRows: 2 });
  });

  test('can change the scheme, and needs only the public key of the new home', async () => {
    const [db, next] = [await database(), await owner({ scheme: 'silcaz' })];
    const at = { db: db.url, table: 't' };
    await encrypt(file('t.csv', 'id,n\n1,2.5\n2,\n'), { ...me, to: at });
    await rekey({ ...(await writerFor(next)), ...at, fromHome: me.home });
    expect((await collect(decrypt(at, next))).join(' ')).toBe('id,n 1,2.5 2,');
  });

  test.each([
    ['ALTER TABLE t ADD remark TEXT', 'ALTER TABLE t DROP remark', /a column remark that Silca did not load/],
    ['CREATE TRIGGER own BEFORE INSERT ON t FOR EACH ROW SET @a = 1', 'DROP TRIGGER own', /a trigger own/],
    [
      'CREATE TABLE u (id BIGINT, FOREIGN KEY (id) REFERENCES t (id))',
      'DROP TABLE u',
      /a foreign key that points at it/,
    ],
  ])('refuses to lose what this added, until it is removed: %s', async (change, undo, message) => {
    const { db, at } = await staff();
    await db.sql(change);
    await expect(rekey({ ...me, ...at })).rejects.toThrow(message);
    await db.sql(undo);
    expect((await rekey({ ...me, ...at })).rows).toBe(3);
  });

  test('leaves a damaged table as it is, and open to writers', async () => {
    const { db, at } = await staff();
    await db.sql('UPDATE t SET pay = REVERSE(pay) WHERE id = 1');
    await expect(rekey({ ...me, ...at })).rejects.toMatchObject({ kind: 'damaged' });
    expect([(await db.tables()).length, await db.sql('SHOW TRIGGERS')]).toEqual([3, []]);
  });

  test('names the privilege that it lacks', async () => {
    const { db, at } = await staff();
    const name = `u_${db.name}@localhost`;
    await db.sql(`CREATE USER ${name}; GRANT CREATE, DROP, ALTER, INSERT, UPDATE, SELECT ON ${db.name}.* TO ${name}`);
    const limited = { ...me, ...at, db: db.urlAs(`u_${db.name}`) };
    const privilege = serverVersion().isMySql8 ? 'LOCK TABLES' : 'TRIGGER';
    await expect(rekey(limited)).rejects.toThrow(`Have ${privilege} granted`);
    await db.sql(`GRANT ${privilege} ON ${db.name}.* TO ${name}`);
    expect((await rekey(limited)).rows).toBe(3);
  });
});

describe('tables', () => {
  test('lists them with no key, and a broken one does not hide the others', async () => {
    const { db } = await staff();
    await encrypt(file('broken.csv', 'n\n1\n'), { ...me, to: { db: db.url } });
    await db.sql('DELETE FROM t WHERE id = 2; CREATE TABLE plain (n INT); DROP TABLE broken_silca_runs');
    const [broken, table, ...others] = await user().json(['tables', '--db', db.url]);
    expect([broken.problem, others]).toEqual([expect.stringMatching(/companion .* is missing/), []]);
    expect(table).toMatchObject({
      table: 't',
      keyId: await idOf(me),
      isOwnKey: false,
      rows: 2,
      loadedRows: 3,
      runs: 2,
    });
    expect(table.bytes).toBeGreaterThan(0);
    const { stdout } = await me.silca(['tables', '--db', db.url]);
    expect(stdout).toMatch(
      /this home's\)\n +rows +2, and 1 deleted or replaced\n.*\n +encrypted +pay, bonus = pay \* share_id\n/,
    );
    expect(stdout).toMatch(/fingerprinted +Full name\n +indexes +\(Full name\), unique \(id\)\n$/);
    expect(await listTables({ ...me, db: (await database()).url })).toEqual([]);
  });
});

describe('verify', () => {
  test('passes a table and a folder, and prints no value', async () => {
    const { db } = await staff();
    expect((await me.silca(['verify', '--db', db.url, '--table', 't'])).stdout).toBe('Found no damage in 3 rows.\n');
    const { out } = await roundTrip(file('t.csv', 'a,n\n1.50,2\n,3\n'), {
      ...me,
      fingerprint: ['a'],
      derive: ['b=-a*n+1'],
    });
    expect(await me.json(['verify', out])).toEqual({
      keyId: await idOf(me),
      rows: 2,
      loadedRows: 2,
      derived: ['b'],
      fingerprinted: ['a'],
    });
    writeFileSync(join(out, 'rows.tsv'), readFileSync(join(out, 'rows.tsv')).subarray(1));
    expectFailure(await me.attempt(['verify', out, '--json']), 'damaged', /rows.tsv: the file is cut short/);
  });

  test.each([
    ['UPDATE t SET silca_fp_2 = REVERSE(silca_fp_2) WHERE id < 3', /the fingerprint of Full name is wrong in 2 rows/],
    ['UPDATE t SET pay = NULL WHERE id = 1', /bonus is not pay \* share_id in 1 row/],
    ['UPDATE t SET note = REVERSE(note) WHERE id = 3', /column note/],
    ['DELETE FROM t_silca_blocks LIMIT 1', /block/],
  ])('finds %s', async (damage, message) => {
    const { db, at } = await staff();
    await db.sql(damage);
    await expect(verify(at, me)).rejects.toMatchObject({ kind: 'damaged', message: expect.stringMatching(message) });
  });
});
