// Carries a plan out. Every statement is sent, and every answer is read to its end, whatever the values turn out to be:
// a server that saw the work stop early would learn something about them. A failure is kept, and thrown afterwards.
import { setImmediate } from 'node:timers/promises';
import { SilcaError } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import type { Rows } from '../decrypt/decrypt.js';
import type { Snapshot } from '../mysql/catalog/snapshot.js';
import { type FieldInfo, outputOfField } from '../mysql/connect/protocol.js';
import { type ColumnBatch, type ColumnRecipe, plainRecipe, rowsOf } from '../read/batch.js';
import type { Reader } from '../read/reader.js';
import { typeOf } from '../table/columns.js';
import type { Value } from '../table/text/csv.js';
import { outputType } from '../types/output.js';
import { relayedFields } from './fields.js';
import type { Engine, Table } from './local/engine.js';
import type { Engines } from './local/engines.js';
import type { Context } from './local/scalars.js';
import type { Plan, Step } from './plan.js';
import { readCollation } from './server/weights.js';
import { readZone } from './server/zones.js';

type Split = Extract<Plan, { kind: 'split' }>;

export interface RunOptions extends Observer {
  onSql?: (sql: string) => void;
  onRemainder?: (sql: string) => void;
  /** Ends the snapshot, unless more statements are to see it. What comes after depends on the values. */
  leave: () => Promise<void>;
  /** Hears at once that something from the server has failed to decrypt. */
  onDamage?: () => void;
}

/** Rows, with their columns as the server would describe them if it held the plaintext. */
export interface Answer extends Rows {
  fields: FieldInfo[];
}

/** From this many rows on, the user is told why a query is slow. */
const MANY_ROWS = 200_000;

/** A remainder that takes rows singly runs on about this many at a time. */
const ROWS_AT_ONCE = 100_000;

export class Run {
  private failure?: SilcaError;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly reader: Reader,
    private readonly engines: Engines,
    private readonly options: RunOptions,
  ) {}

  async *answer(plan: Plan): AsyncGenerator<Answer, void> {
    if (plan.kind === 'split') {
      const { types, fields } = plan;
      const head = { columns: fields.map(({ name }) => name), types, fields };
      for await (const rows of this.split(plan)) yield { ...head, rows };
      yield { ...head, rows: [] };
      return;
    }
    let head: Omit<Answer, 'rows'> = { columns: [], types: [], fields: [] };
    const recipesFor = (sent: FieldInfo[]): ColumnRecipe[] => {
      const recipes = plan.recipes ?? sent.map(plainRecipe);
      const fields = relayedFields(sent, recipes, plan.items);
      const types = recipes.map((recipe, i) =>
        'column' in recipe
          ? outputType(typeOf(plan.tables[recipe.table].columns[recipe.column]))
          : outputOfField(fields[i]),
      );
      head = { columns: fields.map(({ name }) => name), types, fields };
      return recipes;
    };
    for await (const batch of this.fetch(plan.sql, recipesFor)) yield { ...head, rows: rowsOf(batch) };
    await this.hangUp();
  }

  private async *split(plan: Split): AsyncGenerator<Value[][]> {
    const { database } = this.snapshot;
    const context: Context = { habits: database.server.habits, collations: new Map(), zones: new Map() };
    for (const name of plan.collations) context.collations.set(name, await readCollation(database, name));
    for (const name of plan.zones) context.zones.set(name, await readZone(database, name));

    // Loading DuckDB holds this thread up, so it waits until the server is at work on the first statement.
    const opening = setImmediate().then(() => this.open(plan, context));
    opening.catch(() => undefined);
    const { signal } = this.options;
    const interrupt = (): void => {
      opening.then(({ engine }) => engine.interrupt()).catch(() => undefined);
    };
    signal?.addEventListener('abort', interrupt);
    try {
      if (plan.rowwise) {
        yield* this.rowwise(plan, opening);
        return;
      }
      for (const [i, step] of plan.steps.entries()) {
        for await (const batch of this.fetchStep(step))
          await this.attempt(async () => (await opening).tables[i].add(batch));
      }
      await this.hangUp();
      const { engine, tables } = await opening;
      for (const table of tables) table.flush();
      this.options.onRemainder?.(plan.remainder);
      yield* engine.rows(plan.remainder);
    } finally {
      signal?.removeEventListener('abort', interrupt);
      await opening.then(({ engine }) => this.engines.giveBack(engine)).catch(() => undefined);
    }
  }

  private async open(
    { steps, givens, skippedPasses }: Split,
    context: Context,
  ): Promise<{ engine: Engine; tables: Table[] }> {
    const engine = await this.engines.borrow(context, skippedPasses);
    try {
      const tables: Table[] = [];
      for (const { table, columns } of steps) tables.push(await engine.createTable(table, columns));
      for (const { table, columns, batch } of givens) {
        const filled = await engine.createTable(table, columns);
        await filled.add(batch);
        filled.flush();
      }
      return { engine, tables };
    } catch (error) {
      engine.close();
      throw error;
    }
  }

  /** Memory does not grow with the rows. */
  private async *rowwise(
    { steps: [step], remainder, rowwise }: Split,
    opening: ReturnType<Run['open']>,
  ): AsyncGenerator<Value[][]> {
    let skipped = Number(rowwise?.limit?.offset ?? 0);
    let wanted = Number(rowwise?.limit?.count ?? Infinity);
    const finish = async (): Promise<Value[][]> => {
      const { engine, tables } = await opening;
      tables[0].flush();
      const found: Value[][][] = [];
      for await (const rows of engine.rows(remainder)) found.push(rows);
      await engine.run(`TRUNCATE ${step.table}; CHECKPOINT`);
      const all = found.flat();
      const rows = all.slice(skipped, skipped + wanted);
      skipped = Math.max(0, skipped - all.length);
      wanted -= rows.length;
      return rows;
    };

    let held = 0;
    for await (const batch of this.fetchStep(step)) {
      await this.attempt(async () => (await opening).tables[0].add(batch));
      held += batch.rows;
      if (held < ROWS_AT_ONCE) continue;
      held = 0;
      yield (await this.attempt(finish)) ?? [];
    }
    await this.hangUp();
    this.options.onRemainder?.(remainder);
    yield await finish();
  }

  private async *fetchStep({ sql, columns, ifLong }: Step): AsyncGenerator<ColumnBatch> {
    let rows = 0;
    for await (const batch of this.fetch(sql, () => columns.map(({ recipe }) => recipe))) {
      if (rows < MANY_ROWS && rows + batch.rows >= MANY_ROWS) this.options.onNote?.(ifLong);
      rows += batch.rows;
      yield batch;
    }
  }

  /** After a failure it goes on reading, and yields nothing. */
  private async *fetch(sql: string, recipesFor: (fields: FieldInfo[]) => ColumnRecipe[]): AsyncGenerator<ColumnBatch> {
    const { onSql, onProgress, signal } = this.options;
    onSql?.(sql);
    const onFailure = (error: SilcaError): void => {
      this.failure ??= error;
      if (error.kind === 'damaged' || error.kind === 'key') this.options.onDamage?.();
    };
    let done = 0;
    for await (const batch of this.reader.select(this.snapshot, sql, recipesFor, { kind: 'columns' }, onFailure)) {
      signal?.throwIfAborted();
      done += batch.rows;
      onProgress?.({ activity: 'Fetching', unit: 'rows', done });
      if (!this.failure) yield batch;
    }
  }

  private async attempt<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof SilcaError)) throw error;
      this.failure ??= error;
      return undefined;
    }
  }

  /** What comes next depends on the values, so the server must not be there to see it. */
  private async hangUp(): Promise<void> {
    await this.options.leave();
    if (this.failure) throw this.failure;
  }
}
