// A join often ends in one batch of few rows from very many blocks. Opening those is all its cost, so threads share its
// encrypted columns out.
import type { ColumnBatch, ColumnRecipe, RawBatch } from './batch.js';

/** Opening this many blocks takes longer than a second thread takes to read the batch again. */
const MANY_BLOCKS = 128;

/** For each thread that is to have a share, the places of its recipes. */
export function sharesOf({ blocks }: RawBatch, recipes: ColumnRecipe[], threads: number): number[][] {
  const places = [...recipes.keys()];
  const encrypted = places.filter((place) => recipes[place].kind === 'encrypted');
  const count = blocks < MANY_BLOCKS ? 1 : Math.max(1, Math.min(threads, encrypted.length));
  const shareOf = (place: number): number => (encrypted.includes(place) ? encrypted.indexOf(place) % count : count - 1);
  return Array.from({ length: count }, (_, share) => places.filter((place) => shareOf(place) === share));
}

export function reunited(batches: ColumnBatch[], shares: number[][]): ColumnBatch {
  const columns: ColumnBatch['columns'] = [];
  for (const [share, places] of shares.entries()) {
    for (const [i, place] of places.entries()) columns[place] = batches[share].columns[i];
  }
  return { rows: batches[0].rows, columns };
}
