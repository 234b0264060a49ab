// A plaintext table of a database as the source.
import { beforeAll, expect, test } from 'vitest';
import { decrypt, encrypt, query, rekey } from '../../dist/index.js';
import { messageOf } from '../support/flags.js';
import { collect, database, expectFailure, indexesOf, ok, owner, sequence } from '../support/index.js';

let me;
beforeAll(async () => (me = await owner()));

const COLUMNS = `id INT UNSIGNED PRIMARY KEY, name VARCHAR(20) COLLATE utf8mb4_bin NOT NULL, city CHAR(8) CHARACTER SET latin1, grade ENUM('low','it''s high'),
  ok BOOLEAN, born DATE, seen DATETIME(3), stamp TIMESTAMP NULL, shift TIME, since YEAR, flags BIT(10), photo BLOB, doc JSON,
  pay DECIMAL(30,4), big BIGINT, padded INT(6) ZEROFILL, ratio FLOAT, mass DOUBLE, UNIQUE (name), INDEX by_place (city, born), INDEX (pay)`;
const ROWS = `(2, 'ann', 'Köln', 'it''s high', 1, '0000-00-00', '2024-02-29 23:59:58.250', '2024-03-31 00:30:00', '-100:00:01', 1999, b'1000001001', X'00095C0A27FF', '[1]',
    12345678901234567890123456.7891, -9223372036854775808, 42, 1234567.9, 1e-7),
  (1, 'Ann', '', 'low', 0, '1900-01-01', NULL, NULL, NULL, NULL, NULL, '', NULL, -0.5, 0, NULL, 0.1, 2.5),
  (3, 'NULL', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)`;
const READABLE =
  'id, name, city, grade, ok, born, seen, UNIX_TIMESTAMP(stamp), shift, since, HEX(flags), HEX(photo), CONCAT(doc)';
const NUMBERS = 'pay, big, padded, ratio + 0e0, mass';

async function source() {
  const plain = await database();
  await plain.sql(`SET sql_mode = '', time_zone = '+02:00'; CREATE TABLE t (${COLUMNS}); INSERT INTO t VALUES ${ROWS}`);
  return plain;
}

const typesIn = async (db) =>
  (
    await db.sql(
      "SELECT COLUMN_NAME, COLUMN_TYPE, IS_NULLABLE FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = 't' AND COLUMN_NAME NOT IN ('silca_row', 'doc') ORDER BY ORDINAL_POSITION",
    )
  ).map(String);

test('readable columns keep their types, NULLs and indexes, and numbers are encrypted exactly', async () => {
  const [plain, db] = [await source(), await database()];
  const { stderr } = await me.silca(['encrypt', '--from', plain.url, '--table', 't', '--db', db.url]);
  expect(stderr).toMatch(/Warning: Index pay is left out, since pay is encrypted. Pass --fingerprint pay/);
  expect(await db.sql(`SELECT ${READABLE} FROM t`)).toEqual(await plain.sql(`SELECT ${READABLE} FROM t ORDER BY id`));
  expect((await typesIn(db)).slice(0, 12)).toEqual((await typesIn(plain)).slice(0, 12));
  expect(await indexesOf(db)).toEqual(['plain city,born', 'unique id', 'unique name']);
  const numbers = 'SELECT pay, big, padded, ratio, mass FROM t ORDER BY id';
  expect((await collect(query(numbers, { ...me, db: db.url }))).slice(1)).toEqual(
    await plain.sql({ sql: numbers, typeCast: (field) => field.string() }),
  );
});

test('so do readable numbers, through a script, and through a rekey', async () => {
  const [plain, db] = [await source(), await database()];
  await ok(
    db.client(
      (await me.silca(['encrypt', '--from', plain.url, '--table', 't', '--clear', 'pay,big,padded,ratio,mass'])).bytes,
    ),
  );
  const select = `SELECT ${READABLE}, ${NUMBERS} FROM t ORDER BY id`;
  const state = async (each) => [await each.sql(select), await typesIn(each)];
  expect(await state(db)).toEqual(await state(plain));
  await rekey({ ...me, db: db.url, table: 't' });
  expect(await state(db)).toEqual(await state(plain));
  expect(await indexesOf(db)).toEqual(['plain city,born', 'plain pay', 'unique id', 'unique name']);
});

test('sealed columns come back alike, and the server is not told the members of an ENUM', async () => {
  const [plain, db] = [await source(), await database()];
  await encrypt({ db: plain.url, table: 't' }, { ...me, seal: ['rest'], fingerprint: ['id,pay'], to: { db: db.url } });
  expect((await collect(decrypt({ db: db.url, table: 't' }, me)))[2].slice(0, 13).join()).toBe(
    "2,ann,Köln,it's high,1,0000-00-00,2024-02-29 23:59:58.250,2024-03-30 22:30:00,-100:00:01,1999,0x0209,0x00095C0A27FF,[1]",
  );
  expect(await indexesOf(db)).toEqual(['plain silca_fp_14', 'unique silca_fp_1']);
  expect(String(await db.sql('SELECT record FROM t_silca_runs'))).not.toContain('high');
});

test('a long table comes from one snapshot, whatever is written meanwhile', async () => {
  const db = await database();
  await db.sql(`CREATE TABLE s AS ${sequence(150)};
    CREATE TABLE plain (PRIMARY KEY (id)) SELECT a.seq * 150 + b.seq AS id, IF(a.seq = 150, -1e9, 1) * b.seq AS x, CAST(IF(a.seq = 150, -1e12, 1) AS DECIMAL(15, 2)) AS pay FROM s a, s b`);
  const [expected] = await db.sql('SELECT COUNT(*), SUM(pay) FROM plain');
  const write = () => db.sql('DELETE FROM plain WHERE id > 20000; INSERT INTO plain VALUES (0, 1e30, 1)');
  let writing;
  const onProgress = () => (writing ??= write());
  await encrypt({ db: db.url, table: 'plain' }, { ...me, table: 't', to: { db: db.url }, onProgress });
  await writing;
  expect((await collect(query('SELECT COUNT(*), SUM(pay) FROM t', { ...me, db: db.url })))[1]).toEqual(expected);
});

test('a table is not encrypted into itself, or twice', async () => {
  const db = await source();
  const args = ['encrypt', '--from', db.url, '--db', db.url];
  expectFailure(
    await me.attempt([...args, '--table', 't', '--replace']),
    'usage',
    /--from-table t --table t_encrypted/,
  );
  await me.silca([...args, '--from-table', 't', '--table', 't_encrypted']);
  const again = encrypt({ db: db.url, table: 't_encrypted' }, { ...me, table: 'u', to: { db: db.url } });
  expect(await messageOf(again)).toMatch(/encrypted already\n.*silca rekey/);
  expectFailure(await me.attempt(['encrypt', '--table', 't']), 'usage', /Give FILE, or --from URL/);
});
