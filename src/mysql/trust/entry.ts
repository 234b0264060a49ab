// What a home remembers of one table in one place.
import * as v from 'valibot';
import { Count, type Format, KeyId } from '../../base/document.js';
import { type Column, TREATMENTS, type Treated } from '../../table/columns.js';
import { fold } from '../../table/names.js';
import { Columns } from '../../table/plan/schema-file.js';

/** A script can be loaded anywhere, so its table has no server or database. */
export interface Place {
  server?: string;
  database?: string;
  table: string;
}

/**
 * A run is `signed`, or `pinned` as this home first met it or wrote it, or else `unknown`: a writer with no writer key may
 * have added it, and so may the server.
 */
const STANDINGS = ['signed', 'pinned', 'unknown'] as const;
export type Standing = (typeof STANDINGS)[number];

/** A table's runs, by their ids. */
export type Pin = Partial<Record<string, { digest: string; standing: Standing }>>;

export interface Entry extends Place {
  columns: Treated[];
  /** All its columns, for the next load to follow. An entry of an earlier release has none. */
  layout?: Column[];
  /** What was protected before this script, which may have been refused, and was not given up by name. */
  earlier?: Treated[];
  /** When it was written, in milliseconds since 1970. */
  time: number;
  /** Whether the script replaces its table. */
  replaces?: boolean;
  /** With it, `layout` is the table's description as it was last met. An entry of an earlier release has none. */
  pin?: Pin;
  /** The other names that it has been accepted as having been signed under. */
  formerNames?: string[];
  /** Whether it was met while it differed from another entry that may be of the same table. */
  isInDoubt?: boolean;
  /** Whether it is a sealed view. Any of its columns may be protected, and none is listed. */
  isView?: boolean;
}

const TreatedColumns = v.array(v.object({ name: v.string(), treatment: v.picklist(TREATMENTS) }));

export const KNOWN_TABLE: Format<Entry> = {
  name: 'silca known table',
  version: 1,
  body: v.object({
    server: v.optional(v.string()),
    database: v.optional(v.string()),
    table: v.string(),
    columns: TreatedColumns,
    layout: v.optional(Columns),
    earlier: v.optional(TreatedColumns),
    time: Count,
    replaces: v.optional(v.boolean()),
    pin: v.optional(v.record(KeyId, v.object({ digest: v.string(), standing: v.picklist(STANDINGS) }))),
    formerNames: v.optional(v.array(v.string())),
    isInDoubt: v.optional(v.boolean()),
    isView: v.optional(v.boolean()),
  }),
  remedy: 'Delete this file. The next query then takes the server at its word.',
};

export function protectedColumns(columns: Treated[]): Treated[] {
  return columns.filter(({ treatment }) => treatment !== 'clear').map(({ name, treatment }) => ({ name, treatment }));
}

/** Those of `before` that are not protected in the same way `now`. */
export function lost(before: Treated[], now: Treated[]): Treated[] {
  const treatments = new Map(now.map(({ name, treatment }) => [fold(name), treatment]));
  return before.filter(({ name, treatment }) => treatments.get(fold(name)) !== treatment);
}

export function isSameProtection(a: Treated[], b: Treated[]): boolean {
  return a.length === b.length && lost(a, b).length === 0;
}

/** One server may have many addresses, and may ignore the case of names. A script may go to any database. */
export function mayBeSame(a: Place, b: Place): boolean {
  return a.database === undefined || b.database === undefined || fold(a.database) === fold(b.database);
}

export function isSamePlace(a: Place, b: Place): boolean {
  return a.server === b.server && a.database === b.database && a.table === b.table;
}
