// Who does a join whose rows have to be fetched.
import { beforeAll, expect, test } from 'vitest';
import { owner } from '../support/index.js';
import { twins } from '../support/twin.js';

let db;
beforeAll(async () => {
  db = await twins((await owner()).home);
  // Some sales have no shop, and one shop is listed twice.
  const sales = Array.from({ length: 120_000 }, (_, i) => [i % 50 ? i % 101 : null, `s${i % 100}`, i % 977]);
  const shops = Array.from({ length: 101 }, (_, i) => [i % 100, `s${i}`, `${i % 2 ? 'town' : 'TOWN'} ${i % 7}`, i % 3]);
  await db.load('sale', { shop_id: 'INT', code: 'VARCHAR(9)', price: 'INT' }, sales);
  await db.load('shop', { id: 'INT', code: 'VARCHAR(9)', town: 'VARCHAR(9)', tax: 'INT' }, shops);
  await db.both('CREATE INDEX id ON shop (id); CREATE INDEX code ON shop (code)');
});

const byTown = (value, condition) =>
  `SELECT LOWER(town), ${value} FROM sale, shop WHERE ${condition} GROUP BY town ORDER BY town`;

async function statementsOf(sql) {
  const choices = [];
  const { rows, sent } = await db.ask(sql, { onChoice: (choice) => choices.push(choice) });
  expect(rows).toEqual(await db.truth(sql));
  return { isJoinSent: /`sale` AS \w+, `shop`/.test(sent), isTold: /joined here/.test(choices.join()) };
}

test.each([
  byTown('SUM(price * tax), COUNT(*)', 'shop_id = id'),
  byTown('MAX(price)', "shop_id = id AND id > 3 AND sale.code <> 's7' AND price > tax"),
])('a join that keeps most rows of a long table is done here: %s', async (sql) => {
  expect(await statementsOf(sql)).toEqual({ isJoinSent: false, isTold: true });
});

test.each([
  ['it leaves few rows', byTown('MAX(price)', 'shop_id = id AND id < 30')],
  ['it is on texts', byTown('MAX(price)', 'sale.code = shop.code')],
  ['a function needs both tables', byTown('MAX(price * CRC32(shop_id + id))', 'shop_id = id')],
  ['an aggregate needs the server', byTown('MAX(price), BIT_XOR(id)', 'shop_id = id')],
  ['the server adds it up', byTown('SUM(price)', 'shop_id = id')],
])('the server joins if %s', async (_, sql) => {
  expect(await statementsOf(sql)).toEqual({ isJoinSent: true, isTold: false });
});
