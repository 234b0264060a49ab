// What SHOW, DESCRIBE and information_schema say through the port, beside what the twin says.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { addSumIndex } from '../../dist/index.js';
import { file, owner } from '../support/index.js';
import { loadInto } from '../support/library.js';
import { failureOf, logInToTwin, openPort, rowsOf, shop } from '../support/port.js';

let me, db, port, client, twin;
beforeAll(async () => {
  me = await owner();
  db = await shop(me);
  await addSumIndex({ ...me, db: db.secret.url, table: 'sale', columns: ['amount'] });
  port = await openPort(me, db.secret);
  [client, twin] = [await port.logIn(), await logInToTwin(db)];
});
afterAll(() => Promise.all([twin.end(), port.close()]));

const texts = async (side, sql) => (await rowsOf(side, sql)).map((row) => row.map(String).join('|'));
const HERE = 'TABLE_SCHEMA = DATABASE()';

test.each([
  'SHOW TABLES',
  "SHOW FULL TABLES WHERE Table_type = 'BASE TABLE'",
  "SHOW TABLES LIKE 's%'",
  'DESCRIBE hidden',
  'DESC sale amount',
  'EXPLAIN region',
  'SHOW FULL COLUMNS FROM hidden',
  "SHOW COLUMNS FROM sale WHERE `Key` <> '' AND Field LIKE 'R%'",
  `SELECT TABLE_NAME, TABLE_TYPE, TABLE_COMMENT FROM information_schema.tables WHERE ${HERE} ORDER BY 1`,
  `SELECT COLUMN_NAME, ORDINAL_POSITION, COLUMN_DEFAULT, IS_NULLABLE, DATA_TYPE, CHARACTER_MAXIMUM_LENGTH, CHARACTER_OCTET_LENGTH, NUMERIC_PRECISION, NUMERIC_SCALE, DATETIME_PRECISION, CHARACTER_SET_NAME, COLLATION_NAME, COLUMN_TYPE, COLUMN_KEY, EXTRA FROM information_schema.COLUMNS WHERE ${HERE} AND TABLE_NAME IN ('hidden', 'sale') ORDER BY TABLE_NAME, 2`,
  `SELECT TABLE_NAME, INDEX_NAME, NON_UNIQUE, GROUP_CONCAT(COLUMN_NAME ORDER BY SEQ_IN_INDEX) FROM information_schema.STATISTICS WHERE ${HERE} GROUP BY 1, 2, 3 ORDER BY 1, 2`,
  `SELECT k.TABLE_NAME, k.COLUMN_NAME, c.CONSTRAINT_TYPE FROM information_schema.KEY_COLUMN_USAGE k JOIN information_schema.TABLE_CONSTRAINTS c USING (TABLE_SCHEMA, TABLE_NAME, CONSTRAINT_NAME) WHERE k.${HERE} ORDER BY 1, 2`,
  `SELECT COUNT(*) FROM information_schema.COLUMNS c JOIN sale s ON s.id = c.ORDINAL_POSITION WHERE ${HERE} AND s.amount > 300`,
  `SELECT COUNT(*) FROM information_schema.TABLES WHERE ${HERE} AND TABLE_NAME = 'none'`,
  `SELECT CAST(IF(NUMERIC_SCALE > 0, @n := NUMERIC_SCALE, @N := 7) AS SIGNED), CAST(@m := @n + 1 AS SIGNED), CAST(@m AS SIGNED) FROM information_schema.COLUMNS WHERE ${HERE} AND TABLE_NAME = 'sale' AND DATA_TYPE = 'decimal'`,
  "SHOW COLLATION WHERE Charset = 'latin1' AND `Default` = 'Yes'",
  "SHOW VARIABLES LIKE 'lower_case_table_names'",
])('%s', async (sql) => {
  expect(await texts(client, sql)).toEqual(await texts(twin, sql));
});

test("SHOW CREATE TABLE makes the twin's table, and SHOW INDEX has its indexes", async () => {
  for (const table of ['hidden', 'shown', 'sale', 'region']) {
    const [[, definition]] = await rowsOf(client, `SHOW CREATE TABLE ${db.secret.name}.${table}`);
    await db.plain.sql(definition.replace(`\`${table}\``, 'again'));
    expect(await texts(twin, 'SHOW FULL COLUMNS FROM again')).toEqual(
      await texts(twin, `SHOW FULL COLUMNS FROM ${table}`),
    );
    const indexes = async (side, name) =>
      (await rowsOf(side, `SHOW INDEX FROM ${name}`)).map((row) => [...row.slice(1, 5), row[9]].join()).sort();
    const expected = await indexes(twin, table);
    expect([await indexes(client, table), await indexes(twin, 'again')]).toEqual([expected, expected]);
    await db.plain.sql('DROP TABLE again');
  }
});

test("nothing of Silca's own shows, or can be asked for", async () => {
  const csv = file('staff.csv', 'id,ssn,note,day,pay,n\n1,a,b,2024-01-31,1.25,7\n');
  await loadInto(db.secret, csv, { ...me, fingerprint: ['ssn'], seal: ['note', 'day'], unique: ['ssn'] });
  expect((await texts(client, 'DESCRIBE staff')).slice(1).map((line) => line.split('|').slice(0, 4).join())).toEqual([
    'ssn,mediumtext,YES,UNI',
    'note,mediumtext,YES,',
    'day,date,YES,',
    'pay,decimal(18,2),YES,',
    'n,bigint,YES,',
  ]);
  const lists = [
    'TABLES',
    'COLUMNS',
    'STATISTICS',
    'KEY_COLUMN_USAGE',
    'TABLE_CONSTRAINTS',
    'PARTITIONS',
    'TRIGGERS',
    'SCHEMATA',
  ];
  const shows = [
    'TABLE STATUS',
    'DATABASES',
    'INDEX FROM staff',
    'CREATE TABLE staff',
    'CREATE TABLE sale',
    'FULL COLUMNS FROM sale',
  ];
  for (const sql of [
    ...lists.map((name) => `SELECT * FROM information_schema.${name}`),
    ...shows.map((what) => `SHOW ${what}`),
  ])
    expect(String(await texts(client, sql)), sql).not.toMatch(new RegExp(`silca|${db.plain.name}`, 'i'));

  for (const [sql, failure] of [
    ['SELECT silca_row FROM staff', '1054 42S22'],
    ['SELECT id FROM staff WHERE SILCA_FP_2 IS NULL', '1054 42S22'],
    ['SELECT * FROM staff_silca_runs', '1146 42S02'],
    ['DESCRIBE staff_silca_blocks', '1146 42S02'],
    ['SELECT * FROM information_schema.PROCESSLIST', '1146 42S02'],
    ['SELECT * FROM mysql.user', '1044 42000'],
    ['SHOW TABLES FROM mysql', '1044 42000'],
    ['USE mysql', '1044 42000'],
  ])
    expect(await failureOf(client.query(sql)), sql).toBe(failure);

  await db.secret.sql("UPDATE staff_silca_runs SET record = 'x'");
  const listed = await texts(client, `SELECT DISTINCT TABLE_NAME FROM information_schema.COLUMNS WHERE ${HERE}`);
  expect([listed, await failureOf(client.query('DESCRIBE staff'))]).toEqual([
    ['hidden', 'region', 'sale', 'shown'],
    '1194 HY000',
  ]);
});

test('the catalogue can be the current database', async () => {
  const other = await port.logIn({ database: 'information_schema' });
  expect(await texts(other, "SELECT DATABASE(), COUNT(*) FROM columns WHERE table_name = 'region'")).toEqual([
    'information_schema|2',
  ]);
  expect(await texts(other, `SELECT amount FROM ${db.secret.name}.sale WHERE id = 2`)).toEqual(['80.00']);
});
