// Random nested queries against the plaintext twin. FUZZ_RUNS sets how many, and FUZZ_SEED which.
// A long run can meet a fault of the twin's own. Those that are known have a test each, after the first.
import { expect, test } from 'vitest';
import { dice } from '../../examples/tpch.js';
import { outcomeOf } from '../support/cases.js';
import { fuzzing, owner } from '../support/index.js';
import { Generator, loadTables, loadTypedTables } from '../support/random-queries.js';
import { serverVersion } from '../support/server.js';
import { WAYS, twins } from '../support/twin.js';

const { seed, numRuns } = fuzzing(300);

test(`${numRuns} nested queries give the twin's answers`, { timeout: 120_000 + 1000 * numRuns }, async () => {
  const { home } = await owner();
  const db = await twins(home);
  await loadTables(db);
  await loadTypedTables(db, home);
  const generator = new Generator(dice(seed), serverVersion().major >= 8);
  const results = { equal: [], refused: [], wrong: [], unanswered: [] };
  for (let i = 0; i < numRuns; i++) {
    const { sql, isOrdered = false } = generator.query();
    const result = await outcomeOf(db, sql, { isOrdered, sums: WAYS[i % WAYS.length] });
    results[result.outcome].push(result);
  }
  const counts = Object.entries(results).map(([outcome, { length }]) => `${length} ${outcome}`);
  console.log(`${numRuns} queries: ${counts.join(', ')}.`);
  expect(results.wrong).toEqual([]);
  expect(results.refused.length).toBeLessThan(numRuns / 50);
  expect(results.unanswered.length).toBeLessThan(numRuns / 100);
  expect(results.equal.filter(({ rows }) => rows > 0).length).toBeGreaterThan(numRuns / 2);
});

test('an ALL that is NULL stays so under DISTINCT, where MariaDB shows 0', async () => {
  const db = await twins((await owner()).home);
  await loadTables(db);
  const rest = 'a, a <= ALL (SELECT budget FROM shops) FROM (SELECT 12.25 AS a UNION SELECT 1) AS t ORDER BY a';
  const { rows } = await db.ask(`SELECT DISTINCT ${rest}`);
  expect(rows).toEqual(await db.truth(`SELECT ${rest}`));
  expect(rows.map(([, isLeast]) => isLeast)).toEqual([null, null]);
});

test('an offset skips the one row of a constant DISTINCT, which MariaDB can keep', async () => {
  const db = await twins((await owner()).home);
  await loadTables(db);
  const sql = 'SELECT DISTINCT b FROM (SELECT budget, 3 AS b FROM shops) AS t WHERE budget > 0 ORDER BY 1';
  expect((await db.ask(sql)).rows).toEqual([['3']]);
  expect((await db.ask(`${sql} LIMIT 1, 2`)).rows).toEqual([]);
});

test('a remainder of zero has no sign, where MariaDB can print one', async () => {
  const db = await twins((await owner()).home);
  await db.load('t', { n: 'DECIMAL(5,2)' }, [['-2.00'], ['-2.50']]);
  expect((await db.ask('SELECT n % 2 FROM t ORDER BY n')).rows).toEqual([['-0.50'], ['0.00']]);
});

test.each([
  'WHERE a > ANY (SELECT qty FROM deals)',
  'WHERE a IN (SELECT units FROM deals WHERE units > 0)',
  'JOIN (SELECT DISTINCT units FROM deals WHERE units > 0) AS u ON a = units',
])('a LIMIT picks its rows before %s', async (rest) => {
  const db = await twins((await owner()).home);
  await loadTables(db);
  const first =
    "SELECT qty AS a, price FROM deals JOIN shops ON units = shops.shop AND note < 'bob' ORDER BY 1, 2 LIMIT 4";
  await db.expectSame(`SELECT a, price FROM (${first}) AS s ${rest} ORDER BY 1, 2`);
});
