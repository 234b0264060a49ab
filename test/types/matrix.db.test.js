// Each type, under each treatment, against each kind of operator and constant. A cell is equal or refused, and never wrong.
// MATRIX_SHARE=1 tries every cell, which takes minutes. By default a seeded share of them is tried.
import { beforeAll, expect, test } from 'vitest';
import { dice } from '../../examples/tpch.js';
import { copyTable, linesOf, outcomeOf } from '../support/cases.js';
import { fuzzing, owner } from '../support/index.js';
import { serverVersion } from '../support/server.js';
import { twins } from '../support/twin.js';
import { NEWER_TYPES, TYPES } from './matrix.js';

const SHARE = Number(process.env.MATRIX_SHARE ?? 0.06);
const LINES = linesOf(new URL('cases/matrix.sql', import.meta.url));
const NUMBERS = ['tiny', 'big', 'filled', 'dec', 'flo', 'dbl'];

const { isMariaDb, major } = serverVersion();
const types = Object.entries({ ...TYPES, ...(!isMariaDb && major >= 8 ? NEWER_TYPES : {}) });
const listed = (text) => text.match(/(?:'(?:[^']|'')*'|\([^)]*\)|[^,])+/g).map((each) => each.trim());

let home;
beforeAll(async () => ({ home } = await owner()));

async function load(name, type, values) {
  const db = await twins(home);
  const rows = [...listed(values), 'NULL'].map((value, i) => `(${i + 1}, ${i + 1}, ${value})`);
  const flags = {
    readable: { clear: ['c'] },
    sealed: { seal: ['c'] },
    hashed: { fingerprint: ['c'] },
    ...(NUMBERS.includes(name) ? { encrypted: {} } : {}),
  };
  for (const [table, options] of Object.entries(flags)) {
    await db.plain.sql(
      `CREATE TABLE ${table} (id INT PRIMARY KEY, amount INT, c ${type}); INSERT INTO ${table} VALUES ${rows}`,
    );
    await copyTable(db, home, table, options);
  }
  return { db, tables: Object.keys(flags) };
}

function cellsOf(tables, constants) {
  const queries = LINES.map((line) =>
    line.startsWith('SELECT') ? line : `SELECT ${line} FROM @t WHERE amount > 0 ORDER BY id`,
  );
  return queries
    .flatMap((sql) => (sql.includes('@k') ? listed(constants).map((k) => sql.replaceAll('@k', () => k)) : [sql]))
    .flatMap((sql) => tables.map((table) => sql.replaceAll('@t', table).replaceAll('@c', 'c')));
}

test.each(types)('%s', { timeout: 600_000 }, async (name, [type, values, constants]) => {
  const { db, tables } = await load(name, type, values);
  const random = dice(fuzzing(1).seed + type.length);
  const results = [];
  for (const sql of cellsOf(tables, constants)) {
    if (random.between(0, 999) < 1000 * SHARE) results.push(await outcomeOf(db, sql));
  }
  const having = (outcome) => results.filter((result) => result.outcome === outcome);
  expect(having('wrong')).toEqual([]);
  expect(having('equal').length).toBeGreaterThan(name === 'place' ? 0 : having('refused').length / 2);
});
