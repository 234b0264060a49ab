// The one read path. Bytes from a server or a folder are cut into batches, which worker threads decrypt and format.
//
//   socket or file ──▶ Cutter ──▶ workers: Frame, cells, seals ──▶ columns or CSV, in order
//                                     └── ask for blocks ──▶ this thread ──▶ the table
import { randomUUID } from 'node:crypto';
import { MessageChannel } from 'node:worker_threads';
import { SilcaError } from '../base/errors.js';
import type { Snapshot } from '../mysql/catalog/snapshot.js';
import type { FieldInfo } from '../mysql/connect/protocol.js';
import type { StoredTable } from '../store/description.js';
import type { StoredBlock, TableFacts } from '../store/table.js';
import type { Pool } from '../threads/pool.js';
import type { ColumnBatch, ColumnRecipe, CsvBatch, RawBatch } from './batch.js';
import { Cutter, type Framing } from './cutter.js';
import type { Decoder, FetchBlocks } from './decoder.js';
import type { Decoders } from './decoders.js';
import { PACKETS } from './framings.js';
import { Result } from './result.js';
import { reunited, sharesOf } from './shares.js';
import type { Form, ReadResult, ReadTask, Request } from './worker.js';

export type { Form };
export type BatchIn<F extends Form> = F extends { kind: 'csv' } ? CsvBatch : ColumnBatch;

/** No further batch is drawn while this many bytes of rows are with the workers. */
const MOST_BYTES_UNDER_WAY = 24 << 20;

interface Decoded {
  batch: ColumnBatch | CsvBatch;
  buffers: SharedArrayBuffer[];
}

type OnFailure = (error: SilcaError) => void;

async function unlessFailed<Result>(work: Promise<Result>, onFailure?: OnFailure): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!onFailure || !(error instanceof SilcaError) || error.kind === 'database') throw error;
    onFailure(error);
    return undefined;
  }
}

async function* startingWith(first: RawBatch, rest: AsyncIterable<RawBatch>): AsyncGenerator<RawBatch> {
  yield first;
  yield* rest;
}

/** Each batch that it yields is made of views, which are good until the next is asked for. */
export class Reader {
  private readonly id = randomUUID();
  private readonly rawSpares: SharedArrayBuffer[] = [];
  private readonly resultSpares: SharedArrayBuffer[] = [];
  private decoder?: Decoder;
  private pool?: Pool;

  /** A recipe names a table by its place in `tables`. */
  constructor(
    private readonly decoders: Decoders,
    private readonly tables: StoredTable[],
  ) {}

  /** Starts the threads now, for a caller who knows that there is much to read. */
  expectMuch(): void {
    this.pool ??= this.decoders.workers();
  }

  cutter(framing: Framing, fields: number, recipes: ColumnRecipe[]): Cutter {
    const isPacked = this.decoders.key.publicKey.parameters.scheme === 'packed';
    const positions = recipes.flatMap((recipe) => (isPacked && recipe.kind === 'encrypted' ? [recipe.position] : []));
    return new Cutter(
      framing,
      fields,
      [...new Set(positions)],
      this.rawSpares,
      recipes.some(({ kind }) => kind === 'summed'),
    );
  }

  /**
   * The answer to a statement, in at least one batch. Leaving before the end hangs up on the server, and so does a
   * batch that cannot be decoded, unless there is an `onFailure` to hear of it. That batch is then left out.
   */
  async *select<F extends Form>(
    snapshot: Snapshot,
    sql: string,
    recipesFor: (fields: FieldInfo[]) => ColumnRecipe[],
    form: F,
    onFailure?: OnFailure,
  ): AsyncGenerator<BatchIn<F>> {
    const exchange = snapshot.database.exchange(sql);
    try {
      const result = new Result(exchange);
      const fields = await result.fields();
      const recipes = recipesFor(fields);
      const batches = result.batches(this.cutter(PACKETS, fields.length, recipes));
      const checked = async function* (): AsyncGenerator<RawBatch> {
        for await (const batch of batches) {
          // The last batch is held back until the server is known not to have cut the answer short.
          if (exchange.hasEnded && result.hasWarnings) await snapshot.checkWhole();
          yield batch;
        }
      };
      yield* this.decode(checked(), recipes, form, onFailure);
    } finally {
      exchange.abandon();
    }
  }

  async *decode<F extends Form>(
    batches: AsyncGenerator<RawBatch>,
    recipes: ColumnRecipe[],
    form: F,
    onFailure?: OnFailure,
  ): AsyncGenerator<BatchIn<F>> {
    try {
      let rest = batches;
      let bytes = 0;
      while (!this.pool) {
        const next = await batches.next();
        if (next.done) return;
        bytes += next.value.bytes.length;
        if (bytes > this.decoders.bytesHere) {
          // This batch may be a large one, and a decoder keeps the memory that it has grown to.
          rest = startingWith(next.value, batches);
          this.expectMuch();
        } else {
          const batch = await unlessFailed(this.decodeHere(next.value, recipes, form), onFailure);
          if (batch) yield batch as BatchIn<F>;
        }
      }
      yield* this.decodeOnThreads(this.pool, rest, recipes, form, onFailure) as AsyncGenerator<BatchIn<F>>;
    } finally {
      await batches.return(undefined);
    }
  }

  /** For decoders that outlive it. */
  release(): void {
    if (this.decoder) this.decoders.giveBack(this.decoder);
    this.decoder = undefined;
  }

  private readonly fetchBlocks: FetchBlocks = (table, columns, blocks) => this.tables[table].blocks(columns, blocks);

  private async decodeHere(raw: RawBatch, recipes: ColumnRecipe[], form: Form): Promise<ColumnBatch | CsvBatch> {
    this.decoder ??= this.decoders.borrow(this.tables);
    const batch = await (form.kind === 'csv'
      ? this.decoder.toCsv(raw, recipes, this.fetchBlocks, form.isExcelSafe)
      : this.decoder.toColumns(raw, recipes, this.fetchBlocks));
    this.rawSpares.push(raw.bytes.buffer as SharedArrayBuffer);
    return batch;
  }

  private async *decodeOnThreads(
    pool: Pool,
    batches: AsyncIterable<RawBatch>,
    recipes: ColumnRecipe[],
    form: Form,
    onFailure?: OnFailure,
  ): AsyncGenerator<ColumnBatch | CsvBatch> {
    const underWay: { raw: RawBatch; result: Promise<Decoded> }[] = [];
    const isFull = (): boolean =>
      underWay.length > 2 * this.decoders.threads ||
      (underWay.length > 1 && underWay.reduce((sum, { raw }) => sum + raw.bytes.length, 0) > MOST_BYTES_UNDER_WAY);
    const { rawSpares, resultSpares } = this;
    const takeFirst = async function* (): AsyncGenerator<ColumnBatch | CsvBatch> {
      const [first] = underWay.splice(0, 1);
      const result = await unlessFailed(first.result, onFailure);
      if (!result) return;
      rawSpares.push(first.raw.bytes.buffer as SharedArrayBuffer);
      yield result.batch;
      resultSpares.push(...result.buffers);
    };
    for await (const raw of batches) {
      const result = this.decodeThere(pool, raw, recipes, form);
      // A failure is reported when its turn comes, not as an unhandled rejection.
      result.catch(() => undefined);
      underWay.push({ raw, result });
      while (isFull()) yield* takeFirst();
    }
    while (underWay.length > 0) yield* takeFirst();
  }

  private async decodeThere(pool: Pool, raw: RawBatch, recipes: ColumnRecipe[], form: Form): Promise<Decoded> {
    const shares = sharesOf(raw, recipes, form.kind === 'columns' ? this.decoders.threads : 1);
    const tasks = shares.map((places) => {
      const own = places.map((place) => recipes[place]);
      return this.dispatch(pool, { reader: this.id, raw, recipes: own, form, spare: this.resultSpares.pop() });
    });
    // Each share asks for its blocks, whether or not another has failed.
    await Promise.allSettled(tasks);
    const results = await Promise.all(tasks);
    const batches = results.map(({ batch }) => batch);
    return {
      batch: batches.length > 1 ? reunited(batches as ColumnBatch[], shares) : batches[0],
      buffers: results.map(({ buffer }) => buffer),
    };
  }

  private async answer(request: Request): Promise<TableFacts[] | StoredBlock[]> {
    if (request !== 'tables') return this.fetchBlocks(...request);
    return this.tables.map(({ place, keyId, columns, runs }) => ({ place, keyId, columns, runs }));
  }

  private async dispatch(pool: Pool, task: Omit<ReadTask, 'port'>): Promise<ReadResult> {
    const { port1, port2 } = new MessageChannel();
    try {
      return await new Promise<ReadResult>((resolve, reject) => {
        port1.on('message', (request: Request) => {
          this.answer(request).then((answer) => port1.postMessage(answer), reject);
        });
        pool.run<ReadResult>({ ...task, port: port2 }, { transfer: [port2] }).then(resolve, reject);
      });
    } finally {
      port1.close();
    }
  }
}
