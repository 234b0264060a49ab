// Tables that were changed behind Silca's back, by an administrator or by a server that lies. The server's own log
// shows what it was sent, so these tests have a server of their own.
import { cpSync, readFileSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { decrypt, encrypt, query, trustTable } from '../../dist/index.js';
import { collect, database, expectFailure, file, ok, owner, scratch, user } from '../support/index.js';
import { folderOf, loadInto, scriptOf } from '../support/library.js';
import { startServer } from '../support/server.js';

const PEOPLE = 'id,team,ssn,note,x\n1,red,AB-123,one,10.50\n2,red,CD-456,two,20.25\n3,blue,EF-789,three,\n';
const PROTECTION = { fingerprint: ['ssn'], seal: ['note'] };
const PLAIN = `CREATE TABLE t (id INT, team TEXT, ssn TEXT, note TEXT, x DECIMAL(9,2));
  INSERT INTO t VALUES (1, 'red', 'AB-123', 'one', 10.5)`;
const TELLING = ["SELECT id FROM t WHERE ssn = 'CD-999'", 'SELECT team FROM t GROUP BY team HAVING SUM(x) > 15.77'];

let server, log, path;
beforeAll(async () => {
  [log, path] = [join(scratch(), 'general.log'), file('t.csv', PEOPLE)];
  server = await startServer(['--skip-networking', '--general-log', `--general-log-file=${log}`]);
});
afterAll(() => server.stop());

const answer = async (me, db, sql) => (await collect(query(sql, { ...me, db: db.url }))).slice(1).join(';');

async function loaded(wishes) {
  const [me, db] = [await owner(wishes), await database(server)];
  await encrypt(path, { ...me, ...PROTECTION, to: { db: db.url } });
  return { me, db };
}

/** The same key in a home that has met no table. */
function stranger(me) {
  const other = user();
  cpSync(me.home, other.home, { recursive: true, filter: (name) => !name.endsWith('known-tables') });
  return other;
}

/** MySQL's log has times, such as 20:57:15.770001Z. */
const CONSTANTS = /CD-999|15\.77(?!\d{4}Z)/;

async function expectNothingSent(me, db, message) {
  for (const sql of TELLING) await expect(answer(me, db, sql), sql).rejects.toThrow(message);
  expect(readFileSync(log, 'utf8')).toContain(db.name);
  expect(readFileSync(log, 'utf8')).not.toMatch(CONSTANTS);
}

const pipe = async (me, db, options = PROTECTION) => ok(db.client(await scriptOf(path, { ...me, ...options })));

describe('a server that says a protected column is not', () => {
  const swapForPlain = (db) => db.sql(`DROP TABLE t, t_silca_blocks, t_silca_runs; ${PLAIN}`);

  test.each([
    ['renames the position', (db) => db.sql('ALTER TABLE t CHANGE silca_row r BIGINT')],
    ['renames the column', (db) => db.sql('ALTER TABLE t CHANGE ssn who MEDIUMBLOB')],
    ['shows a plain table', swapForPlain],
    ['shows a view', (db) => db.sql("DROP TABLE t; CREATE VIEW t AS SELECT 1 AS id, 'a' AS team, 'b' AS ssn, 2 AS x")],
  ])('is refused when it %s', async (_, lie) => {
    const { me, db } = await loaded();
    const reader = stranger(me);
    expect(await answer(reader, db, 'SELECT SUM(x) FROM t')).toBe('30.75');
    await lie(db);
    for (const who of [me, reader]) {
      await expectNothingSent(who, db, /the server now says otherwise.*\n.*silca trust --db URL --table t/);
      await expect(collect(decrypt({ db: db.url, table: 't' }, who))).rejects.toThrow(/now says otherwise/);
    }
  });

  test('is refused at the first query after a pipe, and under another address', async () => {
    const [me, db] = [await owner(), await database(server)];
    await pipe(me, db);
    await swapForPlain(db);
    await expectNothingSent(me, db, /in a table of this name that this home knows.*\n.*silca trust/);

    const direct = await loaded();
    await swapForPlain(direct.db);
    const alias = join(scratch(), 'socket');
    symlinkSync(server.socket, alias);
    await expectNothingSent(
      direct.me,
      { ...direct.db, url: direct.db.url.replace(server.socket, alias) },
      /silca trust/,
    );
  });

  test('is believed after silca trust', async () => {
    const { me, db } = await loaded();
    await swapForPlain(db);
    const args = ['query', '--db', db.url, "SELECT x FROM t WHERE ssn = 'AB-123'"];
    expectFailure(await me.attempt(args), 'database', /column ssn was fingerprinted/);
    expect((await me.silca(['trust', '--db', db.url, '--table', 't'])).stdout).toBe(
      'Protected in t: no column.\nNo longer protected as before: ssn, note, x.\n',
    );
    expect((await me.silca(args)).stdout).toBe('x\n10.50\n');
  });

  test('cannot go back to a replacement that a later one has undone', async () => {
    const [me, db] = [await owner(), await database(server)];
    const bytes = await scriptOf(path, { ...me, clear: ['x,ssn,note'], mode: 'replace' });
    await encrypt(path, { ...me, ...PROTECTION, mode: 'replace', to: { db: db.url } });
    await ok(db.client(bytes));
    await expectNothingSent(me, db, /now says otherwise/);
  });
});

describe('what was meant stays usable', () => {
  const LOOK_UP = "SELECT x FROM t WHERE ssn = 'AB-123'";

  test('a plain table of the same name in another database', async () => {
    const [{ me, db }, other] = [await loaded(), await database(server)];
    await other.sql(`${PLAIN}; GRANT SELECT ON t TO ${db.account}`);
    expect(await answer(me, other, LOOK_UP)).toBe('10.50');
    expect(await answer(me, db, LOOK_UP.replace('FROM t', `FROM ${other.name}.t`))).toBe('10.50');
    expect(await answer(me, db, LOOK_UP)).toBe('10.50');
  });

  test("the same beside a pipe's table: at once with no constant, and once either is known", async () => {
    const [me, db, other, third] = [await owner(), ...(await Promise.all([1, 2, 3].map(() => database(server))))];
    await Promise.all([pipe(me, db), other.sql(PLAIN), third.sql(PLAIN)]);
    expect(await answer(me, other, 'SELECT team, SUM(x) FROM t GROUP BY 1 ORDER BY 2 LIMIT 5')).toBe('red,10.50');
    expect(await answer(me, other, 'SELECT team FROM t WHERE id = 1')).toBe('red');
    await expect(answer(me, other, LOOK_UP)).rejects.toThrow(/silca trust/);
    await trustTable({ ...me, db: other.url, table: 't' });
    for (const place of [other, db, third]) expect(await answer(me, place, LOOK_UP)).toBe('10.50');
  });

  test('a --replace that protects less, by each destination', async () => {
    const less = { clear: ['x'], mode: 'replace' };
    const viaFolder = async (me, db) => {
      const cwd = await folderOf(path, { ...me, ...less });
      await ok(db.client(readFileSync(join(cwd, 'load.sql')), { cwd }));
    };
    for (const replace of [
      (me, db) => loadInto(db, path, { ...me, ...less }),
      (me, db) => pipe(me, db, less),
      viaFolder,
    ]) {
      const { me, db } = await loaded();
      await replace(me, db);
      await pipe(me, db, { ...less, mode: 'append' });
      for (let i = 0; i < 2; i++) expect(await answer(me, db, 'SELECT id FROM t WHERE x > 20')).toBe('2;2');
    }
  });

  test('a home that cannot be written to, which says so', async () => {
    const { me, db } = await loaded();
    const reader = stranger(me);
    symlinkSync('/proc/none', join(reader.home, 'known-tables'));
    const { stdout, stderr } = await reader.silca(['query', '--db', db.url, 'SELECT x FROM t WHERE id = 1']);
    expect([stdout, stderr]).toEqual(['x\n10.50\n', expect.stringMatching(/cannot remember/)]);
  });

  test('a home whose memory is damaged, once that file is deleted', async () => {
    const { me, db } = await loaded();
    const name = readdirSync(me.home, { recursive: true }).find((each) => /^known-tables.*json$/.test(each));
    writeFileSync(join(me.home, name), '{}');
    await expect(answer(me, db, LOOK_UP)).rejects.toThrow(`${name}: this silca known table is damaged`);
    rmSync(join(me.home, name));
    expect(await answer(me, db, LOOK_UP)).toBe('10.50');
  });
});

describe.each(['packed', 'silcaz'])('%s ciphertext is never taken for a value', (scheme) => {
  const STRAY = /holds ciphertext that was renamed, copied or seen through a view.*\nQuery the table that Silca loaded/;
  let me, db;
  beforeAll(async () => {
    ({ me, db } = await loaded({ scheme }));
    for (const table of ['renamed', 'unplaced'])
      await encrypt(path, { ...me, ...PROTECTION, table, to: { db: db.url } });
    await encrypt(file('days.csv', 'day\n2024-01-31\n'), { ...me, seal: ['day'], to: { db: db.url } });
    await db.sql(`
      ALTER TABLE renamed CHANGE x pay MEDIUMBLOB, CHANGE ssn who MEDIUMBLOB, CHANGE team side VARCHAR(9);
      ALTER TABLE unplaced CHANGE silca_row r BIGINT;
      CREATE TABLE copy AS SELECT team, ssn, x FROM t;
      CREATE TABLE copied_day AS SELECT day FROM days;
      CREATE VIEW passed AS SELECT p.team, p.x AS pay, note FROM t AS p WHERE x IS NOT NULL;
      CREATE VIEW summed AS SELECT team, SUM(x) AS total FROM t GROUP BY team;
      CREATE VIEW filtered AS SELECT team FROM t WHERE ssn = 'x';
      CREATE VIEW apart AS SELECT DISTINCT team, x FROM t;
      CREATE VIEW nested AS SELECT pay + 0 AS pay FROM passed;
      CREATE VIEW of_copy AS SELECT CONCAT(x) AS x FROM copy;
      CREATE VIEW readable AS SELECT id, CONCAT(team, '\`t\`.\`x\`') AS x FROM t;
      CREATE TABLE bytes (id VARBINARY(12), hash BINARY(48), doc MEDIUMBLOB);
      INSERT INTO bytes VALUES (X'000000000000000000000000', REPEAT(X'FF', 48), REPEAT('a', 48))`);
    me = stranger(me);
  });

  test.each([
    ['SELECT SUM(pay) FROM renamed', STRAY],
    ["SELECT id FROM renamed WHERE who = 'CD-999'", STRAY],
    ["SELECT id FROM renamed WHERE ssn = 'CD-999'", /no column named ssn/],
    ['SELECT * FROM renamed', STRAY],
    ['SELECT team FROM unplaced GROUP BY team HAVING SUM(x) > 15.77', STRAY],
    ['SELECT SUM(x) FROM copy', STRAY],
    ['SELECT * FROM copy', STRAY],
    ['SELECT MAX(day) FROM copied_day', STRAY],
    ['SELECT SUM(c.x) FROM (SELECT * FROM copy) AS c', STRAY],
    ['SELECT COUNT(*) FROM copy a JOIN copy b USING (ssn)', STRAY],
    ['SELECT SUM(pay) FROM passed', STRAY],
    ['SELECT MAX(note) FROM passed', STRAY],
    ['SELECT total FROM summed', /view summed has the server compute with column x of t/],
    ['SELECT COUNT(*) FROM filtered', /compute with column ssn/],
    ['SELECT COUNT(*) FROM apart', /compute with column x/],
    ['SELECT pay FROM nested', /compute with column pay of passed/],
    ['SELECT x FROM of_copy', /compute with column x of copy/],
  ])('%s', async (sql, message) => {
    await expect(answer(me, db, sql)).rejects.toThrow(message);
    expect(readFileSync(log, 'utf8')).not.toMatch(CONSTANTS);
  });

  test.each([
    ['SELECT side, note FROM renamed WHERE id = 1', 'red,one'],
    ['SELECT team, COUNT(*) FROM copy GROUP BY team ORDER BY team', 'blue,1;red,2'],
    ['SELECT team, COUNT(*) FROM passed GROUP BY team', 'red,2'],
    ['SELECT x FROM readable WHERE id = 3', 'blue`t`.`x`'],
    ['SELECT LENGTH(id), LENGTH(hash), LENGTH(doc) FROM bytes', '12,48,48'],
  ])('%s is answered', async (sql, expected) => expect(await answer(me, db, sql)).toBe(expected));

  test('nor printed by decrypt', async () => {
    const open = (table) => collect(decrypt({ db: db.url, table }, me));
    for (const table of ['copy', 'passed', 'unplaced']) await expect(open(table), table).rejects.toThrow(STRAY);
    await expect(open('renamed')).rejects.toThrow(/column team has been renamed or dropped\nGive it its name back/);
  });
});

test("columns that have each other's names are refused until they get their own back", async () => {
  const { me, db } = await loaded();
  const swaps = {
    'CHANGE ssn note MEDIUMBLOB, CHANGE note ssn MEDIUMBLOB': 'CHANGE ssn note MEDIUMBLOB, CHANGE note ssn MEDIUMBLOB',
    'CHANGE team x VARCHAR(9), CHANGE x team BLOB': 'CHANGE x team VARCHAR(9), CHANGE team x BLOB',
  };
  for (const [swap, back] of Object.entries(swaps)) {
    await db.sql(`ALTER TABLE t ${swap}`);
    await expectNothingSent(me, db, /its name given to another\nGive the protected columns back/);
    await db.sql(`ALTER TABLE t ${back}`);
    expect(await answer(me, db, "SELECT x, note FROM t WHERE ssn = 'AB-123'")).toBe('10.50,one');
  }
});

test('a view whose definition is hidden is refused until SHOW VIEW is granted', async () => {
  const { me, db } = await loaded();
  await db.sql(
    `CREATE VIEW v AS SELECT id FROM t; CREATE USER ann@localhost; GRANT SELECT ON ${db.name}.* TO ann@localhost`,
  );
  const asAnn = { url: db.urlAs('ann') };
  await expect(answer(me, asAnn, 'SELECT MAX(id) FROM v')).rejects.toThrow(/may not see its definition\n.*SHOW VIEW/);
  await db.sql(`GRANT SHOW VIEW ON ${db.name}.v TO ann@localhost`);
  expect(await answer(me, asAnn, 'SELECT MAX(id) FROM v')).toBe('3');
});
