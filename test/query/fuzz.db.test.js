// Seeded fuzzing of SELECT statements. Each must be answered or refused.
import { expect, test } from 'vitest';
import { encrypt, query } from '../../dist/index.js';
import { fuzz } from '../support/fuzz.js';
import { collect, database, file, owner } from '../support/index.js';
import { mutate } from '../support/mutate.js';

test('queries', async () => {
  const [me, db] = [await owner(), await database()];
  await encrypt(file('t.csv', 'id,n,s,f\n1,2.5,x,y\n2,,x,z\n'), {
    ...me,
    seal: ['s'],
    fingerprint: ['f'],
    derive: ['d=n*n'],
    to: { db: db.url },
  });
  const expression = (random, depth = 3) => {
    const part = () => expression(random, depth - 1);
    if (depth === 0)
      return random.pick([
        'id',
        'n',
        'n',
        's',
        'f',
        't.n',
        '1',
        '-.5',
        '1e2',
        "'x'",
        'NULL',
        'TRUE',
        '*',
        '@v',
        "x'00'",
      ]);
    const call = ['SUM', 'SUM', 'AVG', 'COUNT', 'MAX', 'ROUND', 'ABS', 'COALESCE', 'NOT', '-', ''];
    const infix = ['+', '-', '*', '/', '%', '=', '<', 'AND', 'OR', 'XOR', 'LIKE', 'DIV'];
    return random.pick([
      () => expression(random, 0),
      () => expression(random, 0),
      () => `${random.pick(call)}(${part()})`,
      () => `${part()} ${random.pick(infix)} ${part()}`,
      () =>
        random.pick([
          `${part()} IS NULL`,
          `${part()} IN (${part()}, 1)`,
          `IF(${part()}, ${part()}, 0)`,
          `(SELECT ${part()})`,
        ]),
      () =>
        random.pick([
          `CASE ${part()} WHEN 1 THEN ${part()} END`,
          `CAST(${part()} AS CHAR)`,
          `${part()} BETWEEN 1 AND ${part()}`,
        ]),
    ])();
  };
  const statement = (random) => {
    const clauses = ['WHERE', 'GROUP BY', 'HAVING', 'ORDER BY'].filter(() => random.between(0, 3) === 0);
    const sql = `SELECT ${expression(random)} FROM t ${clauses.map((clause) => `${clause} ${expression(random, 2)}`).join(' ')}`;
    return random.between(0, 9) === 0 ? mutate(sql, random).toString() : sql;
  };
  // A ciphertext that the server had computed on as if it were text would come back as undecodable bytes.
  await fuzz(0.25, statement, async (sql) =>
    expect((await collect(query(sql, { ...me, db: db.url }))).slice(1).join()).not.toContain('\ufffd'),
  );
});
