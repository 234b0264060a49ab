// pandas, ODBC and JDBC each print what they make of the port, and of the twin.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { linesOf } from '../support/cases.js';
import { ROOT, ok, owner, run } from '../support/index.js';
import { launchPort, shop } from '../support/port.js';
import { freePort, startServer } from '../support/server.js';

const QUERIES = linesOf(new URL('../serve/cases/exact.sql', import.meta.url));
const HERE = `${ROOT}test/tools/`;

let server, port, logins;
beforeAll(async () => {
  const [me, number] = [await owner(), await freePort()];
  server = await startServer([`--port=${number}`, '--bind-address=127.0.0.1']);
  const db = await shop(me, server);
  await db.plain.sql(`CREATE USER twin@'127.0.0.1'; GRANT ALL ON ${db.plain.name}.* TO twin@'127.0.0.1'`);
  port = await launchPort(me, db.secret, ['--port', '0'], 'secret');
  logins = [
    [String(port.port), 'silca', 'secret', db.secret.name],
    [String(number), 'twin', '', db.plain.name],
  ];
});
afterAll(async () => {
  await port.stop();
  await server.stop();
});

test.each([
  ['pandas with SQLAlchemy', '/usr/bin/python3', [`${HERE}pandas_client.py`], JSON.stringify(QUERIES), /\n\[3, 8\]\n$/],
  ['ODBC', '/usr/bin/python3', [`${HERE}odbc_client.py`], JSON.stringify(QUERIES), /\n\[3\]\n$/],
  [
    'JDBC',
    'java',
    ['-Dfile.encoding=UTF-8', '-cp', '/usr/share/java/mariadb-java-client.jar', `${HERE}JdbcClient.java`],
    QUERIES.join('\n'),
    /\n3\|\n$/,
  ],
])("%s gets the twin's tables, types and values", async (_, program, args, input, ending) => {
  const printed = async (login) =>
    (await ok(run(program, [...args, ...login], { input, env: { PYTHONHASHSEED: '0' } }))).stdout;
  const answer = await printed(logins[0]);
  expect(answer).toMatch(ending);
  expect(answer).toBe(await printed(logins[1]));
});
