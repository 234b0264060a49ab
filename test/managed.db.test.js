// The main job and the tutorial on a server like a managed one: over TCP, with a password, one schema and no plugin.
// .ci/run runs this file on every supported release.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { csv } from '../examples/tpch.js';
import { selfSigned } from './support/certificate.js';
import { ROOT, database, file, ok, owner, run } from './support/index.js';
import { loadInto } from './support/library.js';
import { freePort, managedOptions, serverVersion, startServer } from './support/server.js';
import { shell } from './support/shell.js';

let server, port, admin;

/** MySQL 8 makes its own certificates. conda-forge's 5.7 has no TLS that Node accepts. */
async function tlsOptions() {
  const { isMySql8, isMariaDb } = serverVersion();
  if (!isMariaDb) return isMySql8 ? ['--require-secure-transport=ON'] : [];
  const { key, cert } = await selfSigned('DNS:localhost');
  return ['--require-secure-transport=ON', `--ssl-key=${key}`, `--ssl-cert=${cert}`];
}

beforeAll(async () => {
  port = await freePort();
  const network = [`--port=${port}`, '--bind-address=127.0.0.1', '--skip-name-resolve', ...(await tlsOptions())];
  server = await startServer([...network, ...managedOptions(), '--local-infile=0']);
  admin = await database(server);
  await admin.sql("CREATE USER me IDENTIFIED BY 'secret'");
});
afterAll(() => server.stop());

/** Runs commands where `mysql` and `silca` both find the password in ~/.my.cnf. */
async function asUser(name, script) {
  await admin.sql(`CREATE DATABASE \`${name}\`; GRANT ALL ON \`${name}\`.* TO me`);
  const options = file('.my.cnf', `[client]\nhost=127.0.0.1\nport=${port}\nuser=me\npassword=secret\n`);
  const db = { name, url: `mysql://me@127.0.0.1:${port}/${name}`, clientArgs: [`--defaults-file=${options}`, name] };
  const { cwd, env } = shell(db);
  const home = `cp ${options} ~/.my.cnf`;
  return ok(run('bash', ['-e', '-o', 'pipefail', '-c', `${home}\n${script}`], { cwd, env }));
}

test('keygen, warm, encrypt into mysql, and Q1', async () => {
  const text = csv('lineitem', 10_000);
  const tbl = file(
    'lineitem.tbl',
    text
      .slice(text.indexOf('\n') + 1)
      .replace(/"([^"]*)"|,|\n/g, (mark, quoted) => quoted ?? mark.replace(',', '|').replace('\n', '|\n')),
  );
  const q1 = `${ROOT}examples/q1.sql`;
  const { stdout } = await asUser(
    'load',
    `silca keygen >&2
    silca warm --threads 64 >&2
    silca encrypt ${tbl} | mysql load
    silca query --db "$DB" - < ${q1}`,
  );
  await loadInto(admin, tbl, { ...(await owner()), clear: ['l_quantity,l_extendedprice,l_discount,l_tax'] });
  const expected = (await ok(admin.client(readFileSync(q1)))).stdout.replaceAll('\t', ',');
  expect([stdout, stdout.split('\n').length > 3]).toEqual([expected, true]);
});

test("the tutorial's commands print what it shows", async () => {
  const blocks = [...readFileSync(`${ROOT}docs/tutorial.md`, 'utf8').matchAll(/```(sh|text)\n([^]*?)```/g)];
  const script = blocks.map(([, kind, text]) => (kind === 'sh' ? text : 'echo CHECKPOINT\n')).join('');
  const { stdout } = await asUser('pay', `exec 2>&1\n${script}`);
  const shown = blocks.filter(([, kind]) => kind === 'text');
  expect(stdout.split('CHECKPOINT').slice(0, -1)).toEqual(shown.map(([, , text]) => expect.stringContaining(text)));
});
