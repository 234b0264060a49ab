// The README and the examples, run as a reader would run them, and the package, as a user would install it.
import { cpSync, existsSync, mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { query } from '../dist/index.js';
import { BIN, ROOT, collect, database, file, ok, owner, run, scratch, user } from './support/index.js';
import { loadInto } from './support/library.js';
import { startServer } from './support/server.js';
import { shell } from './support/shell.js';

test("the README's first screen is true", async () => {
  const readme = readFileSync(`${ROOT}README.md`, 'utf8');
  const [, pictured] = /```text\nstaff.csv.*\n([^]*?)\n```/.exec(readme);
  const [, sql, answer] = /\$ silca query .*"(.*)"\n([^]*?)```/.exec(readme);
  const lines = pictured.split('\n').map((line) => line.split(/ +/));
  const [me, db] = [await owner(), await database()];
  const path = file('staff.csv', lines.map(([line]) => `${line}\n`).join(''));
  await ok(db.client((await me.silca(['encrypt', path])).bytes));

  // A cell is random, so only its length can be held to the picture's.
  const stored = await db.sql("SELECT id, team, LENGTH(CONCAT('0x', HEX(salary))) FROM staff ORDER BY id");
  expect(stored.map(String)).toEqual(lines.slice(1).map(([, id, team, cell]) => `${id},${team},${cell.length}`));
  const atTerminal = ['-qec', `silca query -q --db "$DB" "${sql}"`, '/dev/null'];
  const { stdout } = await ok(run('script', atTerminal, shell(db, me)));
  expect(stdout.replaceAll('\r', '')).toBe(answer);
});

test('the command reference is current, and every command has examples', async () => {
  const { stdout } = await ok(run(process.execPath, [`${ROOT}scripts/commands.js`]));
  expect(readFileSync(`${ROOT}docs/commands.md`, 'utf8')).toBe(stdout);
  expect(
    stdout
      .split('\n## ')
      .slice(1)
      .filter((section) => !section.includes('EXAMPLES')),
  ).toEqual([]);
});

test('links in the docs lead somewhere', () => {
  const pages = [
    'README.md',
    ...readdirSync(`${ROOT}docs`)
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const broken = pages.flatMap((page) =>
    [...readFileSync(ROOT + page, 'utf8').matchAll(/\]\(([^)#]*)(?:#([^)]*))?\)/g)].filter(([, target, anchor]) => {
      const path = target ? join(ROOT, dirname(page), target) : ROOT + page;
      return (
        !existsSync(path) ||
        (anchor &&
          !new RegExp(`^#+ ${anchor.replaceAll('-', ' ')}$`, 'im').test(readFileSync(path, 'utf8').replaceAll('.', '')))
      );
    }),
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

describe('examples', () => {
  test('the demo', async () => {
    const { stdout, stderr } = await ok(run(process.execPath, [`${ROOT}examples/demo.js`]));
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(/packed[^]*silca [^]*silcaz[^]*Every field came back/),
      '',
    ]);
  });

  test('TPC-H gives the plaintext answers', async () => {
    const [db, plain] = [await database(), await database()];
    const { stdout } = await ok(run('bash', [`${ROOT}examples/tpch.sh`, db.url], shell(db, await owner())));
    const clear = ['l_quantity,l_extendedprice,l_discount,l_tax'];
    await loadInto(plain, `${ROOT}examples/lineitem.csv`, { ...(await owner()), clear });
    const queries = ['q1', 'q6'].map((name) => readFileSync(`${ROOT}examples/${name}.sql`, 'utf8')).join('');
    expect(stdout).toBe((await ok(plain.client(queries))).stdout.replaceAll('\t', ','));
  });

  test('GNU parallel fans a file out to writers, whatever line breaks and quotes it has', async () => {
    const [me, db] = [await owner(), await database()];
    const rows = Array.from({ length: 3000 }, (_, i) => (i % 2 ? `${i},5" pipe,1.5\n` : `${i},"a\n""b"",\n\nc",2\n`));
    const path = file('t.csv', `A "title\n\nid,note,n\n${rows.join('')}`);
    await ok(run('bash', [`${ROOT}examples/parallel.sh`, db.url, path, '2', '20k'], shell(db, me)));
    expect(await db.sql('SELECT COUNT(*) FROM t_silca_runs')).toEqual([['3']]);
    const answer = query('SELECT note, COUNT(DISTINCT id), SUM(n) FROM t GROUP BY 1 ORDER BY 1', { ...me, db: db.url });
    expect((await collect(answer)).slice(1).map(String)).toEqual(['5" pipe,1500,2250.0', 'a\n"b",\n\nc,1500,3000.0']);
  });

  test('the library', async () => {
    const { stdout } = await ok(
      run(process.execPath, [`${ROOT}examples/library.js`, (await database()).url, user().home]),
    );
    expect(stdout).toBe(
      'encrypted 3 rows\nred 52000.00\nred 61500.50\nblue 48000.25\nblue in all: 48000.25\nred in all: 113500.50\n',
    );
  });
});

describe('the command line', () => {
  test('--help loads neither SEAL nor the kernels', async () => {
    const spy = file(
      'spy.cjs',
      "for (const name of ['Module', 'instantiate']) WebAssembly[name] = function () { process.exit(99); };",
    );
    const env = { NODE_OPTIONS: `--require=${spy}` };
    expect((await user().silca(['--help'], { env })).stdout).toMatch(/COMMANDS/);
    expect((await user().attempt(['keygen'], { env })).code).toBe(99);
  });

  test('--version, --quiet and completion', async () => {
    const me = await owner();
    expect((await me.silca(['--version'])).stdout).toMatch(/^silca\/\d+\.\d+\.\d+ /);
    expect((await me.silca(['encrypt', `${ROOT}examples/lineitem.csv`, '--quiet'])).stderr).toBe('');
    const HOME = scratch();
    await me.silca(['autocomplete', 'bash'], { env: { HOME, XDG_CACHE_HOME: HOME } });
    expect(readFileSync(join(HOME, 'silca/autocomplete/functions/bash/silca.bash'), 'utf8')).toMatch(
      /encrypt .*--dry-run/,
    );
  });

  test('a terminal shows the rate and the time left, in no colour under NO_COLOR', async () => {
    const command = `stty cols 100; ${process.execPath} ${BIN} warm --sampler seal --values 4000000 --home ${(await owner()).home}`;
    const { stdout } = await ok(
      run('script', ['-qec', command, '/dev/null'], { env: { NO_COLOR: '1', TERM: 'xterm', CI: undefined } }),
    );
    expect(stdout).toMatch(/Warming [\d,]+ masks of 992 masks, [\d,]+ masks a second, \d+ s left/);
    expect(stdout.split('\x1b').filter((part) => /^\[\d+m/.test(part))).toEqual([]);
  });
});

test('the packed package works outside the checkout, with only its own dependencies', async () => {
  const manifest = JSON.parse(readFileSync(`${ROOT}package.json`));
  const [folder, server] = [scratch(), await startServer()];
  try {
    // Packing would build again, under the feet of the other tests, so a copy with no scripts is packed.
    const copy = scratch();
    cpSync(ROOT, copy, { recursive: true, filter: (path) => !/\/(node_modules|\.git)$/.test(path) });
    writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
    await ok(run('npm', ['pack', '--pack-destination', folder], { cwd: copy }));
    await ok(run('tar', ['xzf', readdirSync(folder)[0]], { cwd: folder }));
    for (const name of Object.keys(manifest.dependencies)) {
      mkdirSync(dirname(join(folder, 'package/node_modules', name)), { recursive: true });
      symlinkSync(`${ROOT}node_modules/${name}`, join(folder, 'package/node_modules', name));
    }
    const db = await database(server);
    const job = `silca keygen -q && silca warm && printf 'n\\n1.5\\n2\\n' | silca encrypt - --table t | mysql $NAME &&
      silca udf install -q --db '${db.urlAs('root')}' && silca query --db "$DB" --explain 'SELECT SUM(n) AS s FROM t'`;
    const { stdout, stderr } = await ok(
      run('bash', ['-c', job], shell(db, { bin: join(folder, 'package/bin/run.js') })),
    );
    expect([stdout, stderr]).toEqual(['s\n3.5\n', expect.stringContaining('silca_packed_sum')]);
  } finally {
    await server.stop();
  }
});
