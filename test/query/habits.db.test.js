// Where servers differ, Silca answers as the one that it is talking to.
import { beforeAll, expect, test } from 'vitest';
import { database, file, ok, owner } from '../support/index.js';
import { decrypted, loadInto, scriptOf } from '../support/library.js';
import { serverVersion } from '../support/server.js';
import { twins } from '../support/twin.js';

const { isMariaDb, isMySql8, major } = serverVersion();
let me, db;
beforeAll(async () => {
  me = await owner();
  db = await twins(me.home);
  const columns = { id: 'INT', team: 'VARCHAR(9)', grade: 'INT', pay: 'DECIMAL(9, 2)' };
  const rows = [
    [1, 'red', 9, '1.50'],
    [2, 'Maß', 3, '2.25'],
    [3, 'blue', 5, '4.00'],
    [4, 'red', 3, '8.00'],
  ];
  await db.load('t', columns, rows, { fingerprint: ['grade'] });
});

test.each([
  'SELECT team, SUM(pay) FROM t GROUP BY team',
  'SELECT team, MAX(pay) FROM t GROUP BY team LIMIT 2',
  'SELECT grade, COUNT(*) FROM t GROUP BY grade',
  'SELECT pay > 2, pay < 5, COUNT(*) FROM t GROUP BY 2, 1',
  'SELECT team, COUNT(DISTINCT pay) FROM t GROUP BY team',
  'SELECT ROUND(pay, 4), ROUND(pay * 1e0, 1), TRUNCATE(pay * 1e0, 3) FROM t',
  'SELECT VAR_POP(pay) FROM t',
])('%s', (sql) => db.expectSame(sql));

test("constants compare as they do in the server's own client", async () => {
  const tests = "'a ' = 'a', 'ß' = 'ss', IF(pay > 2, 'ß', 'a ') IN ('ss', 'a'), team = 'Mass'";
  const sql = `SELECT ${tests} FROM t`;
  // conda-forge builds its client of release 9 with another collation than the makers do.
  const { stdout } = await ok(
    db.plain.client(`${major === 9 ? 'SET NAMES utf8mb4;' : ''} ${sql}`, { args: ['--skip-column-names'] }),
  );
  expect((await db.ask(sql)).rows.map((row) => `${row.join('\t')}\n`).join('')).toBe(stdout);
  expect(stdout).toMatch(isMySql8 ? /^0\t1\t/ : /^1\t0\t/);
});

test('an invisible column is found by its name, and by neither * nor NATURAL', async () => {
  // MySQL 5.7 has none, and runs these on a visible one.
  const invisible = isMariaDb || major >= 8 ? 'INVISIBLE' : '';
  await db.both(`CREATE TABLE banned (id INT ${invisible}, why TEXT); INSERT INTO banned (id, why) VALUES (2, 'late')`);
  expect((await db.expectSame('SELECT pay FROM t WHERE id IN (SELECT id FROM banned)')).rows).toEqual([['2.25']]);
  await db.expectSame('SELECT banned.*, pay FROM t NATURAL JOIN banned ORDER BY pay');
  await db.expectSame('SELECT * FROM t JOIN banned USING (id) WHERE pay > 0');
  expect(await decrypted(me, db.secret, 'banned')).toBe('id,why\n2,late\n');
});

const joined = async (into) => {
  await into.sql("CREATE TABLE teams (team VARCHAR(9), size INT); INSERT INTO teams VALUES ('RED', 7)");
  return (await me.silca(['query', '--db', into.url, 'SELECT size, pay FROM t JOIN teams USING (team)'])).stdout;
};

test.each([
  ['--db', (into, path) => loadInto(into, path, me)],
  ['an append by script', async (into, path) => ok(into.client(await scriptOf(path, { ...me, mode: 'append' })))],
])("text takes the database's collation, through %s", async (_, load) => {
  const into = await database();
  await into.sql(`ALTER DATABASE ${into.name} COLLATE utf8mb4_unicode_ci`);
  await load(into, file('t.csv', 'team,pay\nred,1.5\n'));
  expect(await joined(into)).toBe('size,pay\n7,1.5\n');
});

test.each(['CHARACTER SET latin1', 'CHARACTER SET utf8', 'COLLATE latin1_bin'])(
  'text that was %s in its source joins with other tables',
  async (declared) => {
    const [from, into] = [await database(), await database()];
    await into.sql(`ALTER DATABASE ${into.name} COLLATE utf8mb4_unicode_520_ci`);
    await from.sql(
      `CREATE TABLE t (team VARCHAR(9) ${declared}, pay DECIMAL(3, 1)); INSERT INTO t VALUES ('red', 1.5)`,
    );
    await loadInto(into, { db: from.url, table: 't' }, me);
    expect(await joined(into)).toBe('size,pay\n7,1.5\n');
  },
);

test("a collation that the destination lacks gives way to the database's", async () => {
  const [into, path] = [await database(), file('t.csv', 'team,pay\nred,1.5\n')];
  const schema = JSON.parse((await me.silca(['schema', path])).stdout);
  schema.columns[0].sql = 'varchar(9) COLLATE utf8mb4_future_ci NOT NULL';
  await loadInto(into, path, { ...me, schema });
  expect(await joined(into)).toBe('size,pay\n7,1.5\n');
});
