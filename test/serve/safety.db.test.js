// Who gets in, what the server and the logs are told, and what the port outlives. docs/security.md says these things.
import { once } from 'node:events';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { selfSigned } from '../support/certificate.js';
import { expectFailure, file, owner, scratch, sequence, until } from '../support/index.js';
import { FLAGS, LOGGING, QUERY, secretsIn, staff, stage } from '../support/liar.js';
import { loadInto } from '../support/library.js';
import { PASSWORD, failureOf, launchPort, logIn, openPort, rowsOf } from '../support/port.js';
import { startServer } from '../support/server.js';

let server, me;
beforeAll(async () => ([server, me] = await Promise.all([startServer(LOGGING), owner()])));
afterAll(() => server.stop());

async function served(options) {
  const it = await stage(server, me);
  await loadInto(it.db, staff(), { ...me, ...FLAGS });
  const port = await openPort(me, it.db, options);
  onTestFinished(() => port.close());
  return { ...it, port };
}

const ANSWER = [['migraine', '88456']];

test('no statement sends the server a protected value, or puts one in a log', async () => {
  const { port, observe } = await served();
  const client = await port.logIn({ multipleStatements: true });
  const inName = `\`${QUERY}\``;
  const statements = [
    [QUERY],
    ['SELECT id FROM staff WHERE ssn = ? OR diag = ? OR salary > ?', ['K-7001', 'asthma', 80001]],
    ["SET @ssn = 'K-7002', @pay = 80001; SELECT id FROM staff WHERE ssn = @ssn AND salary > @pay"],
    ["SELECT id FROM staff WHERE ssn = 'K-7001' AND AND"],
    ["SELECT id FROM staff WHERE sssn = 'K-7001'"],
    ["SELECT id FROM staf WHERE ssn = 'K-7001'"],
    ["UPDATE staff SET salary = 99789 WHERE ssn = 'K-7001'"],
    ["EXPLAIN SELECT id FROM staff WHERE ssn = 'K-7001'"],
    ["PREPARE s FROM 'SELECT id FROM staff WHERE salary = 77123'"],
    ["DO (SELECT 1 FROM staff WHERE diag = 'asthma')"],
    ['SELECT 1 /* asthma */ FROM staff -- vertigo'],
    [`DESCRIBE ${inName}`],
    [`SHOW CREATE TABLE ${inName}`],
    [`SHOW FULL COLUMNS FROM ${inName}`],
    [`SELECT * FROM ${inName} LIMIT 0`],
    [`USE ${inName}`],
    ["SHOW TABLES LIKE 'K-7001'"],
    ["SHOW VARIABLES WHERE Value = 'K-7001'"],
    ["SELECT COUNT(*) FROM information_schema.tables WHERE table_name = CONCAT('K-700', '1')"],
    ['SELECT 1 FROM information_schema.COLUMNS WHERE TABLE_NAME = ? AND ORDINAL_POSITION = ?', [QUERY, 77123]],
  ];
  const ask = async () => {
    for (const [sql, values] of statements) await rowsOf(client, sql, values).catch(() => {});
  };
  const { log } = await observe(ask);
  expect([secretsIn(log), secretsIn(port.log), log.length > statements.length]).toEqual([[], [], true]);
  expect(log.join()).not.toMatch(/UPDATE|EXPLAIN|PREPARE/);
  const control = await observe(() => client.execute('SELECT id FROM staff WHERE team = ?', ['K-7001']));
  expect(secretsIn(control.log)).toEqual(['K-700']);
});

test('after a value fails to decrypt, the table is left alone until its owner resumes it', async () => {
  const { db, port, observe } = await served();
  await loadInto(db, staff(), { ...me, ...FLAGS, table: 'other' });
  const client = await port.logIn();
  const ask = (side = client) => rowsOf(side, QUERY);
  await ask();
  const honest = await observe(ask);
  const [[cell]] = await db.sql('SELECT salary FROM staff WHERE id = 2');
  await db.sql('UPDATE staff SET salary = REVERSE(salary) WHERE id = 2');
  const forged = await observe(ask);
  const spelt = ({ log }) => log.filter((sql) => /^SELECT/.test(sql)).sort();
  expect([forged.outcome.errno, spelt(forged)]).toEqual([1194, spelt(honest)]);
  expect(port.log.join()).toMatch(/has stopped reading table staff/);

  await db.sql({ sql: 'UPDATE staff SET salary = ? WHERE id = 2', values: [cell] });
  const restarted = await openPort(me, db);
  onTestFinished(() => restarted.close());
  const later = await restarted.logIn();
  const again = await observe(() => Promise.any([ask(), ask(later)]));
  expect(again.log.join()).not.toMatch(/staff/);
  expect(await rowsOf(client, QUERY.replace('staff', 'other'))).toEqual(ANSWER);

  const [, remedy] = /`silca (.*)`/.exec(again.outcome.errors[1].message);
  const resume = async () => (await me.silca(remedy.replace('URL', db.url).split(' '))).stdout;
  expect([await resume(), await resume()]).toEqual([
    'The port will read staff again.\n',
    'Table staff was not halted.\n',
  ]);
  expect([await ask(), await ask(later)]).toEqual([ANSWER, ANSWER]);
});

test('a value that does not fit its type fails a prepared statement, but only once the server has been read to the end', async () => {
  const { db, port } = await served();
  await db.sql(`CREATE TABLE n AS ${sequence(300)}; CREATE TABLE plain (v TINYINT); INSERT INTO plain VALUES (1)`);
  await loadInto(db, { db: db.url, table: 'plain' }, { ...me, table: 'small' });
  await loadInto(db, file('small.csv', 'v\n300\n'), { ...me, mode: 'append' });
  const client = await port.logIn();
  await client.query('BEGIN');
  const sql = "SELECT v, REPEAT('x', 100) FROM small, n a, n b";
  await expect(client.execute(sql)).rejects.toMatchObject({ errno: 1690, message: expect.stringMatching(/CAST/) });
  expect(await rowsOf(client, 'SELECT CAST(v AS CHAR) FROM small', [])).toEqual([['1'], ['300']]);
});

test('a wrong password is refused, and holds up the next from that place', async () => {
  const { port } = await served();
  expect(statSync(port.socket).mode & 0o777).toBe(0o600);
  const start = performance.now();
  const wrong = [{ password: `${PASSWORD}!` }, { password: '' }, { user: 'root' }];
  expect(await Promise.all(wrong.map((login) => failureOf(port.logIn(login))))).toEqual(Array(3).fill('1045 28000'));
  expect(performance.now() - start).toBeGreaterThan(1400);
  expect(port.log).toEqual(['A login from the socket was refused.']);
  expect(await failureOf(port.logIn({ database: 'mysql' }))).toBe('1044 42000');
  expect(await rowsOf(await port.logIn(), QUERY)).toEqual(ANSWER);
});

test('it does not start with no password, in no place, or in the open without TLS', async () => {
  const { db, port } = await served();
  const attempt = (args, env = { SILCA_SERVE_PASSWORD: 'x' }) =>
    me.attempt(['serve', '--db', db.url, ...args], { env });
  const taken = file('taken', 'mine');
  expectFailure(await attempt(['--port', '0'], {}), 'usage', /needs a password\n.*SILCA_SERVE_PASSWORD/);
  expectFailure(await attempt([]), 'usage', /--socket PATH, or --port N/);
  expectFailure(await attempt(['--port', '0', '--host', '0.0.0.0']), 'usage', /unprotected\nGive --ssl-cert/);
  expectFailure(await attempt(['--port', '0', '--ssl-cert', taken, '--ssl-key', taken]), 'usage', /not a certificate/);
  for (const path of [taken, port.socket]) expectFailure(await attempt(['--socket', path]), 'usage', /is in use/);
  expect([readFileSync(taken, 'utf8'), await rowsOf(await port.logIn(), QUERY)]).toEqual(['mine', ANSWER]);
});

test('beyond loopback it takes only TLS', async () => {
  const [{ db }, { cert, key }] = [await served(), await selfSigned('DNS:localhost')];
  const open = await launchPort(me, db, ['--port', '0', '--host', '0.0.0.0', '--ssl-cert', cert, '--ssl-key', key]);
  onTestFinished(open.stop);
  const login = { host: '127.0.0.1', port: open.port };
  expect(await failureOf(logIn(undefined, login))).toBe('3159 HY000');
  expect(await rowsOf(await logIn(undefined, { ...login, ssl: { ca: readFileSync(cert) } }), QUERY)).toEqual(ANSWER);
});

test('connections, packets, prepared statements and idle time have limits', async () => {
  const { port } = await served({ maxConnections: 2 });
  const [a, b] = [await port.logIn(), await port.logIn()];
  expect(await failureOf(port.logIn())).toBe('1040 08004');
  await b.end();
  await until(async () => (await failureOf(port.logIn())) === 'no error');

  const long = (i) => `SET @a = ${i} /* ${'x'.repeat(12 << 20)} */`;
  const [statement] = await Promise.all([a.prepare(long(1)), a.prepare(long(2))]);
  expect(await failureOf(a.prepare(long(3)))).toBe('1461 42000');
  await statement.close();
  await a.prepare(long(3));

  const stranger = connect(port.socket);
  await once(stranger, 'data');
  stranger.write(Buffer.of(1, 0, 1, 1));
  expect((await once(stranger, 'data'))[0].readUInt16LE(5)).toBe(1153);

  const hasty = await served({ idleSeconds: 1 });
  await once((await hasty.port.logIn()).connection.stream, 'close');
});

test('a client that does not read holds its query back, and others go on', async () => {
  const { db, port } = await served();
  await db.sql(`CREATE TABLE n AS ${sequence(300)}`);
  const sent = async () => Number((await db.sql("SHOW GLOBAL STATUS LIKE 'Bytes_sent'"))[0][1]);
  const before = await sent();
  const slow = await port.logIn();
  await slow.query('BEGIN');
  const endless = "SELECT salary, diag, REPEAT('x', 200) FROM staff, n a, n b, n c";
  const stream = slow.connection.query(endless).stream();
  await once(stream, 'readable');
  await until(async () => {
    const earlier = await sent();
    await sleep(500);
    return (await sent()) - earlier < 10_000;
  });
  expect((await sent()) - before).toBeLessThan(60e6);
  const other = await port.logIn();
  expect(await rowsOf(other, QUERY)).toEqual(ANSWER);

  await other.query(`KILL QUERY ${slow.threadId}`);
  expect((await once(stream.resume(), 'error'))[0].errno).toBe(1317);
  expect(await failureOf(slow.query(QUERY))).toBe('1213 40001');
  expect(await rowsOf(slow, QUERY)).toEqual(ANSWER);
});

test('long answers of several tables are decrypted side by side, and a row may outgrow a packet', async () => {
  const { db, port } = await served();
  await db.sql(`CREATE TABLE n AS ${sequence(300)}; SET GLOBAL max_allowed_packet = ${64 << 20}`);
  await loadInto(db, file('other.csv', 'id,diag,salary\n1,gout,0.5\n'), { ...me, seal: ['diag'] });
  const distinct = async (table) => {
    const rows = await rowsOf(
      await port.logIn(),
      `SELECT diag, salary, REPEAT('x', 300) FROM ${table}, n a, n b WHERE id = 1`,
    );
    return [rows.length, ...new Set(rows.map((row) => row.slice(0, 2).join()))];
  };
  expect(await Promise.all(['staff', 'other'].map(distinct))).toEqual([
    [90_000, 'asthma,77123'],
    [90_000, 'gout,0.5'],
  ]);
  const fresh = await openPort(me, db);
  onTestFinished(() => fresh.close());
  const [[long, salary]] = await rowsOf(await fresh.logIn(), `SELECT REPEAT('x', ${17 << 20}), salary FROM other`);
  expect([long.length, salary]).toEqual([17 << 20, '0.5']);
});

test('a few rows from very many blocks come back whole, with their columns in order', async () => {
  const { db, port } = await served();
  const lines = Array.from({ length: 130 * 4096 }, (_, i) => `${i},${i % 1000},${i % 7}.5,${-i}\n`);
  await loadInto(db, file('wide.csv', `id,a,b,c\n${lines.join('')}`), me);
  const rows = await rowsOf(await port.logIn(), 'SELECT a, id, b, c FROM wide WHERE id % 1001 = 1 ORDER BY id');
  expect(rows.map(([a, id, b, c]) => `${id},${a},${b},${c}\n`)).toEqual(lines.filter((_, i) => i % 1001 === 1));
});

test('it outlives a restart of the server, and stops cleanly on SIGTERM', async () => {
  const { db } = await served();
  const socket = join(scratch(), 's');
  const killed = await launchPort(me, db, ['--socket', socket]);
  killed.child.kill('SIGKILL');
  await killed.child.done;
  const port = await launchPort(me, db, ['--socket', socket]);
  const [client, holder] = [await logIn(socket), await logIn(socket)];
  await holder.query('BEGIN');
  expect([await rowsOf(client, QUERY), await rowsOf(holder, QUERY)]).toEqual([ANSWER, ANSWER]);

  await db.sql('SHUTDOWN').catch(() => {});
  await until(() => !existsSync(server.socket));
  await server.kill();
  expect(await failureOf(client.query(QUERY))).toBe('1429 HY000');
  await server.start();
  expect(await failureOf(holder.query(QUERY))).toBe('1213 40001');
  expect([await rowsOf(client, QUERY), await rowsOf(holder, QUERY)]).toEqual([ANSWER, ANSWER]);

  const sleeping = client.query('SELECT salary, SLEEP(100) FROM staff').catch(() => 'stopped');
  const sleepers = () => db.sql("SELECT 1 FROM information_schema.PROCESSLIST WHERE STATE = 'User sleep'");
  await until(async () => (await sleepers()).length > 0);
  expect(await port.stop()).toMatchObject({ code: 0, stdout: '', stderr: `Listening on ${socket}.\n` });
  expect([await sleeping, existsSync(socket)]).toEqual(['stopped', false]);
  await until(async () => (await sleepers()).length === 0);
});
