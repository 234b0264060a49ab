// The planner has many modules, so it is loaded only for a query.
import type { Rows } from '../decrypt/decrypt.js';
import type { QueryOptions } from './query.js';

/** Runs a SELECT on tables that Silca loaded, and gives its decrypted answer. */
export async function* query(sql: string, options: QueryOptions): AsyncGenerator<Rows, void> {
  const loaded = await import('./query.js');
  yield* loaded.query(sql, options);
}
