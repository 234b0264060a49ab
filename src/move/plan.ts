// One plan for all the tables of a database.
import { SilcaError } from '../base/errors.js';
import { observerOf } from '../base/observer.js';
import { type InspectOptions, type Inspection, type PlanReport, exposureOf } from '../encrypt/inspect.js';
import type { ForeignKey } from '../mysql/catalog/foreign-keys.js';
import type { View } from '../store/view.js';
import { STATES, TREATMENTS, type Treatment } from '../table/columns.js';
import { type Named, namesFor } from '../table/names.js';
import type { TableSchema } from '../table/plan/schema-file.js';
import { type Remark, type Remarked, note, warning, withRemarks } from '../table/remark.js';
import type { Source } from '../table/source.js';
import { aimedAtTable, flagsByTable } from './flags.js';
import {
  type Key,
  type Plans,
  checkAlike,
  columnOf,
  declaredLinks,
  followersOf,
  guessedLinks,
  keptKeys,
  nameOf,
} from './joins.js';
import type { Origin } from './origin.js';
import { readViews } from './views.js';

/** The lists hold `table.column`, or a column's name alone for every table that has it. */
export interface InspectDatabaseOptions extends Omit<InspectOptions, 'table' | 'schema' | 'keys'> {
  /** Finished plans. Nothing is inferred, and only these tables move. */
  schema?: TableSchema[];
}

/** Its own remarks are those about the whole. */
export interface DatabasePlan extends Remarked {
  tables: PlanReport[];
  views: string[];
  /** Those that are kept. */
  foreignKeys: ForeignKey[];
}

export interface PlannedDatabase<Task> {
  plan: DatabasePlan;
  tasks: Task[];
  views: View[];
}

export type Planner<Task> = (source: Source, options: InspectOptions) => Promise<Task>;

function namesOf({ fields }: Source): Named[] {
  return namesFor(fields.map(({ name }) => name));
}

/** Has a failure in one table's work say which table, and aims its advice at that. */
export async function about<Result>(source: Source, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof SilcaError) || !['usage', 'input'].includes(error.kind)) throw error;
    const aimed = new SilcaError(error.kind, error.problem, aimedAtTable(source.name, namesOf(source), error.remedy));
    throw error.problem.startsWith(`${source.name}:`) ? aimed : aimed.at(source.name);
  }
}

const NO_WRITER_KEY = warning(
  "No view moves, since this home cannot sign one. Run `silca key export --writer` in the owner's home and `silca key import` here.",
);

export async function planDatabase<Task extends Inspection>(
  origin: Origin,
  options: InspectDatabaseOptions,
  planner: Planner<Task>,
  canSign = true,
): Promise<PlannedDatabase<Task>> {
  const { snapshot, sources } = origin;
  const { tasks, remarks } = await planTables(origin, options, planner);
  const plans = plansOf(tasks);
  const keys = keptKeys(origin.foreignKeys, sources, plans);
  const renamedIn = ({ name: table, fields }: Source): string[] =>
    fields.flatMap(({ name }, place) => (columnOf({ table, place }, plans).name === name ? [] : name));
  const renamings = new Map([...sources].map(([table, source]) => [table, renamedIn(source)]));
  const { views, remarks: ofViews } =
    canSign || origin.views.length === 0
      ? await readViews(snapshot.database, origin.views, renamings)
      : { views: [], remarks: [NO_WRITER_KEY] };
  const plan = { tables: [...plans.values()], views: views.map(({ name }) => name), foreignKeys: keys.kept };
  const all = [...remarks, ...keys.remarks, ...ofViews, ...origin.remarks, ...exposureOf([...tasks.values()])];
  return { tasks: [...tasks.values()], views, plan: withRemarks(plan, all) };
}

function plansOf(tasks: Map<string, Inspection>): Plans {
  return new Map([...tasks].map(([table, { report }]) => [table, report]));
}

/** Each is planned by itself, and again if one of its keys has to follow that of another. */
async function planTables<Task extends Inspection>(
  { sources, foreignKeys }: Origin,
  options: InspectDatabaseOptions,
  planner: Planner<Task>,
): Promise<{ tasks: Map<string, Task>; remarks: Remark[] }> {
  const columns = new Map([...sources].map(([table, source]) => [table, namesOf(source)]));
  const nameIn = ({ table, place }: Key): string => (columns.get(table) as Named[])[place].name;
  const flags = flagsByTable(columns, options);
  const links = declaredLinks(foreignKeys, sources);
  const keys = new Map([...sources.keys()].map((table) => [table, new Map<string, Treatment | undefined>()]));
  for (const key of links.flat()) keys.get(key.table)?.set(nameIn(key), undefined);

  const tasks = new Map<string, Task>();
  const plan = async (table: string): Promise<void> => {
    const source = sources.get(table) as Source;
    const given = options.schema?.find((each) => each.table === table);
    const schema = given && { ...given, dialect: source.dialect };
    const own = { ...options, ...flags.get(table), ...observerOf(table, options), schema, keys: keys.get(table) };
    const task = await about(source, planner(source, own));
    const aim = (text: string): string => aimedAtTable(table, namesOf(source), text);
    const { notes, warnings } = task.report;
    tasks.set(table, { ...task, report: { ...task.report, notes: notes.map(aim), warnings: warnings.map(aim) } });
  };
  for (const table of sources.keys()) await plan(table);

  const first = plansOf(tasks);
  const isNamed = (key: Key): boolean =>
    options.schema !== undefined || TREATMENTS.some((flag) => flags.get(key.table)?.[flag].includes(nameIn(key)));
  const followers = followersOf([...links, ...guessedLinks(sources)], first, isNamed);
  for (const { key, model } of followers) keys.get(key.table)?.set(nameIn(key), columnOf(model, first).treatment);
  for (const table of new Set(followers.map(({ key }) => key.table))) await plan(table);
  checkAlike(links, plansOf(tasks), options.schema !== undefined);

  const remarks = followers.map(({ key, model }) =>
    note(
      `${nameOf(key, first)} is ${STATES[columnOf(model, first).treatment]}, since it joins ${nameOf(model, first)}.`,
    ),
  );
  return { tasks, remarks };
}
