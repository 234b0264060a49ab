// Which of the entries that have a table's name are of that table, and what they say together.
import type { Column, Treated } from '../../table/columns.js';
import { fold } from '../../table/names.js';
import { STRENGTH } from '../../table/plan/precedent.js';
import { type Entry, type Place, isSamePlace, isSameProtection, mayBeSame, protectedColumns } from './entry.js';

/** What a load may go by. The treatments include those of readable columns. */
export interface Memory {
  /** Of the table that is most likely meant. */
  latest: Treated[];
  layout?: Column[];
  /** Of all that may be. */
  strongest: Treated[];
  /** Whether this is known of the very place, and not only of the name. */
  isOfThisPlace: boolean;
}

function strongest(columns: Treated[]): Treated[] {
  const weakestFirst = columns.toSorted((a, b) => STRENGTH[a.treatment] - STRENGTH[b.treatment]);
  return [...new Map(weakestFirst.map(({ name, treatment }) => [fold(name), { name, treatment }])).values()];
}

/** `shown` is what the server says that the table has, if it can be asked. */
export function recall(named: Entry[], place: Place, shown: Column[] = []): Memory {
  const entries = named.toSorted((a, b) => b.time - a.time);
  const own = place.server === undefined ? undefined : entries.find((entry) => isSamePlace(entry, place));
  const script = entries.find((entry) => isSamePlace(entry, { table: place.table }));
  const isAsShown = (entry: Entry): boolean =>
    shown.length > 0 && isSameProtection(entry.columns, protectedColumns(shown));
  // What a script replaces is past for another script, and for a server that shows the replacement.
  const isReplaced = script?.replaces && (place.server === undefined || isAsShown(script));
  const since = isReplaced ? script.time : 0;
  const alike = entries.filter((entry) => mayBeSame(entry, place) && entry.time >= since);
  const counted = own && own.time > since ? [own] : alike;
  // An entry that lists no readable columns takes the server's word for them, if the others agree.
  const treatmentsOf = (entry: Entry): Treated[] => [
    ...(entry.layout ?? (isAsShown(entry) ? shown : [])),
    ...entry.columns,
  ];
  return {
    latest: strongest(counted.slice(0, 1).flatMap(treatmentsOf)),
    layout: counted.at(0)?.layout,
    strongest: strongest(counted.flatMap((entry) => [...treatmentsOf(entry), ...(entry.earlier ?? [])])),
    isOfThisPlace: own !== undefined,
  };
}
