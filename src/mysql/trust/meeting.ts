// Which of the entries that have a table's name the server is held to, and what the home pins afterwards.
import { SilcaError } from '../../base/errors.js';
import { shellWord } from '../../base/wording.js';
import { STATES, type Treated } from '../../table/columns.js';
import { type Entry, type Pin, type Place, isSamePlace, isSameProtection, lost, mayBeSame } from './entry.js';
import { type Shown, WAS_A_VIEW, departure, isSigned, pinOf, sharesRun, unknownRuns } from './pin.js';

/** Whether a column's name may be sent beside a constant. With no name, whether any may. */
export type IsAtRisk = (column?: string) => boolean;

interface Entries {
  /** That of this very place. */
  own?: Entry;
  /** That of a script, if this is the table that it loads. */
  arrived?: Entry;
  /** Those that are of this table for sure. */
  binding: Entry[];
  /** Those that may be. Once the table has been met and has agreed with them, there are none. */
  others: Entry[];
}

export function sortEntries(named: Entry[], place: Required<Place>, shown: Shown): Entries {
  const own = named.find((entry) => isSamePlace(entry, place));
  const script = named.find((entry) => isSamePlace(entry, { table: place.table }));
  const arrived = script && hasArrived(script, shown) ? script : undefined;
  const others = own && !own.isInDoubt ? [] : named.filter((entry) => entry !== own && mayBeSame(entry, place));
  return { own, arrived, others, binding: own ? [own] : others.filter((entry) => sharesRun(entry, shown)) };
}

/** An entry that may be of another table counts only where a constant is at risk. */
export function holdAgainst(
  { arrived, binding, others }: Entries,
  place: Required<Place>,
  shown: Shown,
  isAtRisk: IsAtRisk,
): void {
  for (const entry of binding.filter((each) => !arrived || !supersedes(arrived, each))) {
    const problem = departure(entry, shown);
    if (problem !== undefined) throw changed(place, problem);
  }
  if (others.some(({ isView }) => isView) && isAtRisk()) throw changed(place, WAS_A_VIEW);
  const doubtful = others.flatMap(({ columns }) => lost(columns, shown.protection)).find(({ name }) => isAtRisk(name));
  if (doubtful) throw inDoubt(place, doubtful);
}

/** A first contact takes the server at its word, unless a signature or another entry says more. */
export function repin(
  { own, arrived, binding, others }: Entries,
  shown: Shown,
): { pin: Pin; isInDoubt: boolean; gainedRows: number } {
  const isInDoubt = others.some((entry) => departure(entry, shown) !== undefined);
  const latest = own ?? arrived;
  const isFirst = latest ? !latest.pin : !isSigned(shown) && binding.length === 0;
  const known = Object.fromEntries([...others, arrived, own].flatMap((entry) => Object.entries(entry?.pin ?? {})));
  const pin = pinOf(shown, known, isFirst && !isInDoubt ? 'pinned' : 'unknown');
  const gainedRows = unknownRuns(shown, pin).reduce((sum, { id, rows }) => sum + (known[id] ? 0 : rows), 0);
  return { pin, isInDoubt, gainedRows };
}

function hasArrived(script: Entry, shown: Shown): boolean {
  return isSameProtection(script.columns, shown.protection) && departure(script, shown) === undefined;
}

/** A later script may describe the table anew, but protect less only if it replaces it. */
function supersedes(script: Entry, entry: Entry): boolean {
  const isAllowed =
    script.replaces === true || (script.pin !== undefined && lost(entry.columns, script.columns).length === 0);
  return script !== entry && script.time >= entry.time && isAllowed;
}

function trustCommand({ table }: Place): string {
  return `\`silca trust --db URL --table ${shellWord(table)}\``;
}

export function changed(place: Required<Place>, problem: string): SilcaError {
  return new SilcaError(
    'database',
    `table ${place.table} of ${place.database}: ${problem}`,
    `Find out who changed the table, and undo that. Only if it was meant, accept it with ${trustCommand(place)}.`,
  );
}

function inDoubt(place: Required<Place>, { name, treatment }: Treated): SilcaError {
  return new SilcaError(
    'database',
    `table ${place.table} of ${place.database}: column ${name} is ${STATES[treatment]} in a table of this name that this home knows, and the server says that it is not here`,
    `Check that this is another table, since the query's constants would be sent in the clear. If it is, run ${trustCommand(place)}.`,
  );
}
