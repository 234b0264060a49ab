// The CLI at a real terminal, and with outputs and machines that let it down.
import { mkdirSync, openSync, readdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { usableCores } from '../../dist/threads/cores.js';
import { BIN, database, expectFailure, file, ok, owner, run, scratch, start, until } from '../support/index.js';

const ESCAPES = '\x1b]0;title\x07\x9b31m';
const rows = (count) => `k,n\n${'a,1.5\n'.repeat(count)}`;

let me;
beforeAll(async () => {
  me = await owner();
});

const env = () => ({ SILCA_HOME: me.home, HOME: me.home, SHELL: '/bin/bash' });
const SILCA = `${process.execPath} ${BIN}`;
const shell = (line) => run('bash', ['-o', 'pipefail', '-c', line], { env: env() });

/** The terminal reports a width of 0, unless `stty` sets one. What is written to the child's stdin is typed. */
function atTerminal(line) {
  const child = start('script', ['-qefc', line, '/dev/null'], { env: env(), input: null });
  child.screen = '';
  child.stdout.on('data', (piece) => {
    child.screen += piece;
  });
  return child;
}

describe('Ctrl-C while progress shows', () => {
  async function interrupt(destination, columns) {
    const producer = `<(cat ${file('t.csv', rows(200_000))}; yes a,2)`;
    const child = atTerminal(`stty cols ${columns}; exec ${SILCA} encrypt - --table t ${destination} < ${producer}`);
    await until(() => child.screen.includes('\x1b[KEncrypting'));
    child.stdin.write('\x03');
    const { code, stdout } = await child.done;
    expect([code, stdout]).toEqual([130, expect.stringMatching(/Interrupted\.\r\n$/)]);
    return stdout;
  }

  test('leaves no staging table, at a terminal of width 0', async () => {
    const db = await database();
    await interrupt(`--db '${db.url}'`, 0);
    expect(await db.tables()).toEqual([]);
  });

  test('leaves no unfinished file, and the line never wraps', async () => {
    const out = scratch();
    const screen = await interrupt(`--out ${out}`, 15);
    expect(readdirSync(out)).toEqual([]);
    expect(new Set(screen.match(/Encrypting[^\r^]*/g).map((line) => line.length))).toEqual(new Set([14]));
  });
});

test('escape sequences in values and names do not reach the terminal, and do reach a pipe', async () => {
  const db = await database();
  const source = file('t.json', JSON.stringify([{ [`name${ESCAPES}`]: ESCAPES, n: 1 }]));
  await me.silca(['encrypt', source, '--db', db.url]);
  await db.sql(`CREATE TABLE \`u${ESCAPES}\` (id INT)`);
  const at = `--db '${db.url}'`;
  const commands = [
    `decrypt ${at} --table t`,
    `decrypt ${at} --table t --format jsonl`,
    `query ${at} 'SELECT * FROM t'`,
    `query ${at} 'SELECT * FROM t' --format csv`,
    `query ${at} 'SELECT * FROM t' --json`,
    `query ${at} 'SELECT * FROM no_such_table_at_all'`,
    `schema ${source}`,
  ];
  for (const command of commands) {
    const { stdout } = await atTerminal(`${SILCA} ${command} --quiet`).done;
    expect(stdout, command).toContain('title');
    expect(stdout, command).not.toMatch(/[^\P{Cc}\r\n]/u);
  }
  expect((await ok(shell(`${SILCA} ${commands[0]}`))).stdout).toContain(`\n${ESCAPES},1\n`);
});

test('a load goes on when nobody reads its messages', async () => {
  const db = await database();
  await ok(shell(`${SILCA} encrypt ${file('t.csv', rows(50_000))} --db '${db.url}' 2>&1 | head -1`));
  expect(String(await db.sql('SELECT COUNT(*) FROM t'))).toBe('50000');
});

test.each([['status', '--json'], ['status']])('%s %s to a full disk says so', async (...args) => {
  const result = await me.attempt(args, { stdout: openSync('/dev/full', 'w') });
  expectFailure(result, 'storage', /^the output: the disk is full/);
});

test('with too little address space for WebAssembly, the remedy works', async () => {
  const encrypt = `${SILCA} encrypt ${file('t.csv', rows(1))} --threads 1`;
  const refused = await shell(`ulimit -v 8000000; ${encrypt}`);
  expectFailure(refused, 'storage', /WebAssembly could not reserve its memory/);
  const [setting] = /NODE_OPTIONS=[\w-]+/.exec(refused.stderr);
  await ok(shell(`ulimit -v 8000000; ${setting} ${encrypt}`));
});

test('on a platform for which DuckDB was not installed, a query says what to install', async () => {
  const db = await database();
  await me.silca(['encrypt', file('t.csv', rows(1)), '--db', db.url]);
  const elsewhere = file('platform.cjs', "Object.defineProperty(process, 'arch', { value: 's390x' });");
  const result = await me.attempt(['query', '--db', db.url, 'SELECT n * n FROM t'], {
    env: { NODE_OPTIONS: `--require ${elsewhere}` },
  });
  expectFailure(result, 'storage', /needs DuckDB, whose build for linux on s390x cannot be loaded.*\n.*npm install/);
});

test.each([
  ['no groups', {}, Infinity],
  ['no quota', { 'proc/self/cgroup': '0::/', 'sys/fs/cgroup/cpu.max': 'max 100000' }, Infinity],
  ['half a core', { 'proc/self/cgroup': '0::/', 'sys/fs/cgroup/cpu.max': '50000 100000' }, 1],
  ['one and a half', { 'proc/self/cgroup': '0::/', 'sys/fs/cgroup/cpu.max': '150000 100000' }, 2],
  ['a quota further up', { 'proc/self/cgroup': '0::/pod/box', 'sys/fs/cgroup/pod/cpu.max': '100000 100000' }, 1],
  [
    'version 1',
    {
      'proc/self/cgroup': '5:memory:/box\n4:cpu,cpuacct:/box',
      'sys/fs/cgroup/cpu/cpu.cfs_quota_us': '100000',
      'sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000',
    },
    1,
  ],
])("threads keep within a container's quota: %s", (_, files, cores) => {
  const root = scratch();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${content}\n`);
  }
  expect(usableCores(root)).toBe(Math.min(cores, availableParallelism()));
});

test('query takes --threads', async () => {
  const { url } = await database();
  const { stdout, stderr } = await me.silca(['query', '--db', url, 'SELECT 1 AS n', '--threads', '4096']);
  expect([stdout, stderr]).toEqual(['n\n1\n', expect.stringMatching(/^Using \d+ threads?, not 4096/)]);
});
