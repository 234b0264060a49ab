// What the port tells clients of the server before they ask it anything.
import type { Database } from '../mysql/connect/connection.js';
import { usualName } from '../types/collations.js';

export interface Facts {
  database: string;
  version: string;
  /** By their numbers. */
  collations: Map<number, string>;
  /** Each character set's own. */
  usualCollations: Map<string, string>;
  timeZone: string;
  sqlMode: string;
  timeNames: string;
}

export async function readFacts(database: Database, name: string): Promise<Facts> {
  const [variables] = await database.query('SELECT @@version, @@time_zone, @@global.sql_mode, @@lc_time_names');
  const [version, timeZone, sqlMode, timeNames] = variables.map(String);
  const collations = new Map<number, string>();
  const usualCollations = new Map<string, string>();
  for (const row of await database.query('SHOW COLLATION')) {
    const [collation, charset, number, isUsual] = row.map(String);
    collations.set(Number(number), usualName(collation));
    if (isUsual === 'Yes') usualCollations.set(charset === 'utf8' ? 'utf8mb3' : charset, usualName(collation));
  }
  return { database: name, version, collations, usualCollations, timeZone, sqlMode, timeNames };
}

/** Clients know MariaDB's greeting by this start, since a version 10 would once have been taken for 1. */
export function greetedVersion({ version }: Facts): string {
  return /^10\..*MariaDB/.test(version) ? `5.5.5-${version}` : version;
}
