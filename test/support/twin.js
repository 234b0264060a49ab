// An encrypted database beside its plaintext twin, and the same query on both.
import { Readable } from 'node:stream';
import { expect } from 'vitest';
import { csvLine, encrypt, query } from '../../dist/index.js';
import { collect, database } from './index.js';
import { serverVersion } from './server.js';

/** MySQL 5.7 takes 4 MB. */
const ROWS_IN_A_PACKET = 20_000;

export const WAYS = ['plugin', 'sql', 'fetch'];

/** Whether a statement has the server's own SUM add ciphertexts. */
export const sumsInSql = (sent) => /',[wl],'/.test(sent);

export async function twins(home, server) {
  const [secret, plain] = [await database(server), await database(server)];
  return {
    secret,
    plain,

    /** `columns` maps each name to its plaintext type. */
    async load(table, columns, rows, options = {}) {
      const text = [Object.keys(columns), ...rows]
        .map((row) => csvLine(row.map((value) => value?.toString() ?? null)))
        .join('');
      await encrypt(Readable.from([Buffer.from(text)]), {
        home,
        table,
        mode: 'append',
        to: { db: secret.url },
        ...options,
      });
      const values = rows.map(
        (row) => `(${row.map((value) => (value === null ? 'NULL' : `'${String(value).replace(/['\\]/g, '\\$&')}'`))})`,
      );
      const types = Object.entries(columns).map(([name, type]) => `\`${name}\` ${type}`);
      await plain.sql(`CREATE TABLE IF NOT EXISTS ${table} (${types})`);
      for (let at = 0; at < values.length; at += ROWS_IN_A_PACKET)
        await plain.sql(`INSERT INTO ${table} VALUES ${values.slice(at, at + ROWS_IN_A_PACKET)}`);
    },

    both: (sql) => Promise.all([secret.sql(sql), plain.sql(sql)]),

    /** MySQL 5.7 has no WITH, so there the twin cannot answer. Silca then refuses too, or answers alike in every way. */
    async expectSame(sql) {
      if (sql.startsWith('WITH') && serverVersion().major < 8) {
        await expect(this.truth(sql)).rejects.toThrow(/SQL syntax/);
        const outcome = (sums) =>
          this.ask(sql, { sums }).then(
            ({ rows }) => rows,
            (error) => /SQL syntax/.exec(error.message)[0],
          );
        for (const sums of WAYS.slice(1)) expect(await outcome(sums)).toEqual(await outcome(WAYS[0]));
        return undefined;
      }
      return (await this.askEveryWay(sql))[0];
    },

    /** Holds each way of summing to the twin's answer. */
    async askEveryWay(sql) {
      const expected = await this.truth(sql);
      const answers = [];
      for (const sums of WAYS) {
        answers.push(await this.ask(sql, { sums }));
        expect(answers.at(-1).rows, `${sums}: ${sql}`).toEqual(expected);
      }
      return answers;
    },

    async ask(sql, options) {
      const [notes, sent] = [[], []];
      const hooks = { onNote: (note) => notes.push(note), onSql: (statement) => sent.push(statement) };
      const [header, ...rows] = await collect(query(sql, { home, db: secret.url, ...hooks, ...options }));
      return { header, rows, notes: notes.join('\n'), sent: sent.join('\n') };
    },

    async truth(sql) {
      const [, rows] = await plain.sql({
        sql: `SET sql_mode = '' /*M! , join_cache_level = 4 */; ${sql}`,
        typeCast: (field) => field.string('utf8'),
      });
      return rows;
    },
  };
}
