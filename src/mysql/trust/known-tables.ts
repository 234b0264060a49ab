// What a home has protected, or has seen protected. A server says which columns are protected, and a query sends its
// constants for all the others in the clear, so the server's word is held against this memory, as ssh does a host's key.
import { createHash } from 'node:crypto';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { readDocument, writeDocument } from '../../base/document.js';
import { SilcaError, explain, within } from '../../base/errors.js';
import { PRIVATE_FOLDER, ifPresent, list } from '../../base/files.js';
import { shellWord } from '../../base/wording.js';
import { sweep } from '../../durable/draft.js';
import { replaceFile } from '../../durable/publish.js';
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
import { type Memory, recall } from './recall.js';

function digest(parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

export class KnownTables {
  constructor(
    private readonly folder: string,
    private readonly onNote?: (note: string) => void,
  ) {}

  /**
   * Throws if the server now protects less than is remembered. `isAtRisk` says whether a column's name may be sent
   * beside a constant: only then does an entry count that may be of another table, such as a script's.
   */
  async check(place: Required<Place>, now: Treated[], isAtRisk: (column: string) => boolean): Promise<void> {
    const entries = await this.entriesNamed(place.table);
    const own = entries.find((entry) => isSamePlace(entry, place));
    if (own) {
      const script = entries.find((entry) => isSamePlace(entry, { table: place.table }));
      const isReplaced = script?.replaces && script.time >= own.time && isSameProtection(script.columns, now);
      const missing = isReplaced ? [] : lost(own.columns, now);
      if (missing.length > 0) throw changed(place, missing);
      return;
    }
    const alike = entries.filter((entry) => mayBeSame(entry, place));
    const doubtful = alike.flatMap(({ columns }) => lost(columns, now)).find(({ name }) => isAtRisk(name));
    if (doubtful) throw inDoubt(place, doubtful);
  }

  async recall(place: Place, shown?: Column[]): Promise<Memory> {
    return recall(await this.entriesNamed(place.table), place, shown);
  }

  /** Remembers what a server has shown, once it has passed `check`. */
  async noteSeen(place: Required<Place>, columns: Treated[], shown: Column[]): Promise<void> {
    const entries = await this.entriesNamed(place.table);
    const own = entries.find((entry) => isSamePlace(entry, place));
    const script = entries.find((entry) => isSamePlace(entry, { table: place.table }));
    const arrived = script && isSameProtection(script.columns, columns) ? script : undefined;
    await this.ifPossible(async () => {
      const isNews = !isSameProtection(own?.columns ?? [], columns) || arrived?.layout !== undefined;
      if (isNews) await this.write({ ...place, columns, layout: arrived?.layout ?? shown });
      // The script's table has turned up, so it casts no more doubt on others of its name.
      if (arrived) await rm(this.pathOf(arrived), { force: true });
    });
  }

  /** Remembers a table that this home has encrypted. `doubts` are readable here unasked, and protected elsewhere. */
  async noteLoaded(place: Place, layout: Column[], mode: Mode, doubts: Treated[]): Promise<void> {
    await this.ifPossible(async () => {
      const columns = protectedColumns(layout);
      const before = (await this.entriesNamed(place.table)).find((entry) => isSamePlace(entry, place));
      const isAdded = before !== undefined && (mode === 'append' || mode === 'upsert');
      if (place.server !== undefined) {
        const isKnown = isAdded && before.layout !== undefined && isSameProtection(before.columns, columns);
        if (!isKnown) await this.write({ ...place, columns, layout });
        return;
      }
      // A table refuses rows that are less protected than its own. And an append to a replacement that no query has met
      // yet must not make that look unasked for.
      if (isAdded && (lost(before.columns, columns).length > 0 || isSameProtection(before.columns, columns))) return;
      await this.write({ ...place, columns, layout, earlier: doubts, replaces: mode === 'replace' });
    });
  }

  /** Takes the server at its word. Returns the columns whose protection is thereby forgotten. */
  async accept(place: Required<Place>, columns: Treated[], layout?: Column[]): Promise<Treated[]> {
    const own = (await this.entriesNamed(place.table)).find((entry) => isSamePlace(entry, place));
    await this.write({ ...place, columns, layout });
    return lost(own?.columns ?? [], columns);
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

function trustCommand({ table }: Place): string {
  return `\`silca trust --db URL --table ${shellWord(table)}\``;
}

function changed(place: Required<Place>, missing: Treated[]): SilcaError {
  const [{ name, treatment }] = missing;
  const others = missing.length > 1 ? ` (and so with ${missing.length - 1} more)` : '';
  return new SilcaError(
    'database',
    `table ${place.table} of ${place.database}: column ${name} was ${STATES[treatment]}, and the server now says otherwise${others}`,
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
