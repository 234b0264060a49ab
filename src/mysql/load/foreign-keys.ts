// Gives staged tables their foreign keys, which then follow them to their own names. The rows are not checked against
// them: they come from one snapshot, and so are as sound as they were there.
import { randomBytes } from 'node:crypto';
import { type ForeignKey, readForeignKeyNames } from '../catalog/foreign-keys.js';
import type { Database } from '../connect/connection.js';
import { identifier } from '../sql.js';
import { withoutForeignKeyChecks } from './script.js';

/** A key that goes by another name, since its own was taken, as by the table that is to be replaced. */
export interface Nicknamed extends ForeignKey {
  nickname: string;
}

function addition({ name, columns, parent, parentColumns, actions }: ForeignKey): string {
  const list = (names: string[]): string => names.map(identifier).join(', ');
  return `ADD CONSTRAINT ${identifier(name)} FOREIGN KEY (${list(columns)}) REFERENCES ${identifier(parent)} (${list(parentColumns)})${actions}`;
}

export async function addForeignKeys(
  database: Database,
  keys: ForeignKey[],
  stagedNameOf: (table: string) => string,
): Promise<Nicknamed[]> {
  if (keys.length === 0) return [];
  const taken = await readForeignKeyNames(database);
  const named = keys.map((key) => ({
    ...key,
    nickname: taken.has(key.name.toLowerCase()) ? `silca_fk_${randomBytes(8).toString('hex')}` : key.name,
  }));
  const statements = named.map((key) => {
    const staged = { ...key, name: key.nickname, parent: stagedNameOf(key.parent) };
    return `ALTER TABLE ${identifier(stagedNameOf(key.table))} ${addition(staged)}`;
  });
  await database.execute(withoutForeignKeyChecks(statements));
  return named.filter(({ name, nickname }) => nickname !== name);
}

/** Gives them their own names, as far as those are free by now. */
export async function renameForeignKeys(database: Database, keys: Nicknamed[]): Promise<void> {
  if (keys.length === 0) return;
  const taken = await readForeignKeyNames(database);
  const statements = keys
    .filter(({ name }) => !taken.has(name.toLowerCase()))
    .map((key) => `ALTER TABLE ${identifier(key.table)} DROP FOREIGN KEY ${key.nickname}, ${addition(key)}`);
  await database.execute(withoutForeignKeyChecks(statements));
}
