import { SilcaError } from '../base/errors.js';
import { shellWord } from '../base/wording.js';
import { type DatabaseOptions, isSameDatabase } from '../mysql/connect/address.js';
import { type TableInput, aimedFailure, isInDatabase, openInput } from '../sources/open.js';
import type { Source } from '../table/source.js';
import { type EncryptReport, Encryption } from './encryption.js';
import type { EncryptOptions } from './options.js';

/** Encrypts a table. The destination gets all of it or none of it. */
export async function encrypt(input: TableInput, options: EncryptOptions): Promise<EncryptReport> {
  if (isInDatabase(input)) await refuseOverwrite(input, options);
  const encryption = await Encryption.open(options);
  let source: Source | undefined;
  try {
    source = await openInput(input, options);
    return await encryption.encrypt(source, options);
  } catch (error) {
    throw aimedFailure(error, input);
  } finally {
    encryption.close();
    await source?.close();
  }
}

/** The plaintext would be gone, and with it whatever had been written since the snapshot. */
async function refuseOverwrite(
  from: DatabaseOptions & { table: string },
  { to, table, schema }: EncryptOptions,
): Promise<void> {
  if (!('db' in to) || (table ?? schema?.table ?? from.table) !== from.table) return;
  if (!(await isSameDatabase(from, to))) return;
  const remedy = `Give the encrypted one another name, as in --from-table ${shellWord(from.table)} --table ${shellWord(`${from.table}_encrypted`)}.`;
  throw new SilcaError('usage', `table ${from.table} would be encrypted into itself`, remedy);
}
