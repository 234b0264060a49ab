// Reading views takes the parser of queries, which the other commands do without.
import type * as Move from './move.js';

export const encryptDatabase: typeof Move.encryptDatabase = async (from, options) =>
  (await import('./move.js')).encryptDatabase(from, options);

export const inspectDatabase: typeof Move.inspectDatabase = async (from, options) =>
  (await import('./move.js')).inspectDatabase(from, options);
