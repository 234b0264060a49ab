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

const MOMENT = 'd + INTERVAL 45296789012 MICROSECOND';
const TIME = `TIME(${MOMENT})`;
const DOCUMENT = `JSON_OBJECT('s', s, 'x', x, 'list', JSON_ARRAY(n, NULL, n > 0))`;
const UNITS = 'MICROSECOND SECOND MINUTE HOUR DAY WEEK MONTH QUARTER YEAR'.split(' ');
const { isMariaDb, isMySql8 } = serverVersion();

/** A function that this server lacks has no twin to be held to. */
const where = (isThere, cases) => (isThere ? cases : []);

const SCALARS = {
  ...infixes('& | ^ << >>', ['n', '5'], ['x', 'ABS(n)']),
  '~': ['~n'],
  BIT_COUNT: ['BIT_COUNT(n)'],
  BINARY: ["BINARY s = 'aXbXc'"],
  ...calls('ASCII ORD MD5 SHA1 CRC32 REVERSE', 's', 'n'),
  // MySQL 5.7 cuts a negative number's short if it has to sort.
  HEX: ['HEX(s)', 'HEX(ABS(n))'],
  SHA2: ['SHA2(s, 256)', 'SHA2(x, 512)'],
  UNHEX: ['HEX(UNHEX(HEX(s)))', 'UNHEX(s) IS NULL'],
  ...calls('SIN COS TAN ASIN ACOS ATAN RADIANS DEGREES', 'n / 4'),
  FIELD: ['FIELD(n, 1, 3, NULL)', "FIELD(s, 'b', 'aXbXc')"],
  ELT: ["ELT(n, 'one', s, x)"],
  INTERVAL: ['INTERVAL(x, 0, 2.5, 100) + 1'],
  STRCMP: ["STRCMP(s, 'aXbXc')"],
  FIND_IN_SET: ["FIND_IN_SET(n, '1,3')", "FIND_IN_SET('b', s)"],
  INSERT: ["INSERT(s, n, 2, '**')", "INSERT(s, 2, n, '')"],
  COLLATE: ["s COLLATE utf8mb4_general_ci = 'AXBXC'", "CONCAT(s COLLATE utf8mb4_unicode_ci, '') LIKE '%NEE%'"],
  'CONVERT USING': ['CONVERT(s USING utf8mb4)'],
  REGEXP: ["s REGEXP '^a.b'", "s RLIKE '[[:digit:]]{2}[.]'", "x REGEXP '^-|0$'"],
  REGEXP_LIKE: where(isMySql8, ["REGEXP_LIKE(s, 'x', 'i')"]),
  ...Object.fromEntries(
    Object.entries({
      ...calls('REGEXP_INSTR REGEXP_SUBSTR', "s, '\\\\d+'", "s, 'e\\\\b'"),
      REGEXP_REPLACE: [
        "REGEXP_REPLACE(s, '[X.]', '-')",
        `REGEXP_REPLACE(s, '(a)(X)', '${isMariaDb ? '\\\\2' : '$2'}')`,
      ],
      JSON_VALUE: [`JSON_VALUE(${DOCUMENT}, '$.x')`],
    }).map(([name, cases]) => [name, where(isMariaDb || isMySql8, cases)]),
  ),
  JSON_OBJECT: [DOCUMENT],
  JSON_ARRAY: ['JSON_ARRAY(s, x)'],
  JSON_EXTRACT: ["'$.list[0]'", "'$.list[*]'", "'$.s', '$.none'"].map((paths) => `JSON_EXTRACT(${DOCUMENT}, ${paths})`),
  JSON_UNQUOTE: [`JSON_UNQUOTE(JSON_EXTRACT(${DOCUMENT}, '$.s'))`],
  JSON_CONTAINS: [`JSON_CONTAINS(${DOCUMENT}, '{"list": [3]}')`, `JSON_CONTAINS(${DOCUMENT}, '3', '$.list')`],
  JSON_LENGTH: [`JSON_LENGTH(${DOCUMENT}, '$.list')`],
  JSON_VALID: ['JSON_VALID(LEFT(s, 2))'],
  'MEMBER OF': where(isMySql8, ["n MEMBER OF ('[3, 0.0]')"]),
  ...calls('HOUR MINUTE SECOND MICROSECOND TIME', MOMENT, TIME),
  TIMESTAMP: ['TIMESTAMP(d)', "TIMESTAMP(d, '25:00:00')"],
  TIMESTAMPADD: UNITS.map((unit) => `TIMESTAMPADD(${unit}, n, ${MOMENT})`),
  ...calls('WEEK YEARWEEK', 'd', ...[1, 2, 3, 4, 5, 6, 7].map((mode) => `d, ${mode}`)),
  FROM_DAYS: ['FROM_DAYS(730000 + n)'],
  MAKEDATE: ['MAKEDATE(YEAR(d), n * 100)', 'MAKEDATE(n, 1)'],
  PERIOD_ADD: ['PERIOD_ADD(202401, n)'],
  PERIOD_DIFF: ["PERIOD_DIFF(202601, DATE_FORMAT(d, '%Y%m'))"],
  STR_TO_DATE: ['%d/%m/%y', '%M %e, %Y %r', '%Y%m%d %T.%f'].map(
    (format) => `STR_TO_DATE(DATE_FORMAT(${MOMENT}, '${format}'), '${format}')`,
  ),
  TIME_FORMAT: [`TIME_FORMAT(${TIME}, '%H %k %h %i %s %f %p')`],
  TIME_TO_SEC: ['TIME_TO_SEC(SEC_TO_TIME(n * 1000))'],
  SEC_TO_TIME: ['SEC_TO_TIME(x)', 'SEC_TO_TIME(n * 1000000)'],
  TIMEDIFF: [`TIMEDIFF(${MOMENT}, '2024-02-28 00:00:00')`, `TIMEDIFF(${TIME}, '23:00:00')`],
  ...calls('ADDTIME SUBTIME', `${MOMENT}, '13:00:00'`, `${TIME}, SEC_TO_TIME(n)`),
  UNIX_TIMESTAMP: ['UNIX_TIMESTAMP(d)', `UNIX_TIMESTAMP(${MOMENT})`],
  FROM_UNIXTIME: ['FROM_UNIXTIME(x + 1700000000)', "FROM_UNIXTIME(n * 86400, '%Y %j')"],
  CONVERT_TZ: ["'+00:00', '-05:30'", "'+08:00', @@session.time_zone", "'+00:00', 'No/Where'"].map(
    (zones) => `CONVERT_TZ(${MOMENT}, ${zones})`,
  ),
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
  EXTRACT: [...UNITS, 'YEAR_MONTH', 'DAY_MINUTE', 'HOUR_SECOND'].map((unit) => `EXTRACT(${unit} FROM ${MOMENT})`),
  ...calls(
    'DATE_ADD DATE_SUB',
    ...['DAY', 'WEEK', 'MONTH', 'QUARTER', 'YEAR', 'HOUR'].map((unit) => `d, INTERVAL n ${unit}`),
  ),
  DATEDIFF: ["DATEDIFF(d, '2024-01-01')"],
  TIMESTAMPDIFF: ['DAY', 'MONTH', 'YEAR', 'HOUR'].map((unit) => `TIMESTAMPDIFF(${unit}, d, '2024-01-30 12:00:00')`),
  DATE_FORMAT: [
    "DATE_FORMAT(d, '%Y-%m %y %c %d %e %j %b %M %a %W %w %H:%i:%s %T %%')",
    "DATE_FORMAT(d, '%D %U %u %V %v %X %x %l %q')",
  ],
};

const OF_GROUPS = {
  COUNT: ['COUNT(s)', 'COUNT(DISTINCT n)', 'COUNT(DISTINCT n, s)'],
  ...calls('SUM AVG', 'x * n', 'DISTINCT n', 'n * 5e-1', 'x > 0'),
  ...calls('MIN MAX', 'x', 's', 'd', "IF(x > 0, 'Up', 'down')"),
  ...Object.fromEntries(
    ['STDDEV_POP', 'STDDEV_SAMP', 'VAR_POP', 'VAR_SAMP'].map((name) => [name, [`ROUND(${name}(n), 3)`]]),
  ),
  ...calls('BIT_AND BIT_OR BIT_XOR', 'n'),
  JSON_ARRAYAGG: where(isMariaDb || isMySql8, ['JSON_LENGTH(JSON_ARRAYAGG(x))']),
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
  // test/types/cases/mariadb.sql has these.
  const percentiles = calls('MEDIAN PERCENTILE_CONT PERCENTILE_DISC');
  expect(Object.keys({ ...OF_GROUPS, ...OF_WINDOWS, ...percentiles }).sort()).toEqual(Object.keys(AGGREGATES).sort());
});

const withCases = (table) => Object.entries(table).filter(([, cases]) => cases.length > 0);

test.each(withCases(SCALARS))('%s', (_, cases) => db.expectSame(`SELECT id, ${cases.join(', ')} ${FROM} ORDER BY seq`));

test.each(withCases(OF_GROUPS))('%s', async (_, cases) => {
  for (const rest of ['', 'GROUP BY id % 2', 'WHERE x > 1e9'])
    await db.expectSame(`SELECT ${cases.join(', ')} ${FROM} ${rest}`);
});

test.each(Object.entries(OF_WINDOWS))('%s', async (_, cases) => {
  const sql = `SELECT id, ${cases.map((each) => `${each} OVER (ORDER BY x DESC, seq DIV 8)`).join(', ')} ${FROM} ORDER BY seq`;
  // MySQL 5.7 has no windows for a twin to answer with. Silca's do not need the server's.
  if (serverVersion().major < 8) expect((await db.ask(sql)).rows).toHaveLength(ROWS.length + 1);
  else await db.expectSame(sql);
});
