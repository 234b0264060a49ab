//   SQL ─▶ parse ─▶ bind ─▶ split ─┬─▶ statements ─▶ server ─▶ decrypt columns ─┐
//                                  └─▶ the remainder ───────────────────────────┴─▶ DuckDB ─▶ answer
import { errorCode } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import type { Rows } from '../decrypt/decrypt.js';
import { wipeKey } from '../engine/keys.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { Snapshot } from '../mysql/catalog/snapshot.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { CheckedTables } from '../mysql/trust/checked.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { Reader } from '../read/reader.js';
import { capThreads } from '../threads/pool.js';
import { parse } from './parse/parse.js';
import { makePlan } from './plan.js';
import { refuse } from './refusal.js';
import { Run } from './run.js';
import { WAYS, type Way } from './server/sum.js';
import type { WayOptions } from './ways.js';

export interface QueryOptions extends HomeOptions, DatabaseOptions, Observer {
  /** The best way of summing that may be taken. By default that is the plugin, then plain SQL, then fetching. */
  sums?: Way;
  /** False is the same as `sums: 'fetch'`. */
  plugin?: boolean;
  /** The most bytes for DuckDB, which holds decrypted rows and works on them. By default, four fifths of the machine's. */
  memory?: number;
  /** How many decrypt. By default, and at most, one for each core. */
  threads?: number;
  /** Hears who does the sums on the server, and which joins are done here. That sums are done here is a note. */
  onChoice?: (choice: string) => void;
  /** Hears each statement that is sent for the answer. */
  onSql?: (sql: string) => void;
  /** Hears the statement with which DuckDB finishes the query, if it has to. It may hold protected constants. */
  onRemainder?: (sql: string) => void;
}

/** The plugin's own, a partial sum that is over its capacity, and one that is too long to be sorted or sent. */
const REFUSALS = ['SILCA', 'ER_1690', 'ER_1038', 'SILCA_CUT'];

function limitOf({ sums, plugin }: QueryOptions): WayOptions['limit'] {
  if (sums !== undefined && !WAYS.includes(sums))
    throw refuse(`there is no way of summing named ${sums}`, `Choose from: ${WAYS.join(', ')}.`);
  if (plugin === false || sums === 'fetch') return { way: 'fetch', reason: 'Sums on the server are turned off' };
  return sums === 'sql' ? { way: 'sql', reason: 'The plugin is turned off' } : undefined;
}

/** Runs a SELECT on tables that Silca loaded, and gives its decrypted answer. */
export async function* query(sql: string, options: QueryOptions): AsyncGenerator<Rows, void> {
  const parsed = parse(sql);
  if (options.memory !== undefined && !(Number.isSafeInteger(options.memory) && options.memory > 0)) {
    throw refuse(`${options.memory} is not an amount of memory`, 'Give a whole number from 1 up.');
  }
  const wanted = limitOf(options);
  const threads = capThreads(options.threads, options.onNote);
  const home = new Home(options);
  const key = await home.secretKey();
  let snapshot: Snapshot | undefined;

  const attempt = async function* (open: Snapshot, limit: WayOptions['limit']): AsyncGenerator<Rows, void> {
    const plan = await makePlan(parsed, {
      database: open.database,
      catalog: new CheckedTables(open, new KnownTables(home.paths.tables, options.onNote), key),
      key,
      parameters: key.publicKey.parameters,
      limit,
    });
    const reader = new Reader(key, plan.tables, threads);
    for (const note of plan.notes) options.onNote?.(note);
    for (const choice of plan.choices) options.onChoice?.(choice);
    try {
      yield* new Run(open, reader, options).answer(plan);
    } catch (error) {
      // It is the server that refuses, and before any row is given, so this choice owes nothing to a decrypted value.
      if (!REFUSALS.includes(errorCode(error) ?? '') || plan.kind !== 'split' || !plan.sumsOnServer) throw error;
      yield* attempt(open, { way: 'fetch', reason: 'The server refused a sum' });
    } finally {
      await reader.close();
    }
  };

  try {
    snapshot = await Snapshot.open(options);
    yield* attempt(snapshot, wanted);
  } finally {
    wipeKey(key);
    await snapshot?.close();
  }
}
