// Rows of the catalogue, and what they say of a column.
import type { Declared } from '../mysql/catalog/declared.js';
import type { Value } from '../table/text/csv.js';
import { characterSetOf } from '../types/collations.js';

/** A row of the catalogue, by the names of its columns. SHOW and information_schema have different ones. */
export type Entry = Partial<Record<string, Value>>;

export const OF_COLUMN = ['COLUMN_NAME', 'Field', 'Column_name'];
export const OF_INDEX = ['INDEX_NAME', 'CONSTRAINT_NAME', 'Key_name'];

const BYTES_OF_CHARACTER: Partial<Record<string, number>> = { utf8mb4: 4, utf8mb3: 3, utf16: 4, utf32: 4, ucs2: 2 };

export function valueIn(entry: Entry, names: string[]): string | undefined {
  return names.map((name) => entry[name] ?? undefined).find((value) => value !== undefined);
}

/** Whether it is about a column or an index. */
export function isOfPart(entry: Entry): boolean {
  return [...OF_COLUMN, ...OF_INDEX].some((name) => name in entry);
}

/** An entry is read back by the columns that the server gave it, so others that it gains are never seen. */
export function all(names: string[], value: Value | number | undefined): Entry {
  return Object.fromEntries(names.map((name) => [name, value?.toString() ?? null]));
}

export function factsOf({
  name,
  whole,
  isNullable,
  collation,
  characters,
  precision,
  scale,
  seconds,
}: Declared): Entry {
  const charset = collation && characterSetOf(collation);
  const width = name.endsWith('text') ? 1 : (BYTES_OF_CHARACTER[charset ?? ''] ?? 1);
  return {
    DATA_TYPE: name,
    ...all(['COLUMN_TYPE', 'Type'], whole),
    ...all(['IS_NULLABLE', 'Null'], isNullable ? 'YES' : 'NO'),
    ...all(['COLLATION_NAME', 'Collation'], collation),
    ...all(['CHARACTER_SET_NAME'], charset),
    ...all(['CHARACTER_MAXIMUM_LENGTH'], characters),
    ...all(['CHARACTER_OCTET_LENGTH'], characters && characters * width),
    ...all(['NUMERIC_PRECISION'], precision),
    ...all(['NUMERIC_SCALE'], scale),
    ...all(['DATETIME_PRECISION'], seconds),
    ...(isNullable ? {} : { COLUMN_DEFAULT: null }),
  };
}
