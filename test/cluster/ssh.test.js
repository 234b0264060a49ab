// examples/parallel.sh with remote writers, through an sshd of the test's own on loopback.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { query } from '../../dist/index.js';
import { BIN, ROOT, collect, database, file, ok, owner, run, scratch, start, until } from '../support/index.js';
import { freePort } from '../support/server.js';
import { shell } from '../support/shell.js';

/** Returns the ssh command that reaches it. A login's `silca` notes the files in the home that it encrypts with. */
async function startSshd(folder) {
  const at = (name) => join(folder, name);
  for (const name of ['host', 'client']) await ok(run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', at(name)]));
  const spy = `[ "$1" = encrypt ] && echo $(ls "$4") >> ${at('homes')}`;
  writeFileSync(at('silca'), `#!/bin/sh\n${spy}\nexec ${process.execPath} ${BIN} "$@"\n`, { mode: 0o755 });
  const port = await freePort();
  const settings = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${at('host')}`,
    `AuthorizedKeysFile ${at('client.pub')}`,
    `SetEnv HOME=${folder} PATH=${folder}:/usr/bin:/bin`,
    ...['PidFile none', 'StrictModes no', 'UsePAM no', 'PasswordAuthentication no', 'KbdInteractiveAuthentication no'],
  ];
  writeFileSync(at('sshd_config'), settings.join('\n'));
  writeFileSync(at('known_hosts'), `[127.0.0.1]:${port} ${readFileSync(at('host.pub'), 'utf8')}`);
  const client = [
    'HostName 127.0.0.1',
    `Port ${port}`,
    `IdentityFile ${at('client')}`,
    `UserKnownHostsFile ${at('known_hosts')}`,
  ];
  writeFileSync(at('ssh_config'), [...client, 'IdentitiesOnly yes', 'IdentityAgent none', 'BatchMode yes'].join('\n'));
  if (userInfo().uid === 0) mkdirSync('/run/sshd', { recursive: true });
  const sshd = start('/usr/sbin/sshd', ['-D', '-e', '-f', at('sshd_config')]);
  onTestFinished(() => sshd.kill());
  let said = '';
  sshd.stderr.on('data', (piece) => (said += piece));
  await until(() => said.includes('listening') || sshd.exitCode !== null);
  expect(said).toMatch(/listening/);
  return `ssh -F ${at('ssh_config')}`;
}

test('writers behind two ssh logins get the public key alone, and whole rows', async () => {
  const [me, db, remote] = [await owner(), await database(), scratch()];
  const { cwd, env } = shell(db, me);
  const rows = Array.from({ length: 20_000 }, (_, i) => `${i},"two\nlines, ""quoted""",1.5\n`);
  const args = [
    `${ROOT}examples/parallel.sh`,
    db.url,
    file('t.csv', `id,note,n\n${rows.join('')}`),
    '1/one,1/two',
    '200k',
  ];
  await ok(run('bash', args, { cwd, env: { ...env, PARALLEL_SSH: await startSshd(remote) } }));
  const answer = query('SELECT note, COUNT(DISTINCT id), SUM(n) FROM t GROUP BY 1', { ...me, db: db.url });
  expect((await collect(answer)).slice(1)).toEqual([['two\nlines, "quoted"', '20000', '30000.0']]);
  expect(readFileSync(join(remote, 'homes'), 'utf8')).toBe('public.key schema.json\n'.repeat(4));
});
