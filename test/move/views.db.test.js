// Sealed views: their answers, and what the server learns of them and can do to them.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { decrypt, exportKey, importKey, inspectDatabase, query, trustTable } from '../../dist/index.js';
import { messageOf } from '../support/flags.js';
import { collect, database, ok, owner, run, writerFor } from '../support/index.js';
import { edited } from '../support/liar.js';
import { PASSWORD, logIn, openPort, rowsOf } from '../support/port.js';
import { programs } from '../support/server.js';
import { TAKINGS, shop } from '../support/shop.js';

let me;
beforeAll(async () => (me = await owner()));

/** A server keeps each in words of its own. */
const VIEWS = {
  large: 'SELECT id, amount > 7000.125, paid FROM payment WHERE amount <> 4242.42 ORDER BY amount DESC',
  named:
    "SELECT id FROM customer WHERE name IN ('zoe', 'Secret Name') AND NOT active = 0 OR email LIKE 'ann@%' ORDER BY 1",
  truths:
    'SELECT id, IF(amount, 1, 2) a, NOT amount b, amount IS TRUE c, !(paid IS NULL) d, amount XOR 1 e FROM payment ORDER BY id',
  counted:
    'SELECT buyer, COUNT(*) n, COUNT(DISTINCT paid) d, AVG(amount) a, STDDEV(id) s FROM payment GROUP BY buyer HAVING n > 1 OR a < 0 ORDER BY 1',
  dated:
    "SELECT id, DATEDIFF(paid, '2024-01-01') a, DATE(paid) b, paid + INTERVAL 1 MONTH c, YEAR(paid) d, DAY(paid) e, DATE_FORMAT(paid, '%Y %b') f, TIMESTAMPDIFF(DAY, paid, '2025-01-01') g, EXTRACT(HOUR FROM paid) h, WEEK(paid) i FROM payment ORDER BY id",
  texts:
    "SELECT id, UPPER(name) a, LENGTH(name) b, TRIM(LEADING 'A' FROM name) c, SUBSTRING(name FROM 2) d, POSITION('n' IN name) e, CONCAT_WS('\\'', name, email) f, name REGEXP '^A' g, name NOT LIKE 'B%' h, CONVERT(name USING utf8mb4) i FROM customer ORDER BY id",
  casts:
    'SELECT id, CAST(amount AS CHAR) a, CAST(paid AS CHAR(7) CHARACTER SET latin1) l, CAST(amount AS SIGNED) b, amount MOD 4 c, amount DIV 2 d, -amount e, ROUND(amount) f, CEIL(amount) g, POWER(amount, 2) h, CASE WHEN amount BETWEEN 0 AND 11 THEN 1 END i, IFNULL(paid, 0) j, NULLIF(amount, -3) k FROM payment ORDER BY id',
  nested:
    'SELECT name FROM takings t WHERE total > (SELECT AVG(amount) FROM payment) OR EXISTS (SELECT * FROM visit WHERE day > NOW())',
  sought:
    'SELECT name FROM customer WHERE id NOT IN (SELECT buyer FROM payment WHERE amount > ALL (SELECT price FROM product)) ORDER BY id',
  joined:
    'SELECT c.id, SUM(x.amount) s FROM (SELECT buyer AS id, amount FROM payment) x RIGHT JOIN customer c USING (id) GROUP BY c.id ORDER BY 1',
  united: 'SELECT name, 0 AS n FROM customer UNION ALL SELECT name, price FROM product ORDER BY 1 LIMIT 1, 3',
  ranked:
    'WITH paid AS (SELECT * FROM payment WHERE amount > 0) SELECT id, RANK() OVER (ORDER BY amount DESC) r, SUM(amount) OVER (PARTITION BY buyer) s FROM paid ORDER BY id',
  documents: "SELECT sku, JSON_UNQUOTE(JSON_EXTRACT(facts, '$.a[0]')) a FROM product ORDER BY sku",
  listed: "SELECT id, j.n FROM customer, JSON_TABLE('[1]', '$[*]' COLUMNS (n INT PATH '$')) j ORDER BY id",
};

describe('moved views', () => {
  let moved, port;
  beforeAll(async () => {
    const creations = Object.entries(VIEWS).map(([name, sql]) => `CREATE VIEW ${name} AS ${sql}`);
    moved = await shop(
      me,
      `${creations.join(';')}; CREATE VIEW renamed (who, what) AS SELECT name, email FROM customer WITH CHECK OPTION`,
    );
    await moved.move({ fingerprint: ['name,email'], seal: ['paid,facts'] });
    port = await openPort(me, moved.db);
  });
  afterAll(() => port.close());

  const truthOf = (sql) => moved.source.sql({ sql, typeCast: (field) => field.string('utf8') });

  test.each([...Object.keys(VIEWS), 'renamed'])("%s gives the source's answer", async (name) => {
    const sql = `SELECT * FROM ${name}`;
    const [header, ...rows] = await collect(query(sql, { ...me, ...moved.to }));
    expect(rows).toEqual(await truthOf(sql));
    expect(header).toEqual((await moved.source.sql(`SHOW COLUMNS FROM ${name}`)).map(([column]) => column));
  });

  test('the port lists, describes and answers them, for a real client too', async () => {
    const [client, twin] = [
      await port.logIn({ database: moved.db.name }),
      await logIn(moved.source.socket, { user: moved.source.name, password: '', database: moved.source.name }),
    ];
    for (const sql of [
      'SHOW FULL TABLES',
      "SELECT COLUMN_NAME, DATA_TYPE FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = 'large' ORDER BY ORDINAL_POSITION",
      'SELECT t.total FROM takings t JOIN renamed r ON r.who = t.name WHERE what IS NULL',
    ])
      expect(await rowsOf(client, sql), sql).toEqual(await rowsOf(twin, sql));
    expect(await rowsOf(client, 'SELECT name FROM takings WHERE total > ?', [0])).toEqual([['Ann']]);
    expect((await rowsOf(client, 'SHOW CREATE VIEW takings'))[0][1]).toMatch(/VIEW `takings` AS select `c`.`name`/);
    await Promise.all([client.end(), twin.end()]);
    const args = [
      '--no-defaults',
      `--socket=${port.socket}`,
      '--user=silca',
      `--password=${PASSWORD}`,
      '-NB',
      moved.db.name,
    ];
    const { stdout } = await ok(run(programs().client, args, { input: 'SELECT * FROM takings ORDER BY name' }));
    expect(stdout).toBe('Ann\t7361.75\nBob\t-3.00\n');
  });

  test('neither a dump nor a query shows the server their constants', async () => {
    const sent = [(await ok(moved.db.dump())).stdout];
    for (const name of ['large', 'named'])
      await collect(query(`SELECT * FROM ${name}`, { ...me, ...moved.to, onSql: (sql) => sent.push(sql) }));
    const records = [...sent[0].matchAll(/'silca:([\w+/=]+)'/g)].map(([, record]) =>
      Buffer.from(record, 'base64').toString(),
    );
    expect(records).toHaveLength(Object.keys(VIEWS).length + 2);
    expect([...sent, ...records].join()).not.toMatch(/7000\.125|4242\.42|Secret Name|ann@/);
  });

  test('a dump of them can be restored', async () => {
    const copy = await database();
    const dump = (await ok(moved.db.dump('--hex-blob'))).stdout.replace(/DEFINER=\S+/g, '');
    await ok(copy.client(dump));
    expect((await collect(query('SELECT * FROM takings ORDER BY name', { ...me, db: copy.url }))).slice(1)).toEqual(
      TAKINGS,
    );
  });

  test('a stock client is told to use Silca, and decrypt is told to use a query, which works', async () => {
    await expect(moved.db.sql('SELECT * FROM takings')).rejects.toThrow(/This view is sealed. Use silca query/);
    const message = await messageOf(collect(decrypt({ ...moved.to, table: 'takings' }, me)));
    expect(await moved.ask(/silca query --db URL '(.*)'/.exec(message)[1])).toHaveLength(2);
  });
});

describe('a server that changes a view', () => {
  const definitionOf = async (db, name) =>
    (
      await db.sql(
        `SELECT VIEW_DEFINITION FROM information_schema.VIEWS WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = '${name}'`,
      )
    )[0][0];

  test('cannot put another in its place, nor one of its own making', async () => {
    const { db, to, move, ask } = await shop(me, 'CREATE VIEW other AS SELECT name, id AS total FROM customer');
    await move();
    const sql = 'SELECT name FROM takings WHERE total > 4242';
    const own = String(await definitionOf(db, 'takings'));
    await db.sql(`CREATE OR REPLACE VIEW takings AS ${await definitionOf(db, 'other')}`);
    expect(await messageOf(ask(sql))).toMatch(/view takings: it was signed as view other/);

    const renamed = (record) => edited(Buffer.from(record, 'base64'), (content) => (content.view = 'takings'));
    const forged = String(await definitionOf(db, 'other')).replace(/(?<='silca:)[\w+/=]+/, (record) =>
      Buffer.from(renamed(record)).toString('base64'),
    );
    await db.sql(`CREATE OR REPLACE VIEW takings AS ${forged}`);
    expect(await messageOf(ask(sql))).toMatch(/view takings: it has been changed since it was signed/);

    // A plain view would be sent the constant.
    await db.sql("CREATE OR REPLACE VIEW takings AS SELECT 'Eve' AS name, 5000 AS total");
    const sent = [];
    const message = await messageOf(collect(query(sql, { ...me, ...to, onSql: (each) => sent.push(each) })));
    expect([message, sent.join()]).toEqual([
      expect.stringMatching(/takings[^]*silca trust/),
      expect.not.stringMatching(/4242/),
    ]);
    await trustTable({ ...me, ...to, table: 'takings' });
    expect(await ask(sql)).toEqual([['Eve']]);

    await db.sql(`CREATE OR REPLACE VIEW takings AS ${own}`);
    expect(await ask(sql)).toEqual([['Ann']]);
  });
});

test('a view that the moved tables cannot answer is left out, with its reason', async () => {
  const other = await database();
  await other.sql('CREATE TABLE far (n INT)');
  const { source, move } = await shop(
    me,
    `CREATE FUNCTION twice(n INT) RETURNS INT DETERMINISTIC RETURN 2 * n;
    CREATE VIEW calls AS SELECT twice(id) n FROM customer; CREATE VIEW above AS SELECT * FROM calls;
    CREATE VIEW abroad AS SELECT n FROM ${other.name}.far, customer;
    CREATE TABLE odd (silca_fp_1 INT); CREATE VIEW of_odd AS SELECT * FROM odd;
    CREATE TABLE gone (n INT); CREATE VIEW broken AS SELECT n FROM gone; DROP TABLE gone`,
  );
  await source.sql(`GRANT SELECT ON ${other.name}.* TO ${source.account}`);
  const { views, warnings } = await move();
  expect(views).toEqual(['takings']);
  expect(warnings.filter((warning) => warning.startsWith('View'))).toEqual([
    'View above does not move, since it reads calls, which does not move.',
    `View abroad does not move, since it reads database ${other.name}.`,
    expect.stringMatching(/^View broken does not move/),
    'View calls does not move, since it calls routine twice.',
    'View of_odd does not move, since it reads odd.silca_fp_1, which gets another name.',
  ]);
});

test('a user who may only select, and a home with only the public key, move the tables and are told what is missing', async () => {
  const { source, move, ask } = await shop(me);
  const [reader, writer] = [`r_${source.name}`, await writerFor(me)];
  await source.sql(`CREATE USER ${reader}@localhost; GRANT SELECT ON ${source.name}.* TO ${reader}@localhost`);
  const { warnings, foreignKeys } = await inspectDatabase({ db: source.urlAs(reader) }, me);
  expect([warnings.join(), foreignKeys.length]).toEqual([
    expect.stringMatching(/takings does not move, since this user lacks SHOW VIEW/),
    3,
  ]);

  expect((await move(writer)).warnings.join()).toMatch(/No view moves.*key export --writer/);
  await importKey(await exportKey('writer', me), writer);
  await move({ ...writer, mode: 'replace' });
  expect(await ask('SELECT * FROM takings ORDER BY name')).toEqual(TAKINGS);
});
