// A client's variables, transactions, cancelling and errors.
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { rekey } from '../../dist/index.js';
import { file, owner, until } from '../support/index.js';
import { loadInto } from '../support/library.js';
import { PASSWORD, failureOf, logInToTwin, openPort, rowsOf, shop } from '../support/port.js';

let me, db, port, client;
beforeAll(async () => {
  me = await owner();
  db = await shop(me);
  port = await openPort(me, db.secret);
});
afterAll(() => port.close());
beforeEach(async () => {
  client = await port.logIn({ multipleStatements: true });
  return () => client.destroy();
});

const first = async (sql, side = client) => String((await rowsOf(side, sql))[0]);
const load = (table, rows, mode) =>
  loadInto(db.secret, file(`${table}.csv`, `id,pay\n${rows}\n`), { ...me, mode, unique: ['id'] });
const isAsleep = async () =>
  (
    await db.secret.sql(
      `SELECT 1 FROM information_schema.PROCESSLIST WHERE USER = '${db.secret.name}' AND INFO LIKE '%SLEEP(%'`,
    )
  ).length > 0;

test.each([
  [
    "SET time_zone = '+05:30'",
    'SELECT h.seen, s.seen, HOUR(h.seen), @@time_zone FROM hidden h JOIN shown s USING (id) ORDER BY id',
  ],
  [
    'SET SESSION sql_select_limit = 2',
    'SELECT amount FROM sale ORDER BY amount DESC',
    'SELECT id FROM sale ORDER BY id',
    '(SELECT id FROM sale ORDER BY id LIMIT 3)',
  ],
  ['SET @@sql_select_limit = 1, sql_select_limit = DEFAULT', 'SELECT amount FROM sale ORDER BY id'],
  [
    "SET @least = 300.5, @Who := 'ann', @n = -1",
    'SELECT id, @who, @none FROM sale WHERE amount > @least AND id + @n > 2 ORDER BY id',
  ],
  [
    'SET NAMES utf8mb4 COLLATE utf8mb4_bin',
    "SELECT 'a' = 'A', @@collation_connection, @@session.character_set_results",
  ],
  [
    "SET sql_mode = 'NO_ZERO_DATE', autocommit = OFF",
    "SHOW VARIABLES WHERE Variable_name IN ('sql_mode', 'autocommit')",
  ],
  ['/*!40101 SET character_set_results = NULL */', 'SELECT @@character_set_results, name FROM hidden WHERE id = 1'],
])('%s changes answers as it does on the twin, and for this client alone', async (set, ...queries) => {
  const [twin, other] = [await logInToTwin(db), await port.logIn()];
  const untouched = await rowsOf(other, queries[0]);
  await Promise.all([client.query(set), twin.query(set)]);
  for (const sql of queries) expect(String(await rowsOf(client, sql)), sql).toBe(String(await rowsOf(twin, sql)));
  expect(await rowsOf(other, queries[0])).toEqual(untouched);
  await Promise.all([twin.end(), other.end()]);
});

test('a SET that fails changes nothing, and a reset forgets all', async () => {
  await client.query(
    "SET @a = 1, sql_mode = 'NO_ZERO_DATE'; SET sql_mode = CONCAT(@@sql_mode, ',STRICT_TRANS_TABLES')",
  );
  expect(await failureOf(client.query("SET @a = 2, time_zone = 'Nowhere/Town'"))).toBe('1298 HY000');
  expect(await first('SELECT @a, @@sql_mode, USER(), CONNECTION_ID()')).toBe(
    `1,NO_ZERO_DATE,STRICT_TRANS_TABLES,silca@%,${client.threadId}`,
  );
  await client.reset();
  expect(await first('SELECT @a IS NULL')).toBe('1');
  await client.query('SET @a = 1');
  await client.changeUser({ user: 'silca', password: PASSWORD });
  expect(await first('SELECT @a IS NULL')).toBe('1');
  expect(await failureOf(client.changeUser({ user: 'silca', password: 'other' }))).toBe('1045 28000');
});

test.each([
  ['SELEC 1', '1064 42000'],
  ['SELECT amount FROM sale WHERE', '1064 42000'],
  ['select $$', '1064 42000'],
  ['SELECT ?', '1064 42000'],
  [' -- nothing', '1065 42000'],
  ['SELECT amont FROM sale', '1054 42S22'],
  ['SELECT id FROM sale, hidden', '1052 23000'],
  ['SELECT 1 FROM sales', '1146 42S02'],
  ['SELECT (SELECT amount FROM sale)', '1242 21000'],
  ['SELECT ABS(1, 2)', '1582 42000'],
  ['SET NAMES utf8mb4 COLLATE nonsense', '1273 HY000'],
  ['SET autocommit = 7', '1231 42000'],
])('%s fails as it does on the twin', async (sql, failure) => {
  expect(await failureOf(client.query(sql))).toBe(failure);
  expect(await first('SELECT 1')).toBe('1');
});

test('what the port cannot do as the server would is refused', async () => {
  for (const sql of [
    "SET sql_mode = 'ANSI_QUOTES'",
    'SET optimizer_search_depth = 1',
    'SET @a = (SELECT MAX(amount) FROM sale)',
    'SET @a = 1 + 1',
    'SELECT SOUNDEX(buyer) FROM sale',
    "SELECT GET_LOCK('a', 1)",
    'SELECT @n := 80, amount > @n FROM sale',
    'SELECT @n := @n + 1 FROM information_schema.TABLES',
    'SELECT @n := 1 FROM information_schema.TABLES WHERE @n',
    'SELECT IF(VERSION > 1, @n := 1, 2), @n FROM information_schema.TABLES',
    'CALL p()',
    'EXPLAIN SELECT 1',
    'SHOW BINLOG EVENTS',
  ])
    expect(await failureOf(client.query(sql)), sql).toBe('1235 42000');
  expect(await failureOf(client.query('SET NAMES sjis'))).toBe('1115 42000');
  const single = await port.logIn();
  expect(await failureOf(single.query('SELECT 1; SELECT 2'))).toBe('1064 42000');
  expect(await rowsOf(client, "SELECT ';'; SELECT 2.5;")).toEqual([[[';']], [['2.5']]]);
});

test('a write is refused, and an upsert does what it would have', async () => {
  await load('crew', '1,10');
  for (const sql of [
    'UPDATE crew SET pay = 20',
    'insert into region values (1, 2)',
    '/* x */ DROP TABLE crew',
    'SELECT pay FROM crew FOR UPDATE',
    "SELECT pay FROM crew INTO OUTFILE 'x'",
    'SET GLOBAL general_log = ON',
  ]) {
    for (const method of ['query', 'execute'])
      await expect(client[method](sql), sql).rejects.toMatchObject({
        errno: 1792,
        message: expect.stringContaining('`silca encrypt --upsert`'),
      });
  }
  await load('crew', '1,20', 'upsert');
  expect(await first('SELECT id, pay FROM crew')).toBe('1,20');
});

test.each([
  ['BEGIN', true],
  ['SET autocommit = 0', true],
  ['START TRANSACTION READ ONLY, WITH CONSISTENT SNAPSHOT; SAVEPOINT a', true],
  ['SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED; BEGIN', false],
  ['SET TRANSACTION ISOLATION LEVEL READ COMMITTED; BEGIN', false],
  ['SELECT 1', false],
])('after %s, it is %s that a later load is not seen until the end', async (start, isHeld) => {
  const table = `t${client.threadId}`;
  const total = () => first(`SELECT SUM(pay), MAX(pay) FROM ${table}`);
  await load(table, '1,10');
  await client.query(start);
  expect(await total()).toBe('10,10');
  await load(table, '1,15\n2,5', 'upsert');
  await client.query('ROLLBACK TO SAVEPOINT a; SHOW TABLES');
  expect(await total()).toBe(isHeld ? '10,10' : '20,15');
  await client.query('COMMIT');
  expect(await total()).toBe('20,15');
});

test('KILL QUERY stops a query on the server too, and leaves its transaction', async () => {
  const other = await port.logIn();
  await client.query('BEGIN');
  const sleeping = failureOf(client.query('SELECT amount, SLEEP(500) FROM sale'));
  await until(isAsleep);
  await other.query(`KILL QUERY ${client.threadId}`);
  expect(await sleeping).toBe('1317 70100');
  await until(async () => !(await isAsleep()));
  expect(await first('SELECT amount FROM sale WHERE id = 2')).toBe('80.00');
  expect(await failureOf(other.query('KILL 99999'))).toBe('1094 HY000');
  await other.query(`KILL ${client.threadId}`);
  await expect(client.query('SELECT 1')).rejects.toThrow();
});

test('a query stops at its time limit, and when its client has gone', async () => {
  await client.query('SET max_execution_time = 300');
  expect(await failureOf(client.query('SELECT SLEEP(100)'))).toBe('3024 HY000');
  await client.query('SET max_execution_time = 0');
  client.query('SELECT SLEEP(500)').catch(() => {});
  await until(isAsleep);
  client.connection.stream.destroy();
  await until(async () => !(await isAsleep()));
});

test('clients that keep asking follow a --replace and a rekey, and get no error', async () => {
  await load('moving', '1,1');
  const seen = new Set();
  let isDone = false;
  const keepAsking = async () => {
    const own = await port.logIn();
    while (!isDone) seen.add(await first('SELECT pay FROM moving', own));
    seen.add(await first('SELECT pay FROM moving', own));
    await own.end();
  };
  const asking = Promise.all([keepAsking(), keepAsking(), keepAsking()]);
  await until(() => seen.has('1'));
  await load('moving', '1,2.5', 'replace');
  await rekey({ ...me, db: db.secret.url, table: 'moving' });
  isDone = true;
  await asking;
  expect([...seen]).toEqual(['1', '2.5']);
});
