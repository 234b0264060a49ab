// A table as a server shows it, held against one entry of the home's memory. A signature shows that a description was
// written, but not that it is the latest, or that it was there at all. And a table of an earlier release has none.
import type { StoredTable } from '../../store/description.js';
import type { Run } from '../../store/run.js';
import { changeBetween } from '../../store/shape.js';
import { digestOf } from '../../store/signature.js';
import { STATES, type Treated } from '../../table/columns.js';
import { type Entry, type Pin, type Standing, lost } from './entry.js';

export interface Shown {
  /** The columns that are there, and protected. */
  protection: Treated[];
  /** Absent for a table that Silca did not make. */
  stored?: StoredTable;
  /** Whether the home has the writer key, and so can tell what is signed. */
  checksSignatures: boolean;
}

export const WAS_A_VIEW = 'this home knows it as a sealed view, and the server now says otherwise';

function runsOf({ stored }: Shown): [number, Run][] {
  return [...(stored?.runs ?? [])];
}

export function isSigned({ stored }: Shown): boolean {
  return stored !== undefined && stored.signed.size > 0;
}

/** Ids are random, so this is the same table, or a copy of it. */
export function sharesRun({ pin = {} }: Entry, shown: Shown): boolean {
  return runsOf(shown).some(([, { id }]) => pin[id] !== undefined);
}

function changeOfRun(pin: Pin, number: number, run: Run, { stored, checksSignatures }: Shown): string | undefined {
  const known = pin[run.id];
  if (!known || stored?.signed.has(number)) return undefined;
  if (checksSignatures && known.standing === 'signed') return `run ${number} was signed, and is not now`;
  return known.digest === digestOf(run) ? undefined : `the record of run ${number} has been changed`;
}

/** A table has the types of its first run, so a run that has been put before the known ones must not bring others. */
function changeOfTypes(entry: Entry, shown: Shown): string | undefined {
  const [[number, { id, columns }]] = runsOf(shown);
  if (entry.pin?.[id] || shown.stored?.signed.has(number) || !sharesRun(entry, shown)) return undefined;
  const retyped = columns.find(({ sql }, i) => sql !== entry.layout?.at(i)?.sql);
  return retyped && `column ${retyped.name} has another type`;
}

/** How the table departs from the entry, for a message. A description that is signed may replace any that protects no more. */
export function departure(entry: Entry, shown: Shown): string | undefined {
  const { columns, layout = [], pin, isView } = entry;
  if (isView) return WAS_A_VIEW;
  const missing = lost(columns, shown.protection);
  if (missing.length > 0) {
    const [{ name, treatment }] = missing;
    const others = missing.length > 1 ? ` (and so with ${missing.length - 1} more)` : '';
    return `column ${name} was ${STATES[treatment]}, and the server now says otherwise${others}`;
  }
  if (!pin || !shown.stored) return undefined;
  const wasSigned = shown.checksSignatures && Object.values(pin).some((run) => run?.standing === 'signed');
  const ofWhole = [
    changeBetween(layout, shown.stored.columns),
    wasSigned ? 'it was signed, and is not now' : undefined,
  ];
  const ofRuns = runsOf(shown).map(([number, run]) => changeOfRun(pin, number, run, shown));
  return [...(isSigned(shown) ? [] : ofWhole), ...ofRuns, changeOfTypes(entry, shown)].find(
    (change) => change !== undefined,
  );
}

/** The runs that are shown. One that is neither signed nor `known` gets the standing `otherwise`. */
export function pinOf(shown: Shown, known: Pin, otherwise: Standing): Pin {
  const entries = runsOf(shown).map(([number, run]): [string, Pin[string]] => {
    const digest = digestOf(run);
    const before = known[run.id];
    const standing = before?.digest === digest ? before.standing : otherwise;
    return [run.id, { digest, standing: shown.stored?.signed.has(number) ? 'signed' : standing }];
  });
  return Object.fromEntries(entries);
}

/** Accepting a table that is signed, as after a rename, is no word for the runs in it that are not. */
export function pinOfAccepted(shown: Shown, known: Pin = {}): Pin {
  if (!isSigned(shown)) return pinOf(shown, {}, 'pinned');
  const pinned = Object.entries(known).filter(([, run]) => run?.standing === 'pinned');
  return pinOf(shown, Object.fromEntries(pinned), 'unknown');
}

/** A run that this home has just written. */
export function pinOfOwn(run: Run): Pin {
  return { [run.id]: { digest: digestOf(run), standing: run.signature ? 'signed' : 'pinned' } };
}

export function unknownRuns(shown: Shown, pin: Pin): Run[] {
  return runsOf(shown).flatMap(([, run]) => (pin[run.id]?.standing === 'unknown' ? run : []));
}
