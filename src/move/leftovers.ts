// What a database has that does not move. It is all said before anything is loaded.
import { count } from '../base/wording.js';
import { readExtras } from '../mysql/catalog/definition.js';
import { type Listing, readFilledColumns, readPrograms } from '../mysql/catalog/listing.js';
import type { Database } from '../mysql/connect/connection.js';
import { type Remark, warning } from '../table/remark.js';

/** The listing has only the tables that move. */
export async function leftoversOf(database: Database, { tables, sequences, encrypted }: Listing): Promise<Remark[]> {
  const names = tables.map(({ name }) => name);
  const checks: string[] = [];
  const partitioned: string[] = [];
  for (const table of names) {
    const extras = await readExtras(database, table);
    checks.push(...extras.checks.map((check) => `${table}.${check}`));
    if (extras.isPartitioned) partitioned.push(table);
  }
  const filled = (await readFilledColumns(database)).filter(({ table }) => names.includes(table));
  const generated = filled.flatMap(({ table, column, isGenerated }) => (isGenerated ? `${table}.${column}` : []));
  const defaults = filled.length - generated.length;

  const lists: [heading: string, names: string[]][] = [
    ['These triggers do not move', await readPrograms(database, 'triggers')],
    ['These routines do not move', await readPrograms(database, 'routines')],
    ['These events do not move', await readPrograms(database, 'events')],
    ['These sequences do not move', sequences],
    ['These checks do not move', checks],
    ['These are encrypted already, and do not move', encrypted],
    ['These tables move without their partitions', partitioned],
    ['These tables move without their history', tables.flatMap(({ name, isVersioned }) => (isVersioned ? name : []))],
    ['These generated columns move as the values that they have now', generated],
    [
      'No snapshot covers the engine of these tables, so let nothing write to them meanwhile',
      tables.flatMap(({ name, isTransactional }) => (isTransactional ? [] : name)),
    ],
  ];
  const ofDefaults = `The defaults and AUTO_INCREMENTs of ${count(defaults, 'column')} do not move. New rows bring all their values.`;
  return [
    ...lists.flatMap(([heading, list]) => (list.length > 0 ? warning(`${heading}: ${list.join(', ')}.`) : [])),
    ...(defaults > 0 ? [warning(ofDefaults)] : []),
  ];
}
