// What a home has protected, or has seen protected. A server says which columns are protected, and a query sends its
// constants for all the others in the clear, so the server's word is held against this memory, as ssh does a host's key.
import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readDocument, writeDocument } from '../../base/document.js';
import { SilcaError, explain, within } from '../../base/errors.js';
import { PRIVATE_FOLDER, nowIfPresent } from '../../base/files.js';
import { count } from '../../base/wording.js';
import { sweep } from '../../durable/draft.js';
import { replaceFile } from '../../durable/publish.js';
import type { Run } from '../../store/run.js';
import { changeBetween } from '../../store/shape.js';
import { type Column, type Treated } from '../../table/columns.js';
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
import { type IsAtRisk, changed, holdAgainst, repin, sortEntries } from './meeting.js';
import { type Shown, isSigned, pinOfAccepted, pinOfOwn, unknownRuns } from './pin.js';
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
  private readonly lastRead = new Map<string, { text: string; entry: Entry }>();

  constructor(
    private readonly folder: string,
    private readonly onNote?: (note: string) => void,
  ) {}

  /**
   * Throws if the table departs from what is remembered. `show` hears the names that it may have been signed under, its
   * own first.
   */
  meet(place: Required<Place>, show: (names: string[]) => Shown, isAtRisk: IsAtRisk): Shown & Meeting {
    const named = this.entriesNamed(place.table);
    const alike = named.filter((entry) => mayBeSame(entry, place));
    const shown = show([place.table, ...alike.flatMap(({ formerNames = [] }) => formerNames)]);
    const entries = sortEntries(named, place, shown);
    holdAgainst(entries, place, shown, isAtRisk);
    if (!shown.stored) return { ...shown, unknownRuns: [], remember: () => Promise.resolve() };

    const { own, arrived } = entries;
    const { pin, isInDoubt, gainedRows } = repin(entries, shown);
    if (gainedRows > 0 && isSigned(shown))
      this.onNote?.(`Table ${place.table} has gained ${count(gainedRows, 'row')} from a writer with no writer key.`);
    const { protection: columns, stored } = shown;
    const isNews = !isDeepStrictEqual([own?.columns, own?.pin, own?.isInDoubt ?? false], [columns, pin, isInDoubt]);
    const remember = async (): Promise<void> => {
      const formerNames = own?.formerNames;
      if (isNews) await this.write({ ...place, columns, layout: stored.columns, pin, isInDoubt, formerNames });
      // The script's table has turned up, so it casts no more doubt on others of its name.
      if (arrived) await rm(this.pathOf(arrived), { force: true });
    };
    return { ...shown, unknownRuns: unknownRuns(shown, pin), remember: () => this.ifPossible(remember) };
  }

  /** Throws if a sealed view has taken the place of a table that protects anything. */
  async meetView(place: Required<Place>): Promise<void> {
    const own = this.entriesNamed(place.table).find((entry) => isSamePlace(entry, place));
    if (own && own.columns.length > 0) throw changed(place, 'it was a table, and is now a view');
    if (!own?.isView) await this.noteView(place);
  }

  async noteView(place: Required<Place>): Promise<void> {
    await this.ifPossible(() => this.write({ ...place, columns: [], isView: true }));
  }

  recall(place: Place, shown?: Column[]): Memory {
    return recall(this.entriesNamed(place.table), place, shown);
  }

  /** Remembers a table that this home has encrypted. `doubts` are readable here unasked, and protected elsewhere. */
  async noteLoaded(place: Place, run: Run, mode: Mode, doubts: Treated[]): Promise<void> {
    await this.ifPossible(async () => {
      const columns = protectedColumns(run.columns);
      const before = this.entriesNamed(place.table).find((each) => isSamePlace(each, place));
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
    const own = this.entriesNamed(place.table).find((entry) => isSamePlace(entry, place));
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

  /** The files are small, and to wait for each step of reading them would take a tenth of a short query's time. */
  private entriesNamed(table: string): Entry[] {
    const folder = this.folderOf(table);
    const names = nowIfPresent(() => readdirSync(folder)) ?? [];
    return names.filter((name) => name.endsWith('.json')).flatMap((name) => this.entryAt(join(folder, name)) ?? []);
  }

  private entryAt(path: string): Entry | undefined {
    const text = nowIfPresent(() => readFileSync(path, 'utf8'));
    if (text === undefined) return undefined;
    const last = this.lastRead.get(path);
    const entry = last?.text === text ? last.entry : within(path, () => readDocument(KNOWN_TABLE, text));
    this.lastRead.set(path, { text, entry });
    return entry;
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
