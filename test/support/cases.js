// Queries that are kept in plain files, a line each, and what becomes of them beside the twin.
import { readFileSync } from 'node:fs';
import { SilcaError, encrypt } from '../../dist/index.js';
import { holdsBytes } from '../../dist/mysql/connect/protocol.js';
import { connect } from './server.js';

export function linesOf(url) {
  return readFileSync(url, 'utf8')
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('--'));
}

/** Encrypts a table of the twin's into the other database. */
export function copyTable({ plain, secret }, home, table, options) {
  return encrypt({ db: plain.url, table }, { home, to: { db: secret.url }, ...options });
}

/** The twin's answer, with bytes as Silca prints them. */
async function truthOf({ plain }, sql, switches = 'default') {
  const connection = await connect(plain.socket, plain.name);
  try {
    await connection.query("SET NAMES utf8mb4, sql_mode = '' /*M! , join_cache_level = 4 */");
    await connection.query(`SET optimizer_switch = '${switches}'`);
    const [rows, fields] = await connection.query({ sql, typeCast: (field) => field.buffer() });
    const spelt = (bytes, i) => (holdsBytes(fields[i]) ? `0x${bytes.toString('hex').toUpperCase()}` : String(bytes));
    return rows.map((row) => row.map((bytes, i) => bytes && spelt(bytes, i)));
  } finally {
    await connection.end();
  }
}

const byText = (a, b) => Buffer.compare(Buffer.from(JSON.stringify(a)), Buffer.from(JSON.stringify(b)));

/** `equal`, `refused`, `wrong`, or `unanswered` if the twin itself refuses. */
export async function outcomeOf(db, sql, { isOrdered = true, ...options } = {}) {
  const expected = await truthOf(db, sql).catch(() => undefined);
  if (!expected) return { outcome: 'unanswered', sql };
  try {
    const { rows } = await db.ask(sql, options);
    const spelt = (all) => JSON.stringify(isOrdered ? all : all.toSorted(byText));
    const [answer, truth] = [rows, expected].map(spelt);
    // MySQL 8.4 can repeat rows when it makes a join of an IN in the ON of an outer join.
    const isEqual = answer === truth || answer === spelt(await truthOf(db, sql, 'semijoin=off'));
    return isEqual ? { outcome: 'equal', sql, rows: rows.length } : { outcome: 'wrong', sql, answer, truth };
  } catch (error) {
    // The server works a readable expression out for rows that a protected condition would have spared it.
    const isRefusal =
      error instanceof SilcaError &&
      (error.kind === 'usage'
        ? !/cannot be finished/.test(error.message)
        : /value is out of range/.test(error.message));
    return { outcome: isRefusal ? 'refused' : 'wrong', sql, answer: error.message };
  }
}
