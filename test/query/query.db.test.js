import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { HEADERS, dice, generate } from '../../examples/tpch.js';
import { BIN, Q1_DERIVED, ROOT, expectFailure, fuzzing, ok, owner, run, sequence } from '../support/index.js';
import { sumsInSql, twins } from '../support/twin.js';

const SALES = {
  id: 'INT',
  region: 'VARCHAR(20)',
  day: 'DATE',
  qty: 'INT',
  rate: 'DECIMAL(5,2)',
  price: 'DECIMAL(30,2)',
  cost: 'DECIMAL(30,2)',
};
const OPTIONS = { clear: ['qty,rate'], derive: ['margin=price*cost'] };

function sales(first, count, size = 1) {
  const { between, pick } = dice(first);
  const sometimes = (value) => (between(1, 9) === 1 ? null : value);
  const money = (most) =>
    sometimes((between(-most / 4, most) / 100).toFixed(2).replace(/\d+/, (whole) => BigInt(whole) * BigInt(size)));
  return Array.from({ length: count }, (_, i) => [
    ...[
      first + i,
      pick(['north', 'south', 'east', 'west', 'Öst']),
      sometimes(`2024-0${between(1, 9)}-1${between(0, 9)}`),
    ],
    ...[sometimes(between(-3, 500)), sometimes((between(0, 99) / 100).toFixed(2)), money(200_000), money(400)],
  ]);
}

function randomQuery({ between, pick }, rows) {
  const maybe = (text) => pick([text, '']);
  const linear = () =>
    pick([
      ...[
        'price',
        'cost',
        'price * qty',
        'rate * cost',
        'price * (1 - rate) * (qty + 2)',
        'price - cost',
        '-price + 3.5 * qty',
      ],
      ...['cost * price', 'qty * price * cost', 'price / 100', 'COALESCE(price, 1.5)', 'price * 123456789012.345'],
      ...["CASE WHEN region = 'north' THEN price * rate ELSE 0 END", 'IF(qty > 100, cost, price)'],
    ]);
  const aggregate = () =>
    pick([
      `SUM(${linear()})`,
      `SUM(${linear()})`,
      `AVG(${linear()})`,
      `COUNT(${linear()})`,
      'COUNT(*)',
      'SUM(qty)',
      'AVG(rate)',
      'COUNT(DISTINCT qty)',
    ]);
  const result = () =>
    pick([aggregate(), aggregate(), `${aggregate()} - ${aggregate()}`, `ROUND(100 * ${aggregate()} / COUNT(*), 3)`]);
  const test = () =>
    pick([
      `id < ${between(-5, rows)}`,
      `qty BETWEEN 5 AND ${between(0, 500)}`,
      "region IN ('north', 'ÖST')",
      'price IS NOT NULL',
      "day >= DATE '2024-05-01'",
      `id % ${between(2, 999)} = 0`,
    ]);
  const where = maybe(`WHERE ${pick([test(), `${test()} AND ${test()}`, `${test()} OR ${test()} AND ${test()}`])}`);
  const limit = maybe(`LIMIT ${between(0, 9)}${maybe(` OFFSET ${between(0, 3)}`)}`);
  const direction = maybe('DESC');

  if (between(1, 5) === 1) {
    return `SELECT id, region, price AS p, cost * qty - 1 FROM sales ${where} ${maybe('HAVING p > 500 OR p IS NULL')} ORDER BY ${pick(['id', 'p', 'region', '4'])} ${direction}, id ${limit}`;
  }
  const groups = pick([[], ['region'], ['region', 'MONTH(day)'], ['qty % 3'], ['id DIV 3']]);
  const having = maybe(
    `HAVING ${pick(['a > 0', 'a IS NULL OR SUM(price) > 1000 AND COUNT(*) > 2', 'NOT a BETWEEN -1 AND 5000 AND SUM(cost) <> 0'])}`,
  );
  const order =
    groups.length > 0 ? `GROUP BY ${groups} ${having} ORDER BY ${maybe(`SUM(cost) ${direction},`)} ${groups}` : having;
  return `SELECT ${[...groups, `${result()} AS a`, result()]} FROM sales ${where} ${order} ${limit}`;
}

describe.each([
  ['packed', {}, 5000, 60],
  ['silcaz', { max: '1e5', decimals: 4 }, 30, 10],
  ['silca', { max: '1e5', decimals: 4 }, 30, 10],
])('random queries in %s', (scheme, wishes, rows, queries) => {
  test('agree with the plaintext twin, in every way of summing, after deletes and appends too', async () => {
    const db = await twins((await owner({ scheme, ...wishes })).home);
    const random = dice(fuzzing().seed);
    const changes = [
      () => db.load('sales', SALES, sales(1, rows), OPTIONS),
      () => db.both('DELETE FROM sales WHERE id % 7 < 3 OR id BETWEEN 4000 AND 4200'),
      // These packed cells are wider than the first run's.
      () => db.load('sales', SALES, sales(rows + 1, rows / 2, scheme === 'packed' ? 1e9 : 1), OPTIONS),
    ];
    let byPlugin = 0;
    let bySql = 0;
    for (const change of changes) {
      await change();
      for (let i = 0; i < queries; i++) {
        const sql = randomQuery(random, rows);
        const [first, second] = await db.askEveryWay(sql);
        if (first.sent.includes('_sum(')) byPlugin++;
        if (sumsInSql(second.sent)) bySql++;
      }
    }
    expect([byPlugin > queries / 2, bySql > queries / 2]).toEqual([true, scheme === 'packed']);
  });
});

describe('TPC-H', () => {
  const types =
    'INT INT INT INT DECIMAL(15,2) DECIMAL(15,2) DECIMAL(15,2) DECIMAL(15,2) CHAR(1) CHAR(1) DATE DATE DATE TEXT TEXT TEXT';
  const columns = Object.fromEntries(HEADERS.lineitem.split(',').map((name, i) => [name, types.split(' ')[i]]));

  test.each([
    ['q1', { derive: Q1_DERIVED }],
    ['q1', { clear: ['l_discount,l_tax'] }],
    ['q6', { clear: ['l_discount,l_quantity'] }],
  ])('%s runs as written, with %j', async (name, options) => {
    const db = await twins((await owner()).home);
    await db.load('lineitem', columns, [...generate('lineitem', 8000)], options);
    const sql = readFileSync(`${ROOT}examples/${name}.sql`, 'utf8');
    const [summed, fetched] = [await db.ask(sql), await db.ask(sql, { plugin: false })];
    expect(summed.rows).toEqual(await db.truth(sql));
    expect(fetched.rows).toEqual(summed.rows);
    expect(summed.sent).toMatch(/^.*silca_packed_sum.*$/);
    expect(fetched.notes).toMatch(/rows are fetched/);
  });
});

describe('particular queries', () => {
  let me, db;
  beforeAll(async () => {
    me = await owner();
    db = await twins(me.home);
    await db.load('sales', SALES, sales(1, 6000), OPTIONS);
    // Without it, a join on an expression compares every pair of rows.
    await db.both('CREATE INDEX by_id ON sales (id)');
    const regions = [
      ['north', '10.50', 'a'],
      ['NORTH ', '1.00', 'a'],
      ['south', null, 'b'],
      ['moon', '7.00', "it's"],
    ];
    await db.load('regions', { name: 'VARCHAR(20)', бюджет: 'DECIMAL(9,2)', zone: 'TEXT' }, regions);
    await db.both(
      "CREATE TABLE plain (qty INT, label TEXT); INSERT INTO plain VALUES (1, 'one'), (1, 'uno'), (2, 'two')",
    );
    await db.both(
      `CREATE TABLE kinds (qty INT, size ENUM('small', 'medium', 'large'), shift TIME, fx FLOAT);
       INSERT INTO kinds VALUES (1, 'large', '-01:00', 1.1), (2, 'small', '-02:00', 0.3), (3, 'medium', '100:00', 2)`,
    );
  });

  test.each([
    'SELECT id, region, day, qty, rate, price, cost FROM sales ORDER BY id DESC LIMIT 2, 3',
    'SELECT * FROM regions',
    'SELECT region FROM sales GROUP BY region HAVING NOT (SUM(price) - SUM(cost)) > 780000',
    'SELECT id, price FROM sales WHERE id < 30 HAVING NOT (price) IS NULL',
    'SELECT SUM(price) / 1e9, SUM(price) / POW(1024, 3) FROM sales',
    'SELECT SUM(price), SUM(DISTINCT(qty)) FROM sales',
    'SELECT COALESCE(SUM(price), 0) FROM sales WHERE id < 0',
    'SELECT DISTINCT COALESCE(price * 0, 0) = 0 FROM sales',
    'SELECT SUM(qty DIV 2 * price * cost), SUM(-price * cost) FROM sales',
    'SELECT a.region, SUM(a.price) FROM sales a JOIN sales b ON a.id = b.id GROUP BY region ORDER BY region',
    'SELECT x.k % 2 AS k, SUM(price) FROM sales JOIN (SELECT id AS k FROM sales WHERE id < 6) x ON x.k = id GROUP BY k',
    'SELECT SUM(price) FROM sales WHERE NOT EXISTS (SELECT * FROM regions WHERE name = region)',
    'WITH x AS (SELECT 1 AS k) SELECT COUNT(*), SUM(qty) FROM sales',
    "SELECT SUM(price) FROM sales GROUP BY CONCAT(REPEAT('x', 1100), region) ORDER BY 1",
    "SELECT GROUP_CONCAT(zone ORDER BY zone SEPARATOR '\\n'), MAX(zone = '😀'), SUM(бюджет) FROM regions",
    'SELECT r.*, 1 FROM regions r ORDER BY бюджет',
    'SELECT SUM(price), AVG(price), COUNT(price), COUNT(*), MAX(day), 5 FROM sales WHERE id < 0',
    'SELECT region, SUM(price) FROM sales WHERE id < 0 GROUP BY region',
    'SELECT name, SUM(бюджет), AVG(бюджет) FROM regions GROUP BY 1 ORDER BY 1',
    'SELECT zone, SUM(s.price), SUM(r.бюджет), SUM(s.cost + r.бюджет) FROM sales s JOIN regions r ON r.name = s.region GROUP BY zone',
    'SELECT zone, SUM(price), COUNT(price) FROM regions LEFT JOIN sales ON name = region GROUP BY zone ORDER BY 2 DESC, 1',
    'SELECT name, price FROM regions LEFT JOIN sales ON name = region AND id < 9 ORDER BY price, LENGTH(name)',
    'SELECT label, SUM(price) AS price FROM sales JOIN plain USING (qty) GROUP BY label ORDER BY price, label',
    'SELECT SUM(a.price * b.qty) FROM sales a, sales b WHERE a.id = b.id + 1',
    'SELECT SUM(price) FROM sales WHERE qty IN (SELECT qty FROM plain) AND EXISTS (SELECT * FROM regions WHERE name = region)',
    "SELECT SUM(бюджет * .5) FROM regions WHERE zone = 'it''s' OR zone = \"it\\'s\" -- a comment",
    'SELECT DISTINCT SIGN(cost), region FROM sales ORDER BY 2, 1',
    'SELECT region, COUNT(*) AS n FROM sales GROUP BY region HAVING n > 3 ORDER BY n, region',
    'SELECT region, SUM(qty) FROM sales GROUP BY region WITH ROLLUP',
    'SELECT name FROM regions UNION SELECT label FROM plain',
    'SELECT SUM(PRICE * Cost * rate), SUM(cost * (price + 0)) FROM sales',
    'SELECT FLOOR(SUM(cost)), CEIL(SUM(cost)), ABS(-SUM(cost)), TRUNCATE(AVG(price), 1), ROUND(SUM(price), -2), SUM(cost) % 7, SUM(cost) DIV 7 FROM sales',
    'SELECT 100.00 * SUM(CASE WHEN qty > 9 THEN price * (1 - rate) ELSE 0 END) / SUM(price * (1 - rate)), SUM(price) / 0 FROM sales',
  ])('%s', (sql) => db.expectSame(sql));

  test.each([
    'SELECT id FROM sales WHERE price > 1990',
    'SELECT COUNT(*) FROM sales GROUP BY cost',
    'SELECT MIN(price) FROM sales LOCK IN SHARE MODE',
    'SELECT id, name FROM sales JOIN regions ON cost = бюджет ORDER BY id',
    'SELECT COUNT(*) FROM sales a JOIN sales b USING (price) WHERE a.id < 99',
    'SELECT MAX(price), COUNT(DISTINCT price), ROUND(STDDEV(price), 2) FROM sales',
    'SELECT SUM(price * price), SUM(qty / price), SUM(ROUND(price)), SUM(price > 5) FROM sales',
    'SELECT price, COUNT(*) FROM sales GROUP BY id LIMIT 5',
    'SELECT SUM(price) FROM (SELECT * FROM sales) AS s',
    'SELECT (SELECT SUM(price) FROM sales) FROM regions',
    'WITH s AS (SELECT region, SUM(price) AS p FROM sales GROUP BY 1) SELECT * FROM s WHERE p = (SELECT MAX(p) FROM s)',
    'WITH sales AS (SELECT * FROM sales) SELECT SUM(price) FROM sales',
    'SELECT qty FROM plain UNION SELECT бюджет FROM regions ORDER BY 1',
    '(SELECT price FROM sales) ORDER BY price DESC LIMIT 1',
    'SELECT region, SUM(price) FROM sales GROUP BY region WITH ROLLUP',
    'SELECT price AS a, price AS b FROM sales WHERE id < 20',
    'SELECT k, SUM(price) FROM (SELECT -4 AS k, price FROM sales) s GROUP BY k WITH ROLLUP',
    'SELECT day AS qty, SUM(price) AS day FROM sales WHERE id < 9 GROUP BY 1 ORDER BY 1',
    "SELECT DISTINCT IF(price > 1000, 'Top', 'low') AS band FROM sales HAVING band <> 'TOP ' OR 1 ORDER BY band",
    "SELECT COUNT(DISTINCT IF(бюджет > 0, name, 'Moon')) FROM regions",
    'SELECT id FROM sales WHERE id > 3--1 AND id < 9 AND price > 0',
    'SELECT SUM(price) FROM sales /*!50000 WHERE id > 4000 */',
    'SELECT AVG(price / 12) FROM sales GROUP BY region',
    'SELECT size, SUM(price) FROM sales JOIN kinds USING (qty) GROUP BY size ORDER BY size',
    'SELECT shift, MAX(price) FROM sales JOIN kinds USING (qty) GROUP BY shift ORDER BY shift',
    'SELECT ROUND(price * fx, 4) FROM sales JOIN kinds USING (qty) ORDER BY id',
  ])('%s', (sql) => db.expectSame(sql));

  test.each([
    ['SELECT SUM(price * 1e0 & 2) FROM sales', /the bits of anything but an exact number is not supported/],
    ['SELECT SOUNDEX(price) FROM sales', /SOUNDEX is not supported on protected values\nSelect the values/],
    ['SELECT JSON_OBJECTAGG(id, price) FROM sales', /JSON_OBJECTAGG is not supported/],
    [`SELECT ${Array(9).fill('price').join(' * ')} FROM sales`, /more than 38 digits\n.*1e0/],
    ['SELECT (SELECT price FROM sales) FROM regions', /more than one row/],
    ['SELECT SUM(prise) FROM sales', /no column named prise\nDid you mean price\?/],
    ['SELECT price FROM sales a, sales b', /more than one table/],
    ['DELETE FROM sales', /runs one SELECT/],
    ['SELECT 1; SELECT 2', /runs one SELECT/],
    ['SELECT SUM(price) FORM sales', /cannot read the query at "sales"/],
  ])('refuses %s', (sql, message) => expect(db.ask(sql)).rejects.toThrow(message));

  test('the ways round a refusal work', async () => {
    await db.expectSame(`SELECT 1e0 * ${Array(9).fill('price').join(' * ')} FROM sales WHERE id < 9`);
    await db.expectSame('SELECT (SELECT MAX(price) FROM sales), (SELECT price FROM sales ORDER BY id LIMIT 1)');
  });

  test('a derived column stands in only inside a sum, and a note says so', async () => {
    const [summed, shown] = [
      await db.ask('SELECT SUM(cost * price) FROM sales'),
      await db.ask('SELECT cost * price FROM sales'),
    ];
    expect([summed.notes, summed.sent]).toEqual([
      expect.stringMatching(/derived column margin stands in/),
      expect.stringContaining('margin'),
    ]);
    expect([shown.notes, shown.sent]).toEqual(['', expect.not.stringContaining('margin')]);
  });

  test('a threshold on a decrypted result never reaches the server', async () => {
    const { sent } = await db.ask(
      'SELECT region FROM sales GROUP BY region HAVING SUM(price) > 4242 * 1.5 ORDER BY SUM(cost) LIMIT 777',
    );
    expect(sent).not.toMatch(/4242|777/);
  });

  test('many tiny groups are fetched as rows', async () => {
    const { notes, sent } = await db.ask('SELECT id, SUM(price) FROM sales GROUP BY id');
    expect([notes, sent]).toEqual([expect.stringMatching(/many and small/), expect.not.stringContaining('_sum(')]);
  });

  test('a quotient is summed here, with the hidden decimals that the server would keep', async () => {
    const sql = 'SELECT SUM(price / qty), AVG(price * (qty / 7)) FROM sales';
    expect(await db.ask(sql)).toMatchObject({ rows: await db.truth(sql), notes: expect.stringMatching(/quotient/) });
  });

  test('a floating-point weight is summed here', async () => {
    const sql = 'SELECT SUM(cost * SQRT(ABS(qty))) FROM sales';
    const { rows, notes } = await db.ask(sql);
    expect(Number(rows[0][0])).toBeCloseTo(Number((await db.truth(sql))[0][0]), 5);
    expect(notes).toMatch(/floating-point factor/);
  });

  test('the command prints CSV, JSON, or at a terminal a table', async () => {
    const args = [
      'query',
      '--db',
      db.secret.url,
      "SELECT zone, SUM(бюджет * 2) FROM regions WHERE zone < 'c' GROUP BY zone",
    ];
    const { stdout, stderr } = await me.silca([...args, '--explain']);
    expect([stdout, stderr]).toEqual([
      'zone,SUM(бюджет * 2)\na,23.00\nb,\n',
      expect.stringMatching(/^-- The plugin does the sums.\nSELECT .*silca_packed_sum/),
    ]);
    expect(await me.json(args)).toEqual([
      { zone: 'a', 'SUM(бюджет * 2)': '23.00' },
      { zone: 'b', 'SUM(бюджет * 2)': null },
    ]);
    const command = [process.execPath, BIN, ...args].map((word) => `"${word}"`).join(' ');
    const terminal = await ok(run('script', ['-qec', command, '/dev/null'], { env: { SILCA_HOME: me.home } }));
    expect(terminal.stdout).toMatch(/zone {2}SUM\(бюджет \* 2\)\r\n-+\r\na {15}23.00\r\nb {16}NULL/);
    expectFailure(await (await owner()).attempt(args), 'key', /table regions: wrong key/);
  });
});

test('a long table is grouped stretch by stretch, and no row is missed or counted twice', async () => {
  const db = await twins((await owner()).home);
  const rows = Array.from({ length: 70_000 }, (_, i) => [i, i % 1000]);
  for (const part of [rows, rows.slice(5000)]) await db.load('big', { id: 'INT', n: 'INT' }, part);
  const sql =
    'SELECT id % 3, SUM(n), SUM(n * (id - 5)), COUNT(*), AVG(id), MAX(id) FROM big WHERE id < 9 OR id > 99 GROUP BY 1';
  expect(await db.ask(sql)).toMatchObject({
    rows: await db.truth(sql),
    sent: expect.stringMatching(/UNION ALL.*UNION ALL/),
  });
});

test('a query that fetches very many rows says so, and names the --derive with which the server does the sum', async () => {
  const db = await twins((await owner()).home);
  const rows = Array.from({ length: 500 }, (_, i) => [i, `${i}.50`, `${i % 7}.25`]);
  const columns = { id: 'INT', a: 'DECIMAL(9,2)', b: 'DECIMAL(9,2)' };
  await db.load('t', columns, rows);
  const sql = 'SELECT SUM(x.a * (1 - x.b)) FROM t x, t y';
  const fetched = await db.expectSame(sql);
  const [, derive] = /Very many rows of t .* --derive '(.*)'/.exec(fetched.notes);
  await db.load('u', columns, rows, { derive: [derive] });
  expect(await db.ask(sql.replace('t x', 'u x'))).toMatchObject({
    rows: fetched.rows,
    sent: expect.stringContaining('silca_packed_sum'),
  });
});

test('sums beyond one ciphertext are split, even within a block, and exact', async () => {
  const db = await twins((await owner({ max: '9'.repeat(13), decimals: 0 })).home);
  const rows = Array.from({ length: 50_000 }, (_, i) => [i, '9'.repeat(13)]);
  await db.load('big', { id: 'INT', n: 'DECIMAL(30)' }, rows);
  await db.both(`CREATE TABLE many AS ${sequence(20)}`);
  for (const sql of [
    'SELECT SUM(n), SUM(n * 7), SUM(n * (id % 3 - 73300775185)) FROM big',
    'SELECT SUM(n * 11), SUM(n * -255) FROM big WHERE id < 4096',
    'SELECT SUM(n) FROM big, many WHERE id < 4096',
  ]) {
    expect(await db.ask(sql)).toMatchObject({ rows: await db.truth(sql), notes: '' });
  }
});

describe('rows that a query asks for twice', () => {
  let db;
  beforeAll(async () => {
    db = await twins((await owner()).home);
    const rows = Array.from({ length: 200 }, (_, i) => [i, `n${i % 7}`, i % 13, i % 5]);
    await db.load('t', { id: 'INT', name: 'VARCHAR(9)', a: 'INT', b: 'INT' }, rows);
  });

  test.each([
    [1, 'SELECT name, a FROM t x WHERE id > 9 AND a > (SELECT MAX(b) FROM t y WHERE id > 9) ORDER BY a, name'],
    [1, 'SELECT name FROM t WHERE a = 1 UNION SELECT name FROM t WHERE b = 2 ORDER BY 1'],
    [1, 'SELECT COUNT(*) FROM t WHERE a IN (SELECT b FROM t WHERE b < (SELECT MAX(a * b) / 16 FROM t))'],
    [2, 'SELECT COUNT(*) FROM t WHERE id > 9 AND a > (SELECT MAX(b) FROM t WHERE id > 8)'],
    [2, 'SELECT MAX(a) FROM t WHERE RAND() < 2 AND a > (SELECT MAX(b) FROM t WHERE RAND() < 2)'],
  ])('take %i statements in %s', async (statements, sql) => {
    expect((await db.expectSame(sql)).sent.split('\n')).toHaveLength(statements);
  });
});
