// Signing in place, and what an honest owner does to a table that is signed.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { exportKey, importKey, listTables, lockKey, rekey, signTable, status, verify } from '../../dist/index.js';
import { database, expectFailure, file, ok, owner } from '../support/index.js';
import { FLAGS, correction, edited, staff, unsignedWriter } from '../support/liar.js';
import { csvOf, decrypted, folderOf, loadInto, scriptOf } from '../support/library.js';

let me;
beforeAll(async () => (me = await owner()));

const unsignedIn = async (db) => (await listTables({ ...me, db: db.url })).map(({ unsignedRuns }) => unsignedRuns);
const STAFF = readFileSync(staff(), 'utf8');

test('silca sign shows a table, signs it on request, and then holds the server to it', async () => {
  const [db, writer] = [await database(), await unsignedWriter(me)];
  const rows = Array.from({ length: 5000 }, (_, i) => `${i},${i},-${i}\n`).join('');
  await loadInto(db, file('t.csv', `id,a,b\n${rows}`), writer);
  await decrypted(me, db);
  await loadInto(db, file('t.csv', 'id,a,b\n5000,1,2\n'), { ...writer, mode: 'append' });
  const { stdout: dump } = await ok(db.dump('--hex-blob'));
  expect((await me.silca(['tables', '--db', db.url])).stdout).toMatch(/not signed +2 of 2 loads/);

  const command = ['sign', '--db', db.url, '--table', 't'];
  const shown = await me.attempt(command);
  expectFailure(shown, 'usage', /table t was not signed\n.*--yes/);
  expect(shown.stderr).toMatch(/encrypted +a, b\n.*\n +load 1 +5,000 rows\n +load 2 +1 row, added since/);
  expect(await unsignedIn(db)).toEqual([2]);
  expect((await me.silca([...command, '--yes'])).stdout).toBe('Signed 2 loads of t.\n');
  expect((await me.silca(command)).stdout).toBe('Table t is signed already.\n');
  expect(await decrypted(me, db)).toBe(`id,a,b\n${rows.replace('-0', '0')}5000,1,2\n`);
  await loadInto(db, file('t.csv', 'id,a,b\n5001,1,2\n'), { ...writer, mode: 'append' });

  await db.sql(
    'UPDATE t_silca_blocks SET col = col + 2 WHERE col = 1; UPDATE t_silca_blocks SET col = 1 WHERE col = 2; UPDATE t_silca_blocks SET col = 2 WHERE col = 3',
  );
  await expect(decrypted(me, db)).rejects.toThrow(/column a, block at \d+: the block or its tag has been changed/);
  await ok(db.client(dump));
  await expect(decrypted(me, db)).rejects.toThrow(/it was signed, and is not now\n.*silca trust/);
  await me.silca(['trust', '--db', db.url, '--table', 't']);
  expect(await verify({ db: db.url, table: 't' }, me)).toMatchObject({ rows: 5001 });
});

test('a table that is renamed is accepted on purpose, and can be signed under its new name', async () => {
  const db = await database();
  await loadInto(db, staff(), { ...me, ...FLAGS });
  await db.sql(`RENAME TABLE ${['', '_silca_blocks', '_silca_runs'].map((part) => `staff${part} TO crew${part}`)}`);
  const { message } = await decrypted(me, db, 'crew').catch((error) => error);
  const [, remedy] = /it was signed as table staff\n.*`silca (.*)`/.exec(message);
  await me.silca(remedy.replace('URL', db.url).split(' '));
  expect(await decrypted(me, db, 'crew')).toBe(STAFF);
  await loadInto(db, correction(), { ...me, table: 'crew', mode: 'upsert' });

  const { runs } = await signTable({ ...me, db: db.url, table: 'crew', confirm: () => true });
  expect(runs).toEqual([{ run: 1, rows: 2, isNew: false }]);
  rmSync(join(me.home, 'known-tables'), { recursive: true });
  expect(await decrypted(me, db, 'crew')).toMatch(/asthma[^]*vertigo/);
});

test('a dump of a signed table is restored elsewhere with no further step', async () => {
  const [db, other] = [await database(), await database()];
  await ok(db.client(await scriptOf(staff(), { ...me, ...FLAGS })));
  await ok(other.client((await ok(db.dump('--hex-blob'))).stdout));
  expect(await rekey({ ...me, db: other.url, table: 'staff' })).toMatchObject({ rows: 2 });
  expect(await decrypted(me, db, 'staff')).toBe(STAFF);
});

test('a writer signs once it has the writer key, and still cannot decrypt', async () => {
  const [db, writer] = [await database(), await unsignedWriter(me)];
  expect((await status(writer)).key.writerKey).toBe(false);
  await expect(exportKey('writer', writer)).rejects.toThrow(/silca key export --writer/);
  await importKey((await me.silca(['key', 'export', '--writer'])).stdout, writer);
  await loadInto(db, staff(), { ...writer, ...FLAGS });
  await loadInto(db, correction(), { ...writer, mode: 'upsert' });
  expect(await unsignedIn(db)).toEqual([0]);
  expect(await rekey({ ...me, db: db.url, table: 'staff' })).toMatchObject({ rows: 2 });
  await expect(decrypted(writer, db, 'staff')).rejects.toThrow(/the secret key is not here/);
});

test('a home with no writer.key signs with its secret key, and keeps that ability when it is locked', async () => {
  const [db, home] = [await database(), await owner()];
  rmSync(join(home.home, 'writer.key'));
  await loadInto(db, staff(), { ...home, ...FLAGS });
  await lockKey({ ...home, passphrase: 'long enough' });
  await loadInto(db, correction(), { ...home, mode: 'upsert' });
  expect(await unsignedIn(db)).toEqual([0]);
});

test("a folder's manifest is signed too", async () => {
  const folder = await folderOf(staff(), { ...me, ...FLAGS });
  expect(await csvOf(folder, me)).toBe(STAFF);
  const path = join(folder, 'manifest.json');
  writeFileSync(
    path,
    edited(readFileSync(path, 'utf8'), ({ columns }) => columns[4].decimals++),
  );
  await expect(csvOf(folder, me)).rejects.toThrow(/has been changed since it was signed/);
});
