//   SQL ─▶ parse ─▶ bind ─▶ split ─┬─▶ statements ─▶ server ─▶ decrypt columns ─┐
//                                  └─▶ the remainder ───────────────────────────┴─▶ DuckDB ─▶ answer
import type { Rows } from '../decrypt/decrypt.js';
import { wipeKey } from '../engine/keys.js';
import { errorCode } from '../base/errors.js';
import { Home, type HomeOptions } from '../keys/home.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { CheckedTables } from '../mysql/trust/checked.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { Snapshot } from '../mysql/catalog/snapshot.js';
import type { Observer } from '../base/observer.js';
import { capThreads } from '../threads/pool.js';
import { Reader } from '../read/reader.js';
import { parse } from './parse/parse.js';
import { makePlan } from './plan.js';
import { refuse } from './refusal.js';
import { Run } from './run.js';

export interface QueryOptions extends HomeOptions, DatabaseOptions, Observer {
  /** Set it to false to fetch the rows and add them up here, even if the server has the plugin. */
  plugin?: boolean;
  /** The most bytes for DuckDB, which holds decrypted rows and works on them. By default, four fifths of the machine's. */
  memory?: number;
  /** How many decrypt. By default, and at most, one for each core. */
  threads?: number;
  /** Hears each statement that is sent for the answer. */
  onSql?: (sql: string) => void;
  /** Hears the statement with which DuckDB finishes the query, if it has to. It may hold protected constants. */
  onRemainder?: (sql: string) => void;
}

/** Runs a SELECT on tables that Silca loaded, and gives its decrypted answer. */
export async function* query(sql: string, options: QueryOptions): AsyncGenerator<Rows, void> {
  const parsed = parse(sql);
  if (options.memory !== undefined && !(Number.isSafeInteger(options.memory) && options.memory > 0)) {
    throw refuse(`${options.memory} is not an amount of memory`, 'Give a whole number from 1 up.');
  }
  const threads = capThreads(options.threads, options.onNote);
  const home = new Home(options);
  const key = await home.secretKey();
  let snapshot: Snapshot | undefined;

  const attempt = async function* (open: Snapshot, obstacle: string | undefined): AsyncGenerator<Rows, void> {
    const plan = await makePlan(parsed, {
      database: open.database,
      catalog: new CheckedTables(open, new KnownTables(home.paths.tables, options.onNote), key.publicKey.id),
      fingerprintKey: key.fingerprint,
      isPacked: key.publicKey.parameters.scheme === 'packed',
      obstacle,
    });
    const reader = new Reader(key, plan.tables, threads);
    for (const note of plan.notes) options.onNote?.(note);
    try {
      yield* new Run(open, reader, options).answer(plan);
    } catch (error) {
      // It is the server that refuses, and before any row is given, so this choice owes nothing to a decrypted value.
      if (errorCode(error) !== 'SILCA' || plan.kind !== 'split' || !plan.usesPlugin) throw error;
      yield* attempt(open, 'The plugin refused a sum');
    } finally {
      await reader.close();
    }
  };

  try {
    snapshot = await Snapshot.open(options);
    yield* attempt(snapshot, options.plugin === false ? 'The plugin is turned off' : undefined);
  } finally {
    wipeKey(key);
    await snapshot?.close();
  }
}
