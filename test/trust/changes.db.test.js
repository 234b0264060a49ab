// A seeded fuzzer changes one thing that the server stores. Silca then refuses, or sends what it would have sent anyway.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { SilcaError } from '../../dist/index.js';
import { dice } from '../../examples/tpch.js';
import { fuzzing, owner, scratch } from '../support/index.js';
import { FLAGS, LOGGING, secretsIn, staff, stage, unsignedWriter } from '../support/liar.js';
import { loadInto } from '../support/library.js';
import { startServer } from '../support/server.js';

const { seed, numRuns } = fuzzing(16);
const TABLES = ['staff', 'staff_silca_blocks', 'staff_silca_runs'];
const VALUES = [
  'clear',
  'seal',
  'fingerprint',
  'encrypt',
  'text',
  'number',
  'ssn',
  'diag',
  'salary',
  0,
  1,
  9,
  undefined,
];

let server;
beforeAll(async () => (server = await startServer(LOGGING)));
afterAll(() => server.stop());

function changeRecord({ pick, between }, record) {
  const column = pick(record.columns);
  const setting = pick(['name', 'treatment', 'type', 'digits', 'decimals', 'length']);
  pick([
    () => (column[setting] = pick(VALUES)),
    () => (column[setting] = pick(VALUES)),
    () => Object.assign(column, pick([{ sql: 'int' }, { rule: 'utf8mb4_bin' }, { derive: 'salary * 2' }])),
    () => (record[pick(['table', 'signature', 'dataKey', 'cipher', 'rows', 'shared'])] = pick(VALUES)),
    () => record.columns.splice(between(0, 4), between(0, 1), pick(record.columns)),
    () => record.columns.reverse(),
  ])();
}

function changeDefinition({ pick }) {
  const column = pick(['ssn', 'diag', 'salary', 'silca_fp_3']);
  const clause = pick([
    `DROP ${column}`,
    `CHANGE ${column} pay MEDIUMBLOB`,
    `MODIFY ${column} MEDIUMBLOB FIRST`,
    `DROP ${column}, ADD ${column} TEXT`,
    `ADD ${pick(['pay', 'other'])} TEXT`,
    "COMMENT ''",
  ]);
  return `ALTER TABLE staff ${clause}`;
}

function change(random, it) {
  const flip = (bytes) => void (bytes[random.between(0, bytes.length - 1)] ^= 1 << random.between(0, 7));
  return random.pick([
    () => it.editRecord((record) => changeRecord(random, record)),
    () => it.editRecord((record) => changeRecord(random, record)),
    () => it.editBlock((c1, label) => flip(random.pick([c1, label.subarray(4, 49)]))),
    () => it.db.sql(changeDefinition(random)),
  ])();
}

/** Fresh ciphertext, names of scratch tables, numbers of connections and waiting differ from one time to the next. */
const plainly = (log) =>
  log.filter((sql) => !sql.includes('PROCESSLIST')).map((sql) => sql.replace(/[\da-f]{16,}|(?<=\) = )\d+/gi, '?'));

test.each(['signed', 'not signed'])('a table that is %s', { timeout: 60_000 + 20_000 * numRuns }, async (kind) => {
  const me = await owner();
  const it = await stage(server, me);
  await loadInto(it.db, staff(), { ...(kind === 'signed' ? me : await unsignedWriter(me)), ...FLAGS });
  await it.query();
  const copy = (from, to) =>
    TABLES.map(
      (name) =>
        `DROP TABLE IF EXISTS ${to}${name}; CREATE TABLE ${to}${name} LIKE ${from}${name}; INSERT INTO ${to}${name} SELECT * FROM ${from}${name}`,
    );
  const [memory, saved] = [join(me.home, 'known-tables'), scratch()];
  await it.db.sql(copy('', 'kept_').join(';'));
  cpSync(memory, saved, { recursive: true });

  const observe = async (work, lie) => {
    await it.db.sql(copy('kept_', '').join(';'));
    rmSync(memory, { recursive: true });
    cpSync(saved, memory, { recursive: true });
    await lie?.();
    return it.observe(it[work]);
  };
  let refusals = 0;
  for (const work of ['query', 'upsert', 'rekey']) {
    const honest = await observe(work);
    expect(honest.outcome).not.toBeInstanceOf(Error);
    for (let turn = 0; turn < numRuns; turn++) {
      const { outcome, log } = await observe(work, () => change(dice(seed + 7919 * turn), it));
      expect(secretsIn(log), `${work} ${turn}`).toEqual([]);
      if (outcome instanceof SilcaError) refusals++;
      else expect(plainly(log), `${work} ${turn}: ${outcome.message}`).toEqual(plainly(honest.log));
    }
  }
  expect(refusals).toBeGreaterThan(numRuns);
});
