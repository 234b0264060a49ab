// How nested values become columns, in JSON and in Parquet alike.
import type { Field } from '../table/source.js';

export const JSON_TYPE = 'JSON';

/** The names that the column of a nested key may have. The last is the usual one. */
export function namesOfPath(path: string[]): [dotted: string, usual: string] {
  return [path.join('.'), path.join('_')];
}

/** `home.city` becomes `home_city`, unless a shorter path has that name. Two paths with the same dots get one name. */
export function flatNames(paths: string[][]): string[] {
  const taken = new Set<string>();
  const names = paths.map(() => '');
  for (const i of [...paths.keys()].sort((a, b) => paths[a].length - paths[b].length)) {
    const [dotted, usual] = namesOfPath(paths[i]);
    names[i] = taken.has(dotted) || taken.has(usual) ? dotted : usual;
    taken.add(names[i]);
  }
  return names;
}

/** An array or a map is kept whole. */
export function jsonField(name: string, holdsNumbers: boolean): Field {
  return { name, type: 'text', sql: JSON_TYPE, holdsNumbers };
}
