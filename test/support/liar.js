// A server that is made to lie about one table, and the log of all that it is sent.
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { exportKey, importKey, query, rekey } from '../../dist/index.js';
import { collect, database, file, writerFor } from './index.js';
import { loadInto } from './library.js';

export const LOGGING = ['--skip-networking', '--log-output=TABLE', '--local-infile=0'];
export const FLAGS = { fingerprint: ['ssn'], seal: ['diag'], unique: ['id'] };

const HEADER = 'id,team,ssn,diag,salary\n';
export const staff = () => file('staff.csv', `${HEADER}1,a,K-7001,asthma,77123\n2,b,K-7002,migraine,88456\n`);
export const correction = () => file('staff.csv', `${HEADER}2,b,K-7003,vertigo,99789\n`);
const SECRETS = ['K-700', 'asthma', 'migraine', 'vertigo', '77123', '88456', '99789', '80001'];

export const QUERY =
  "SELECT diag, salary AS pay FROM staff WHERE ssn IN ('K-7001', 'K-7002') GROUP BY pay, diag HAVING pay > 80001";

/** A writer that can fingerprint, and cannot sign. What it loads is as an earlier release would have loaded it. */
export async function unsignedWriter(me) {
  const writer = await writerFor(me);
  await importKey(await exportKey('fingerprint', me), writer);
  return writer;
}

/** A document with a change, and with its checksum mended. */
export function edited(text, change) {
  const content = JSON.parse(text);
  delete content.checksum;
  change(content);
  const checksum = createHash('sha256').update(JSON.stringify(content)).digest('hex').slice(0, 32);
  return JSON.stringify({ ...content, checksum });
}

export async function stage(server, me) {
  const db = await database(server);
  const options = { ...me, db: db.url, table: 'staff' };
  return {
    db,
    options,
    query: (sql = QUERY) => collect(query(sql, options)),
    upsert: () => loadInto(db, correction(), { ...me, mode: 'upsert' }),
    rekey: (more) => rekey({ ...options, ...more }),

    /** That of the first run. */
    async editRecord(change) {
      const [[run, text]] = await db.sql('SELECT run, record FROM staff_silca_runs ORDER BY run');
      await db.sql({
        sql: 'UPDATE staff_silca_runs SET record = ? WHERE run = ?',
        values: [edited(text, change), run],
      });
    },

    /** `change` gets the block's c1 and its label, and may return another c1. The label's checksum is mended. */
    async editBlock(change) {
      const [[block]] = await db.sql('SELECT c1 FROM staff_silca_blocks WHERE col >= 0');
      const [before, label] = [block.subarray(0, -56), block.subarray(-56)];
      const c1 = change(before, label) ?? before;
      label.writeUInt32LE(crc32(label.subarray(0, 52)), 52);
      await db.sql({
        sql: 'UPDATE staff_silca_blocks SET c1 = ? WHERE col >= 0',
        values: [Buffer.concat([c1, label])],
      });
    },

    /** The outcome of some work, and what the server was sent meanwhile. */
    async observe(work) {
      await db.sql('TRUNCATE mysql.general_log; SET GLOBAL general_log = ON');
      const outcome = await work().catch((error) => error);
      await db.sql('SET GLOBAL general_log = OFF');
      const rows = await db.sql("SELECT thread_id, argument FROM mysql.general_log WHERE command_type = 'Query'");
      // How two connections take turns is a matter of timing.
      return { outcome, log: rows.toSorted(([a], [b]) => a - b).map(([, argument]) => argument.toString('latin1')) };
    },
  };
}

/** The protected values that a log holds, as text or in hex. */
export function secretsIn(log) {
  const text = log.join('\n').toLowerCase();
  // Digits turn up in ciphertext by chance.
  const words = text.replace(/[\da-f]{12,}/g, '');
  return SECRETS.filter(
    (secret) => words.includes(secret.toLowerCase()) || text.includes(Buffer.from(secret).toString('hex')),
  );
}
