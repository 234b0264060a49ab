// encrypt and schema with --all-tables.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  encrypt,
  formatDatabaseSchema,
  inspectDatabase,
  parseDatabaseSchema,
  status,
  verifyDatabase,
} from '../../dist/index.js';
import { messageOf, optionsOf } from '../support/flags.js';
import { expectFailure, file, indexesOf, owner, scratch, user } from '../support/index.js';
import { serverVersion } from '../support/server.js';
import { TABLES, TAKINGS, foreignKeysOf, shop, visibleIn } from '../support/shop.js';

let me;
beforeAll(async () => (me = await owner()));

const TAKINGS_SQL = 'SELECT * FROM takings ORDER BY name';

/** As in `payment.amount encrypt`. */
const protectedIn = ({ tables }) =>
  tables.flatMap(({ table, columns }) =>
    columns.flatMap(({ name, treatment }) => (treatment === 'clear' ? [] : `${table}.${name} ${treatment}`)),
  );

test('one command moves the tables, with their indexes, foreign keys and views', async () => {
  const { source, db, from, to, args, ask } = await shop(me);
  const { stderr } = await me.silca([...args, '--fingerprint', 'customer.name,email', '--seal', 'payment.paid']);
  expect(stderr).toMatch(/In all 5 tables, with 11 rows[^]*Encrypted 5 tables and 1 view, 11 rows/);
  expect(await visibleIn(db)).toEqual([...TABLES, 'takings'].sort());
  expect(await ask(TAKINGS_SQL)).toEqual(TAKINGS);
  expect(await foreignKeysOf(db)).toEqual(await foreignKeysOf(source));
  expect(await indexesOf(db, 'customer')).toEqual(['plain referrer', 'unique id', 'unique silca_fp_3']);
  const { tables } = await verifyDatabase({ ...me, ...to, from });
  expect(tables.map(({ table, equalsSource }) => [table, equalsSource])).toEqual(TABLES.map((table) => [table, true]));

  await expect(db.sql("DELETE FROM product WHERE sku = 'a'")).rejects.toThrow(/foreign key constraint fails/);
  await db.sql('DELETE FROM customer WHERE id = 2');
  expect(await ask('SELECT COUNT(*) FROM payment')).toEqual([['2']]);
});

test('a second run is refused before it spends a mask, and --replace keeps the protection and the names of the keys', async () => {
  const { source, db, move, ask } = await shop(me);
  await move({ fingerprint: ['email'] });
  await source.sql('UPDATE payment SET amount = 1');
  await db.sql('SET foreign_key_checks = 0; DROP TABLE customer; DROP VIEW takings');
  await me.silca(['warm', '--values', '20000']);
  const { masks } = (await status(me)).cache;
  expect(await messageOf(move({ fingerprint: ['email'] }))).toMatch(/table payment exists already\nPass --replace/);
  expect((await status(me)).cache.masks).toBe(masks);

  const report = await move({ mode: 'replace' });
  expect(protectedIn({ tables: report.tables.map(({ plan }) => plan) })).toContain('customer.email fingerprint');
  expect(await ask(TAKINGS_SQL)).toEqual([
    ['Ann', '2.00'],
    ['Bob', '1.00'],
  ]);
  expect(await foreignKeysOf(db)).toEqual(await foreignKeysOf(source));
  expect(await db.tables()).toHaveLength(3 * TABLES.length + 1);
});

test('--replace spares what is not in the source, and what depends on a table', async () => {
  const { db, move } = await shop(me);
  await move();
  await db.sql('CREATE TABLE own (id INT, FOREIGN KEY (id) REFERENCES customer (id))');
  expect(await messageOf(move({ mode: 'replace' }))).toMatch(/table own has a foreign key to this one/);
  await db.sql('DROP TABLE own; DROP VIEW takings; CREATE TABLE takings (n INT)');
  expect(await messageOf(move({ mode: 'replace' }))).toMatch(/table takings has the name of a view/);
  await db.sql('RENAME TABLE takings TO own; CREATE TABLE kept LIKE unused');
  expect(await messageOf(move({ mode: 'replace' }))).toMatch(/table kept seems to be this one renamed or copied/);
  await db.sql('DROP TABLE kept');
  await move({ mode: 'replace' });
  expect(await visibleIn(db)).toContain('own');
});

test('replacing just one of the tables warns of its foreign keys', async () => {
  const { from, to, move } = await shop(me);
  await move();
  const { plan } = await encrypt({ ...from, table: 'payment' }, { ...me, to, mode: 'replace' });
  expect(plan.warnings.join()).toMatch(/Foreign key fk_buyer goes with the old table.*Foreign key fk_sku/);
});

test('it takes no more privileges than the manual says', async () => {
  const { db, move, ask } = await shop(me);
  const name = `u_${db.name}`;
  const privileges = 'CREATE, DROP, ALTER, INSERT, UPDATE, SELECT, CREATE VIEW, REFERENCES';
  await db.sql(`CREATE USER ${name}@localhost; GRANT ${privileges} ON ${db.name}.* TO ${name}@localhost`);
  for (const mode of ['create', 'replace']) await move({ to: { db: db.urlAs(name) }, mode });
  expect(await ask(TAKINGS_SQL)).toEqual(TAKINGS);
});

test('all the tables are as they were at one moment, and a table that fails leaves none', async () => {
  const { source, db, move, ask } = await shop(me);
  const writes = [];
  const onProgress = () => writes.push(source.sql('INSERT INTO visit VALUES (2, NULL)'));
  await move({ onProgress });
  await Promise.all(writes);
  expect([writes.length > 1, await ask('SELECT COUNT(*) FROM visit')]).toEqual([true, [['3']]]);

  await db.sql(`DROP DATABASE ${db.name}; CREATE DATABASE ${db.name}`);
  expect(await messageOf(move({ unique: ['visit.customer_id'] }))).toMatch(/Duplicate entry/);
  expect(await db.tables()).toEqual([]);
});

test('a database is never encrypted into itself, by whatever address', async () => {
  const { source, move } = await shop(me);
  const other = join(scratch(), 'socket');
  symlinkSync(source.socket, other);
  const to = { db: source.url.replace(source.socket, other) };
  expect(await messageOf(move({ to, mode: 'replace' }))).toMatch(/would be encrypted into itself/);
  expect(await source.sql('SELECT SUM(amount) FROM payment')).toEqual([['7358.75']]);
});

test('what cannot move is a warning, before anything is loaded, even in a quiet dry run', async () => {
  const { source, db } = await shop(
    me,
    `CREATE TRIGGER stamp BEFORE INSERT ON visit FOR EACH ROW SET NEW.day = CURDATE();
    CREATE PROCEDURE tidy() DELETE FROM visit; CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY DISABLE DO CALL tidy();
    CREATE TABLE log (n INT, twice INT AS (2 * n), CONSTRAINT positive CHECK (n > 0)) PARTITION BY HASH (n) PARTITIONS 2;
    CREATE TABLE old (n INT) ENGINE MyISAM`,
  );
  await me.silca(['encrypt', file('done.csv', 'n\n1\n'), '--db', source.url]);
  const { stderr } = await (await owner()).silca(['encrypt', '--from', source.url, '--all-tables', '--dry-run', '-q']);
  const hasChecks = serverVersion().major > 5;
  expect(stderr.split('\n').map((line) => line.replace(/^Warning: /, ''))).toEqual([
    expect.stringMatching(
      /^customer: email looks like e-mail addresses.* --seal customer.email,.* --clear customer.email\.$/,
    ),
    'These triggers do not move: stamp.',
    'These routines do not move: tidy.',
    'These events do not move: nightly.',
    ...(hasChecks ? ['These checks do not move: log.positive.'] : []),
    'These are encrypted already, and do not move: done.',
    'These tables move without their partitions: log.',
    'These generated columns move as the values that they have now: log.twice.',
    expect.stringMatching(/^No snapshot covers .*: old\.$/),
    expect.stringMatching(/^The defaults and AUTO_INCREMENTs of 2 columns do not move/),
    '',
  ]);
  expect(await db.tables()).toEqual([]);
});

describe('the plan', () => {
  let from;
  beforeAll(async () => ({ from } = await shop(me)));
  const plan = async (flags, more) => inspectDatabase(from, { ...user(), ...(await optionsOf(flags)), ...more });
  const USUAL = ['payment.amount encrypt', 'product.price encrypt', 'product.weight encrypt', 'unused.n encrypt'];
  const beyondUsual = async (flags) =>
    protectedIn(await plan(flags))
      .filter((each) => !USUAL.includes(each))
      .join();

  test('by default encrypts the numbers that are no keys', async () => {
    expect(protectedIn(await plan(''))).toEqual(USUAL);
    expect(protectedIn(await plan('--encrypt product.price'))).toEqual(USUAL.toSpliced(2, 1));
  });

  test.each([
    ['--seal name', 'customer.name seal,product.name seal'],
    ['--seal NAME --clear product.name', 'customer.name seal'],
    ['--seal unused.rest', 'unused.id seal'],
    ['--derive payment.twice=amount*2', 'payment.twice encrypt'],
    ['--fingerprint payment.sku', 'payment.sku fingerprint,product.sku fingerprint'],
    [
      '--fingerprint payment.buyer --clear visit.customer_id',
      'customer.id fingerprint,customer.referrer fingerprint,payment.buyer fingerprint',
    ],
    ['--seal customer.id', 'customer.id seal,customer.referrer seal,payment.buyer seal,visit.customer_id seal'],
  ])('follows %s', async (flags, expected) => expect(await beyondUsual(flags)).toBe(expected));

  test('gives an index to each table that has all its columns', async () => {
    const { tables } = await plan('', { index: ['payment.paid,seen', 'day'], sumIndex: ['amount'] });
    const asked = tables.map(({ indexes, sumIndexes }) => [
      ...indexes
        .filter(({ name }) => name.startsWith('silca_plain'))
        .map(({ parts }) => parts.map(({ column }) => column).join()),
      ...sumIndexes,
    ]);
    expect(asked).toEqual([[], ['paid,seen', 'amount'], [], [], ['day']]);
    expect(await messageOf(plan('', { index: ['paid,day'] }))).toMatch(/no table has all of these/);
  });

  test('says why a key is protected, and which foreign keys that costs', async () => {
    const { notes, warnings, foreignKeys } = await plan('--fingerprint product.sku');
    expect(notes).toContain('payment.sku is fingerprinted, since it joins product.sku.');
    expect(warnings).toContain('Foreign key payment.fk_sku does not move, since payment.sku is fingerprinted.');
    expect(foreignKeys.map(({ name }) => name)).toEqual(['fk_referrer', 'fk_buyer']);
  });

  test.each(['--fingerprint product.sku --clear payment.sku', '--seal product.rest --clear payment.sku'])(
    'refuses a key that is readable on one side only, with a remedy that works: %s',
    async (flags) => {
      const message = await messageOf(plan(flags));
      expect(message).toMatch(/^payment.sku is readable and product.sku is \w+, though a foreign key joins them/);
      expect(await beyondUsual(/--fingerprint \S+/.exec(message)[0])).toBe(
        'payment.sku fingerprint,product.sku fingerprint',
      );
    },
  );

  test.each([
    ['--seal paymnt.amount', /no column named paymnt.amount\nDid you mean payment.amount/],
    ['--derive twice=amount*2', /this names no table/],
    [
      '--encrypt product.name',
      /^product:1: "Apple" in column name is not a number.*\n.*--text product.name --seal product.name/,
    ],
    ['--skip 1', /--skip does not apply/],
  ])('refuses %s', async (flags, message) => expect(await messageOf(plan(flags))).toMatch(message));
});

test('names tell which keys join, where no foreign key does', async () => {
  const { from } = await shop(
    me,
    `CREATE TABLE companies (id INT PRIMARY KEY); CREATE TABLE part (p_partkey INT PRIMARY KEY);
    CREATE TABLE supply (id INT PRIMARY KEY, companyId INT, s_partkey INT, s_otherkey INT)`,
  );
  const plan = await inspectDatabase(from, { ...user(), fingerprint: ['companies.id,s_partkey'] });
  expect(
    protectedIn(plan)
      .filter((each) => each.endsWith('fingerprint'))
      .join()
      .replaceAll(' fingerprint', ''),
  ).toBe('companies.id,part.p_partkey,supply.companyId,supply.s_partkey');
});

test('keys that are fingerprinted on both sides are joined by the server', async () => {
  const { move, ask } = await shop(me);
  await move({ fingerprint: ['customer.id'], seal: ['rest'] });
  expect(await ask(TAKINGS_SQL)).toEqual(TAKINGS);
  expect(await ask('SELECT COUNT(*) FROM visit v JOIN payment p ON p.buyer = v.customer_id')).toEqual([['4']]);
});

test('one schema holds all the tables, and may be edited', async () => {
  const { source, db, args, ask, move } = await shop(me);
  const { stdout } = await me.silca(['schema', '--from', source.url, '--all-tables', '--seal', 'email']);
  const schema = parseDatabaseSchema(stdout).filter(({ table }) => table !== 'product');
  const path = file('shop.json', formatDatabaseSchema(schema));
  const { stderr } = await me.silca([...args, '--schema', path]);
  expect(stderr).toMatch(
    /fk_sku does not move, since what it points at in product does not[^]*not in the schema, and do not move: product/,
  );
  expect([await visibleIn(db), await ask(TAKINGS_SQL)]).toEqual([
    ['customer', 'payment', 'takings', 'unused', 'visit'],
    TAKINGS,
  ]);
  expect(await db.sql("SELECT COUNT(*) FROM customer WHERE email LIKE '%example%'")).toEqual([['0']]);

  schema[0].columns[0].treatment = 'seal';
  expect(await messageOf(move({ schema }))).toMatch(
    /though a foreign key joins them\nGive them one treatment in the schema/,
  );
  expect(await messageOf(move({ schema: [{ ...schema[0], table: 'custmer' }] }))).toMatch(
    /custmer is not here\nDid you mean customer/,
  );
  const one = ['encrypt', '--from', source.url, '--table', 'payment', '--dry-run', '--schema'];
  expectFailure(await me.attempt([...one, path]), 'usage', /for a whole database\nPass --from URL --all-tables/);
  await me.silca([...one, file('one.json', (await me.silca(['schema', ...one.slice(1, 5)])).stdout)]);
  expect(() => parseDatabaseSchema(stdout.replace('"version": 1', '"version": 9'))).toThrow(/version 9 is newer/);
});

test('it needs a source with tables, and a database to go to', async () => {
  const { source, db, args } = await shop(me);
  expectFailure(await me.attempt(args.slice(0, 4)), 'usage', /goes only into another\nPass --db URL/);
  expectFailure(await me.attempt([...args, '--append']), 'usage', /--append.* cannot also be provided/);
  expectFailure(
    await me.attempt(['encrypt', '--from', db.url, '--all-tables', '--db', source.url]),
    'usage',
    /no plaintext table/,
  );
});
