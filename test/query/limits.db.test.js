// Queries at the stated limits and past them. The work is held to the length of the SQL, since no test is timed.
import { beforeAll, expect, test } from 'vitest';
import { query } from '../../dist/index.js';
import { collect, owner } from '../support/index.js';
import { twins } from '../support/twin.js';

const repeated = (count, item, separator = ', ') => Array.from({ length: count }, (_, i) => item(i)).join(separator);
const nested = (count, wrap, core) => (count === 0 ? core : wrap(nested(count - 1, wrap, core)));

let me, db;
beforeAll(async () => {
  me = await owner();
  db = await twins(me.home);
  const columns = { id: 'INT', name: 'VARCHAR(9) COLLATE utf8mb4_bin', pay: 'DECIMAL(9, 2)' };
  const rows = [
    [1, ' Ann', '1.55'],
    [2, 'Bob', '-20.00'],
    [3, 'Di', '7.00'],
    [4, 'Cy', null],
  ];
  await db.load('t', columns, rows, { seal: ['name'] });
});

test.each([
  ['ROUND', (x) => `ROUND(${x} * 1.1, 1)`, 'pay'],
  ['a quotient of a sum', (x) => `ROUND(${x} / 3, 1)`, 'SUM(pay)'],
  ['COALESCE', (x) => `COALESCE(${x}, id)`, 'pay'],
  ['GREATEST beside a subquery', (x) => `GREATEST(${x}, (SELECT MIN(id) FROM t), 2)`, 'pay'],
  ['functions of text', (x) => `TRIM(LEFT(NULLIF(${x}, 'Cy'), 3))`, 'name'],
])('nesting %s gives the right answer, and twice as deep takes about twice the SQL', async (_, wrap, core) => {
  const lengths = [];
  const sql = (depth) => `SELECT ${nested(depth, wrap, core)} FROM t GROUP BY id ORDER BY id`;
  const ask = (depth) => db.ask(sql(depth), { onRemainder: (remainder) => lengths.push(remainder.length) });
  // At twice this depth the server itself can take minutes.
  expect((await ask(14)).rows).toEqual(await db.truth(sql(14)));
  expect((await ask(28)).rows).toHaveLength(4);
  expect(lengths[1]).toBeLessThan(3 * lengths[0]);
});

test.each([
  ['20,000 values and a NULL', `SELECT id, pay IN (NULL, ${repeated(20_000, String)}) FROM t`],
  ['140,000 readable values', `SELECT pay FROM t WHERE id IN (${repeated(140_000, (i) => 2 * i)})`],
  ['2,000 rows of values', `SELECT id FROM t WHERE (id, pay) IN (${repeated(2000, (i) => `(${i}, 7)`)})`],
  ['2,000 ORs', `SELECT id, ${repeated(2000, (i) => `pay = ${i}`, ' OR ')} FROM t`],
  ['2,000 ANDs', `SELECT id FROM t WHERE ${repeated(2000, (i) => `pay <> ${i}`, ' AND ')}`],
  ['250 UNIONs', `${repeated(250, (i) => `SELECT pay + ${i % 9} FROM t`, ' UNION ')} ORDER BY 1`],
  [
    'ALL and DISTINCT by turns',
    `${repeated(9, (i) => `SELECT pay FROM t UNION ${i % 3 ? 'ALL' : ''}`, ' ')} SELECT id FROM t ORDER BY 1`,
  ],
  [
    '20 nested subqueries',
    nested(20, (x) => `SELECT MAX(pay) FROM t WHERE pay <= (${x})`, 'SELECT 2 * MIN(id) FROM t'),
  ],
])('a query with %s is answered', async (_, sql) => {
  expect((await db.ask(sql)).rows).toEqual(await db.truth(sql));
});

const doubling = (count, tail = '') =>
  nested(count, (x) => `SELECT pay + pay AS pay FROM (${x}) AS s${tail}`, 'SELECT pay FROM t WHERE id = 3');

test.each(
  [
    [`SELECT '${'x'.repeat(16e6)}'`, /over 16,000,000 characters/],
    [`SELECT id FROM t WHERE pay IN (${repeated(200_001, String)})`, /over 200,000 items in one list/],
    [`SELECT ${'('.repeat(5000)}pay${')'.repeat(5000)} FROM t`, /over 200 levels/],
    [`SELECT name${' COLLATE utf8mb4_bin'.repeat(20_000)} FROM t`, /over 200 levels/],
    [`SELECT ${repeated(5000, () => 'pay', ' + ')} FROM t`, /over 1,000 operators/],
    [repeated(50_000, () => 'SELECT pay FROM t', ' UNION '), /over 1,000 operators, joins or UNIONs/],
    [`SELECT 1 FROM ${repeated(50_000, (i) => `t AS t${i}`)}`, /over 1,000 operators, joins or UNIONs/],
    [doubling(30), /over 1,000,000 terms/],
    [`SELECT ${repeated(3000, () => '(SELECT MAX(pay) FROM t)')}`, /over 5,000 tables and subqueries/],
  ].map(([sql, message]) => [message, sql]),
)('past a limit comes %s', async (message, sql) => {
  const refusal = await collect(query(sql, { ...me, db: db.secret.url })).catch((error) => error);
  expect(refusal).toMatchObject({ kind: 'usage', message: expect.stringMatching(message) });
});

test('the longest chain is answered, and the remedies for longer ones work', async () => {
  const sum = (count, term) => repeated(count, () => term, ' + ');
  const answer = async (sql) => String((await db.ask(sql)).rows);
  expect(await answer(`SELECT ${sum(1000, 'pay')} FROM t WHERE id = 3`)).toBe('7000.00');
  expect(await answer(`SELECT ${sum(50, `(${sum(100, 'pay')})`)} FROM t WHERE id = 3`)).toBe('35000.00');
  expect(await answer(doubling(30, ' LIMIT 9'))).toBe(`${7 * 2 ** 30}.00`);
});
