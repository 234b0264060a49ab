// Holds each operator, function and aggregate that Silca works out after decryption to the server's own.
import { beforeAll, expect, test } from 'vitest';
import { AGGREGATES } from '../../dist/query/local/aggregates.js';
import { FUNCTIONS } from '../../dist/query/local/functions.js';
import { owner, sequence } from '../support/index.js';
import { serverVersion } from '../support/server.js';
import { twins } from '../support/twin.js';

// x and n are encrypted, and s and d sealed. A text is NULL only where an outer join finds no row.
const FROM = 'FROM ids LEFT JOIN t ON id = seq';
const COLUMNS = { id: 'INT', x: 'DECIMAL(12,3)', n: 'DECIMAL(4)', s: 'VARCHAR(30) COLLATE utf8mb4_bin', d: 'DATE' };
const ROWS = [
  [1, '2.500', 3, 'Straße 5', '2024-02-29'],
  [2, '-2.500', -2, '  née, a,b', '2023-12-31'],
  [3, '0.000', 0, '12.75 boxes', '2021-01-03'],
  [4, '1234567.891', 1, '100%_sure', '1999-05-31'],
  [5, '-0.049', 12, 'aXbXc', '2024-01-31'],
  [6, '3.500', 3, 'aXbXc', '2024-02-29'],
  [7, null, null, '', null],
];

const calls = (names, ...args) =>
  Object.fromEntries(names.split(' ').map((name) => [name, args.map((each) => `${name}(${each})`)]));
const infixes = (names, ...pairs) =>
  Object.fromEntries(names.split(' ').map((name) => [name, pairs.map(([a, b]) => `${a} ${name} ${b}`)]));

const SCALARS = {
  ...infixes('= <> < <= > >= <=>', ['x', 'n'], ['x', "'2.5'"], ['s', "'aXbXc'"], ['d', "'2024-1-31'"], ['x', '25e-1']),
  ...infixes('AND OR XOR', ['x', 'n'], ['x > 0', 'NULL'], ['s', '1']),
  ...infixes('+ - * /', ['x', 'n'], ['n', '7'], ['x', '0.25'], ['x', '3e0'], ['s', '2']),
  ...infixes('MOD DIV', ['x', 'n'], ['n', '-2'], ['x', '0.7']),
  NOT: ['NOT x', '!n'],
  NEGATE: ['-x', '- -n', '-(x * 1e0)'],
  'IS NULL': ['s IS NULL', 'x + n IS NOT NULL', 'ISNULL(d)'],
  'IS TRUE': ['x IS TRUE', 'n IS NOT TRUE'],
  'IS FALSE': ['x IS FALSE'],
  IN: [
    'x IN (2.5, 0)',
    'n NOT IN (3, NULL)',
    "s IN ('aXbXc', 'b')",
    "d IN ('2024-02-29')",
    '(n, x) IN ((3, 2.5), (0, 0))',
  ],
  BETWEEN: ['x BETWEEN n AND 3', "d NOT BETWEEN '2023-01-01' AND '2024-01-31'", "s BETWEEN 'A' AND 'Z'"],
  LIKE: ["s LIKE 'a_b%'", "s LIKE '%\\\\%%'", "s LIKE '%!_%' ESCAPE '!'", "x LIKE '%.500'", "d LIKE '2024%'"],
  CASE: ["CASE WHEN x > 0 THEN 'up' WHEN x < 0 THEN s END", 'CASE WHEN n THEN x ELSE 1.000 END'],
  'CASE OF': ["CASE n WHEN 3 THEN 'three' WHEN 0 THEN 'none' ELSE 'some' END"],
  IF: ['IF(x > 1, x, -x)', 'IF(n, d, NULL)'],
  ...calls('COALESCE IFNULL NULLIF GREATEST LEAST', 'x, 2.500', 'n, 3', "s, 'aXbXc'", "d, DATE '2023-12-31'"),
  ...calls('ABS SIGN FLOOR CEIL', 'x', 'n', 'x / 3', 'x * 1e0'),
  ROUND: ['ROUND(x)', 'ROUND(x, 1)', 'ROUND(x, -2)', 'ROUND(x / 7, 5)', 'ROUND(x * 1e0)', 'ROUND(x * 1e0, 2)'],
  TRUNCATE: ['TRUNCATE(x, 0)', 'TRUNCATE(x, 2)', 'TRUNCATE(x, -3)', 'TRUNCATE(x * 1e0, 1)'],
  POW: ['POW(x, 2)', 'POWER(2, n)'],
  ...calls('SQRT LN LOG2 LOG10', 'x', 'n'),
  EXP: ['ROUND(EXP(n), 6)'],
  LOG: ['LOG(x)', 'LOG(2, n)'],
  CAST: [
    ...['SIGNED', 'DECIMAL(5, 1)', 'DECIMAL', 'CHAR', 'CHAR(3)'].flatMap((type) => [
      `CAST(x AS ${type})`,
      `CAST(s AS ${type})`,
    ]),
    ...['CAST(ABS(x) AS UNSIGNED)', 'CAST(d AS DATETIME)', 'CAST(d AS DATE)', 'CONVERT(d, CHAR)'],
  ],
  ...calls('CONCAT CONCAT_WS', "'-', s, x", "s, n, 'z', d"),
  FORMAT: ['FORMAT(x, 2)', 'FORMAT(x, 0)', 'FORMAT(x * 1e0, 4)'],
  ...calls('LENGTH CHAR_LENGTH UPPER LOWER LTRIM RTRIM', 's', 'x', "CONCAT(s, ' ')"),
  ...calls('LEFT RIGHT REPEAT', 's, n', 'x, 2'),
  SUBSTRING: ['SUBSTRING(s, n)', 'SUBSTR(s, n, 2)', 'SUBSTRING(s FROM 2 FOR n)', 'MID(s, -40, 3)'],
  SUBSTRING_INDEX: ["SUBSTRING_INDEX(s, 'X', n)", "SUBSTRING_INDEX(s, ',', -1)"],
  TRIM: ['TRIM(s)', "TRIM(LEADING 'a' FROM s)", "TRIM(TRAILING '0' FROM x)", "TRIM(BOTH '.' FROM s)"],
  ...calls('LPAD RPAD', "s, n, '*'", "n, 5, 'ab'"),
  REPLACE: ["REPLACE(s, 'X', '--')", "REPLACE(s, '', 'x')"],
  LOCATE: ["LOCATE('X', s)", "POSITION('e' IN s)"],
  INSTR: ["INSTR(s, 'b')"],
  ...calls(
    'DATE YEAR QUARTER MONTH DAY DAYOFYEAR DAYOFWEEK WEEKDAY WEEKOFYEAR TO_DAYS DAYNAME MONTHNAME LAST_DAY',
    'd',
  ),
  EXTRACT: ['EXTRACT(YEAR FROM d)', 'EXTRACT(YEAR_MONTH FROM d)'],
  ...calls(
    'DATE_ADD DATE_SUB',
    ...['DAY', 'WEEK', 'MONTH', 'QUARTER', 'YEAR', 'HOUR'].map((unit) => `d, INTERVAL n ${unit}`),
  ),
  DATEDIFF: ["DATEDIFF(d, '2024-01-01')"],
  TIMESTAMPDIFF: ['DAY', 'MONTH', 'YEAR', 'HOUR'].map((unit) => `TIMESTAMPDIFF(${unit}, d, '2024-01-30 12:00:00')`),
  DATE_FORMAT: ["DATE_FORMAT(d, '%Y-%m %y %c %d %e %j %b %M %a %W %w %H:%i:%s %T %%')"],
};

const OF_GROUPS = {
  COUNT: ['COUNT(s)', 'COUNT(DISTINCT n)', 'COUNT(DISTINCT n, s)'],
  ...calls('SUM AVG', 'x * n', 'DISTINCT n', 'n * 5e-1', 'x > 0'),
  ...calls('MIN MAX', 'x', 's', 'd', "IF(x > 0, 'Up', 'down')"),
  ...Object.fromEntries(
    ['STDDEV_POP', 'STDDEV_SAMP', 'VAR_POP', 'VAR_SAMP'].map((name) => [name, [`ROUND(${name}(n), 3)`]]),
  ),
  GROUP_CONCAT: ['GROUP_CONCAT(x ORDER BY x DESC)', "GROUP_CONCAT(DISTINCT s, n ORDER BY s, n SEPARATOR '|')"],
};

const OF_WINDOWS = {
  ...calls('ROW_NUMBER RANK DENSE_RANK PERCENT_RANK CUME_DIST', ''),
  NTILE: ['NTILE(3)'],
  ...calls('LAG LEAD', 's', 'x, 2'),
  ...calls('FIRST_VALUE LAST_VALUE', 'd'),
  NTH_VALUE: ['NTH_VALUE(n, 2)'],
};

let db;
beforeAll(async () => {
  db = await twins((await owner()).home);
  await db.load('t', COLUMNS, ROWS, { seal: ['s,d'] });
  await db.both(`CREATE TABLE ids AS ${sequence(ROWS.length + 1)}`);
});

test('every entry of the tables has a case here', () => {
  expect(Object.keys(SCALARS).sort()).toEqual(Object.keys(FUNCTIONS).sort());
  expect(Object.keys({ ...OF_GROUPS, ...OF_WINDOWS }).sort()).toEqual(Object.keys(AGGREGATES).sort());
});

test.each(Object.entries(SCALARS))('%s', (_, cases) =>
  db.expectSame(`SELECT id, ${cases.join(', ')} ${FROM} ORDER BY seq`),
);

test.each(Object.entries(OF_GROUPS))('%s', async (_, cases) => {
  for (const rest of ['', 'GROUP BY id % 2', 'WHERE x > 1e9'])
    await db.expectSame(`SELECT ${cases.join(', ')} ${FROM} ${rest}`);
});

test.each(Object.entries(OF_WINDOWS))('%s', async (_, cases) => {
  const sql = `SELECT id, ${cases.map((each) => `${each} OVER (ORDER BY x DESC, seq DIV 8)`).join(', ')} ${FROM} ORDER BY seq`;
  // MySQL 5.7 has no windows for a twin to answer with. Silca's do not need the server's.
  if (serverVersion().major < 8) expect((await db.ask(sql)).rows).toHaveLength(ROWS.length + 1);
  else await db.expectSame(sql);
});
