// What an encrypted table consists of now, and whether a copy would have all of that.
import { SilcaError } from '../base/errors.js';
import { shellWord } from '../base/wording.js';
import { readColumns, readExtras, readTableIndexes } from '../mysql/catalog/definition.js';
import { type ForeignKey, readForeignKeys } from '../mysql/catalog/foreign-keys.js';
import { withTrueMembers } from '../mysql/catalog/members.js';
import { POSITION, isInternal, storedNames } from '../mysql/catalog/schema.js';
import { withSumIndex } from '../mysql/catalog/sum-index.js';
import type { Database } from '../mysql/connect/connection.js';
import { dependentsOf } from '../mysql/load/bystanders.js';
import type { Described } from '../sources/mysql/stored.js';
import type { StoredTable } from '../store/description.js';
import { fold } from '../table/names.js';

export function notEncrypted(table: string): SilcaError {
  const remedy = `To encrypt it, run \`silca encrypt --from URL --table ${shellWord(table)}\`.`;
  return new SilcaError('usage', `table ${table} was not loaded by Silca`, remedy);
}

const TOGETHER =
  'If Silca loaded that table too, pass --all-tables. If not, remove the key, and add it again afterwards.';

function wouldLose(
  table: string,
  what: string,
  remedy = 'Remove that first, and add it again afterwards.',
): SilcaError {
  return new SilcaError('database', `table ${table} has ${what}, which its copy would lack`, remedy);
}

export async function describe(database: Database, name: string, stored: StoredTable): Promise<Described> {
  const { columns: all } = await withTrueMembers(database, name, await readColumns(database, name));
  const expected = [POSITION, ...storedNames(stored.columns)];
  const byName = new Map(all.map((definition) => [fold(definition.name), definition]));
  const missing = expected.find((column) => !byName.has(fold(column)));
  if (missing !== undefined) {
    throw new SilcaError(
      'database',
      `table ${name}: column ${missing} has been renamed or dropped`,
      'Give it its name back.',
    );
  }
  const added = all.filter(({ name: own }) => !expected.map(fold).includes(fold(own)) && !isInternal(own));
  const names = all.map((definition) => definition.name);
  return {
    name,
    stored,
    definitions: stored.columns.flatMap((column) => byName.get(fold(column.name)) ?? []),
    added: added.map((definition) => definition.name),
    indexes: await readTableIndexes(database, name, stored.columns),
    sumIndexes: withSumIndex(stored.columns, names),
  };
}

/** Refuses whatever a copy would lack. Returns the foreign keys, which must stay among the tables that are `copied`. */
export async function checkCopyable(database: Database, table: Described, copied: string[]): Promise<ForeignKey[]> {
  const { name, definitions, added, indexes } = table;
  if (added.length > 0) throw wouldLose(name, `a column ${added[0]} that Silca did not load`);
  const odd = definitions.find(({ sql }) => sql === undefined);
  if (odd) throw wouldLose(name, `an unusual type in column ${odd.name}`);
  if (indexes.some(({ parts }) => parts.some(({ column }) => column === '')))
    throw wouldLose(name, 'an index of an expression');
  const { checks, isPartitioned } = await readExtras(database, name);
  if (checks.length > 0) throw wouldLose(name, 'a check');
  if (isPartitioned) throw wouldLose(name, 'partitions');

  const dependents = dependentsOf(name, copied);
  const [[child, trigger]] = await database.query(`SELECT (${dependents.foreignKey}), (${dependents.trigger})`);
  if (trigger !== null) throw wouldLose(name, `a trigger ${String(trigger)}`);
  if (child !== null) throw wouldLose(name, `a foreign key that points at it from ${String(child)}`, TOGETHER);
  const keys = await readForeignKeys(database, name);
  const outward = keys.find(({ parent, parentDatabase }) => parentDatabase !== undefined || !copied.includes(parent));
  if (outward) throw wouldLose(name, `a foreign key to ${outward.parent}`, TOGETHER);
  return keys;
}
