// Sums that the server does with its own SUM, and the index that makes them quick.
import { beforeAll, describe, expect, test } from 'vitest';
import { addSumIndex, dropSumIndex, listTables, rekey, verify } from '../../dist/index.js';
import { database, expectFailure, file, ok, owner, sequence, user, writerFor } from '../support/index.js';
import { decrypted, loadInto, scriptOf } from '../support/library.js';
import { sumsInSql, twins } from '../support/twin.js';

const COLUMNS = { id: 'INT', team: 'INT', rate: 'DECIMAL(3,2)', a: 'DECIMAL(32,3)', b: 'DECIMAL(9)', c: 'DECIMAL(9)' };
const OPTIONS = { clear: ['team,rate'] };
const rowsFrom = (first, count, a) =>
  Array.from({ length: count }, (_, i) => first + i).map((id) => [
    ...[id, id % 3, id % 11 ? `0.${id % 4}5` : null],
    ...[id % 7 ? a(id) : null, id % 5 ? -id : null, 1],
  ]);

const QUERIES = [
  'SELECT SUM(c), AVG(c) FROM t',
  'SELECT SUM(a), SUM(b), COUNT(a), COUNT(*) FROM t',
  'SELECT team, AVG(a), SUM(b), MAX(id) FROM t WHERE id % 10 < 7 GROUP BY team',
  'SELECT SUM(a * (1 - rate)), SUM(b * -123456789012345678), SUM(a - 2 * b) FROM t',
  'SELECT team, SUM(IF(rate > 0.2, a, 0)) FROM t GROUP BY team ORDER BY 2',
  'SELECT SUM(a) FROM t WHERE id < 0',
  'SELECT SUM(a) FROM t WHERE a IS NULL',
  'SELECT seq, SUM(b) FROM few LEFT JOIN t ON team = seq GROUP BY seq ORDER BY seq',
  'SELECT team, SUM(a * rate) FROM t JOIN few ON team < seq GROUP BY team ORDER BY team',
];

async function expectSummed(db, sql) {
  const answer = await db.ask(sql, { sums: 'sql' });
  expect([answer.rows, sumsInSql(answer.sent), answer.notes]).toEqual([await db.truth(sql), true, '']);
  return answer;
}

describe.each([[[]], [['a,b,c']]])('with the sum indexes %j', (sumIndex) => {
  let db;
  beforeAll(async () => {
    const me = await owner();
    db = await twins(me.home);
    // The runs differ in their lanes, their decimals and their kind of block.
    await db.load(
      't',
      COLUMNS,
      rowsFrom(0, 9000, (id) => `${id}.5`),
      { ...OPTIONS, sumIndex },
    );
    const wide = rowsFrom(9000, 5000, (id) => `-${id}${'9'.repeat(12)}.125`);
    await db.load('t', COLUMNS, wide, { ...OPTIONS, sumIndex, home: (await writerFor(me)).home });
    await db.both(
      `DELETE FROM t WHERE id BETWEEN 5000 AND 5300 OR id % 1000 = 999 AND id > 4096; CREATE TABLE few AS ${sequence(4)}`,
    );
    expect((await db.ask('SELECT 1 FROM t LIMIT 1')).notes).toMatch(/from a writer with no writer key/);
  });

  test.each(QUERIES)('%s', async (sql) => {
    const { sent } = await expectSummed(db, sql);
    expect([sent.includes('silca_sum_'), sent.includes('CONV(')]).toEqual([sumIndex.length > 0, sumIndex.length === 0]);
  });
});

test('a long table is gathered stretch by stretch, and a query names the index that it would gain from', async () => {
  const me = await owner();
  const db = await twins(me.home);
  await db.load('t', COLUMNS, rowsFrom(0, 200_000, String), OPTIONS);
  const sql = 'SELECT team, SUM(a), SUM(b), SUM(c) FROM t WHERE id <> 70000 GROUP BY team';
  const { notes, sent } = await db.ask(sql, { sums: 'sql' });
  expect([notes, sumsInSql(sent)]).toEqual([
    expect.stringMatching(/^3 of the summed columns have no sum index/),
    false,
  ]);
  const [, command] = /`silca (sum-index .*)`/.exec(notes);
  const { stdout } = await user().silca(command.replace('URL', db.secret.url).split(' '));
  expect(stdout).toBe('Sum indexes of t: a, b, c.\n');
  const { stderr } = await me.silca(['query', '--db', db.secret.url, sql, '--sums', 'sql', '--explain']);
  expect(stderr).toMatch(/^-- The plugin is turned off, so the server's own SUM adds the ciphertexts.\n.*UNION ALL/);
  expect((await db.ask(sql, { sums: 'sql' })).rows.map((row) => row.map(Number))).toEqual(
    (await db.truth(sql)).map((row) => row.map(Number)),
  );
});

test('a stretch with no gap and no NULL comes as one range, and any other by its blocks', async () => {
  const db = await twins((await owner()).home);
  const rows = Array.from({ length: 140_000 }, (_, id) => [
    id,
    `${id}${'7'.repeat(12)}.5`,
    id === 139_000 ? null : -id,
  ]);
  await db.load('t', { id: 'INT', a: 'DECIMAL(32,1)', b: 'DECIMAL(9)' }, rows, { sumIndex: ['b'] });
  const formsOf = async (sql) => {
    const { sent } = await expectSummed(db, sql);
    const [fields] = await db.secret.sql(`SET group_concat_max_len = 1 << 24; ${sent}`).then((all) => all[1]);
    return [
      ...fields
        .at(-1)
        .toString('latin1')
        .matchAll(/\d+,([wr]),\d+,\d+\|/g),
    ]
      .map(([, form]) => form)
      .join('');
  };
  expect(await formsOf('SELECT SUM(a), COUNT(*), MAX(id) FROM t')).toBe('rrr');
  expect(await formsOf('SELECT SUM(a), AVG(b) FROM t')).toBe('rrwwww');
  await db.both('DELETE FROM t WHERE id < 5000 OR id = 70000 OR id > 130000');
  expect(await formsOf('SELECT SUM(a), AVG(b) FROM t')).toBe(`r${'w'.repeat(16)}`);

  await db.secret.sql('UPDATE t SET b = (SELECT b FROM (SELECT b FROM t WHERE id = 6001) AS other) WHERE id = 6000');
  await expect(db.ask('SELECT SUM(b) FROM t', { sums: 'sql' })).rejects.toThrow(/column b.*damaged/);
});

test('a partial sum over its capacity is refused by the server, and the rows are fetched', async () => {
  const db = await twins((await owner({ max: '9'.repeat(13), decimals: 0 })).home);
  await db.load(
    't',
    { id: 'INT', n: 'DECIMAL(30)' },
    Array.from({ length: 4096 }, (_, i) => [i, '9'.repeat(13)]),
  );
  await db.both(`CREATE TABLE many AS ${sequence(20)}`);
  await expectSummed(db, 'SELECT SUM(n) FROM t, many WHERE seq <= 10');
  const sql = 'SELECT SUM(n) FROM t, many';
  expect(await db.ask(sql, { sums: 'sql' })).toMatchObject({
    rows: await db.truth(sql),
    notes: expect.stringMatching(/^The server refused a sum/),
  });
});

test('rows that each have a factor of their own are fetched', async () => {
  const db = await twins((await owner()).home);
  await db.load('t', COLUMNS, rowsFrom(0, 2000, String), OPTIONS);
  expect((await db.ask('SELECT SUM(b * id) FROM t', { sums: 'sql' })).notes).toMatch(
    /share a factor, are many and small/,
  );
});

test.each([
  ['UPDATE t SET c = REVERSE(c) WHERE id = 7', /column c, block at \d+: a cell or its block is damaged/],
  ['UPDATE t SET c = LEFT(c, 11) WHERE id < 9', /a cell or its block is damaged/],
  ['UPDATE t SET silca_row = silca_row + 100 WHERE id = 7', /a cell or its block is damaged/],
  ['DELETE FROM t_silca_blocks', /the block that these rows belong to is missing/],
])('%s is damage, and no wrong sum', async (damage, message) => {
  const db = await twins((await owner()).home);
  await db.load('t', COLUMNS, rowsFrom(0, 50, String), OPTIONS);
  await db.secret.sql(damage);
  await expect(db.ask('SELECT SUM(c) FROM t', { sums: 'sql' })).rejects.toThrow(message);
});

describe('a sum index', () => {
  const csv = (...rows) => file('t.csv', `id,note,pay\n${rows.join('\n')}\n`);
  const sumOf = (me, db) =>
    me.silca(['query', '--db', db.url, 'SELECT SUM(pay), SUM(twice) FROM t', '--sums', 'sql', '--explain']);

  async function expectIndexed(me, db, total) {
    const { stdout, stderr } = await sumOf(me, db);
    expect([stdout, stderr.includes('CONV(')]).toEqual([`SUM(pay),SUM(twice)\n${total},${2 * total}\n`, false]);
    expect(await listTables({ ...me, db: db.url })).toMatchObject([{ sumIndexes: ['pay', 'twice'] }]);
  }

  test('survives an append, an upsert, a dump, a rekey and a replacement, and stays out of sight', async () => {
    const [me, next, db, restored] = [await owner(), await owner(), await database(), await database()];
    const flags = ['--derive', 'twice=2*pay', '--sum-index', 'pay,twice', '--unique', 'id'];
    await ok(db.client((await me.silca(['encrypt', csv('1,a,10'), ...flags])).bytes));
    await ok(db.client(await scriptOf(csv('2,b,20'), { ...me, mode: 'append' })));
    await loadInto(db, csv('2,b,30', '3,c,40'), { ...me, mode: 'upsert' });
    await expectIndexed(me, db, 80);
    const whole = 'id,note,pay,twice\n1,a,10,20\n2,b,30,60\n3,c,40,80\n';
    expect([
      await decrypted(me, db),
      (await me.silca(['query', '--db', db.url, 'SELECT * FROM t ORDER BY id'])).stdout,
    ]).toEqual([whole, whole]);
    expect((await verify({ db: db.url, table: 't' }, me)).rows).toBe(3);

    await ok(restored.client((await ok(db.dump())).bytes));
    await expectIndexed(me, restored, 80);
    await rekey({ ...next, db: db.url, table: 't', fromHome: me.home });
    await expectIndexed(next, db, 80);
    await loadInto(db, csv('1,a,5'), { ...next, mode: 'replace' });
    await expectIndexed(next, db, 5);
  });

  test('is added and dropped with no key, for every lane that the table has', async () => {
    const [me, db] = [await owner(), await database()];
    await loadInto(db, csv('1,a,10'), { ...me, derive: ['twice=2*pay'] });
    await loadInto(db, csv('2,a,1000000000000000'), { ...me, mode: 'append' });
    const at = { db: db.url, table: 't' };
    for (const columns of [['PAY'], ['pay', 'twice']]) await addSumIndex({ ...at, columns });
    await expectIndexed(me, db, 1000000000000010);
    expect(await user().json(['sum-index', 'drop', 'pay', '--db', db.url, '--table', 't'])).toEqual({
      table: 't',
      sumIndexes: ['twice'],
    });
    expect((await dropSumIndex({ ...at, columns: ['pay,twice'] })).sumIndexes).toEqual([]);
    expect(String(await db.sql('SHOW COLUMNS FROM t'))).not.toContain('silca_sum');
  });

  test('is only for encrypted columns of the packed scheme, and a rekey to another leaves it behind', async () => {
    const [me, whole, db] = [await owner(), await owner({ scheme: 'silcaz' }), await database()];
    expectFailure(await me.attempt(['encrypt', csv('1,a,1'), '--sum-index', 'note']), 'usage', /note is readable/);
    expectFailure(
      await whole.attempt(['encrypt', csv('1,a,1'), '--sum-index', 'pay']),
      'usage',
      /only a packed column/,
    );
    await loadInto(db, csv('1,a,1'), { ...me, sumIndex: ['pay'] });
    await rekey({ ...whole, db: db.url, table: 't', fromHome: me.home });
    expect(await listTables({ ...whole, db: db.url })).toMatchObject([{ sumIndexes: [] }]);
    await expect(addSumIndex({ db: db.url, table: 't', columns: ['pay'] })).rejects.toThrow(/only a packed column/);
  });
});
