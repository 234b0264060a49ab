// The tables that the port no longer reads. A server that learns whether each forgery decrypts can work out the key,
// and a client that retries would tell it. A halt is kept in the home, so that a supervisor's restart does not end it.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';
import { type Format, writeDocument } from '../base/document.js';
import { PRIVATE_FOLDER } from '../base/files.js';
import { shellWord } from '../base/wording.js';
import { replaceFile } from '../durable/publish.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import { fold } from '../table/names.js';
import { WireError } from '../wire/errors.js';

const HALT: Format<{ database: string; table: string }> = {
  name: 'silca halt',
  version: 1,
  body: v.object({ database: v.string(), table: v.string() }),
};

function haltedText(table: string): string {
  const command = `silca resume --db URL --table ${shellWord(table)}`;
  return `The port has stopped reading table ${table}, since a value of a query on it failed to decrypt. Find out why, and restore it or load it again. Then run \`${command}\`.`;
}

export class Halts {
  /** Those that are not on disk, or not yet. */
  private readonly unwritten = new Set<string>();
  private writing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly home: Home,
    private readonly database: string,
    private readonly onWarning?: (warning: string) => void,
  ) {}

  check(table: string): void {
    if (this.has(table)) throw new WireError('ER_CRASHED_ON_USAGE', haltedText(table));
  }

  /** It holds from this moment. */
  add(table: string): void {
    if (this.has(table)) return;
    this.unwritten.add(this.pathOf(table));
    this.onWarning?.(haltedText(table));
    this.writing = Promise.all([this.writing, this.write(table)]);
  }

  async settled(): Promise<void> {
    await this.writing;
  }

  /** Says whether there was one. */
  async remove(table: string): Promise<boolean> {
    const wasHalted = this.has(table);
    if (wasHalted) await rm(this.pathOf(table));
    return wasHalted;
  }

  private has(table: string): boolean {
    const path = this.pathOf(table);
    return this.unwritten.has(path) || existsSync(path);
  }

  private async write(table: string): Promise<void> {
    const path = this.pathOf(table);
    try {
      await mkdir(this.home.paths.halts, { recursive: true, mode: PRIVATE_FOLDER });
      await replaceFile(path, writeDocument(HALT, { database: this.database, table }));
      this.unwritten.delete(path);
    } catch {
      this.onWarning?.(`The home cannot record that, so it is restarting the port that resumes table ${table}.`);
    }
  }

  /** One server may have many addresses, so that is no part of it. */
  private pathOf(table: string): string {
    const digest = createHash('sha256').update(JSON.stringify([this.database, table].map(fold)));
    return join(this.home.paths.halts, `${digest.digest('hex').slice(0, 32)}.json`);
  }
}

export interface ResumeOptions extends HomeOptions, DatabaseOptions {
  table: string;
}

/** Lets every port of this home read the table again. It does not connect. */
export async function resumeTable(options: ResumeOptions): Promise<{ table: string; wasHalted: boolean }> {
  const { table } = options;
  const home = new Home(options);
  await home.publicKey();
  const { database } = await resolveAddress(options);
  return { table, wasHalted: await new Halts(home, database).remove(table) };
}
