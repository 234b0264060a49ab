// The library, from keys to a query.
//
//   node library.js mysql://user@host/db HOME
import { Readable } from 'node:stream';
import { decrypt, encrypt, keygen, query, warm } from 'silca';

const [db, home] = process.argv.slice(2);

await keygen({ home });
await warm({ home, values: 1000 });

const table = Readable.from(['team,salary\n', 'red,52000.00\n', 'red,61500.50\n', 'blue,48000.25\n']);
const report = await encrypt(table, { home, table: 'pay', to: { db }, mode: 'replace' });
console.log(`encrypted ${report.rows} rows`);

for await (const { rows } of decrypt({ db, table: 'pay' }, { home })) {
  for (const [team, salary] of rows) console.log(`${team} ${salary}`);
}

for await (const { rows } of query('SELECT team, SUM(salary) FROM pay GROUP BY team ORDER BY team', { home, db })) {
  for (const [team, total] of rows) console.log(`${team} in all: ${total}`);
}
