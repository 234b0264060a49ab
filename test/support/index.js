import { randomBytes } from 'node:crypto';
import { cpSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TestRunner, expect, inject, onTestFinished } from 'vitest';
import * as library from '../../dist/index.js';
import { BIN, ok, run, start } from './process.js';
import { connect, programs } from './server.js';

export { BIN, ROOT, ok, run, start } from './process.js';

/** FUZZ_RUNS makes the property tests long, and FUZZ_SEED different. */
export function fuzzing(quick) {
  return { seed: Number(process.env.FUZZ_SEED ?? 20231207), numRuns: Number(process.env.FUZZ_RUNS ?? quick) };
}

export const scratch = () => mkdtempSync(join(inject('scratch'), 'dir-'));

export function file(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

/** A user of the built CLI, with a home of their own. */
export function user(home = join(scratch(), 'home')) {
  const launch = (args, { env, ...options } = {}) =>
    start(process.execPath, [BIN, ...args], { ...options, env: { SILCA_HOME: home, HOME: inject('scratch'), ...env } });
  const attempt = (args, options) => launch(args, options).done;
  const silca = (args, options) => ok(attempt(args, options));
  const json = async (args, options) => JSON.parse((await silca([...args, '--json'], options)).stdout);
  return { home, launch, attempt, silca, json };
}

/** For each kind of key, the homes of those that are not in use. Nothing but a copy of one is ever changed. */
const spareKeys = new Map();

async function newKey(wishes) {
  const { home } = user();
  await library.keygen({ home, ...wishes });
  return home;
}

/** A user with a key that no other has. Making one takes longer than most tests, so a later test may get it again. */
export async function owner(wishes = {}) {
  const kind = JSON.stringify(wishes);
  if (!spareKeys.has(kind)) spareKeys.set(kind, []);
  const spares = spareKeys.get(kind);
  const original = spares.pop() ?? (await newKey(wishes));
  if (TestRunner.getCurrentTest()) onTestFinished(() => spares.push(original));
  const person = user();
  cpSync(original, person.home, { recursive: true });
  return person;
}

/**
 * A new, empty database, or the one that is named. `url` and `client` are those of a user who has all privileges on it
 * and no other. `sql` is run by root.
 */
export async function database({ socket } = inject('server'), existing = undefined) {
  const name = existing ?? `db_${randomBytes(6).toString('hex')}`;
  const send = async (text, into) => {
    const connection = await connect(socket, into);
    try {
      return (await connection.query(text))[0];
    } finally {
      await connection.end();
    }
  };
  const account = `${name}@localhost`;
  if (!existing) {
    await send(
      `CREATE DATABASE ${name} CHARACTER SET utf8mb4; CREATE USER ${account}; GRANT ALL ON ${name}.* TO ${account}`,
    );
  }
  const sql = (text) => send(text, name);
  const urlAs = (who) => `mysql://${who}@localhost/${name}?socket=${socket}`;
  const clientArgs = ['--no-defaults', `--socket=${socket}`, `--user=${name}`, name];
  const client = (input, { args = [], ...options } = {}) =>
    run(programs().client, [...clientArgs, '--local-infile', '--default-character-set=utf8mb4', ...args], {
      input,
      ...options,
    });
  return {
    ...{ name, account, socket, sql, clientArgs, client, urlAs },
    url: urlAs(name),
    dump: (...args) =>
      run(programs().tool('mysqldump'), [
        ...clientArgs,
        ...(programs().version.isMariaDb ? [] : ['--set-gtid-purged=OFF']),
        '--no-tablespaces',
        ...args,
      ]),
    tables: async () => (await sql('SHOW TABLES')).flat().sort(),
  };
}

/** Every row of a library result, after its header. */
export async function collect(batches) {
  const all = [];
  for await (const { columns, rows } of batches) {
    if (all.length === 0) all.push(columns);
    for (const row of rows) all.push(row);
  }
  return all;
}

/** Encrypts into a folder and decrypts again, through the library. */
export async function roundTrip(input, options) {
  const out = join(scratch(), 'out');
  const report = await library.encrypt(input, { ...options, to: { out } });
  const [header, ...rows] = await collect(library.decrypt(out, options));
  return { header, rows, report, out, columns: report.plan.columns, notes: report.plan.notes.join('\n') };
}

/** A failure as users should see it: its exit code, the message, and no stack. */
export function expectFailure(result, kind, message) {
  expect(result.stderr).toMatch(message);
  expect(result.stderr).not.toMatch(/\n\s+at .*:\d+/);
  expect(result.code).toBe(library.EXIT_CODES[kind]);
}

/** It rests for several times as long as a look takes, or it would take a core from the work that it waits for. */
export async function until(condition) {
  const deadline = performance.now() + 200_000;
  while (performance.now() < deadline) {
    const start = performance.now();
    if (await condition()) return;
    await sleep(Math.min(100, 5 + 4 * (performance.now() - start)));
  }
  throw new Error(`still waiting for ${condition}`);
}

/** What `work` gives, and how many threads were started meanwhile. */
export async function countThreads(work) {
  let threads = 0;
  const count = () => threads++;
  process.on('worker', count);
  const result = await work().finally(() => process.off('worker', count));
  return { result, threads };
}

/** `1.50` and `1.5` alike become `1.5`. */
export const trimmed = (text) => (/^-?\d+\.\d+$/.test(text) ? text.replace(/\.?0+$/, '') : text);

/** The lines of a CSV that has no quotes, with its numbers trimmed. */
export const plainRows = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => line.split(',').map(trimmed).join());

export const Q1_DERIVED = ['disc_price=l_extendedprice*(1-l_discount)', 'charge=disc_price*(1+l_tax)'];

/** A SELECT of the column seq, from 1 to `last`. */
export const sequence = (last) => Array.from({ length: last }, (_, i) => `SELECT ${i + 1} AS seq`).join(' UNION ALL ');

/** A table's indexes but its primary key, as in `unique a,b`. */
export async function indexesOf(db, table = 't') {
  const rows = await db.sql(
    `SELECT CONCAT(IF(MAX(NON_UNIQUE), 'plain ', 'unique '), GROUP_CONCAT(COLUMN_NAME ORDER BY SEQ_IN_INDEX)) FROM information_schema.STATISTICS
    WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = '${table}' AND INDEX_NAME <> 'PRIMARY' GROUP BY INDEX_NAME`,
  );
  return rows.map(String).sort();
}

/** A home that has only the owner's public key. */
export async function writerFor(me) {
  const writer = user();
  await library.importKey(await library.exportKey('public', me), writer);
  return writer;
}
