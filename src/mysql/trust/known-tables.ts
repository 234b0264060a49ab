// What a home has protected, or has seen protected. A server says which columns are protected, and a query sends its
// constants for all the others in the clear, so the server's word is held against this memory, as ssh does a host's key.
import { createHash } from 'node:crypto';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readDocument, writeDocument } from '../../base/document.js';
import { SilcaError, explain, within } from '../../base/errors.js';
import { PRIVATE_FOLDER, ifPresent, list } from '../../base/files.js';
import { count, shellWord } from '../../base/wording.js';
import { sweep } from '../../durable/draft.js';
import { replaceFile } from '../../durable/publish.js';
import type { Run } from '../../store/run.js';
import { changeBetween } from '../../store/shape.js';
import { type Column, STATES, type Treated } from '../../table/columns.js';
import { fold } from '../../table/names.js';
import type { Mode } from '../load/plan.js';
import {
  type Entry,
  KNOWN_TABLE,
  type Place,
  isSamePlace,
  isSameProtection,
  lost,
  mayBeSame,
  protectedColumns,
} from './entry.js';
import { type Shown, departure, isSigned, pinOf, pinOfAccepted, pinOfOwn, sharesRun, unknownRuns } from './pin.js';
import { type Memory, recall } from './recall.js';

function digest(parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

export interface Meeting {
  /** Those that nothing vouches for, and so the server could have added. */
  unknownRuns: Run[];
  /** From then on the table is held to what it has shown. */
  remember: () => Promise<void>;
}

export class KnownTables {
  constructor(
    private readonly folder: string,
    private readonly onNote?: (note: string) => void,
  ) {}

  /** The names that the table may have been signed under, its own first. */
  async namesOf(place: Required<Place>): Promise<string[]> {
    const alike = (await this.entriesNamed(place.table)).filter((entry) => mayBeSame(entry, place));
    return [place.table, ...alike.flatMap(({ formerNames = [] }) => formerNames)];
  }

  /**
   * Throws if the table departs from what is remembered. `isAtRisk` says whether a column's
   * name may be sent beside a constant: only then is an entry held against it that may be of another table, such as a
   * script's.
   */
  async meet(place: Required<Place>, shown: Shown, isAtRisk: (column: string) => boolean): Promise<Meeting> {
    const entries = await this.entriesNamed(place.table);
    const own = entries.find((entry) => isSamePlace(entry, place));
    const script = entries.find((entry) => isSamePlace(entry, { table: place.table }));
    const arrived = script && hasArrived(script, shown) ? script : undefined;
    const others = own && !own.isInDoubt ? [] : entries.filter((entry) => entry !== own && mayBeSame(entry, place));
    const binding = own ? [own] : others.filter((entry) => sharesRun(entry, shown));
    for (const entry of binding.filter((each) => !arrived || !supersedes(arrived, each))) {
      const problem = departure(entry, shown);
      if (problem !== undefined) throw changed(place, problem);
    }
    const doubtful = others
      .flatMap(({ columns }) => lost(columns, shown.protection))
      .find(({ name }) => isAtRisk(name));
    if (doubtful) throw inDoubt(place, doubtful);
    if (!shown.stored) return { unknownRuns: [], remember: () => Promise.resolve() };

    // A first contact takes the server at its word, unless a signature or another entry says more.
    const isInDoubt = others.some((entry) => departure(entry, shown) !== undefined);
    const latest = own ?? arrived;
    const isFirst = latest ? !latest.pin : !isSigned(shown) && binding.length === 0;
    const known = Object.fromEntries([...others, arrived, own].flatMap((entry) => Object.entries(entry?.pin ?? {})));
    const pin = pinOf(shown, known, isFirst && !isInDoubt ? 'pinned' : 'unknown');
    const unknown = unknownRuns(shown, pin);
    const rows = unknown.reduce((sum, run) => sum + (known[run.id] ? 0 : run.rows), 0);
    if (rows > 0 && isSigned(shown))
      this.onNote?.(`Table ${place.table} has gained ${count(rows, 'row')} from a writer with no writer key.`);

    const entry = { ...place, columns: shown.protection, layout: shown.stored.columns, pin, isInDoubt };
    const isNews = !isDeepStrictEqual(
      [own?.columns, own?.pin, own?.isInDoubt ?? false],
      [entry.columns, pin, isInDoubt],
    );
    const remember = async (): Promise<void> => {
      if (isNews) await this.write({ ...entry, formerNames: own?.formerNames });
      // The script's table has turned up, so it casts no more doubt on others of its name.
      if (arrived) await rm(this.pathOf(arrived), { force: true });
    };
    return { unknownRuns: unknown, remember: () => this.ifPossible(remember) };
  }

  async recall(place: Place, shown?: Column[]): Promise<Memory> {
    return recall(await this.entriesNamed(place.table), place, shown);
  }

  /** Remembers a table that this home has encrypted. `doubts` are readable here unasked, and protected elsewhere. */
  async noteLoaded(place: Place, run: Run, mode: Mode, doubts: Treated[]): Promise<void> {
    await this.ifPossible(async () => {
      const columns = protectedColumns(run.columns);
      const before = (await this.entriesNamed(place.table)).find((each) => isSamePlace(each, place));
      const isJoined = mode === 'append' || mode === 'upsert';
      const isAdded = before !== undefined && isJoined;
      // A run that joins others is no pin of those.
      const entry = { ...place, columns, layout: run.columns, pin: isJoined ? undefined : pinOfOwn(run) };
      if (place.server !== undefined) {
        const isKnown = isAdded && before.pin && changeBetween(before.layout ?? [], run.columns) === undefined;
        await this.write(isKnown ? { ...before, pin: { ...before.pin, ...pinOfOwn(run) } } : entry);
        return;
      }
      // A table refuses rows that are less protected than its own. And an append to a replacement that no query has met
      // yet must not make that look unasked for.
      if (isAdded && (lost(before.columns, columns).length > 0 || isSameProtection(before.columns, columns))) return;
      await this.write({
        ...entry,
        earlier: doubts,
        replaces: mode === 'replace',
      });
    });
  }

  /** Takes the server at its word. Returns the columns whose protection is thereby forgotten. */
  async accept(place: Required<Place>, shown: Shown): Promise<Treated[]> {
    const { protection, stored } = shown;
    const own = (await this.entriesNamed(place.table)).find((entry) => isSamePlace(entry, place));
    const formerNames = [...new Set([...(stored?.runs.values() ?? [])].flatMap(({ table }) => table ?? []))];
    const pin = stored && pinOfAccepted(shown, own?.pin);
    await this.write({ ...place, columns: protection, layout: stored?.columns, pin, formerNames });
    return lost(own?.columns ?? [], protection);
  }

  private folderOf(table: string): string {
    return join(this.folder, digest([fold(table)]));
  }

  private pathOf({ server, database, table }: Place): string {
    return join(this.folderOf(table), `${digest([server, database, table])}.json`);
  }

  private async entriesNamed(table: string): Promise<Entry[]> {
    const folder = this.folderOf(table);
    const entries: Entry[] = [];
    for (const name of (await list(folder)).filter((each) => each.endsWith('.json'))) {
      const path = join(folder, name);
      const text = await ifPresent(readFile(path, 'utf8'));
      if (text !== undefined) entries.push(within(path, () => readDocument(KNOWN_TABLE, text)));
    }
    return entries;
  }

  private async write(entry: Omit<Entry, 'time'>): Promise<void> {
    const folder = this.folderOf(entry.table);
    await mkdir(folder, { recursive: true, mode: PRIVATE_FOLDER });
    await sweep(folder);
    await replaceFile(this.pathOf(entry), writeDocument(KNOWN_TABLE, { ...entry, time: Date.now() }));
  }

  /** A home may be read-only, and a load that has been committed must not be reported as failed. */
  private async ifPossible(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (thrown) {
      const error = explain(thrown);
      if (!(error instanceof SilcaError)) throw error;
      this.onNote?.(`This home cannot remember which columns of the table are protected (${error.problem}).`);
    }
  }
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

function changed(place: Required<Place>, problem: string): SilcaError {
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
