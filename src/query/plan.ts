// Makes the plan of a query: every statement that will be sent, and what is then done here. Nothing is decrypted yet.
import type { SecretKey } from '../engine/keys.js';
import type { FieldInfo } from '../mysql/connect/protocol.js';
import type { ColumnRecipe } from '../read/batch.js';
import type { StoredTable } from '../store/description.js';
import { reveal } from '../store/members.js';
import { typeOf } from '../table/columns.js';
import type { ValueType } from '../types/output.js';
import { giveAliases } from './bind/aliases.js';
import { Binder } from './bind/bind.js';
import { type FindTable, type Found, findAll, identify } from './bind/find.js';
import type { Limit } from './expression.js';
import { type Item, computedField, itemsOf } from './fields.js';
import { Dialect } from './local/dialect.js';
import type { Storage } from './local/engine.js';
import { type Given, given } from './local/given.js';
import { type Relation, namedColumn, selectList } from './local/relation.js';
import { isShownAsHeld } from './local/stored.js';
import { Translator } from './local/translate.js';
import { NARROW_DIGITS, type Value, integer, shownType } from './local/values.js';
import type { Parsed } from './parse/parse.js';
import { secretsOf } from './secrets.js';
import { Printer } from './server/print.js';
import type { Way } from './server/sum.js';
import { type Fetch, type Input, shareRows } from './split/fetch.js';
import { Splitter } from './split/split.js';
import { isBetterJoinedHere } from './split/star.js';
import { statementOf } from './statements.js';
import { type Expr, type GivenSource, type Query, contains, isWindowed } from './tree.js';
import { type WayOptions, Ways, describeChoice } from './ways.js';

/** A statement whose answer is kept in a table for the remainder. */
export interface Step {
  sql: string;
  table: string;
  columns: { name: string; storage: Storage; recipe: ColumnRecipe }[];
  /** What to say if it turns out to give very many rows. */
  ifLong: string;
}

/** `choices` say who does each sum and long join, and why. */
export type Plan = { tables: StoredTable[]; notes: string[]; choices: string[] } &
  /** The server does it all. With no `items` its own names are used, and with no `recipes` its fields are shown as they are. */
  (
    | { kind: 'relay'; sql: string; items?: Item[]; recipes?: ColumnRecipe[] }
    | {
        kind: 'split';
        fields: FieldInfo[];
        types: ValueType[];
        steps: Step[];
        givens: Given[];
        /** Those that the remainder needs. */
        collations: string[];
        zones: string[];
        remainder: string;
        /** The passes of DuckDB's optimiser to do without. */
        skippedPasses: string[];
        /** If the remainder takes each row of one step by itself, so that it can run on a few at a time: its LIMIT. */
        rowwise?: { limit?: Limit };
        sumsOnServer: boolean;
      }
  );

export interface PlanOptions extends WayOptions {
  findTable: FindTable;
  key: SecretKey;
}

export async function makePlan(
  { query: syntax, survey, code, hasStandIns }: Parsed,
  options: PlanOptions,
): Promise<Plan> {
  const found = await findAll(survey, options.findTable);
  const tables = [...found.values()].flatMap((table) => ('stored' in table ? (table.stored ?? []) : []));
  for (const table of tables) reveal(table, options.key);
  const binder = new Binder((table) => found.get(identify(table)) as Found);
  const { query, names } = binder.bind(syntax);
  const mayHaveSecrets = binder.needsRewriting || binder.rivalries.length > 0;
  const secrets = mayHaveSecrets ? secretsOf(query, binder.rivalries, options.key.fingerprint) : new Set<Expr>();
  const items = itemsOf(query, names, options.database.server.habits);
  const relay = { kind: 'relay' as const, tables, notes: [], choices: [] };
  if (!binder.needsRewriting && secrets.size === 0)
    return { ...relay, sql: code, items: hasStandIns ? items : undefined };
  giveAliases(query);
  const printer = new Printer(options.key.fingerprint, secrets);
  const whole = printer.query(query);
  if (whole !== undefined) return { ...relay, sql: whole, items };

  const { split, notes, choices } = await splitQuery(query, printer, binder, options);
  return { ...(await finish(split, { items, tables, sources: binder.givens }, options)), tables, notes, choices };
}

/** Splits in the hope that the plugin will do every sum that it could, and again once it is known who sums and who joins. */
async function splitQuery(
  query: Query,
  printer: Printer,
  binder: Binder,
  options: PlanOptions,
): Promise<{ split: Splitter; notes: string[]; choices: string[] }> {
  const isPacked = options.parameters.scheme === 'packed';
  const { sortsGroups } = options.database.server.habits;
  const ways = new Map<number, Way>();
  const joinedHere = new Set<number>();
  const attempt = (): Splitter =>
    new Splitter(query, { printer, newId: () => binder.newId(), isPacked, ways, joinedHere, sortsGroups });
  const hoped = attempt();
  const chooser = new Ways(options);
  const notes = new Set<string>();
  const choices = new Set<string>();
  for (const use of hoped.sumUses) {
    const choice = await chooser.choose(use);
    if (choice.way !== 'plugin') ways.set(use.select, choice.way);
    (choice.way === 'fetch' ? notes : choices).add(describeChoice(choice));
    if (choice.advice) notes.add(choice.advice);
  }
  const summed = ways.size > 0 ? attempt() : hoped;
  for (const [select, star] of summed.stars) {
    if (!(await isBetterJoinedHere(star, options.database))) continue;
    joinedHere.add(select);
    choices.add('A join would repeat many rows, so its tables are fetched one by one and joined here.');
  }
  const split = joinedHere.size > 0 ? attempt() : summed;
  return { split, notes: [...notes, ...split.notes], choices: [...choices] };
}

type Body = Plan extends infer Each ? (Each extends Plan ? Omit<Each, 'tables' | 'notes' | 'choices'> : never) : never;

interface Bound {
  items: Item[];
  tables: StoredTable[];
  sources: GivenSource[];
}

async function finish(split: Splitter, { items, tables, sources }: Bound, options: PlanOptions): Promise<Body> {
  const { database, parameters } = options;
  const { fetches, remainder } = split;
  const sumsOnServer = split.sumUses.length > 0;
  const isRowwise = fetches.length === 1 && !sumsOnServer && takesRowsSingly(remainder);
  const bare = isRowwise && remainder.kind === 'select' && !remainder.limit ? bareInputs(remainder) : undefined;
  const isPlain = (input: Input): boolean => input.kind !== 'protected' || isShownAsHeld(typeOf(input.column.column));
  if (bare && fetches[0].inputs.every(isPlain)) {
    const { sql, columns } = await statementOf(fetches[0], { database, tables, parameters });
    return { kind: 'relay', sql, items, recipes: bare.map((input) => ({ ...columns[input].recipe })) };
  }

  const [[ofConstants]] = (await database.query('SELECT @@collation_connection')) as string[][];
  const dialect = new Dialect(database.server.habits, ofConstants);
  const shares = shareRows(fetches, split.isVolatile);
  const steps: Step[] = [];
  const answers = new Map<Fetch, { table: string; values: Value[] }>();
  for (const fetch of new Set(shares.map(({ host }) => host))) {
    const { sql, columns, values } = await statementOf(fetch, { database, tables, parameters, dialect });
    const table = `fetch${steps.length + 1}`;
    steps.push({ sql, columns, table, ifLong: warningOf(fetch) });
    answers.set(fetch, { table, values });
  }
  const givens = sources.map(given);
  const relations = new Map<number, Relation>(sources.map(({ id }, i) => [id, givens[i].relation]));
  for (const { id, host, places } of shares) {
    const { table, values } = answers.get(host) as { table: string; values: Value[] };
    const withArrival = [...places.map((place) => values[place]), integer('rowid', NARROW_DIGITS)];
    relations.set(id, {
      sql: `(SELECT ${selectList(withArrival)} FROM ${table})`,
      columns: withArrival.map(namedColumn),
    });
  }

  const isCutHere = isRowwise && remainder.kind === 'select';
  const { sql, columns, skippedPasses } = new Translator(relations, dialect).answer(
    isCutHere ? { ...remainder, limit: undefined } : remainder,
  );
  return {
    kind: 'split',
    fields: items.map((item, i) => computedField(item, columns[i])),
    types: columns.map(shownType),
    steps,
    givens,
    collations: [...dialect.collations],
    zones: [...dialect.zones],
    remainder: sql,
    skippedPasses,
    rowwise: isCutHere ? { limit: remainder.limit } : undefined,
    sumsOnServer,
  };
}

function warningOf({ tables, advice }: Fetch): string {
  const fetching = `Very many rows of ${[...new Set(tables)].join(', ') || 'groups'} are being fetched, to finish the query here.`;
  return advice.length === 0
    ? fetching
    : `${fetching} The server could do the sums in a table loaded with ${advice.join(' ')}.`;
}

function takesRowsSingly(query: Query): boolean {
  if (query.kind !== 'select' || query.isDistinct || query.order.length > 0) return false;
  const { from, conditions } = query.rows;
  const needsOthers = [...query.items, ...conditions].some(
    (expr) => isWindowed(expr) || contains(expr, ({ kind }) => kind === 'subquery'),
  );
  return from.length === 1 && from[0].kind === 'fetched' && !needsOthers;
}

/** The input that each item is, if the query only picks them. */
function bareInputs({ items, rows }: Extract<Query, { kind: 'select' }>): number[] | undefined {
  const indexes = items.flatMap((item) => (item.kind === 'column' ? [item.index] : []));
  return rows.conditions.length === 0 && indexes.length === items.length ? indexes : undefined;
}
