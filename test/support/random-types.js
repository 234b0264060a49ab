// Columns of all the types for the random queries, and what those do with them. `g` is the generator, and `t` an alias.
import { serverVersion } from './server.js';

const { isMySql8 } = serverVersion();

/** Each type with its values, the first of which are also constants. */
export const TYPED = {
  tiny: ['TINYINT', ['-128', '0', '1', '7', '42']],
  big: ['BIGINT UNSIGNED', ['0', '1', '9007199254740993', '18446744073709551615']],
  filled: ['INT(4) ZEROFILL', ['0', '7', '42', '12345']],
  flo: ['FLOAT', ['-0.5', '0.1', '1.65', '1234567']],
  dbl: ['DOUBLE', ['-2.5', '0.01', '1.65', '3', '1e9']],
  flags: ['BIT(6)', ['0', "b'101'", '12', '63']],
  came: [
    'DATETIME(3)',
    ["'2024-03-01'", "'2024-03-01 12:00:00.250'", "'2023-12-31 23:59:59.999'", "'2024-10-02 09:05'"],
  ],
  seen: ['TIMESTAMP NULL', ["'2024-03-01'", "'2024-03-01T20:00:00'", "'1980-06-30 23:00:00'", "'2024-12-30 01:02:03'"]],
  stay: ['TIME', ["'09:00:00'", "'100:00:00'", "'20:30:05'", "'-01:30:00'"]],
  era: ['YEAR', ['1999', '2020', '2024']],
  name: [
    `VARCHAR(20) COLLATE ${isMySql8 ? 'utf8mb4_0900_ai_ci' : 'utf8mb4_unicode_ci'}`,
    ["'MARY'", "'mary '", "'Märy'", "'Strauß'", "'strauss'", "''"],
  ],
  town: ['VARCHAR(20) COLLATE latin1_swedish_ci', ["'Åre'", "'are'", "'Zell'", "'über'", "'YBER'"]],
  tag: ['VARBINARY(8)', ["'kiwi'", '0x00FF10', "'KIWI'", "''"]],
  tier: ["ENUM('low','mid','high')", ["'low'", "'mid'", "'high'"]],
  marks: ["SET('z','b','c')", ["''", "'z'", "'z,c'", "'b,c'"]],
  doc: ['JSON', [`'{"n": 3, "s": "é"}'`, `'{"n": -12, "a": [1, 2]}'`, "'[1, [2], 3]'", `'{"n": 40, "s": "x"}'`]],
};

const NUMBERS = ['tiny', 'big', 'filled', 'flo', 'dbl'];

/** Values of these that are equal can look different, and which of them stands for a group depends on the plan. */
const LOOSE = ['name', 'town', 'doc'];

export const shownColumns = (t) => Object.keys(TYPED).flatMap((name) => (LOOSE.includes(name) ? [] : `${t}.${name}`));
export const looseTexts = (t) => [`${t}.name`, `${t}.town`];

/** Each column gets one of the treatments that it can have. Over three turns, it is readable once. */
export function treatments(turn) {
  const options = { clear: [], seal: [], fingerprint: [] };
  Object.keys(TYPED).forEach((name, i) => {
    const treatment = Object.keys(options)[(i + turn) % 3];
    const isEncrypted = treatment === 'seal' && NUMBERS.includes(name);
    if (!isEncrypted) options[treatment].push(name);
  });
  return options;
}

export function moment(g, t) {
  const column = () => `${t}.${g.pick(['came', 'seen'])}`;
  return g.one(
    column,
    column,
    () => `(${column()} + INTERVAL ${g.between(-30, 90)} ${g.pick(['MINUTE', 'HOUR', 'DAY', 'QUARTER'])})`,
    () => `CONVERT_TZ(${column()}, '+00:00', '${g.pick(['+08:00', '-03:30'])}')`,
    () => `COALESCE(${t}.came, ${t}.seen)`,
    () => `ADDTIME(${column()}, ${t}.stay)`,
    () => `FROM_UNIXTIME(UNIX_TIMESTAMP(${t}.seen) DIV 3600 * 3600)`,
    () => `STR_TO_DATE(DATE_FORMAT(${column()}, '%d.%m.%Y %H'), '%d.%m.%Y %H')`,
  );
}

export function date(g, t) {
  const at = moment(g, t);
  return g.one(
    () => `DATE(${at})`,
    () => `(DATE(${at}) - INTERVAL WEEKDAY(${at}) DAY)`,
    () => `(MAKEDATE(YEAR(${at}), 1) + INTERVAL QUARTER(${at}) - 1 QUARTER)`,
  );
}

/** It is signed, since a server refuses an unsigned result below zero. */
export function number(g, t) {
  const whole = g.one(
    () => `${t}.${g.pick(['tiny', 'filled', 'era', 'flags', 'tier', 'marks'])} + 0`,
    () => `${t}.big % 1000`,
    () => `${t}.flags ${g.pick(['&', '|', '^', '<<'])} ${g.between(1, 7)}`,
    () => `BIT_COUNT(${t}.big ^ ${t}.filled)`,
    () => `${g.pick(['FLOOR', 'ROUND'])}(${t}.${g.pick(['flo', 'dbl'])} * ${g.pick(['10', '0.5', `${t}.tiny`])})`,
    () => `${g.pick(['HOUR', 'MINUTE', 'MICROSECOND', 'WEEK', 'QUARTER', 'DAYOFYEAR'])}(${moment(g, t)})`,
    () => `TIMESTAMPDIFF(${g.pick(['HOUR', 'DAY', 'MONTH'])}, ${moment(g, t)}, ${moment(g, t)})`,
    () => `${g.pick(['TIME_TO_SEC', 'HOUR'])}(${t}.stay)`,
    () => `FIND_IN_SET('c', ${t}.marks)`,
    () => `${g.pick(['LENGTH', 'CHAR_LENGTH'])}(${t}.${g.pick(['name', 'town', 'tag', 'filled'])})`,
    () => `JSON_LENGTH(${t}.doc)`,
    () => `JSON_UNQUOTE(JSON_EXTRACT(${t}.doc, '$.n'))`,
  );
  return `CAST(${whole} AS SIGNED)`;
}

export function condition(g, t) {
  const name = g.pick(Object.keys(TYPED).filter((each) => each !== 'doc'));
  const constant = () => g.pick(TYPED[name][1]);
  const text = () => `${t}.${g.pick(['name', 'town', 'tier'])}`;
  return g.one(
    () => `${t}.${name} ${g.comparison()} ${constant()}`,
    () => `${t}.${name} = ${constant()}`,
    () => `${t}.${name} IN (${constant()}, ${constant()})`,
    () => `${t}.${name} BETWEEN ${constant()} AND ${constant()}`,
    () => `${t}.${name} IS NULL`,
    () => `${t}.${name} IN (SELECT ${name} FROM ${g.typedTable()} WHERE id % ${g.between(5, 9)} = 0)`,
    () =>
      `${moment(g, t)} ${g.comparison()} ${g.one(
        () => moment(g, t),
        () => g.pick(TYPED.came[1]),
      )}`,
    () => `${text()} LIKE '${g.pick(['%a%', 'm%', '_ber', '%S'])}'`,
    () => `${t}.tier REGEXP '${g.pick(['^[l-m]', 'gh?$'])}'`,
    () => `JSON_EXTRACT(${t}.doc, '$.n') ${g.comparison()} 3`,
    () => `JSON_UNQUOTE(JSON_EXTRACT(${t}.doc, '$.s')) = 'é'`,
  );
}

/** For a select list. */
export function shown(g, t) {
  return g.one(
    () => g.pick(shownColumns(t)),
    () => moment(g, t),
    () => `DATE_FORMAT(${moment(g, t)}, '%x-%v %b %D %r')`,
    () => `TIMEDIFF(${t}.stay, '01:00:30')`,
    () => `HEX(${t}.${g.pick(['name', 'town', 'tag'])})`,
    () => `${t}.dbl ${g.pick(['+', '*', '/'])} ${t}.${g.pick(['flo', 'tiny', 'price'])}`,
    () => `CONCAT(${t}.filled, ':', ${t}.${g.pick(['tier', 'marks', 'era', 'stay', 'came'])})`,
  );
}
