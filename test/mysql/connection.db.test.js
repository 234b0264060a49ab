import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { database, expectFailure, file, ok, owner, run, scratch } from '../support/index.js';
import { loadInto } from '../support/library.js';
import { freePort, startServer } from '../support/server.js';

const PASSWORD = 'p@ss #w/rd';
let me, server, db, port, certificates;

async function selfSigned(names) {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratch(), name));
  const subject = ['-subj', '/CN=test', '-addext', `subjectAltName=${names}`];
  await ok(run('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject]));
  return { key, cert };
}

beforeAll(async () => {
  [me, port] = [await owner(), await freePort()];
  certificates = { server: await selfSigned('DNS:localhost'), other: await selfSigned('DNS:localhost') };
  const { key, cert } = certificates.server;
  server = await startServer([`--port=${port}`, '--bind-address=127.0.0.1', `--ssl-key=${key}`, `--ssl-cert=${cert}`]);
  db = await database(server);
  await db.sql(`
    DROP USER IF EXISTS ''@localhost, ''@'${hostname()}';
    CREATE USER ann IDENTIFIED BY '${PASSWORD}'; GRANT ALL ON ${db.name}.* TO ann;
    CREATE USER strict REQUIRE SSL; GRANT ALL ON ${db.name}.* TO strict`);
  await loadInto(db, file('t.csv', 'n\n1\n'), me);
});
afterAll(() => server.stop());

const ask = (who, { host = '127.0.0.1', parameters = '', flags = [], env } = {}) =>
  me.attempt(['query', '--db', `mysql://${who}${host}:${port}/${db.name}${parameters}`, 'SELECT n FROM t', ...flags], {
    env,
  });

test('a password comes from the URL, the environment or an option file', async () => {
  const options = file(
    '.my.cnf',
    `[mysqld]\npassword=other\n[client]\nuser = ann\npassword="${PASSWORD}" # a comment\n`,
  );
  for (const asking of [
    ask(`ann:${encodeURIComponent(PASSWORD)}@`),
    ask('ann@', { env: { SILCA_DB_PASSWORD: PASSWORD } }),
    ask('ann@', { env: { MYSQL_PWD: PASSWORD } }),
    ask('', { flags: ['--defaults-file', options] }),
    ask('ann@', { env: { HOME: join(options, '..') } }),
  ]) {
    expect((await ok(asking)).stdout).toBe('n\n1\n');
  }
});

test('a password is never printed', async () => {
  const url = `mysql://ann:hunter2@127.0.0.1:${port}/${db.name}`;
  const results = await Promise.all([
    ask('ann:hunter2@'),
    ask('ann:hunter2/x@'),
    ask('ann:x#hunter2@'),
    ask('ann@', { parameters: '?password=hunter2' }),
    me.attempt(['decrypt', url]),
    me.attempt(['status', url]),
    me.attempt(['status', `--db=${url}`]),
  ]);
  expectFailure(results[0], 'database', /Access denied/);
  for (const { code, stdout, stderr } of results)
    expect([code > 0, stdout + stderr]).toEqual([true, expect.not.stringContaining('hunter2')]);
});

test('TLS checks the certificate and the host name', async () => {
  const trusting = (who) => `?ssl-ca=${certificates[who].cert}`;
  expect((await ok(ask('strict@', { host: 'localhost', parameters: trusting('server') }))).stdout).toBe('n\n1\n');
  expectFailure(await ask('strict@'), 'database', /Access denied/);
  expectFailure(
    await ask('strict@', { flags: ['--defaults-file', file('my.cnf', '[client]\nssl\n')] }),
    'database',
    /certificate/,
  );
  expectFailure(await ask('strict@', { host: 'localhost', parameters: trusting('other') }), 'database', /certificate/);
  expectFailure(
    await ask('strict@', { host: 'localhost', parameters: '?ssl-mode=required' }),
    'database',
    /certificate/,
  );
  expectFailure(
    await ask('strict@', { parameters: trusting('server') }),
    'database',
    /IP: 127.0.0.1 is not in the cert.*\n.*ssl-mode=verify-ca/,
  );
});

test('verify-ca checks the certificate alone, but only against an authority that is named', async () => {
  const trusting = (who) => `?ssl-mode=VERIFY_CA&ssl-ca=${certificates[who].cert}`;
  expect((await ok(ask('strict@', { parameters: trusting('server') }))).stdout).toBe('n\n1\n');
  expectFailure(await ask('strict@', { parameters: trusting('other') }), 'database', /certificate/);
  const env = { NODE_EXTRA_CA_CERTS: certificates.server.cert };
  expectFailure(await ask('strict@', { parameters: '?ssl-mode=verify-ca', env }), 'database', /is not in the cert/);
});

test('a server or an account that requires TLS is not taken for a wrong password', async () => {
  const env = { SILCA_DB_PASSWORD: PASSWORD };
  const parameters = `?ssl-ca=${certificates.server.cert}&ssl-mode=verify-ca`;
  expectFailure(await ask('strict@'), 'database', /\nThe server offers TLS and may require it: add \?ssl-ca=FILE/);
  await db.sql('SET GLOBAL require_secure_transport = 1');
  try {
    expectFailure(await ask('ann@', { env }), 'database', /\nThe server (requires|offers) TLS.*add \?ssl-ca=FILE/);
    expect((await ok(ask('ann@', { env, parameters }))).stdout).toBe('n\n1\n');
    expectFailure(await ask('ann:wrong@', { parameters }), 'database', /\nCheck the user, the password/);
  } finally {
    await db.sql('SET GLOBAL require_secure_transport = 0');
  }
});

/** Stands between Silca and the server. `change` may rewrite what the server says. Resolves to all that Silca sent. */
async function throughProxy(change, args) {
  const socket = join(scratch(), 'proxy');
  const sent = [];
  const proxy = createServer((client) => {
    const upstream = connect(server.socket);
    client.on('data', (piece) => {
      sent.push(piece);
      upstream.write(piece);
    });
    const last = () => Buffer.concat(sent.slice(-1)).toString('latin1');
    upstream.on('data', (piece) => client.write(change(piece, last(), () => client.destroy())));
    for (const [a, b] of [
      [client, upstream],
      [upstream, client],
    ])
      a.on('error', () => {}).on('close', () => b.destroy());
  }).listen(socket);
  const result = await me.attempt([...args, '--db', `mysql://root@localhost/${db.name}?socket=${socket}`]);
  proxy.close();
  return { ...result, sent: Buffer.concat(sent).toString('latin1') };
}

test('an append whose COMMIT gets no answer is not simply to be run again', async () => {
  const append = ['encrypt', file('once.csv', 'n\n1\n'), '--append'];
  let isCommitting = false;
  const result = await throughProxy((piece, last, hangUp) => {
    if (isCommitting && last.includes('EXECUTE')) hangUp();
    isCommitting ||= last.includes("'COMMIT'");
    return piece;
  }, append);
  expectFailure(result, 'database', /may have been committed.*only if `silca tables --db URL` does not count them/);
  expect((await me.json(['tables', '--db', db.url])).find(({ table }) => table === 'once').rows).toBe(1);
});

test('a LOCAL INFILE request is only ever answered with the rows being loaded', async () => {
  const bait = file('bait.txt', 'the contents of a private file');
  const request = Buffer.concat([Buffer.of(bait.length + 1, 0, 0, 1, 0xfb), Buffer.from(bait)]);
  const load = ['encrypt', file('u.csv', 'label,n\nvisible,123456.78\n'), '--replace'];

  let swapped = 0;
  const during = await throughProxy((piece) => (piece[4] === 0xfb ? ++swapped && request : piece), load);
  expect([during.code, swapped]).toEqual([0, 2]);
  expect(during.sent).toContain('visible');

  const instead = (marker) => (piece, last) => (last.includes(marker) ? request : piece);
  const before = await throughProxy(instead('SET NAMES'), load);
  const reading = await throughProxy(instead('FROM `t` LIMIT'), ['decrypt', '--table', 't']);
  expect([before.code, reading.code]).toEqual([6, 6]);
  for (const { sent } of [during, before, reading]) {
    expect(sent).not.toContain(readFileSync(bait, 'utf8'));
    expect(sent).not.toContain('123456');
  }
});
