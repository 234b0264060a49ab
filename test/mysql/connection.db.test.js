import { createCipheriv } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { selfSigned } from '../support/certificate.js';
import { database, expectFailure, file, ok, owner, run, scratch, until } from '../support/index.js';
import { loadInto } from '../support/library.js';
import { freePort, programs, serverVersion, startServer } from '../support/server.js';
import { packet } from '../support/wire.js';

const PASSWORD = 'p@ss #w/rd';
let me, server, db, port, certificates;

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

test('TLS is preferred, so a server or an account that requires it needs no option', async () => {
  const env = { SILCA_DB_PASSWORD: PASSWORD };
  const parameters = '?ssl-mode=disabled';
  expect((await ok(ask('strict@'))).stdout).toBe('n\n1\n');
  expectFailure(
    await ask('strict@', { parameters }),
    'database',
    /\nThe server offers TLS and may require it: take ssl-mode=disabled out/,
  );
  await db.sql('SET GLOBAL require_secure_transport = 1');
  try {
    expect((await ok(ask('ann@', { env }))).stdout).toBe('n\n1\n');
    expectFailure(
      await ask('ann@', { env, parameters }),
      'database',
      /\nThe server (requires|offers) TLS.*take ssl-mode=disabled out/,
    );
    expectFailure(await ask('ann:wrong@'), 'database', /\nCheck the user, the password/);
  } finally {
    await db.sql('SET GLOBAL require_secure_transport = 0');
  }
});

test('`required` still verifies, and its refusal names both ways on', async () => {
  const flags = ['--defaults-file', file('my.cnf', '[client]\nssl-mode=REQUIRED\n')];
  expectFailure(await ask('strict@', { flags }), 'database', /certificate.*\n.*\?ssl-ca=FILE.*\?ssl-mode=unverified/);
  for (const parameters of ['?ssl-mode=unverified', `?ssl-ca=${certificates.server.cert}`])
    expect((await ok(ask('strict@', { host: 'localhost', flags, parameters }))).stdout).toBe('n\n1\n');
});

test('`unverified` refuses a server that offers no TLS, with which `preferred` does without', async () => {
  // The greeting has the server's version, a NUL, 13 more bytes, and then the capabilities.
  const withoutTls = (piece, last) => {
    if (last === '') piece[piece.indexOf(0, 5) + 15] &= ~0x08;
    return piece;
  };
  const select = ['query', 'SELECT n FROM t'];
  const overTcp = (parameters) => throughProxy(withoutTls, select, { isTcp: true, parameters });
  expectFailure(await overTcp('ssl-mode=unverified'), 'database', /secure connection.*\n.*ssl-mode=disabled/);
  for (const parameters of ['', 'ssl-mode=disabled']) expect((await ok(overTcp(parameters))).sent).toContain('SELECT');
  expect((await ok(throughProxy((piece) => piece, select, { isTcp: true }))).sent).not.toContain('SELECT');
});

test('a password works without TLS when the server has not cached it, as after a start', async () => {
  const env = { SILCA_DB_PASSWORD: PASSWORD };
  await db.sql('FLUSH PRIVILEGES');
  expect((await ok(ask('ann@', { env, parameters: '?ssl-mode=disabled' }))).stdout).toBe('n\n1\n');
});

test('a URL with no host goes where the stock client would', async () => {
  const included = file('more.cnf', `[client]\nhost=127.0.0.1\nport=${port}\n`);
  const HOME = join(file('.my.cnf', `[client]\nuser=ann\npassword="${PASSWORD}"\n!include ${included}\n`), '..');
  const { stdout } = await me.silca(['query', '--db', `mysql:///${db.name}`, 'SELECT CURRENT_USER() AS who'], {
    env: { HOME },
  });
  expect(stdout).toBe('who\nann@%\n');
});

/** MariaDB has no mysql_config_editor, so there the file is written as that writes it. */
async function saveLogins(logins) {
  const HOME = scratch();
  if (serverVersion().isMariaDb) {
    const key = Buffer.alloc(16);
    const lines = Object.entries(logins).flatMap(([path, { user, password = '' }]) => [
      `[${path}]\n`,
      `user = "${user}"\n`,
      `password = "${password}"\n`,
    ]);
    const sealed = lines.flatMap((line) => {
      const cipher = createCipheriv('aes-128-ecb', key, null);
      const bytes = Buffer.concat([cipher.update(line), cipher.final()]);
      return [Buffer.from(Uint32Array.of(bytes.length).buffer), bytes];
    });
    writeFileSync(join(HOME, '.mylogin.cnf'), Buffer.concat([Buffer.alloc(24), ...sealed]));
    return HOME;
  }
  for (const [path, { user, password }] of Object.entries(logins)) {
    const args = ['set', `--login-path=${path}`, `--user=${user}`, ...(password ? ['--password'] : [])];
    // With no terminal of its own, it reads the password from stdin.
    await ok(
      run(programs().tool('mysql_config_editor'), args, { env: { HOME }, input: `${password}\n`, detached: true }),
    );
  }
  return HOME;
}

test('~/.mylogin.cnf gives the user and the password, of [client] or of a login path', async () => {
  await db.sql(`CREATE USER bob IDENTIFIED BY 'secret'; GRANT ALL ON ${db.name}.* TO bob`);
  const env = {
    HOME: await saveLogins({ client: { user: 'bob', password: 'secret' }, other: { user: 'bob', password: 'stale' } }),
  };
  expect((await ok(ask('', { env }))).stdout).toBe('n\n1\n');
  expect((await ok(ask('strict@', { env }))).stdout).toBe('n\n1\n');
  expectFailure(await ask('', { env, parameters: '?login-path=other' }), 'database', /Access denied for user 'bob'/);
  expectFailure(await ask('', { env, parameters: '?login-path=none' }), 'usage', /no login path named none/);
});

test('a server that goes silent is given up, and one that is only slow is waited for', async () => {
  const parameters = 'connect-timeout=1';
  let isSilent = false;
  const silence = (piece, last) => {
    isSilent ||= last.includes('SELECT 7');
    return isSilent ? Buffer.alloc(0) : piece;
  };
  const silent = await throughProxy(silence, ['query', 'SELECT 7'], { parameters });
  expectFailure(silent, 'database', /has stopped answering\n.*connect-timeout=SECONDS/);
  const slow = await throughProxy((piece) => piece, ['query', 'SELECT SLEEP(4) AS s'], { parameters });
  expect(slow.stdout).toBe('s\n0\n');
});

test('an interrupted query stops on the server too', async () => {
  const sql = 'SELECT BENCHMARK(1e12, SHA2(RAND(), 512))';
  const running = async () =>
    (await db.sql(`SELECT 1 FROM information_schema.PROCESSLIST WHERE INFO LIKE 'SELECT BENCH%'`)).length;
  const child = me.launch(['query', '--db', db.url, sql]);
  await until(running);
  child.kill('SIGINT');
  expect(await child.done).toMatchObject({ code: 130, stderr: 'Interrupted.\n' });
  await until(async () => (await running()) === 0);
});

/** Stands between Silca and the server. `change` may rewrite what the server says. Resolves to all that Silca sent. */
async function throughProxy(change, args, { isTcp = false, parameters = '' } = {}) {
  const socket = join(scratch(), 'proxy');
  const sent = [];
  const proxy = createServer((client) => {
    const upstream = isTcp ? connect(port, '127.0.0.1') : connect(server.socket);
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
  }).listen(isTcp ? { host: '127.0.0.1', port: 0 } : socket);
  await once(proxy, 'listening');
  const place = isTcp
    ? `ann:${encodeURIComponent(PASSWORD)}@127.0.0.1:${proxy.address().port}/${db.name}?`
    : `${db.name}@localhost/${db.name}?socket=${socket}&`;
  const result = await me.attempt([...args, '--db', `mysql://${place}${parameters}`]);
  proxy.close();
  return { ...result, sent: Buffer.concat(sent).toString('latin1') };
}

test('an account that logs in with ed25519 is told which ways work', async () => {
  const request = packet(Buffer.from(`\xfeclient_ed25519\0${'n'.repeat(32)}`, 'latin1')).fill(2, 3, 4);
  const result = await throughProxy((piece, last) => (last === '' ? piece : request), ['query', 'SELECT 1']);
  expectFailure(
    result,
    'database',
    /client_ed25519.*\nUse an account with caching_sha2_password or mysql_native_password/,
  );
});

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
