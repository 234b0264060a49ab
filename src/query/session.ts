// What queries share: the key, the threads, the connections and DuckDB. `silca query` has one for one query, and the
// port has one for all of its clients.
//
//   SQL ─▶ parse ─▶ bind ─▶ split ─┬─▶ statements ─▶ server ─▶ decrypt columns ─┐
//                                  └─▶ the remainder ───────────────────────────┴─▶ DuckDB ─▶ answer
import { errorCode } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import { Recent } from '../base/recent.js';
import { type SecretKey, wipeKey } from '../engine/keys.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { type Look, Snapshot } from '../mysql/catalog/snapshot.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import type { FieldInfo } from '../mysql/connect/protocol.js';
import { Readers, type Use } from '../mysql/connect/readers.js';
import { CheckedTables } from '../mysql/trust/checked.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { plainRecipe } from '../read/batch.js';
import { Decoders } from '../read/decoders.js';
import { Reader } from '../read/reader.js';
import { capThreads } from '../threads/pool.js';
import { relayedFields } from './fields.js';
import { Engines } from './local/engines.js';
import type { Parsed } from './parse/parse.js';
import { type Plan, type PlanOptions, makePlan } from './plan.js';
import { refuse } from './refusal.js';
import { type Answer, Run, type RunOptions } from './run.js';
import { WAYS, type Way } from './server/sum.js';

export interface SessionOptions extends HomeOptions, DatabaseOptions, Pick<Observer, 'onNote'> {
  /** The best way of summing that may be taken. By default that is the plugin, then plain SQL, then fetching. */
  sums?: Way;
  /** False is the same as `sums: 'fetch'`. */
  plugin?: boolean;
  /** The most bytes for DuckDB, which holds decrypted rows and works on them. By default, four fifths of the machine's. */
  memory?: number;
  /** How many decrypt. By default, and at most, one for each core. */
  threads?: number;
}

export interface Request extends RunOptions {
  snapshot: Snapshot;
  findTable: PlanOptions['findTable'];
  onChoice?: (choice: string) => void;
}

type Limit = PlanOptions['limit'];

/** The plugin's own, a partial sum that is over its capacity, and one that is too long to be sorted or sent. */
const REFUSALS = ['SILCA', 'ER_1690', 'ER_1038', 'SILCA_CUT'];

function limitOf({ sums, plugin }: SessionOptions): Limit {
  if (sums !== undefined && !WAYS.includes(sums))
    throw refuse(`there is no way of summing named ${sums}`, `Choose from: ${WAYS.join(', ')}.`);
  if (plugin === false || sums === 'fetch') return { way: 'fetch', reason: 'Sums on the server are turned off' };
  return sums === 'sql' ? { way: 'sql', reason: 'The plugin is turned off' } : undefined;
}

/** An invisible column that is added or dropped may go unnoticed for this long. Nothing else does. */
const LOOK_MS = 10_000;

export class Session {
  private readonly looks = new Recent<Look>(LOOK_MS);

  private constructor(
    readonly key: SecretKey,
    readonly readers: Readers,
    private readonly known: KnownTables,
    private readonly decoders: Decoders,
    private readonly engines: Engines,
    private readonly limit: Limit,
  ) {}

  /** It does not connect yet. One that `isLasting` keeps its connections, threads and DuckDB between queries. */
  static async open(options: SessionOptions, isLasting: boolean): Promise<Session> {
    const { memory, onNote } = options;
    if (memory !== undefined && !(Number.isSafeInteger(memory) && memory > 0))
      throw refuse(`${memory} is not an amount of memory`, 'Give a whole number from 1 up.');
    const limit = limitOf(options);
    const threads = capThreads(options.threads, onNote);
    const readers = new Readers(await resolveAddress(options), isLasting);
    const home = new Home(options);
    const key = await home.secretKey();
    const known = new KnownTables(home.paths.tables, onNote);
    const decoders = new Decoders(key, threads, isLasting);
    return new Session(key, readers, known, decoders, new Engines(memory, isLasting), limit);
  }

  snapshot(use: Use): Promise<Snapshot> {
    return Snapshot.take(this.readers, use, this.looks);
  }

  tablesIn(snapshot: Snapshot): CheckedTables {
    return new CheckedTables(snapshot, this.known, this.key);
  }

  /** The columns of a query that has LIMIT 0. */
  async describe(parsed: Parsed, request: Request): Promise<FieldInfo[]> {
    // How it would be summed makes no difference, and choosing that takes samples.
    const plan = await this.plan(parsed, request, { way: 'fetch', reason: '' });
    if (plan.kind === 'split') return plan.fields;
    const sent = await request.snapshot.database.describe(plan.sql);
    return relayedFields(sent, plan.recipes ?? sent.map(plainRecipe), plan.items);
  }

  async *answer(parsed: Parsed, request: Request, limit: Limit = this.limit): AsyncGenerator<Answer, void> {
    const plan = await this.plan(parsed, request, limit);
    const reader = new Reader(this.decoders, plan.tables);
    for (const note of plan.notes) request.onNote?.(note);
    for (const choice of plan.choices) request.onChoice?.(choice);
    try {
      yield* new Run(request.snapshot, reader, this.engines, request).answer(plan);
    } catch (error) {
      // It is the server that refuses, and before any row is given, so this choice owes nothing to a decrypted value.
      if (!REFUSALS.includes(errorCode(error) ?? '') || plan.kind !== 'split' || !plan.sumsOnServer) throw error;
      yield* this.answer(parsed, request, { way: 'fetch', reason: 'The server refused a sum' });
    } finally {
      reader.release();
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.engines.close(), this.decoders.close(), this.readers.close()]);
    wipeKey(this.key);
  }

  private plan(parsed: Parsed, { snapshot, findTable }: Request, limit: Limit): Promise<Plan> {
    const { key } = this;
    return makePlan(parsed, {
      database: snapshot.database,
      findTable,
      key,
      parameters: key.publicKey.parameters,
      limit,
    });
  }
}
