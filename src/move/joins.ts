// Keys that join tables. One that is readable on either side shows the values of both, so both are treated alike.
import { SilcaError } from '../base/errors.js';
import { shellWord } from '../base/wording.js';
import type { PlanReport } from '../encrypt/inspect.js';
import { FORMER_PRIMARY } from '../mysql/catalog/definition.js';
import type { ForeignKey } from '../mysql/catalog/foreign-keys.js';
import { type Column, STATES, type Treatment } from '../table/columns.js';
import { fold, isKeyName, lookUp } from '../table/names.js';
import { STRENGTH } from '../table/plan/precedent.js';
import { type Remark, warning } from '../table/remark.js';
import type { Source } from '../table/source.js';

/** A column, by its place in its table. */
export interface Key {
  table: string;
  place: number;
}

export type Link = [child: Key, parent: Key];

/** The plan of each table, by its name. */
export type Plans = Map<string, PlanReport>;

type Sources = Map<string, Source>;

function keysOf(source: Source, names: string[]): Key[] {
  return names.map((name) => ({ table: source.name, place: lookUp(source.fields, name) }));
}

export function declaredLinks(foreignKeys: ForeignKey[], sources: Sources): Link[] {
  return foreignKeys.flatMap(({ table, columns, parent, parentColumns, parentDatabase }) => {
    const [from, to] = [sources.get(table), sources.get(parent)];
    if (!from || !to || parentDatabase !== undefined) return [];
    const parents = keysOf(to, parentColumns);
    // A key that was made with the checks off may point at a column that is not there.
    return keysOf(from, columns).flatMap((child, i): Link[] => (parents[i].place < 0 ? [] : [[child, parents[i]]]));
  });
}

/** `o_custkey` and `c_custkey` have one stem, and so have `customerId` and `customer_id`. */
function stemOf(name: string): string {
  return fold(name)
    .replace(/^[a-z]{1,2}_(?!(id|key)$)/, '')
    .replaceAll('_', '');
}

/** What a column is likely to be called that refers to this primary key. */
function referringStems(table: string, key: string): string[] {
  const singulars = [table, table.replace(/s$/i, ''), table.replace(/es$/i, ''), table.replace(/ies$/i, 'y')];
  const isOwnName = isKeyName(key) && !['id', 'key'].includes(stemOf(key));
  return [...singulars.map((singular) => stemOf(`${singular}_${key}`)), ...(isOwnName ? [stemOf(key)] : [])];
}

/** Many databases declare no foreign keys, and their names tell. A wrong guess makes no column readable. */
export function guessedLinks(sources: Sources): Link[] {
  const byStem = new Map<string, Key[]>();
  for (const { name: table, fields } of sources.values()) {
    fields.forEach(({ name }, place) =>
      byStem.set(stemOf(name), [...(byStem.get(stemOf(name)) ?? []), { table, place }]),
    );
  }
  const typeOf = ({ table, place }: Key): string | undefined => sources.get(table)?.fields[place].type;
  return [...sources.values()].flatMap((source) => {
    const parts = source.indexes?.find(({ name }) => name === FORMER_PRIMARY)?.parts ?? [];
    if (parts.length !== 1) return [];
    const [parent] = keysOf(source, [parts[0].column]);
    return [...new Set(referringStems(source.name, parts[0].column))]
      .flatMap((stem) => byStem.get(stem) ?? [])
      .filter((child) => typeOf(child) === typeOf(parent))
      .map((child): Link => [child, parent]);
  });
}

/** The keys that are linked to each other, however indirectly. */
function groupsOf(links: Link[]): Key[][] {
  const idOf = ({ table, place }: Key): string => `${place} ${table}`;
  const groups = new Map<string, Key[]>();
  for (const link of links) {
    const [one, other] = link.map((key) => groups.get(idOf(key)) ?? [key]);
    const merged = idOf(one[0]) === idOf(other[0]) ? one : [...one, ...other];
    for (const key of merged) groups.set(idOf(key), merged);
  }
  return [...new Set(groups.values())];
}

export function columnOf({ table, place }: Key, plans: Plans): Column {
  return (plans.get(table) as PlanReport).columns[place];
}

export function nameOf(key: Key, plans: Plans): string {
  return `${key.table}.${columnOf(key, plans).name}`;
}

/** A key that is to be treated as its `model` is. */
export interface Follower {
  key: Key;
  model: Key;
}

/** The others follow a key that the user has named, or else the best protected. None is made readable in this way. */
export function followersOf(links: Link[], plans: Plans, isNamed: (key: Key) => boolean): Follower[] {
  const treatmentOf = (key: Key): Treatment => columnOf(key, plans).treatment;
  return groupsOf(links).flatMap((group) => {
    const named = group.filter(isNamed);
    const candidates = named.length > 0 ? named : group;
    const [model] = candidates.toSorted((a, b) => STRENGTH[treatmentOf(b)] - STRENGTH[treatmentOf(a)]);
    if (treatmentOf(model) === 'clear') return [];
    return group
      .filter((key) => !isNamed(key) && treatmentOf(key) !== treatmentOf(model))
      .map((key) => ({ key, model }));
  });
}

export function checkAlike(links: Link[], plans: Plans, hasSchema: boolean): void {
  const treatmentOf = (key: Key): Treatment => columnOf(key, plans).treatment;
  const odd = links.find(([child, parent]) => treatmentOf(child) !== treatmentOf(parent));
  if (!odd) return;
  const [child, parent] = odd.map((key) => `${nameOf(key, plans)} is ${STATES[treatmentOf(key)]}`);
  const group = groupsOf(links).find((keys) => keys.some((key) => nameOf(key, plans) === nameOf(odd[0], plans)));
  const list = shellWord((group ?? odd).map((key) => nameOf(key, plans)).join());
  const remedy = hasSchema
    ? 'Give them one treatment in the schema.'
    : `Name them in just one flag: --fingerprint ${list} lets the server join on them. If they may be read, name them all in --clear.`;
  throw new SilcaError('usage', `${child} and ${parent}, though a foreign key joins them`, remedy);
}

/** The foreign keys that the server can still enforce, under the names that their columns have there. */
export function keptKeys(
  foreignKeys: ForeignKey[],
  sources: Sources,
  plans: Plans,
): { kept: ForeignKey[]; remarks: Remark[] } {
  const kept: ForeignKey[] = [];
  const remarks: Remark[] = [];
  for (const foreignKey of foreignKeys) {
    const links = declaredLinks([foreignKey], sources);
    const [columns, parentColumns] = [0, 1].map((side) => links.map((link) => columnOf(link[side], plans).name));
    const obstacle = obstacleTo(foreignKey, links, parentColumns, plans);
    if (obstacle === undefined) kept.push({ ...foreignKey, columns, parentColumns });
    else remarks.push(warning(`Foreign key ${foreignKey.table}.${foreignKey.name} does not move, since ${obstacle}.`));
  }
  return { kept, remarks };
}

function obstacleTo(foreignKey: ForeignKey, links: Link[], parentColumns: string[], plans: Plans): string | undefined {
  const { parent, parentDatabase, columns } = foreignKey;
  if (parentDatabase !== undefined) return `it points into database ${parentDatabase}`;
  if (links.length < columns.length) return `what it points at in ${parent} does not`;
  const hidden = links.flat().find((key) => columnOf(key, plans).treatment !== 'clear');
  if (hidden) return `${nameOf(hidden, plans)} is ${STATES[columnOf(hidden, plans).treatment]}`;
  // MySQL 8.4 takes no other.
  const hasUnique = plans
    .get(parent)
    ?.indexes.some(
      ({ kind, parts }) =>
        kind === 'unique' &&
        parts.length === parentColumns.length &&
        parts.every(({ column, length }, i) => column === parentColumns[i] && length === undefined),
    );
  return hasUnique ? undefined : `${parent} has no unique index on just ${parentColumns.join(', ')}`;
}
