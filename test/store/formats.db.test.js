// test/fixtures has what each version of the formats stored. Every later release must open it as it is. Its keys guard
// nothing. The later versions share those of version 1. Version 2 leaves out silca, which it stores as it does silcaz.
import { createHash } from 'node:crypto';
import { cpSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import {
  adoptCache,
  clearCache,
  decrypt,
  encrypt,
  exportKey,
  parseDatabaseSchema,
  parseSchema,
  query,
  rekey,
  signTable,
  status,
  unlockKey,
} from '../../dist/index.js';
import { ROOT, collect, database, file, ok, owner, roundTrip, run, scratch } from '../support/index.js';
import { edited } from '../support/liar.js';
import { WAYS } from '../support/twin.js';

const V1 = `${ROOT}test/fixtures/v1`;
const TABLE = [
  ['id', 'name', 'note', 'amount', 'twice'],
  ['1', 'Ann', 'first', '12.50', '25.00'],
  ['2', 'Bob', 'zweite Zeile ü', null, null],
];

/** A scratch copy of a scheme's fixtures: home/, out/, schema.json and dump.sql. */
async function unpack(scheme, version = 1) {
  const folder = scratch();
  await ok(run('tar', ['xzf', `${ROOT}test/fixtures/v${version}/${scheme}.tar.gz`, '-C', folder]));
  const db = await database();
  await ok(db.client(readFileSync(join(folder, 'dump.sql'))));
  return { folder, db, options: { home: join(folder, 'home'), passphrase: 'fixture', db: db.url } };
}

test.each([
  ['v1', '997ef8564534155c0272663bdbac6f88229dc71336cfda22d41b339a71577f76'],
  ['v2', '8ced505eedc14c783e4bd959f406bbb0757f5bd9b8d5dc5d996c1a2982f0d28c'],
  ['v2-staff', '3a5ed05f8bc3990477cc35981bbfebc19d64c26b3164ac12b0fd82777cdd4959'],
  ['v3', 'ab5be44c291f14b4a264d7e6ae1e8e445322a74d6a8ede0e22c29244b337d50d'],
  ['v3-signed', '24a5737c6ef65dc48abcbb93c9ca9341d7e93e1d305be5bb82fd8c448b1ed97e'],
  ['schema-v2', '626d8d1d56f39c807560235957cb145b9944e1640b4272de97de17415e00710d'],
  ['database-v1', '9c49884af810b5a12484813aa196945fbf9dcd8a54aeeb962f21187d541e851e'],
])('the fixtures in %s are as they were released', (version, expected) => {
  const [digest, folder] = [createHash('sha256'), `${ROOT}test/fixtures/${version}`];
  for (const name of readdirSync(folder)) digest.update(readFileSync(join(folder, name)));
  expect(digest.digest('hex')).toBe(expected);
});

describe.each([
  [1, 'packed'],
  [1, 'silca'],
  [1, 'silcaz'],
  [2, 'packed'],
  [2, 'silcaz'],
])('version %i of %s', (version, scheme) => {
  test('its keys open its folder and its table, which can be summed, searched and appended to', async () => {
    const { folder, db, options } = await unpack(scheme, version);
    expect(await collect(decrypt(join(folder, 'out'), options))).toEqual(TABLE);
    expect(await collect(decrypt({ db: db.url, table: 't' }, options))).toEqual(TABLE);

    await adoptCache(options);
    const schema = parseSchema(readFileSync(join(folder, 'schema.json'), 'utf8'));
    const { cachedMasks } = await encrypt(`${V1}/t.csv`, { ...options, schema, mode: 'append', to: { db: db.url } });
    expect(cachedMasks).toBe(1);
    const sql = "SELECT SUM(amount) a, SUM(amount * 2) b FROM t WHERE name = 'Ann'";
    for (const sums of WAYS) expect((await collect(query(sql, { ...options, sums })))[1]).toEqual(['25.00', '50.00']);
  });

  test('its table is pinned at the first contact, and can be signed in place', async () => {
    const { db, options } = await unpack(scheme, version);
    const open = () => collect(decrypt({ db: db.url, table: 't' }, options));
    const [[record]] = await db.sql('SELECT record FROM t_silca_runs');
    const store = (text) => db.sql({ sql: 'UPDATE t_silca_runs SET record = ?', values: [text] });
    await open();
    await store(edited(record, ({ columns }) => columns[3].digits++));
    await expect(open()).rejects.toThrow('the record of run 1 has been changed');
    await store(record);
    expect((await signTable({ ...options, table: 't', confirm: () => true })).runs).toHaveLength(1);
    expect(await open()).toEqual(TABLE);
    await store(record);
    await expect(open()).rejects.toThrow('it was signed, and is not now');
  });

  test('its load.sql still loads', async () => {
    const [{ folder, options }, db] = [await unpack(scheme, version), await database()];
    await ok(db.client(readFileSync(join(folder, 'out/load.sql')), { cwd: join(folder, 'out') }));
    expect(await collect(decrypt({ db: db.url, table: 't' }, options))).toEqual(TABLE);
  });
});

test('a table of version 1 takes seeded blocks and new seals, and joins a table of version 2', async () => {
  const { folder, db, options } = await unpack('packed');
  await unlockKey(options);
  await clearCache(options);
  const schema = parseSchema(readFileSync(join(folder, 'schema.json'), 'utf8'));
  for (const table of ['t', 'u'])
    await encrypt(`${V1}/t.csv`, { ...options, schema, table, mode: 'append', to: { db: db.url } });
  expect(String(await db.sql('SELECT DISTINCT LENGTH(c1) FROM t_silca_blocks WHERE col >= 0 ORDER BY 1'))).toBe(
    '88,47160',
  );
  expect(await collect(decrypt({ db: db.url, table: 't' }, options))).toEqual([...TABLE, ...TABLE.slice(1)]);
  const sql = 'SELECT t.name, SUM(t.amount), COUNT(*) FROM t JOIN u ON t.name = u.name GROUP BY t.name ORDER BY 1';
  for (const sums of WAYS) {
    expect((await collect(query(sql, { ...options, sums }))).slice(1).join(';')).toBe('Ann,25.00,2;Bob,,2');
  }
});

test('rekey brings a table of version 1 up to the present format', async () => {
  const { db, options } = await unpack('packed');
  await unlockKey(options);
  await clearCache(options);
  await rekey({ ...options, table: 't' });
  expect(String(await db.sql('SELECT DISTINCT LENGTH(c1) FROM t_silca_blocks WHERE col >= 0'))).toBe('88');
  expect(await collect(decrypt({ db: db.url, table: 't' }, options))).toEqual(TABLE);
});

test('a folder of version 3 loads, with its collation and its sealed members, and its schema appends to it', async () => {
  const [{ folder, options }, db] = [await unpack('packed'), await database()];
  const out = join(folder, 'v3');
  await ok(run('tar', ['xzf', `${ROOT}test/fixtures/v3/typed.tar.gz`, '-C', folder]));
  expect((await collect(decrypt(out, options))).join(';')).toBe('name,size,fee;Ánn,small,1;ANN,large,2');
  await ok(db.client(readFileSync(join(out, 'load.sql')), { cwd: out }));
  await clearCache(options);
  const schema = parseSchema(readFileSync(join(out, 'schema.json'), 'utf8'));
  await encrypt(file('t.csv', 'name,size,fee\nann,small,4\n'), {
    ...options,
    schema,
    mode: 'append',
    to: { db: db.url },
  });
  const sql = "SELECT size, SUM(fee) FROM t WHERE name = 'ann' GROUP BY size ORDER BY size";
  expect((await collect(query(sql, { ...options, db: db.url }))).slice(1).join(';')).toBe('small,5;large,2');
});

test('a signed folder of version 3 opens and loads, and its writer key and its pin are understood', async () => {
  const [{ folder, options }, db] = [await unpack('packed'), await database()];
  const [signed, out] = [join(folder, 'signed'), join(folder, 'signed/out')];
  await ok(run('tar', ['xzf', `${ROOT}test/fixtures/v3-signed/packed.tar.gz`, '-C', folder]));
  expect(await exportKey('writer', options)).toBe(readFileSync(join(signed, 'writer.key'), 'utf8'));
  expect(await collect(decrypt(out, options))).toEqual(TABLE);

  cpSync(join(signed, 'known-tables'), join(options.home, 'known-tables'), { recursive: true });
  await ok(db.client(readFileSync(join(out, 'load.sql')), { cwd: out }));
  const [[record]] = await db.sql('SELECT record FROM t_silca_runs');
  const stripped = edited(record, (content) => delete content.signature);
  await db.sql({ sql: 'UPDATE t_silca_runs SET record = ?', values: [stripped] });
  await expect(collect(decrypt({ db: db.url, table: 't' }, options))).rejects.toThrow('it was signed, and is not now');
});

test("a sealed view and a database's schema of version 1 are understood", async () => {
  const [{ db, options }, folder] = [await unpack('packed'), `${ROOT}test/fixtures/database-v1`];
  await ok(db.client(readFileSync(`${folder}/view.sql`)));
  expect(await collect(query('SELECT * FROM large', options))).toEqual([
    ['who', 'amount'],
    ['Ann', '12.50'],
  ]);
  const [{ table, columns }] = parseDatabaseSchema(readFileSync(`${folder}/schema.json`, 'utf8'));
  expect([table, columns.map(({ treatment }) => treatment)]).toEqual(['t', ['clear', 'fingerprint', 'encrypt']]);
});

test('a schema of version 2 is followed', async () => {
  const folder = `${ROOT}test/fixtures/schema-v2`;
  const schema = parseSchema(readFileSync(`${folder}/schema.json`, 'utf8'));
  const { rows, report } = await roundTrip(`${folder}/t.jsonl`, { ...(await owner()), schema });
  expect([rows, report.plan.sqlTypes[1]]).toEqual([[['1', '1', '12.50']], 'BOOLEAN']);
});

describe('a newer version is refused by name', () => {
  const newer = (text) => text.replace('"version": 1', '"version": 9');
  const edit = (path, change) => writeFileSync(path, change(readFileSync(path)));

  /** Raises the version of the 56-byte header or label at `at`. */
  function raised(bytes, at) {
    bytes[at + 4] = 9;
    bytes.writeUInt32LE(crc32(bytes.subarray(at, at + 52)), at + 52);
    return bytes;
  }

  test.each([
    ['home/public.key', 'silca public key'],
    ['home/secret.key', 'silca secret key'],
    ['home/fingerprint.key', 'silca fingerprint key'],
    ['home/cache/radices.json', 'silca radices'],
    ['out/manifest.json', 'silca manifest'],
    ['schema.json', 'silca schema'],
  ])('%s', async (name, format) => {
    const { folder, options } = await unpack('packed');
    edit(join(folder, name), (bytes) => newer(bytes.toString()));
    const openAll = async () => {
      parseSchema(readFileSync(join(folder, 'schema.json'), 'utf8'));
      await status(options);
      await collect(decrypt(join(folder, 'out'), options));
    };
    await expect(openAll()).rejects.toThrow(`${format} version 9 is newer than this release`);
  });

  test('a segment, which is left in place', async () => {
    const { folder, options } = await unpack('packed');
    await adoptCache(options);
    const cache = join(folder, 'home/cache');
    edit(
      join(
        cache,
        readdirSync(cache).find((name) => name.endsWith('.masks')),
      ),
      (bytes) => raised(bytes, 0),
    );
    await expect(roundTrip(`${V1}/t.csv`, options)).rejects.toThrow('cache segment version 9 is newer');
    expect((await status(options)).cache.masks).toBe(1);
  });

  test('a label, a run record and a table', async () => {
    const { db, options } = await unpack('packed');
    const open = () => collect(decrypt({ db: db.url, table: 't' }, options));
    const [[c1]] = await db.sql('SELECT c1 FROM t_silca_blocks');
    await db.sql(`UPDATE t_silca_blocks SET c1 = X'${raised(c1, c1.length - 56).toString('hex')}'`);
    await expect(open()).rejects.toThrow('ciphertext label version 9 is newer');
    await expect(collect(query('SELECT SUM(amount) FROM t', options))).rejects.toThrow('label version 9 is newer');
    await db.sql(`UPDATE t_silca_runs SET record = REPLACE(record, '"version": 1', '"version": 9')`);
    await expect(open()).rejects.toThrow('silca run version 9 is newer');
    await db.sql("ALTER TABLE t COMMENT 'silca 2 '");
    await expect(open()).rejects.toThrow('table format version 2 is newer');
  });
});
