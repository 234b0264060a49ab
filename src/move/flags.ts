// Column flags for many tables. `table.column` is one column, and a bare name is that of every table that has it.
import { SilcaError } from '../base/errors.js';
import { shellWord, suggest } from '../base/wording.js';
import type { IndexOptions } from '../encrypt/indexes.js';
import { TREATMENTS } from '../table/columns.js';
import { type Named, fold, lookUpList, mentionedIn } from '../table/names.js';
import type { PlanOptions } from '../table/plan/options.js';

const LISTS = [...TREATMENTS, 'text', 'sumIndex'] as const;
const INDEXES = ['index', 'unique'] as const;

export type ColumnFlags = Pick<PlanOptions & IndexOptions, (typeof LISTS | typeof INDEXES)[number] | 'derive'>;

/** The columns of each table, by its name. */
export type Columns = Map<string, Named[]>;

/** What one name in a list stands for. */
interface Item {
  name: string;
  isQualified: boolean;
  /** The column that it means in each table, by the table's name. */
  meanings: Map<string, string>;
}

/** The flags of each table, as they would be given for it alone. */
export function flagsByTable(tables: Columns, flags: ColumnFlags): Map<string, Required<ColumnFlags>> {
  const derivations = (flags.derive ?? []).map((definition) => derivationOf(definition, [...tables.keys()]));
  const derivedIn = (table: string): string[] =>
    derivations.flatMap((each) => (each.table === table ? each.definition : []));
  const itemsWith = (more: Named[]): Item[] =>
    itemsOf(tables, (table) => [...derivedIn(table).map((each) => ({ name: each.split('=')[0].trim() })), ...more]);
  const known = itemsWith([]);
  const withRest = itemsWith([{ name: 'rest' }]);
  const resolve = (list: string, items: Item[]): Item[] => lookUpList(items, list).map((i) => items[i]);

  const lists = new Map(
    LISTS.map((flag) => [
      flag,
      (flags[flag] ?? []).flatMap((list) => resolve(list, flag === 'seal' ? withRest : known)),
    ]),
  );
  const indexes = new Map(
    INDEXES.map((flag) => [flag, (flags[flag] ?? []).map((list) => ofOneTable(resolve(list, known), flag, list))]),
  );
  const exceptions = TREATMENTS.flatMap((flag) => lists.get(flag) ?? []).filter(({ isQualified }) => isQualified);

  const flagsOf = (table: string): Required<ColumnFlags> => {
    const isExcepted = (column: string): boolean => exceptions.some(({ meanings }) => meanings.get(table) === column);
    const listOf = (flag: (typeof LISTS)[number]): string[] =>
      (lists.get(flag) ?? []).flatMap(({ meanings, isQualified }) => {
        const column = meanings.get(table);
        const isTreatment = flag !== 'text' && flag !== 'sumIndex';
        return column === undefined || (isTreatment && !isQualified && isExcepted(column)) ? [] : column;
      });
    const indexesOf = (flag: (typeof INDEXES)[number]): string[] =>
      (indexes.get(flag) ?? [])
        .filter((parts) => parts.every(({ meanings }) => meanings.has(table)))
        .map((parts) => parts.map(({ meanings }) => meanings.get(table)).join());
    return {
      encrypt: listOf('encrypt'),
      clear: listOf('clear'),
      seal: listOf('seal'),
      fingerprint: listOf('fingerprint'),
      text: listOf('text'),
      sumIndex: listOf('sumIndex'),
      index: indexesOf('index'),
      unique: indexesOf('unique'),
      derive: derivedIn(table),
    };
  };
  return new Map([...tables.keys()].map((table) => [table, flagsOf(table)]));
}

/** The qualified names come first, and so win over a column that has a dot in its name. */
function itemsOf(tables: Columns, moreOf: (table: string) => Named[]): Item[] {
  const qualified: Item[] = [];
  const bare = new Map<string, Item>();
  for (const [table, columns] of tables) {
    for (const { name, header = name } of [...columns, ...moreOf(table)]) {
      for (const spelling of new Set([name, header])) {
        qualified.push({ name: `${table}.${spelling}`, isQualified: true, meanings: new Map([[table, name]]) });
        const item = bare.get(fold(spelling)) ?? { name: spelling, isQualified: false, meanings: new Map() };
        if (!item.meanings.has(table)) item.meanings.set(table, name);
        bare.set(fold(spelling), item);
      }
    }
  }
  return [...qualified, ...bare.values()];
}

function ofOneTable(parts: Item[], flag: string, list: string): Item[] {
  const hasAll = (table: string): boolean => parts.every(({ meanings }) => meanings.has(table));
  if ([...parts[0].meanings.keys()].some(hasAll)) return parts;
  throw new SilcaError('usage', `--${flag} ${list}: no table has all of these`, `Give each index its own --${flag}.`);
}

function derivationOf(written: string, tables: string[]): { table: string; definition: string } {
  const text = written.trimStart();
  const [table] = tables.filter((name) => text.startsWith(`${name}.`)).toSorted((a, b) => b.length - a.length) as (
    string | undefined
  )[];
  if (table !== undefined) return { table, definition: text.slice(table.length + 1) };
  const [, qualifier] = /^([^=.]*)\./.exec(text) ?? [];
  const remedy = qualifier ? suggest(qualifier, tables) : "Write it as --derive 'sales.net=price*(1-discount)'.";
  throw new SilcaError('usage', `--derive ${written}: this names no table`, remedy);
}

/** A flag, and its value as `shellWord` spells it, less the punctuation of the sentence. */
const ADVICE = /(--(?:encrypt|clear|seal|fingerprint|text)) ((?:'[^']*'|\\')+|[\w.,/=:@+-]*[\w/=:@+-])/g;

/** Advice about one table must name it, or following it would change the others too. */
export function aimedAtTable(table: string, columns: Named[], text: string): string {
  return text.replace(ADVICE, (advice, flag: string, word: string) => {
    const list = word.replace(/'([^']*)'|\\(')/g, '$1$2');
    const names = mentionedIn(columns, list).map((i) => `${table}.${columns[i].name}`);
    return names.length > 0 ? `${flag} ${shellWord(names.join())}` : advice;
  });
}
