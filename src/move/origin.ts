// A database of plaintext at one moment: the tables that are to move, and what ties them together.
import { SilcaError } from '../base/errors.js';
import { suggest } from '../base/wording.js';
import { type ForeignKey, readForeignKeys } from '../mysql/catalog/foreign-keys.js';
import { type Listing, readListing } from '../mysql/catalog/listing.js';
import { tablesOf } from '../mysql/catalog/schema.js';
import type { Snapshot } from '../mysql/catalog/snapshot.js';
import { type ReadingOptions, refuseFileOptions } from '../sources/files.js';
import { PlainTableSource } from '../sources/mysql/plain.js';
import { isTableName } from '../table/names.js';
import { type Remark, warning } from '../table/remark.js';
import type { Source } from '../table/source.js';
import { leftoversOf } from './leftovers.js';

export interface Origin {
  snapshot: Snapshot;
  /** By their names. */
  sources: Map<string, Source>;
  foreignKeys: ForeignKey[];
  views: string[];
  remarks: Remark[];
}

/** With `wanted`, only those tables move. Each is looked at here, after which the server lets nobody alter it. */
export async function readOrigin(
  snapshot: Snapshot,
  options: Omit<ReadingOptions, 'schema'>,
  wanted?: string[],
): Promise<Origin> {
  const { database } = snapshot;
  refuseFileOptions(options);
  const whole = await readListing(database);
  const listing = { ...whole, tables: whole.tables.filter(({ name }) => wanted?.includes(name) ?? true) };
  checkTables(database.label, whole, wanted);

  const sources = new Map<string, Source>();
  const foreignKeys: ForeignKey[] = [];
  for (const { name } of listing.tables) {
    sources.set(name, await PlainTableSource.within(snapshot, name, options.dialect));
    foreignKeys.push(...(await readForeignKeys(database, name)));
  }
  const others = whole.tables.flatMap(({ name }) => (sources.has(name) ? [] : name));
  const remarks = await leftoversOf(database, listing);
  if (others.length > 0) remarks.push(warning(`These are not in the schema, and do not move: ${others.join(', ')}.`));
  return { snapshot, sources, foreignKeys, views: listing.views, remarks };
}

function checkTables(place: string, { tables, views }: Listing, wanted?: string[]): void {
  const present = tables.map(({ name }) => name);
  if (present.length === 0)
    throw new SilcaError('usage', `${place}: there is no plaintext table here`, 'Check the database in --from.');
  const names = wanted ?? present;
  const missing = names.find((name) => !present.includes(name));
  if (missing !== undefined)
    throw new SilcaError('input', `${place}: the schema's table ${missing} is not here`, suggest(missing, present));
  const companions = new Set(names.map(tablesOf).flatMap(({ blocks, runs }) => [blocks, runs]));
  const odd = names.find((name) => !isTableName(name)) ?? [...names, ...views].find((name) => companions.has(name));
  if (odd !== undefined)
    throw new SilcaError('input', `${place}: ${JSON.stringify(odd)} cannot keep its name`, 'Rename it in the source.');
}
