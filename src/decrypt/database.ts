// A table of a database: one that Silca loaded, or a plain one that may hold what the loadable functions returned.
import { SilcaError } from '../base/errors.js';
import type { SecretKey } from '../engine/keys.js';
import { POSITION, isInternal, storedNames } from '../mysql/catalog/schema.js';
import { Snapshot } from '../mysql/catalog/snapshot.js';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import { type FieldInfo, holdsBytes, outputOfField } from '../mysql/connect/protocol.js';
import { identifier } from '../mysql/sql.js';
import { CheckedTables, type VerifiedTable, strayCiphertext } from '../mysql/trust/checked.js';
import type { KnownTables } from '../mysql/trust/known-tables.js';
import { areTableBound, mayHoldCiphertext } from '../mysql/trust/strays.js';
import { type ColumnRecipe, plainRecipe } from '../read/batch.js';
import { Decoders } from '../read/decoders.js';
import { Reader } from '../read/reader.js';
import type { StoredTable } from '../store/description.js';
import { loadedRows } from '../store/table.js';
import { fold } from '../table/names.js';
import { TEXT } from '../types/output.js';
import { type Layout, MANY_ROWS, type SourceOptions, type TableSource, layoutOf } from './source.js';

interface Selection extends Layout {
  sql: string;
  rows?: number;
}

export async function openTable(
  origin: DatabaseOptions & { table: string },
  key: SecretKey,
  known: KnownTables,
  options: SourceOptions,
): Promise<TableSource> {
  const snapshot = await Snapshot.open({ ...origin, signal: options.signal });
  try {
    const source = await openTableIn(snapshot, origin.table, key, known, options);
    const close = async (): Promise<void> => {
      await Promise.all([source.close(), snapshot.close()]);
    };
    return { ...source, close };
  } catch (error) {
    await snapshot.close();
    throw error;
  }
}

/** The snapshot stays open when the table is closed. */
export async function openTableIn(
  snapshot: Snapshot,
  name: string,
  key: SecretKey,
  known: KnownTables,
  options: SourceOptions,
): Promise<TableSource> {
  const catalog = new CheckedTables(snapshot, known, key);
  const table = await catalog.verified(name);
  const { stored } = table;
  const { header, types, rows, sql, recipes } = stored
    ? selectStored(name, table, stored, options)
    : await selectPlain(name, table, catalog);
  const decoders = new Decoders(key, options.threads);
  const reader = new Reader(decoders, stored ? [stored] : []);
  if (rows !== undefined && rows >= MANY_ROWS) reader.expectMuch();
  const recipesFor = (fields: FieldInfo[]): ColumnRecipe[] =>
    recipes.map((recipe) =>
      recipe.kind === 'text' ? { ...recipe, ...plainRecipe(fields.at(recipe.field), recipe.field) } : recipe,
    );
  return {
    stored,
    header,
    types,
    rows,
    read: (form) => reader.select(snapshot, sql, recipesFor, form),
    close: () => decoders.close(),
  };
}

/** Columns that were added in SQL come last. */
function selectStored(
  name: string,
  { names, fields }: VerifiedTable,
  stored: StoredTable,
  options: SourceOptions,
): Selection {
  const { header, types, recipes } = layoutOf(stored.columns, options);
  const wanted = storedNames(stored.columns).slice(0, recipes.length);
  const present = new Set(names.map(fold));
  const missing = wanted.find((column) => !present.has(fold(column)));
  if (missing !== undefined) {
    const problem = `${stored.place}: column ${missing} has been renamed or dropped`;
    throw new SilcaError('database', problem, 'Give it its name back, or select the others with `silca query`.');
  }
  const loaded = new Set(stored.columns.map((column) => fold(column.name)));
  const isAdded = (field: FieldInfo): boolean => !loaded.has(fold(field.name)) && !isInternal(field.name);
  const added = options.withFingerprints ? [] : fields.filter(isAdded);
  const list = [...wanted, ...added.map((field) => field.name)].map(identifier);
  return {
    header: [...header, ...added.map((field) => field.name)],
    types: [...types, ...added.map(outputOfField)],
    recipes: [...recipes, ...added.map((_, i): ColumnRecipe => ({ kind: 'text', field: 1 + wanted.length + i }))],
    sql: `SELECT ${POSITION}, ${list.join(', ')} FROM ${identifier(name)} ORDER BY ${POSITION}`,
    rows: loadedRows(stored),
  };
}

async function selectPlain(name: string, { names, fields }: VerifiedTable, catalog: CheckedTables): Promise<Selection> {
  for (const field of fields.filter(mayHoldCiphertext)) {
    if (areTableBound(field, await catalog.sample(identifier(name), field))) throw strayCiphertext(name, field.name);
  }
  const recipes = fields.map((field, i): ColumnRecipe => ({
    kind: 'loose',
    field: i,
    isBinary: holdsBytes(field),
    place: `table ${name}, field ${i + 1}`,
  }));
  return {
    header: names,
    // A field of bytes may turn out to be a ciphertext, and so a number.
    types: fields.map((field) => (holdsBytes(field) ? TEXT : outputOfField(field))),
    recipes,
    sql: `SELECT ${names.map(identifier).join(', ')} FROM ${identifier(name)}`,
  };
}
