// verify, rekey and decrypt on a whole database, and all of them after a kill.
import { readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { decryptDatabase, encrypt, rekey, rekeyDatabase, verify, verifyDatabase } from '../../dist/index.js';
import { messageOf } from '../support/flags.js';
import { expectFailure, file, owner, scratch, until } from '../support/index.js';
import { decrypted } from '../support/library.js';
import { connect } from '../support/server.js';
import { TABLES, TAKINGS, foreignKeysOf, shop, visibleIn } from '../support/shop.js';
import { duck } from '../support/tables.js';

let me;
beforeAll(async () => (me = await owner()));

const TAKINGS_SQL = 'SELECT * FROM takings ORDER BY name';

describe('verify --from', () => {
  test('passes whatever the treatments, and prints a line for each table', async () => {
    const { source, db, move } = await shop(me);
    await move({ seal: ['rest'], fingerprint: ['email'], derive: ['payment.twice=2*amount'], round: 1 });
    await encrypt(file('extra.csv', 'n\n1\n'), { ...me, to: { db: db.url } });
    const { stdout } = await me.silca(['verify', '--db', db.url, '--all-tables', '--from', source.url]);
    expect(stdout).toMatch(
      /^customer +Found no damage and no difference from the source in 3 rows.\nextra +Found no damage in 1 row. The source has no such table.\n/,
    );
    expect(stdout).toMatch(/Checked 6 tables and 1 view.\n$/);
  });

  test('names each table that differs, and how, and shows no value', async () => {
    const { source, db, from, to, move } = await shop(me);
    await move({ seal: ['paid'] });
    await source.sql(
      "UPDATE payment SET amount = 7351.26, paid = '2001-01-01' WHERE id = 2; ALTER TABLE unused ADD m INT; CREATE TABLE late (n INT)",
    );
    await db.sql(
      "UPDATE customer SET name = ELT(id, 'Bob', 'Ann', 'Zoë'); DELETE FROM visit LIMIT 1; UPDATE product SET picture = '' WHERE picture IS NULL",
    );
    const result = await me.attempt(['verify', '--db', db.url, '--all-tables', '--from', source.url]);
    expectFailure(result, 'damaged', /encrypt again with --replace/);
    expect(result.stderr.split('\n').slice(0, 6)).toEqual([
      'table late: only the source has it',
      'table customer: its values are in other rows than in its source',
      'table payment: it differs from its source in amount, paid',
      'table product: it differs from its source in picture',
      'table unused: it has 2 columns, and its source has 3',
      'table visit: it has 2 rows, and its source has 3',
    ]);
    await move({ mode: 'replace' });
    expect((await verifyDatabase({ ...me, ...to, from })).tables).toHaveLength(6);
  });

  test('takes one table too, under another name, in any order of its rows', async () => {
    const { source, from, to } = await shop(me);
    await encrypt({ ...from, table: 'visit' }, { ...me, to, table: 't' });
    await source.sql('CREATE TABLE turned AS SELECT * FROM visit ORDER BY customer_id DESC');
    const args = ['verify', '--db', to.db, '--table', 't', '--from', from.db, '--from-table', 'turned'];
    expect(await me.json(args)).toMatchObject({ rows: 3, equalsSource: true });
    await source.sql('UPDATE turned SET customer_id = 2 WHERE customer_id = 1');
    await expect(verify({ ...to, table: 't' }, { ...me, from: { ...from, table: 'turned' } })).rejects.toThrow(
      /in customer_id/,
    );
  });
});

test('rekey moves all the tables, their foreign keys and their views to a new key', async () => {
  const [old, next] = [await owner(), await owner()];
  const { source, db, from, to, move, ask } = await shop(old);
  await move({ fingerprint: ['name'] });
  expect(await messageOf(rekey({ ...old, ...to, table: 'payment' }))).toMatch(
    /a foreign key to \w+.*\n.*pass --all-tables/,
  );
  const { stdout } = await next.silca(['rekey', '--db', db.url, '--all-tables', '--from-home', old.home]);
  expect(stdout).toMatch(/^Encrypted 5 tables and 1 view, 11 rows.*\nThey now have key/);
  expect(await ask(TAKINGS_SQL, next)).toEqual(TAKINGS);
  expect(await messageOf(ask(TAKINGS_SQL, old))).toMatch(/wrong key/);
  expect(await foreignKeysOf(db)).toEqual(await foreignKeysOf(source));
  expect([await db.tables(), await db.sql('SHOW TRIGGERS')].map(({ length }) => length)).toEqual([
    3 * TABLES.length + 1,
    0,
  ]);
  await verifyDatabase({ ...next, ...to, from });
});

test('a rekey that fails in a later table changes none, and lets writers in again', async () => {
  const [{ db, to, move }, next] = [await shop(me), await owner()];
  await move();
  await db.sql('UPDATE product SET price = REVERSE(price)');
  await expect(rekeyDatabase({ ...next, ...to, fromHome: me.home })).rejects.toMatchObject({ kind: 'damaged' });
  await db.sql('DELETE FROM payment WHERE id = 3');
  expect((await verify({ ...to, table: 'payment' }, me)).rows).toBe(2);
  expect(await db.tables()).toHaveLength(3 * TABLES.length + 1);
});

describe('decrypt --all-tables', () => {
  test('writes a private file for each table, inside the folder whatever its name, and overwrites none', async () => {
    const { db, move } = await shop(me, 'CREATE TABLE `../up` (n INT)');
    await move();
    const out = join(scratch(), 'shop');
    const args = ['decrypt', '--db', db.url, '--all-tables', '--out', out];
    await me.silca(args);
    expect(readdirSync(out).sort()).toEqual(['%2E.%2Fup', ...TABLES].map((name) => `${name}.csv`));
    expect(readFileSync(join(out, 'payment.csv'), 'utf8')).toBe(await decrypted(me, db, 'payment'));
    expect(statSync(join(out, 'payment.csv')).mode & 0o777).toBe(0o600);
    expectFailure(await me.attempt(args), 'storage', /exists already\nChoose another --out/);
    expectFailure(await me.attempt(args.slice(0, -2)), 'usage', /Pass --out DIR/);
    await me.silca([...args, '--format', 'parquet']);
    expect(await duck(`SELECT SUM(amount) FROM '${out}/payment.parquet'`)).toEqual([['7358.75']]);
  });

  test('leaves no file after a failure', async () => {
    const { db, to, move } = await shop(me);
    await move();
    await db.sql('UPDATE product SET price = REVERSE(price)');
    const out = scratch();
    await expect(decryptDatabase({ ...me, ...to, out })).rejects.toMatchObject({ kind: 'damaged' });
    expect(readdirSync(out)).toEqual([]);
  });
});

describe('a move that is killed', () => {
  const sessionsIn = (db, statement) =>
    db.sql(`SELECT ID FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND INFO LIKE '${statement}%'`);

  test('among its tables shows none of them, and can be run again', async () => {
    const digits = `(${Array.from({ length: 10 }, (_, i) => `SELECT ${i} n`).join(' UNION ')})`;
    const { db, args, ask } = await shop(
      me,
      `INSERT INTO visit SELECT 1, NULL FROM ${[...'abcde'].map((name) => `${digits} ${name}`)}`,
    );
    const child = me.launch(args);
    await until(async () => (await db.tables()).length > 6);
    child.kill('SIGKILL');
    await child.done;
    expect(await visibleIn(db)).toEqual([]);
    await me.silca(args);
    expect([await ask(TAKINGS_SQL), (await db.tables()).length]).toEqual([TAKINGS, 3 * TABLES.length + 1]);
  });

  test('while it waits to swap leaves the old ones, and can be run again', async () => {
    const { source, db, args, move, ask } = await shop(me);
    await move();
    await source.sql('DELETE FROM payment WHERE id = 3');
    const reader = await connect(db.socket, db.name);
    await reader.query('BEGIN; SELECT * FROM visit');
    const child = me.launch([...args, '--replace']);
    await until(async () => (await sessionsIn(db, 'RENAME')).length > 0);
    child.kill('SIGKILL');
    await child.done;
    // MySQL lets the statement of a client that has gone wait on.
    for (const [id] of await sessionsIn(db, 'RENAME')) await db.sql(`KILL ${id}`).catch(() => undefined);
    await until(async () => (await sessionsIn(db, 'RENAME')).length === 0);
    await reader.end();
    expect(await ask(TAKINGS_SQL)).toEqual(TAKINGS);

    await me.silca([...args, '--replace']);
    expect([await ask(TAKINGS_SQL), (await db.tables()).length]).toEqual([TAKINGS.slice(0, 1), 3 * TABLES.length + 1]);
    expect(await foreignKeysOf(db)).toEqual(await foreignKeysOf(source));
  });
});
