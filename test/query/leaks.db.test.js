// What a query shows to the server, by the server's own log, and what it leaves on the disk.
import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { encrypt, installFunctions, query } from '../../dist/index.js';
import { collect, database, expectFailure, file, owner, scratch, until } from '../support/index.js';
import { startServer } from '../support/server.js';
import { WAYS } from '../support/twin.js';

const ROWS = 300;
const QUERIES = [
  'SELECT id FROM pay WHERE salary > 4242 AND id < 250 LIMIT 3',
  'SELECT id FROM pay WHERE salary * 4242 BETWEEN id + 4242 AND 94242 OR id = 7',
  "SELECT id FROM pay WHERE name = 'n4242' OR name IN ('x4242') OR note LIKE '%4242%'",
  "SELECT id FROM pay WHERE name > CONCAT('n', 4242) AND salary <> (SELECT 4242)",
  'SELECT id FROM pay WHERE salary IN (SELECT 4242 UNION SELECT 42420)',
  'SELECT id FROM pay JOIN (SELECT 4242 AS least) bound ON salary > least',
  'SELECT id FROM pay JOIN (SELECT DISTINCT team, 4242 AS least FROM pay) bound USING (team) WHERE salary > least',
  "SELECT id FROM pay WHERE salary > ROUND(GREATEST(id, 4242)) OR note = CONCAT(team, '4242')",
  'SELECT id FROM pay WHERE salary = CASE WHEN id > 5 THEN 4242 ELSE 42420 END',
  'SELECT salary > 4242 AS `over 4242`, COUNT(*) FROM pay GROUP BY 1 /* 4242 */',
  'SELECT team, SUM(salary), AVG(salary * id) FROM pay GROUP BY team HAVING SUM(salary) > 4242 ORDER BY 2 LIMIT 4242',
  'SELECT SUM(IF(salary > 4242, salary, 0)), MAX(salary), COUNT(DISTINCT salary) FROM pay',
  'WITH unused AS (SELECT id FROM pay WHERE salary > 4242) SELECT COUNT(*) FROM pay',
  'SELECT id FROM pay WINDOW unused AS (ORDER BY salary > 4242)',
  'SELECT name, SUM(salary) FROM pay GROUP BY name',
  'SELECT id FROM pay a WHERE salary > (SELECT AVG(salary) + 4242 FROM pay b WHERE b.team = a.team) AND id < 50',
  'SELECT id, RANK() OVER (ORDER BY salary) FROM pay WHERE EXISTS (SELECT * FROM pay WHERE salary = 4242)',
  "WITH c AS (SELECT 'n4242' v) SELECT id FROM pay WHERE name = (SELECT v FROM c)",
  'WITH c AS (SELECT -4242 v) SELECT id FROM pay, c WHERE salary > v',
  'SELECT salary FROM pay EXCEPT SELECT -4242',
  "SELECT id FROM pay WHERE name IN (SELECT CONCAT('n', '4242') UNION ALL SELECT 'b')",
  'SELECT id FROM pay WHERE salary > (SELECT MAX(id) + 4242 FROM pay) OR salary IN (SELECT id * 4242 FROM pay)',
  "SELECT id FROM pay WHERE note = REPLACE(team, 't', '4242') OR salary > ABS(-POW(4242, 1))",
  "SELECT id FROM pay WHERE note = (SELECT CONCAT(team, '4242') FROM pay WHERE salary > 0 ORDER BY id LIMIT 1)",
  "SELECT n FROM (SELECT DISTINCT note, CONCAT(team, '4242') n FROM pay) d WHERE n < note",
  "SELECT id FROM pay WHERE IF(salary > 0, CONCAT(team, '4242'), '') = note",
  'WITH c AS (SELECT 4242 v, salary FROM pay) SELECT (SELECT SUM(salary * v) FROM c), COUNT(*) FROM c WHERE salary > v',
  'WITH RECURSIVE c AS (SELECT 4242 n UNION ALL SELECT n + 1 FROM c WHERE n < 4250) SELECT id FROM pay, c WHERE salary = n',
  // The server may have given a plain table these columns, to be sent what was meant for the protected ones.
  "SELECT id FROM pay WHERE id IN (SELECT id FROM other WHERE name = 'n4242')",
  "SELECT COUNT(*) FROM other NATURAL JOIN pay WHERE name = 'n4242'",
  'SELECT salary AS total FROM pay, other GROUP BY total HAVING total > 4242',
  // These fail on one of the tables only.
  'SELECT (SELECT id FROM pay WHERE salary > 4242), (SELECT MAX(salary) FROM pay WHERE id > 9)',
  'SELECT salary * salary * salary * salary * salary * salary * salary * salary * salary * salary FROM pay',
];

let server, me, db;
beforeAll(async () => {
  server = await startServer(['--skip-networking', '--log-output=TABLE']);
  me = await owner();
  db = await database(server);
  await db.sql('CREATE TABLE other (id INT, name TEXT, total INT)');
  await installFunctions({ home: me.home, db: db.urlAs('root') });
});
afterAll(() => server.stop());

/** For each query, in each way of summing: its outcome, and all that the server logged. */
async function observe(salaryOf) {
  const lines = Array.from(
    { length: ROWS },
    (_, i) => `${i},t${i % 3},${salaryOf(i)},n${salaryOf(i % 2)},${salaryOf(i)}x\n`,
  );
  const input = file('pay.csv', `id,team,salary,name,note\n${lines.join('')}`);
  await encrypt(input, { ...me, mode: 'replace', fingerprint: ['name'], seal: ['note'], to: { db: db.url } });
  const seen = [];
  for (const sql of QUERIES) {
    for (const sums of WAYS) {
      await db.sql('TRUNCATE mysql.general_log; SET GLOBAL general_log = ON');
      const outcome = await collect(query(sql, { ...me, db: db.url, sums })).catch((error) => error.message);
      await db.sql('SET GLOBAL general_log = OFF');
      const log = await db.sql("SELECT thread_id, argument FROM mysql.general_log WHERE command_type = 'Query'");
      // How the two connections take turns is a matter of timing.
      seen.push({ outcome, log: log.toSorted(([a], [b]) => a - b).map(([, argument]) => String(argument)) });
    }
  }
  return seen;
}

test('tables that differ only in protected values get the same statements, with no protected constant', async () => {
  const low = await observe((i) => 1000 + i);
  const high = await observe((i) => 9999 - i * 3);
  expect(high.map(({ log }) => log)).toEqual(low.map(({ log }) => log));
  for (const [i, { log, outcome }] of low.entries()) {
    // Fingerprints are hex, and the database has a random name.
    const sent = log.join('\n').replace(/(0x|x'|db_)[\da-f]+/gi, '');
    expect(sent).toContain('`pay`');
    expect(sent, QUERIES[Math.floor(i / WAYS.length)]).not.toContain('4242');
    expect(outcome, QUERIES[Math.floor(i / WAYS.length)]).toBeInstanceOf(Array);
  }
  expect(high.slice(-6).map(({ outcome }) => typeof outcome)).toEqual(Array(6).fill('string'));
});

test('a query that streams has hung up before it finishes its last rows, or reports a failure', async () => {
  await encrypt(file('few.csv', 'id,n\n1,5\n2,7\n'), { ...me, to: { db: db.url } });
  const hasHungUp = async () =>
    (await db.sql(`SELECT 1 FROM information_schema.PROCESSLIST WHERE USER = '${db.name}'`)).length === 0;
  const ask = () => query('SELECT n + 1 FROM few', { ...me, db: db.url });
  const answer = ask();
  expect((await answer.next()).value.rows).toEqual([['6'], ['8']]);
  await until(hasHungUp);
  await answer.return();

  await db.sql('UPDATE few SET n = REVERSE(n) WHERE id = 2');
  await expect(collect(ask())).rejects.toThrow(/damaged/);
  await until(hasHungUp);
});

test('a query that outgrows its memory fails clearly, writes nothing, and runs when it is given more', async () => {
  const lines = Array.from({ length: 1200 }, (_, i) => `${i},${i}\n`);
  await encrypt(file('many.csv', `id,n\n${lines.join('')}`), { ...me, to: { db: db.url } });
  const sql = 'SELECT COUNT(*) FROM (SELECT DISTINCT a.n * 10000 + b.n FROM many a JOIN many b ON a.n <> b.n) pairs';
  const folder = scratch();
  const ask = (megabytes) =>
    me.attempt(['query', '--db', db.url, sql, '--memory', megabytes], { cwd: folder, env: { TMPDIR: folder } });
  expectFailure(await ask('10'), 'storage', /needs more memory.*\n.*--memory/);
  expect((await ask('1000')).stdout).toBe(`COUNT(*)\n${1200 * 1199}\n`);
  expect(readdirSync(folder)).toEqual([]);
});
