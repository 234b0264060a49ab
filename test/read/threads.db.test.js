// Reading tables that are long enough to need the threads.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { decrypt, decryptToCsv, encrypt, query } from '../../dist/index.js';
import { collect, countThreads, database, expectFailure, file, owner, scratch, until } from '../support/index.js';

const ROWS = 150_000;
const TEXT = `id,note,secret,n\n${Array.from({ length: ROWS }, (_, i) => `${i},${'x'.repeat(200)},"s,${i}",${i}.25\n`).join('')}`;
let me, path, db, out;

async function loaded() {
  const target = await database();
  await encrypt(path, { ...me, seal: ['secret'], to: { db: target.url } });
  return target;
}

beforeAll(async () => {
  [me, path, out] = [await owner(), file('t.csv', TEXT), scratch()];
  db = await loaded();
  await encrypt(path, { ...me, seal: ['secret'], to: { out } });
});

const readersOf = ({ name, sql }) =>
  sql(`SELECT ID FROM information_schema.PROCESSLIST WHERE DB = '${name}' AND INFO LIKE 'SELECT silca_row%'`);

test('a table and a folder come back in order, as CSV and as strings, with the total in their progress', async () => {
  for (const [origin, args] of [
    [out, [out]],
    [{ db: db.url, table: 't' }, ['--db', db.url, '--table', 't', '--threads', '1']],
  ]) {
    expect((await me.silca(['decrypt', ...args])).stdout === TEXT).toBe(true);
    const progress = [];
    const rows = await collect(
      decrypt(origin, { ...me, onProgress: ({ done, total }) => progress.push([done, total]) }),
    );
    expect(rows.slice(1).every((row, i) => row[2] === `s,${i}` && row[3] === `${i}.25`)).toBe(true);
    expect([rows.length, progress[0][1], progress.at(-1)]).toEqual([ROWS + 1, ROWS, [ROWS, ROWS]]);
  }
});

test.each([
  [20_000, false],
  [ROWS, true],
])('a query that fetches %i rows moves to the threads only if that pays: %s', async (rows, pays) => {
  const sql = `SELECT id, note, secret, n FROM t WHERE id < ${rows}`;
  const reading = () => collect(query(sql, { ...me, db: db.url }));
  const { result, threads } = await countThreads(reading);
  expect([result.length, threads > 0]).toEqual([rows + 1, pays]);
  expect(result.slice(1).every(([id, , secret, n], i) => `${id} ${secret} ${n}` === `${i} s,${i} ${i}.25`)).toBe(true);
});

test('the server waits for a slow consumer, who sees one snapshot, and is let go by one who leaves', async () => {
  const own = await loaded();
  const pieces = [];
  for await (const piece of decryptToCsv({ db: own.url, table: 't' }, me)) {
    pieces.push(Buffer.from(piece));
    if (pieces.length !== 2) continue;
    await own.sql('DELETE FROM t WHERE id > 140000; DELETE FROM t_silca_blocks WHERE first_row % (1 << 32) > 140000');
    await sleep(1000);
    expect(await readersOf(own)).toHaveLength(1);
  }
  expect(Buffer.concat(pieces).toString() === TEXT).toBe(true);

  const reading = decrypt({ db: own.url, table: 't' }, me);
  await reading.next();
  await reading.return();
  await until(async () => (await readersOf(own)).length === 0);
});

test.each([
  ['KILL', /once the server is back/],
  ['KILL QUERY', /interrupted|once the server is back/],
])('%s in mid-answer is an error, not a shorter table', async (kill, message) => {
  const reading = decrypt({ db: db.url, table: 't' }, me);
  await reading.next();
  await db.sql(`${kill} ${await readersOf(db)}`);
  await expect(collect(reading)).rejects.toThrow(message);
});

const reverse = (column) => `UPDATE t SET ${column} = REVERSE(${column}) WHERE id = 149000`;

test.each([
  [reverse('n'), reverse('n'), /column n, block at \d+: a cell or its block is damaged/],
  [reverse('secret'), reverse('secret'), /column secret, row at \d+: a sealed value has been altered/],
  [
    'CREATE TABLE whole AS SELECT * FROM t_silca_blocks; DELETE FROM t_silca_blocks ORDER BY first_row DESC LIMIT 1',
    'REPLACE INTO t_silca_blocks SELECT * FROM whole',
    /the block that these rows belong to is missing/,
  ],
])('damage far into a table is found by the threads: %s', async (damage, repair, message) => {
  await db.sql(damage);
  const result = await me.attempt(['decrypt', '--db', db.url, '--table', 't']);
  await db.sql(repair);
  expectFailure(result, 'damaged', message);
  expect(TEXT.startsWith(result.stdout)).toBe(true);
});

test('bytes that are not text come out whole, in hex', async () => {
  await db.sql(`
    CREATE TABLE plain (id INT, uid BINARY(2), doc BLOB, flags BIT(9), word VARCHAR(9) CHARACTER SET latin1);
    INSERT INTO plain VALUES (1, X'FF01', 'ab', 257, 'é'), (2, NULL, '', NULL, NULL)`);
  const expected = 'id,uid,doc,flags,word\n1,0xFF01,0x6162,0x0101,é\n2,,0x,,\n';
  expect((await me.silca(['decrypt', '--db', db.url, '--table', 'plain'])).stdout).toBe(expected);
  expect((await me.silca(['query', '--db', db.url, 'SELECT * FROM plain'])).stdout).toBe(expected);
  const { bytes } = await db.client('SELECT uid FROM plain WHERE id = 1');
  expect((await me.silca(['decrypt', '-'], { input: bytes })).stdout).toBe('uid\n0xFF01\n');
});
