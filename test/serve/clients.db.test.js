// Real clients, through the built command, beside the twin.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { linesOf } from '../support/cases.js';
import { ROOT, ok, owner, run, scratch } from '../support/index.js';
import { PASSWORD, launchPort, logIn, logInToTwin, rowsOf, shop } from '../support/port.js';
import { programs } from '../support/server.js';

const [EXACT, ALIKE] = ['exact', 'alike'].map((name) => linesOf(new URL(`cases/${name}.sql`, import.meta.url)));

let db, port, socket, client, twin;
beforeAll(async () => {
  const me = await owner();
  db = await shop(me);
  socket = join(scratch(), 's');
  port = await launchPort(me, db.secret, ['--socket', socket]);
  [client, twin] = [await logIn(socket), await logInToTwin(db)];
});
afterAll(() => Promise.all([twin.end(), port.stop()]));

const KINDS = { integer: [1, 2, 3, 8, 9], text: [249, 250, 251, 252, 253, 254] };
const kindOf = (type) => Object.keys(KINDS).find((kind) => KINDS[kind].includes(type)) ?? type;

function described([rows, fields], typeOf) {
  const scaleOf = ({ columnType, decimals }) => ([7, 11, 12, 246].includes(columnType) ? decimals : '');
  const isBinary = ({ columnType, characterSet }) => kindOf(columnType) === 'text' && characterSet === 63;
  // The driver gives a BIGINT as a string, and a narrower integer as a number.
  const spelt = (value, i) => (typeOf(fields[i].columnType) === 'integer' ? String(value) : value);
  return {
    rows: rows.map((row) => row.map(spelt)),
    fields: fields.map((field) => [field.name, typeOf(field.columnType), scaleOf(field), isBinary(field)].join()),
  };
}

test.each(['query', 'execute'])("mysql2's %s gets the twin's values and types", async (method) => {
  for (const [cases, typeOf] of [
    [EXACT, String],
    [ALIKE, kindOf],
  ]) {
    for (const sql of cases)
      expect
        .soft(described(await client[method](sql), typeOf), sql)
        .toEqual(described(await twin[method](sql), typeOf));
  }
});

test("a column has the twin's length, sign and table", async () => {
  const about = async (side, sql) =>
    (await side.query(sql))[1].map((field) =>
      [field.name, field.orgName, field.table, field.orgTable, field.columnLength, field.flags & 0x960].join(),
    );
  for (const sql of [
    'SELECT id, tiny, small, big, filled, price AS p, bits, born, came, stay, era, name, code, tag, ward, days FROM hidden h',
    'SELECT amount, s.region AS r FROM sale s WHERE id = 1',
    'SELECT name AS n FROM region r',
  ])
    expect(await about(client, sql)).toEqual(await about(twin, sql));
});

test('a prepared statement takes values of each kind, again and again', async () => {
  const cases = [
    ['SELECT id, name FROM hidden WHERE name = ? OR price < ? ORDER BY id', ['olu', -5.5], ["o'\\", 0], [null, null]],
    ['SELECT id FROM hidden WHERE tag = ?', [Buffer.of(0, 255, 39)], [Buffer.alloc(0)]],
    ['SELECT id FROM hidden WHERE came > ? ORDER BY id', [new Date(2024, 0, 1, 12)], ['2000-01-01']],
    [
      'SELECT id, amount FROM sale WHERE amount BETWEEN ? AND ? ORDER BY amount LIMIT ?',
      [100, '450', '2'],
      [0, 1e3, '1'],
    ],
    ['SELECT id, amount FROM sale WHERE id = ?', [3], ['4'], [-1]],
    ["SELECT ?, '?' AS mark /* ? */", ['é']],
  ];
  for (const [sql, ...sets] of cases) {
    for (const values of sets) {
      const [mine, theirs] = [await client.execute(sql, values), await twin.execute(sql, values)];
      expect([mine[0], mine[1].map(({ name }) => name)], sql).toEqual([theirs[0], theirs[1].map(({ name }) => name)]);
    }
  }
  expect(await rowsOf(client, 'SELECT id FROM sale ORDER BY amount LIMIT ?, ?', [1, 2])).toEqual([[1], [4]]);
  const { statement } = await client.prepare('SELECT amount, sold FROM sale WHERE id = ? LIMIT ?');
  expect([statement.columns.map(({ columnType }) => columnType), statement.parameters.length]).toEqual([[246, 10], 2]);
});

const stock = [programs().client, programs().tool('mariadb')];

test.each(
  [...new Set(stock)].flatMap((program) =>
    ['utf8mb4', 'latin1'].map((charset) => [program.replace(/.*\//, ''), charset, program]),
  ),
)("%s gets the twin's values and types in %s", async (_, charset, program) => {
  const print = async (login, args, input) => {
    const all = ['--no-defaults', `--default-character-set=${charset}`, ...login, ...args];
    return (await ok(run(program, all, { input }))).bytes.toString('latin1');
  };
  const mine = ['-S', socket, '-u', 'silca', `-p${PASSWORD}`, db.secret.name];
  const theirs = db.plain.clientArgs.slice(1);
  const script = [...EXACT, ...ALIKE, "SELECT id FROM hidden WHERE code = '\xc5re'"].join(';\n');
  const input = Buffer.from(script, charset === 'latin1' ? 'latin1' : 'utf8');
  expect(await print(mine, [], input)).toBe(await print(theirs, [], input));
  const types = async (login) =>
    (await print(login, ['--table', '--column-type-info'], EXACT.join(';\n'))).match(/^Type: +\w+/gm);
  expect(await types(mine)).toEqual(await types(theirs));
  expect(await print(mine, [], `use ${db.secret.name}\nstatus`)).toMatch(/Current user:\s+silca@/);
});

test("PyMySQL gets the twin's values and types", async () => {
  const ask = async (...login) =>
    (
      await ok(
        run('/usr/bin/python3', [`${ROOT}test/serve/pymysql_client.py`, ...login], { input: JSON.stringify(EXACT) }),
      )
    ).stdout;
  const answer = await ask(socket, 'silca', PASSWORD, db.secret.name);
  expect(answer).toMatch(/Decimal\('-1234567.89'\).*datetime.date\(2024, 2, 29\)[^]*\n\(\(1,\),\)\n$/);
  expect(answer).toBe(await ask(db.plain.socket, db.plain.name, '', db.plain.name));
});
