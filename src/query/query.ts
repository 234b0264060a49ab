import type { Rows } from '../decrypt/decrypt.js';
import { wipeKey } from '../engine/keys.js';
import { createScheme } from '../engine/schemes.js';
import { Home, type HomeOptions } from '../keys/home.js';
import type { DatabaseOptions } from '../mysql/address.js';
import { Catalog } from '../mysql/catalog.js';
import { DatabaseError, type FieldInfo, holdsBytes } from '../mysql/connection.js';
import { KnownTables } from '../mysql/known-tables.js';
import { Snapshot } from '../mysql/snapshot.js';
import type { Observer } from '../observer.js';
import { capThreads } from '../pool.js';
import { type ColumnRecipe, rowsOf } from '../read/batch.js';
import { Reader } from '../read/reader.js';
import { noSuchColumn } from '../table/names.js';
import { Blind } from './blind.js';
import { Groups, type Session } from './groups.js';
import { Program } from './program.js';
import { type Shape, shapeResults } from './results.js';
import { Scope } from './scope.js';
import { type Statement, resolveStatement } from './statement.js';
import { Query, type Select, isSubquery, some } from './syntax.js';
import { refuse } from './text.js';
import { usageOf } from './usage.js';
import type { Datum } from './values.js';

export interface QueryOptions extends HomeOptions, DatabaseOptions, Observer {
  /** Set it to false to fetch the rows and add them up here, even if the server has the plugin. */
  plugin?: boolean;
  /** Hears each statement that is sent for the answer. */
  onSql?: (sql: string) => void;
}

/** Runs a SELECT on tables that Silca loaded, and gives its decrypted answer. */
export async function* query(sql: string, options: QueryOptions): AsyncGenerator<Rows, void> {
  const parsed = new Query(sql);
  const home = new Home(options);
  const key = await home.secretKey();
  const scheme = createScheme(key.publicKey).unlock(key.lattice);
  let reader: Reader | undefined;
  let snapshot: Snapshot | undefined;
  let scope: Scope | undefined;
  try {
    snapshot = await Snapshot.open(options);
    const catalog = new Catalog(snapshot, new KnownTables(home.paths.tables, options.onNote), key.publicKey.id);
    const usage = usageOf(parsed);
    scope = await Scope.open(parsed, parsed.tree, (name, schema) => catalog.table(name, schema, usage));
    const tables = scope.storedTables();
    reader = new Reader(key, tables, capThreads(undefined));
    const { database } = snapshot;
    const open = { reader, snapshot };
    const session: Session = {
      scheme,
      usesPlugin: options.plugin ?? true,
      note: (text) => options.onNote?.(text),
      probe: (probe) => database.query(probe),
      describe: (probe) => database.describe(probe),
      async *stream(statement, inputs) {
        options.onSql?.(statement);
        let fields: FieldInfo[] = [];
        const recipesFor = (described: FieldInfo[]): ColumnRecipe[] => {
          fields = described;
          const shown = fields.map((field, i): ColumnRecipe => ({
            kind: holdsBytes(field) ? 'bytes' : 'text',
            field: i,
          }));
          return [...shown, ...(inputs?.recipes(tables) ?? [])];
        };
        let done = 0;
        for await (const batch of open.reader.select(open.snapshot, statement, recipesFor, { kind: 'columns' })) {
          options.signal?.throwIfAborted();
          done += batch.rows;
          options.onProgress?.({ activity: 'Fetching', unit: 'rows', done });
          yield { rows: rowsOf(batch), fields };
        }
      },
    };
    yield* answer(parsed.tree, new Blind(scope, key.fingerprint), session);
  } catch (error) {
    const unknown = error instanceof DatabaseError && /Unknown column '(?:[^']*\.)?([^']*)'/.exec(error.problem);
    const known = scope?.relations.flatMap(({ table }) => table?.names ?? []) ?? [];
    throw unknown && known.length > 0
      ? noSuchColumn(
          known.map((name) => ({ name })),
          unknown[1],
        )
      : error;
  } finally {
    await reader?.close();
    scheme.wipe();
    wipeKey(key);
    await snapshot?.close();
  }
}

async function* answer(select: Select, blind: Blind, session: Session): AsyncGenerator<Rows, void> {
  const { scope } = blind;
  if (select._next || !scope.relations.some(({ table }) => table?.stored)) {
    return yield* relay(blind.select(select), blind, session);
  }

  const statement = resolveStatement(select, scope);
  const { items, groups, having, order } = statement;
  const columns = items.map(({ name }) => name);
  const outputs = [...items, ...order].map(({ expr }) => expr).concat(having ?? []);
  if (outputs.every((node) => blind.attempt(node)) && (!select.having || blind.attempt(select.having))) {
    const resolved: Select = {
      ...select,
      // HAVING may need the aliases. Any other name is the item as typed, protected constants and all, so it stays here.
      columns: items.map(({ expr, alias }) => ({ expr, as: alias })),
      groupby: select.groupby && { ...select.groupby, columns: groups },
      orderby:
        order.length > 0
          ? order.map(({ expr, isDescending }) => ({ expr, type: isDescending ? 'DESC' : 'ASC' }))
          : null,
    };
    return yield* relay(blind.select(resolved), blind, session, columns);
  }

  if (select.with) throw refuse('WITH is not supported beside protected columns', 'Write it as a subquery in FROM.');
  if (select.groupby?.modifiers?.some(Boolean))
    throw refuse('WITH ROLLUP is not supported on protected columns', 'Run a query for each level.');
  for await (const rows of decryptAnswer(select, statement, blind, session)) yield { columns, rows };
  yield { columns, rows: [] };
}

/** An answer that has nothing to decrypt. */
async function* relay(select: Select, blind: Blind, session: Session, columns?: string[]): AsyncGenerator<Rows, void> {
  for await (const { rows, fields } of session.stream(blind.scope.query.sql(select))) {
    yield {
      columns: columns ?? fields.map(({ name }) => name),
      rows,
    };
  }
}

async function* decryptAnswer(
  select: Select,
  statement: Statement,
  blind: Blind,
  session: Session,
): AsyncGenerator<Rows['rows'], void> {
  const { query } = blind.scope;
  const { items, having, isAggregated, isDistinct } = statement;
  const { from, where } = blind.source(select);
  const source = query.sourceSql(from, where);
  const isLone = from?.length === 1 && !some(where, isSubquery);
  const narrow = (condition: string): string =>
    query.sourceSql(from, query.raw(where ? `${condition} AND (${query.sql(where)})` : condition));
  const groups = statement.groups.map((node) => query.sql(blind.identity(node, 'GROUP BY')));
  // The server sorts and limits single rows when it can, so that a long answer streams and a short one stays short.
  const serverOrder = statement.order.map(({ expr }) => blind.attempt(expr));
  const serverSorts = !isAggregated && !serverOrder.includes(undefined);
  const serverLimits = serverSorts && !having && !isDistinct && statement.limit < Infinity;

  const program = new Program(blind, statement);
  const shape: Shape = {
    items: items.map(({ expr }) => program.term(expr)),
    having: having && program.term(having),
    distinct: isDistinct ? items.map(({ expr }) => program.sortKey(expr)) : undefined,
    order: serverSorts
      ? []
      : statement.order.map(({ expr, isDescending }) => ({ key: program.sortKey(expr), isDescending })),
    offset: serverLimits ? 0 : statement.offset,
    limit: statement.limit,
  };
  if (isAggregated)
    return yield* shapeResults(
      [await new Groups(program, { source, groups, narrow: isLone ? narrow : undefined }, session).gather()],
      shape,
    );

  const keys = serverOrder.flatMap((node, i) =>
    node && serverSorts ? `${query.sql(node)}${statement.order[i].isDescending ? ' DESC' : ''}` : [],
  );
  const clauses = [
    `SELECT ${program.inputs.fetches.map(({ sql }) => sql).join(', ')} ${source}`,
    keys.length > 0 ? ` ORDER BY ${keys.join(', ')}` : '',
    serverLimits ? ` LIMIT ${statement.offset}, ${Math.min(statement.limit, Number.MAX_SAFE_INTEGER)}` : '',
  ];
  const values = async function* (): AsyncGenerator<Datum[][]> {
    for await (const batch of session.stream(clauses.join(''), program.inputs)) yield program.inputs.values(batch);
  };
  yield* shapeResults(values(), shape);
}
