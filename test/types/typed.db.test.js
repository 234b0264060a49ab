// A protected column means what it meant, and a readable one keeps its type.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  encrypt,
  exportKey,
  formatSchema,
  importKey,
  inspect,
  parseSchema,
  rekey,
  trustTable,
  verify,
} from '../../dist/index.js';
import { copyTable, linesOf, outcomeOf } from '../support/cases.js';
import { file, ok, owner, writerFor } from '../support/index.js';
import { folderOf, loadInto, scriptOf } from '../support/library.js';
import { serverVersion, startServer } from '../support/server.js';
import { twins } from '../support/twin.js';

const casesIn = (name) => linesOf(new URL(`cases/${name}.sql`, import.meta.url));
const { isMySql8, isMariaDb } = serverVersion();
const ANSWERS = ['answers', isMySql8 && 'mysql8', isMariaDb && 'mariadb'].filter(Boolean).flatMap(casesIn);
const OTHERS = ['name,town,ward,came,seen,stay,code,tag,paid,notes'];

let me;
beforeAll(async () => (me = await owner()));

async function plainTwin(server) {
  const db = await twins(me.home, server);
  await db.plain.sql(casesIn('tables').join(';'));
  return db;
}

async function loaded(options, server) {
  const db = await plainTwin(server);
  await copyTable(db, me.home, 'visit', options);
  return db;
}

async function expectEqual(db, queries) {
  const results = [];
  for (const sql of queries) results.push(await outcomeOf(db, sql));
  expect(results.filter(({ outcome }) => outcome !== 'equal')).toEqual([]);
}

describe.each(['seal', 'fingerprint'])('under --%s', (treatment) => {
  test('every case has the answer of the twin, and still has after rekey', async () => {
    const db = await loaded({ [treatment]: OTHERS });
    await expectEqual(db, ANSWERS);
    await rekey({ ...me, db: db.secret.url, table: 'visit' });
    expect(await verify({ db: db.secret.url, table: 'visit' }, me)).toMatchObject({ rows: 4 });
    await expectEqual(db, ANSWERS.slice(0, 12));
  });

  test('JSON_TABLE is refused a protected document, and constants that could meet one', async () => {
    const db = await loaded({ [treatment]: OTHERS });
    const tableOf = (document) => `SELECT id FROM visit, JSON_TABLE(${document}, '$[*]' COLUMNS (k INT PATH '$')) AS j`;
    for (const sql of [tableOf('notes'), `${tableOf("'[40]'")} WHERE k = fee`])
      await expect(db.ask(sql)).rejects.toThrow(/JSON_TABLE must read a readable column/);
    expect((await db.ask("SELECT JSON_EXTRACT(notes, '$[0]') FROM visit WHERE id = 3")).rows).toEqual([['1']]);
    expect((await db.ask('SELECT id FROM visit, (VALUES ROW(40)) AS j WHERE column_0 = fee')).rows).toEqual([['3']]);
  });

  test('a recursive query is refused if it has no end, or if it counts through texts until they are cast', async () => {
    const db = await loaded({ [treatment]: OTHERS });
    const days = (first, rest = '') =>
      db.ask(`WITH RECURSIVE days AS (SELECT ${first} AS day UNION ALL SELECT day + INTERVAL 1 DAY FROM days ${rest})
        SELECT COUNT(*) FROM days JOIN visit ON day = DATE(came)`);
    const end = "WHERE day < '2023-04-01'";
    await expect(days("DATE '2023-03-01'")).rejects.toThrow(/has not ended after 10000 steps/);
    await expect(days("'2023-03-01'", end)).rejects.toThrow(/CAST its first values/);
    expect((await days("CAST('2023-03-01' AS DATE)", end)).rows).toEqual([['2']]);
  });

  test('the server is not told the members of an ENUM', async () => {
    const db = await loaded({ [treatment]: OTHERS });
    const [[record]] = await db.secret.sql('SELECT record FROM visit_silca_runs');
    expect(String(record)).toMatch(/"sql": "enum COLLATE/);
    expect(String(record)).not.toMatch(/annex/);
  });
});

test("a TIMESTAMP is in the session's zone, through both changes of its clocks", async () => {
  const server = await startServer(['--skip-networking'], [], [], 'CET-1CEST,M3.5.0,M10.5.0/3');
  try {
    const db = await loaded({ fingerprint: ['seen,came'] }, server);
    expect((await db.ask('SELECT seen FROM visit WHERE id = 2')).rows).toEqual([['2023-03-26 03:00:00']]);
    await expectEqual(db, casesIn('zones'));
  } finally {
    await server.stop();
  }
});

describe('fingerprints', () => {
  const hasHash = async (db, condition) =>
    /silca_fp_\d+ = /.test((await db.ask(`SELECT MAX(a.fee) FROM visit a, visit b WHERE ${condition}`)).sent);

  test('let the server test equality, but never across two rules', async () => {
    const db = await loaded({ fingerprint: [...OTHERS, 'bed'] });
    const served = ["a.name = 'Ines'", "a.came = '2023-03-26'", "a.stay = '8:15'", 'a.paid = 1', 'a.town = b.town'];
    const kept = ['a.code = 7', 'a.code = b.bed', 'a.name = b.town', 'a.came = b.seen', 'a.ward = 2'];
    for (const condition of [...served, ...kept])
      expect(await hasHash(db, condition), condition).toBe(served.includes(condition));
  });

  test('of a table from a file stay byte for byte when a typed source is appended', async () => {
    const db = await twins(me.home);
    await db.plain.sql(
      "CREATE TABLE t (name VARCHAR(9) COLLATE utf8mb4_general_ci, fee INT); INSERT INTO t VALUES ('ANN', 2), ('Ann', 4)",
    );
    await loadInto(db.secret, file('t.csv', 'name,fee\nAnn,1\n'), { ...me, fingerprint: ['name'] });
    await copyTable(db, me.home, 't', { mode: 'append' });
    expect((await db.ask("SELECT SUM(fee) FROM t WHERE name = 'Ann'")).rows).toEqual([['5']]);
  });

  test('follow a collation that a schema names, and a script that does not know it is refused', async () => {
    const [db, path] = [await twins(me.home), file('t.csv', 'name,fee\nAnn,1\nÁNN,2\n')];
    const schema = await inspect(path, { ...me, fingerprint: ['name'] });
    Object.assign(schema.columns[0], { sql: 'text COLLATE utf8mb4_0900_ai_ci', rule: 'utf8mb4_0900_ai_ci' });
    expect(formatSchema(schema)).toContain('"version": 3');
    await loadInto(db.secret, path, { ...me, schema: parseSchema(formatSchema(schema)) });
    await loadInto(db.secret, path, { ...me, mode: 'append' });
    const writer = await writerFor(me);
    await importKey(await exportKey('fingerprint', me), writer);
    const piped = async () =>
      db.secret.client(await scriptOf(path, { ...writer, fingerprint: ['name'], mode: 'append' }));
    expect((await piped()).stderr).toMatch(/the schema conflicts.*silca trust/);
    await trustTable({ ...writer, db: db.secret.url, table: 't' });
    await ok(piped());
    expect(await db.ask("SELECT SUM(fee) FROM t WHERE name = 'ann'")).toMatchObject({
      rows: [['9']],
      sent: expect.stringContaining('silca_fp_1 = '),
    });
  });
});

const DESTINATIONS = {
  '--db': (db, input, options) => encrypt(input, { ...options, to: { db: db.url } }),
  'a script': async (db, input, options) => ok(db.client(await scriptOf(input, options))),
  async 'a folder'(db, input, options) {
    const cwd = await folderOf(input, options);
    await ok(db.client(readFileSync(join(cwd, 'load.sql')), { cwd }));
  },
};

describe.each(Object.entries(DESTINATIONS))('through %s', (_, load) => {
  test("an ENUM and a SET keep their emoji, and an ENUM's empty value is loaded with a warning", async () => {
    const db = await twins(me.home);
    const faces = "('😀', '😁', 'ok?', '😂', '😃') COLLATE utf8mb4_bin";
    await db.plain.sql(`
      SET NAMES utf8mb4, sql_mode = '';
      CREATE TABLE t (mood ENUM${faces}, moods SET${faces}, hidden ENUM${faces}, size ENUM('s', 'm'), fee INT,
        gaps SET('', '😀', 'b') COLLATE utf8mb4_bin);
      INSERT INTO t VALUES ('😁', '😀,ok?', '😁', 'xl', 1, 6), ('😀', '😁', '😀', 'm', 2, 2), ('ok?', '', 'ok?', NULL, 4, 7)`);
    const warnings = [];
    const onPlan = ({ warnings: all }) => warnings.push(...all);
    await load(db.secret, { db: db.plain.url, table: 't' }, { ...me, seal: ['hidden'], onPlan });
    expect(warnings.join('\n')).toMatch(/members of mood that no row has[^]*size holds ENUM's empty value/);
    const queries = ['SELECT *, mood + 0, moods + 0 FROM t ORDER BY hidden', "SELECT SUM(fee) FROM t WHERE size = ''"];
    await expectEqual(db, queries);
    await rekey({ ...me, db: db.secret.url, table: 't' });
    await expectEqual(db, queries);
  });

  test('indexes keep their options, and a place its SRID', async () => {
    const db = await twins(me.home);
    await db.plain.sql(`
      CREATE TABLE t (place POINT NOT NULL /*!80003 SRID 4326 */, title VARCHAR(20), fee INT,
        INDEX spare (title) COMMENT 'it''s \\\\ é' /*!80000 INVISIBLE */ /*M!100600 IGNORED */,
        FULLTEXT words (title) /*!50706 WITH PARSER ngram */);
      INSERT INTO t VALUES (ST_GeomFromText('POINT(1 2)', 4326), '数据库管理', 1)`);
    await load(db.secret, { db: db.plain.url, table: 't' }, me);
    const linesIn = async (side) =>
      (await side.sql('SHOW CREATE TABLE t'))[0][1].match(/^.*`(place|spare|words)`.*[^,\n]/gm);
    for (const change of [() => {}, () => rekey({ ...me, db: db.secret.url, table: 't' })]) {
      await change();
      expect(await linesIn(db.secret)).toEqual(await linesIn(db.plain));
      await expectEqual(db, ["SELECT fee FROM t WHERE MATCH (title) AGAINST ('管理')"]);
    }
  });

  test('readable columns keep their character set, JSON and visibility, and a text file can be appended', async () => {
    const db = await twins(me.home);
    const hidden = serverVersion().major >= 8 ? 'INVISIBLE' : '';
    await db.plain.sql(`
      CREATE TABLE t (town VARCHAR(9) COLLATE latin1_swedish_ci, notes JSON, code CHAR(1) ${hidden}, fee INT ${hidden});
      INSERT INTO t (town, notes, code, fee) VALUES ('Åre', '["é"]', 'a', 1)`);
    await load(db.secret, { db: db.plain.url, table: 't' }, me);
    await load(db.secret, file('t.csv', 'town,notes,code,fee\nMalmö,"""ü""",b,2\n'), {
      ...(await writerFor(me)),
      mode: 'append',
    });
    await db.plain.sql(`INSERT INTO t (town, notes, code, fee) VALUES ('Malmö', '"ü"', 'b', 2)`);
    const queries = [
      'SELECT * FROM t ORDER BY town',
      'SELECT HEX(town), JSON_ARRAY(notes), code, fee FROM t ORDER BY fee',
    ];
    await expectEqual(db, queries);
    await rekey({ ...me, db: db.secret.url, table: 't', acceptUnsigned: true });
    await expectEqual(db, queries);
  });
});
