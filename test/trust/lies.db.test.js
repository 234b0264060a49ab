// What a server that lies can and cannot do. Each row of the table in docs/security.md is tested here.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { C1_BYTES } from '../../dist/engine/packed.js';
import { SilcaError, clearCache, installFunctions, unlockKey, verify } from '../../dist/index.js';
import { ROOT, file, ok, owner, run, scratch, user } from '../support/index.js';
import { FLAGS, LOGGING, QUERY, correction, secretsIn, staff, stage, unsignedWriter } from '../support/liar.js';
import { loadInto, scriptOf } from '../support/library.js';
import { startServer } from '../support/server.js';

let server;
beforeAll(async () => (server = await startServer(LOGGING)));
afterAll(() => server.stop());

const ANSWER = [
  ['diag', 'pay'],
  ['migraine', '88456'],
];

/** The polynomial 1, whose residues are all 1. With it and cells of zero, a block would decrypt to the secret key. */
function one(_, label) {
  const c1 = Buffer.alloc(C1_BYTES);
  for (let bit = 0; bit < 8 * C1_BYTES; bit += 46) c1[bit >> 3] |= 1 << (bit % 8);
  label[5] = 3;
  return c1;
}

/** The same polynomial, added to the c1 at the start of these bytes. */
function plusOne(bytes) {
  const number = (little) => BigInt(`0x${Buffer.from(little).reverse().toString('hex')}`);
  const sum = number(bytes.subarray(0, C1_BYTES)) + number(one(undefined, []));
  const c1 = Buffer.from(sum.toString(16).padStart(2 * C1_BYTES, '0'), 'hex').reverse();
  return Buffer.concat([c1, bytes.subarray(C1_BYTES)]);
}

const readable = (column) => ({ ...column, treatment: 'clear' });
const editing = (change) => (it) => it.editRecord(({ columns }) => change(columns));
const CHANGED = /record of run 1 has been changed since it was signed/;
const FORGED_BLOCK = /salary, block at \d+: the block or its tag has been changed/;
const ALL = ['query', 'upsert', 'rekey'];
const READERS = ['query', 'rekey', 'verify'];

/** The lie, what must refuse it, and with which words if the table is signed and if it is not. */
const LIES = {
  'lists each protected column again as readable': [
    editing((columns) => columns.push(...columns.slice(2).map(readable))),
    ...[ALL, CHANGED, /in the record of run 1, two columns have one name/],
  ],
  'calls a column readable': [
    editing((columns) => (columns[2].treatment = 'clear')),
    ...[ALL, CHANGED, /column ssn was fingerprinted/],
  ],
  'swaps two names': [
    async (it) => {
      await editing((columns) => ([columns[2].name, columns[3].name] = ['diag', 'ssn']))(it);
      await it.db.sql('ALTER TABLE staff CHANGE ssn diag MEDIUMBLOB, CHANGE diag ssn MEDIUMBLOB');
    },
    ...[ALL, CHANGED, /column ssn was fingerprinted/],
  ],
  'gives fingerprints another rule': [
    editing((columns) => (columns[2].rule = 'utf8mb4_general_ci')),
    ...[ALL, CHANGED, /column ssn has another rule/],
  ],
  'invents a derived column': [
    async (it) => {
      await editing((columns) => columns.push({ ...columns[4], name: 'more', derive: 'salary + 5', digits: 2 }))(it);
      await it.db.sql('ALTER TABLE staff ADD more VARBINARY(48) AFTER salary');
    },
    ...[ALL, CHANGED, /column more is new/],
  ],
  'gives a column fewer digits': [
    editing((columns) => columns[4].digits--),
    ...[ALL, CHANGED, /the record of run 1 has been changed/],
  ],
  'puts a run with other types before the first': [
    async (it) => {
      await it.db.sql('INSERT INTO staff_silca_runs SELECT -1, REVERSE(id), record FROM staff_silca_runs');
      await it.editRecord((record) => {
        Object.assign(record, { id: '7'.repeat(32), signature: undefined });
        record.columns[3].sql = 'json';
      });
    },
    ...[ALL, ...Array(2).fill(/column diag has another type/)],
  ],
  'adds a column named like an alias': [
    (it) => it.db.sql('ALTER TABLE staff ADD pay INT'),
    ...[['query'], ...Array(2).fill(/column pay was not loaded by Silca/)],
  ],
  'replaces c1 by 1': [(it) => it.editBlock(one), READERS, FORGED_BLOCK, /salary, block at \d+: its c1 is a constant/],
  'edits the decimals in a label': [
    (it) => it.editBlock((_, label) => void label[7]++),
    ...[READERS, FORGED_BLOCK, /salary, block at \d+: its label is not its run's/],
  ],
};

/** The key of version 2's fixtures. With it that release wrote the script in v2-staff. */
async function releasedOwner() {
  const folder = scratch();
  await ok(run('tar', ['xzf', `${ROOT}test/fixtures/v2/packed.tar.gz`, '-C', folder]));
  const me = user(join(folder, 'home'));
  await unlockKey({ ...me, passphrase: 'fixture' });
  await clearCache(me);
  return me;
}

describe.each([
  ['signed', true, owner, (db, me) => loadInto(db, staff(), { ...me, ...FLAGS })],
  ['not signed', false, owner, async (db, me) => loadInto(db, staff(), { ...(await unsignedWriter(me)), ...FLAGS })],
  [
    'of a release that did not sign',
    false,
    releasedOwner,
    (db) => ok(db.client(readFileSync(`${ROOT}test/fixtures/v2-staff/load.sql`))),
  ],
])('a table that is %s', (_, isSigned, newOwner, load) => {
  let me;
  beforeAll(async () => (me = await newOwner()));

  async function met() {
    const it = await stage(server, me);
    await load(it.db, me);
    expect(await it.query()).toEqual(ANSWER);
    return { ...it, verify: () => verify(it.options, me) };
  }

  test('serves everything while nobody lies, and shows nothing', async () => {
    const it = await met();
    for (const work of [...READERS, 'upsert', 'rekey']) {
      const { outcome, log } = await it.observe(it[work]);
      expect(outcome).not.toBeInstanceOf(Error);
      expect([secretsIn(log), log.length > 0]).toEqual([[], true]);
    }
    expect(secretsIn((await it.observe(() => it.query("SELECT id FROM staff WHERE team = 'K-7001'"))).log)).toEqual([
      'K-700',
    ]);
  });

  test.each(Object.entries(LIES))('is refused if the server %s', async (_, [lie, works, ifSigned, otherwise]) => {
    const it = await met();
    await lie(it);
    for (const work of works) {
      const { outcome, log } = await it.observe(it[work]);
      expect(outcome, work).toBeInstanceOf(SilcaError);
      expect(outcome.message).toMatch(isSigned ? ifSigned : otherwise);
      expect(secretsIn(log)).toEqual([]);
    }
  });

  test('answers as before once the alias that an added column has taken is changed', async () => {
    const it = await met();
    await it.db.sql('ALTER TABLE staff ADD pay INT');
    await expect(it.query()).rejects.toThrow(/another alias.*write staff.pay/);
    expect((await it.query(QUERY.replaceAll('pay', 'wage')))[1]).toEqual(ANSWER[1]);
    expect(await it.query('SELECT SUM(salary) AS pay FROM staff GROUP BY staff.pay')).toEqual([['pay'], ['165579']]);
  });

  test('is refused if a sealed value has no position', async () => {
    const it = await met();
    await it.db.sql('ALTER TABLE staff DROP PRIMARY KEY, MODIFY silca_row BIGINT; UPDATE staff SET silca_row = NULL');
    await expect(it.query('SELECT diag FROM staff')).rejects.toThrow(/column diag.*has lost its position/);
  });

  test('is not believed because a query had no constant', async () => {
    const [it, home] = [await stage(server, me), await owner()];
    const options = { ...home, ...FLAGS };
    if (isSigned) await ok(it.db.client(await scriptOf(staff(), options)));
    else {
      // The script of an earlier release left no pin.
      await scriptOf(staff(), { ...options, mode: 'append' });
      await loadInto(it.db, staff(), { ...(await unsignedWriter(home)), ...FLAGS });
    }
    Object.assign(it.options, home);
    await it.editRecord((record) => {
      Object.assign(record, { id: '7'.repeat(32), signature: undefined });
      record.columns[2].treatment = 'clear';
    });
    expect(await it.query('SELECT id FROM staff')).toHaveLength(3);
    const { outcome, log } = await it.observe(it.query);
    expect([outcome.message, secretsIn(log)]).toEqual([
      expect.stringMatching(/column ssn is fingerprinted in a table/),
      [],
    ]);
    await expect(it.rekey()).rejects.toThrow(/had no writer key/);
  });

  test('can be given rows with the public key, which rekey takes only when it is told to', async () => {
    const it = await met();
    const guess = file('staff.csv', 'id,team,ssn,diag,salary\n3,c,guess,none,1\n');
    await loadInto(it.db, guess, { ...(await unsignedWriter(me)), mode: 'append' });
    const ask = () => me.silca(['query', '--db', it.db.url, 'SELECT COUNT(*) n, SUM(salary) s FROM staff']);
    const note = isSigned ? 'Table staff has gained 1 row from a writer with no writer key.\n' : '';
    expect(await ask()).toMatchObject({ stdout: 'n,s\n3,165580\n', stderr: note });
    expect((await ask()).stderr).toBe('');

    const { outcome, log } = await it.observe(it.rekey);
    expect(outcome.message).toMatch(/1 load of 1 row had no writer key.*\n.*--accept-unsigned/);
    expect(log.filter((statement) => /^INSERT/.test(statement))).toEqual([]);
    await me.silca(['rekey', '--db', it.db.url, '--table', 'staff', '--accept-unsigned']);
    expect(await it.rekey()).toMatchObject({ rows: 3 });
  });

  test('can be shown as a new load with other digits only if it is not signed, and then rekey refuses it', async () => {
    const it = await met();
    await it.editRecord((record) => {
      Object.assign(record, { id: '7'.repeat(32), signature: undefined });
      record.columns[4].digits--;
    });
    const outcome = await it.query('SELECT diag FROM staff WHERE id = 1').catch((error) => error.message);
    expect(String(outcome)).toMatch(isSigned ? /it was signed, and is not now/ : /asthma/);
    await expect(it.rekey()).rejects.toThrow(isSigned ? /it was signed/ : /had no writer key/);
  });

  test('can lose rows, have an encrypted value emptied, or go back to an old copy', async () => {
    const it = await met();
    const { stdout: dump } = await ok(it.db.dump('--hex-blob'));
    await it.upsert();
    await it.db.sql('UPDATE staff SET salary = NULL WHERE id = 2; DELETE FROM staff WHERE id = 1');
    expect(await it.query('SELECT id, salary FROM staff')).toEqual([
      ['id', 'salary'],
      ['2', null],
    ]);
    await ok(it.db.client(dump));
    // That upsert was signed, so the old copy of a table that had not been looks stripped.
    if (isSigned) expect(await it.query()).toEqual(ANSWER);
    else await expect(it.query()).rejects.toThrow(/it was signed, and is not now/);
  });

  test('can be given a block whose c1 makes a query print the secret key, in a run that is not signed', async () => {
    const it = await met();
    const zeros = Array.from({ length: 40 }, (_, i) => `${i + 3},z,x,y,0\n`).join('');
    await loadInto(it.db, file('staff.csv', `id,team,ssn,diag,salary\n${zeros}`), {
      ...(await unsignedWriter(me)),
      mode: 'append',
    });
    const [[block]] = await it.db.sql(`SELECT c1 FROM staff_silca_blocks WHERE first_row = ${2 ** 33}`);
    await it.db.sql({
      sql: `UPDATE staff_silca_blocks SET c1 = ? WHERE first_row = ${2 ** 33}`,
      values: [plusOne(block)],
    });
    const coefficients = (await it.query("SELECT DISTINCT salary FROM staff WHERE team = 'z' ORDER BY 1")).slice(1);
    expect(String(coefficients)).toBe('-1,0,1');
  });

  test('can have a number added to a cell', async () => {
    const it = await met();
    const [[cell]] = await it.db.sql('SELECT salary FROM staff WHERE id = 2');
    const bits = cell.readBigUInt64LE() | (BigInt(cell.readUInt32LE(8)) << 64n);
    const [a, b] = [bits, bits >> 46n].map((residue) => BigInt.asUintN(46, residue) + 1n);
    const check = BigInt(([...(a ^ b).toString(2)].filter((bit) => bit === '1').length + 1) % 16);
    const more = Buffer.from((a | (b << 46n) | (check << 92n)).toString(16).padStart(24, '0'), 'hex').reverse();
    await it.db.sql({ sql: 'UPDATE staff SET salary = ? WHERE id = 2', values: [more] });
    expect((await it.query())[1]).toEqual(['migraine', '88457']);
  });
});

test.each([
  ['its own id', undefined],
  ['another id', '7'.repeat(32)],
])('a signature cannot be stripped from a record with %s', async (_, id) => {
  const me = await owner();
  const it = await stage(server, me);
  await loadInto(it.db, staff(), { ...me, ...FLAGS });
  await it.editRecord((record) => Object.assign(record, { id: id ?? record.id, signature: undefined }));
  for (const work of ALL) await expect(it[work]()).rejects.toThrow(/it was signed, and is not now/);
});

test('a run that is not signed must have the columns of one that is, even at a first contact', async () => {
  const me = await owner();
  const it = await stage(server, me);
  const writer = await unsignedWriter(me);
  await loadInto(it.db, staff(), { ...writer, ...FLAGS });
  await ok(
    it.db.client(
      await scriptOf(file('staff.csv', 'id,team,ssn,diag,salary\n3,c,x,y,1\n'), { ...me, ...FLAGS, mode: 'append' }),
    ),
  );
  await it.editRecord(({ columns }) => (columns[3].treatment = 'fingerprint'));
  await expect(it.query()).rejects.toThrow(/in the record of run 1, column diag was sealed, and is fingerprinted/);
});

test("a plugin's sum brings a c1 of the server's choosing, which no tag covers", async () => {
  const me = await owner();
  const it = await stage(server, me);
  await installFunctions({ ...me, db: it.db.urlAs('root') });
  await loadInto(it.db, staff(), { ...me, ...FLAGS });
  const other = await stage(server, me);
  await loadInto(other.db, correction(), { ...me, ...FLAGS });
  await it.db.sql(`
    DELETE FROM staff WHERE id = 2;
    UPDATE staff SET salary = (SELECT salary FROM ${other.db.name}.staff);
    UPDATE staff_silca_blocks SET c1 = (SELECT c1 FROM ${other.db.name}.staff_silca_blocks WHERE col >= 0) WHERE col >= 0`);
  expect((await it.query('SELECT SUM(salary) FROM staff'))[1]).toEqual(['99789']);
  await expect(it.query('SELECT salary FROM staff')).rejects.toThrow(FORGED_BLOCK);
});

test('a whole ciphertext has its own c1, and no tag', async () => {
  const me = await owner({ scheme: 'silcaz' });
  const [it, other] = [await stage(server, me), await stage(server, me)];
  await loadInto(it.db, staff(), { ...me, ...FLAGS });
  await loadInto(other.db, correction(), { ...(await unsignedWriter(me)), ...FLAGS });
  await it.db.sql(`UPDATE staff SET salary = (SELECT salary FROM ${other.db.name}.staff) WHERE id = 2`);
  expect(Number((await it.query())[1][1])).toBe(99789);
});
