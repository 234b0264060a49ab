// What a table that is about to be copied consists of. Whatever the copy would lack is refused.
import { SilcaError } from '../base/errors.js';
import { shellWord } from '../base/wording.js';
import { checkedAsJson, readColumns, readTableIndexes } from '../mysql/catalog/definition.js';
import { withTrueMembers } from '../mysql/catalog/members.js';
import { POSITION, isInternal, storedNames } from '../mysql/catalog/schema.js';
import { withSumIndex } from '../mysql/catalog/sum-index.js';
import type { Database } from '../mysql/connect/connection.js';
import { dependentsOf } from '../mysql/load/bystanders.js';
import { about, literal } from '../mysql/sql.js';
import type { Described } from '../sources/mysql/stored.js';
import type { StoredTable } from '../store/description.js';
import { fold } from '../table/names.js';

export function notEncrypted(table: string): SilcaError {
  const remedy = `To encrypt it, run \`silca encrypt --from URL --table ${shellWord(table)}\`.`;
  return new SilcaError('usage', `table ${table} was not loaded by Silca`, remedy);
}

function wouldLose(table: string, what: string): SilcaError {
  return new SilcaError(
    'database',
    `table ${table} has ${what}, which its copy would lack`,
    'Remove that first, and add it again afterwards.',
  );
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
  const added = all.find(({ name: own }) => !expected.map(fold).includes(fold(own)) && !isInternal(own));
  if (added) throw wouldLose(name, `a column ${added.name} that Silca did not load`);
  const definitions = stored.columns.flatMap((column) => byName.get(fold(column.name)) ?? []);
  const odd = definitions.find(({ sql }) => sql === undefined);
  if (odd) throw wouldLose(name, `an unusual type in column ${odd.name}`);
  const indexes = await readTableIndexes(database, name, stored.columns);
  if (indexes.some(({ parts }) => parts.some(({ column }) => column === '')))
    throw wouldLose(name, 'an index of an expression');

  const kept = ['', ...(await checkedAsJson(database, name))].map(literal).join(', ');
  const extras = {
    'a foreign key or a check': `TABLE_CONSTRAINTS WHERE ${about(name)} AND (CONSTRAINT_TYPE = 'FOREIGN KEY' OR CONSTRAINT_TYPE = 'CHECK' AND CONSTRAINT_NAME NOT IN (${kept}))`,
    partitions: `TABLES WHERE ${about(name)} AND CREATE_OPTIONS LIKE '%partitioned%'`,
  };
  for (const [what, source] of Object.entries(extras)) {
    if ((await database.query(`SELECT 1 FROM information_schema.${source} LIMIT 1`)).length > 0)
      throw wouldLose(name, what);
  }
  const dependents = dependentsOf(name);
  const [[child, trigger]] = await database.query(`SELECT (${dependents.foreignKey}), (${dependents.trigger})`);
  if (child !== null) throw wouldLose(name, `a foreign key that points at it from ${String(child)}`);
  if (trigger !== null) throw wouldLose(name, `a trigger ${String(trigger)}`);
  const sumIndexes = withSumIndex(
    stored.columns,
    all.map((definition) => definition.name),
  );
  return { name, stored, definitions, indexes, sumIndexes };
}
