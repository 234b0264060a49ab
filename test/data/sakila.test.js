// Oracle's Sakila, which is not part of the project: SILCA_DATA=path npm run test:data
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { query } from '../../dist/index.js';
import { collect, database, ok, owner, run } from '../support/index.js';
import { openPort } from '../support/port.js';
import { managedOptions, programs, startServer } from '../support/server.js';
import { foreignKeysOf } from '../support/shop.js';

const FOLDER = join(process.env.SILCA_DATA, 'sakila');

let server;
beforeAll(async () => (server = await startServer(['--skip-networking', '--local-infile=0', ...managedOptions()])));
afterAll(() => server.stop());

test("it moves in one command, and every view gives the source's answer, through the port too", async () => {
  const input = Buffer.concat([
    readFileSync(`${FOLDER}/sakila-schema.sql`),
    gunzipSync(readFileSync(`${FOLDER}/sakila-data.sql.gz`)),
  ]);
  await ok(run(programs().client, ['--no-defaults', `--socket=${server.socket}`, '--user=root'], { input }));
  const [me, db, source] = [await owner(), await database(server), await database(server, 'sakila')];
  await source.sql('CREATE USER sakila@localhost; GRANT SELECT, SHOW VIEW ON sakila.* TO sakila@localhost');
  const both = ['--from', source.url, '--all-tables', '--db', db.url];
  const { views } = await me.json([
    'encrypt',
    ...both,
    '--fingerprint',
    'first_name,last_name,email',
    '--seal',
    'payment.payment_date',
  ]);
  expect([views.length, (await foreignKeysOf(db)).length]).toEqual([7, 22]);
  expect(await foreignKeysOf(db)).toEqual(await foreignKeysOf(source));
  expect((await me.silca(['verify', ...both])).stdout.match(/no difference from the source/g)).toHaveLength(16);

  const port = await openPort(me, db);
  const client = await port.logIn({ database: db.name });
  const typeCast = (field) => field.string('utf8');
  for (const view of views) {
    // These two list the actors with no ORDER BY, and so in any order.
    const settle = (row) => (view.endsWith('film_list') ? row.with(7, row[7].split(', ').sort().join()) : row);
    const settled = (rows) => (view.startsWith('sales') ? rows : rows.map((row) => JSON.stringify(settle(row))).sort());
    const sql = `SELECT * FROM ${view}`;
    const [, truth] = await source.sql({ sql: `SET group_concat_max_len = 100000; ${sql}`, typeCast });
    expect(settled((await collect(query(sql, { ...me, db: db.url }))).slice(1)), view).toEqual(settled(truth));
    expect(settled((await client.query({ sql, typeCast }))[0]), view).toEqual(settled(truth));
  }
  await client.end();
  await port.close();
});
