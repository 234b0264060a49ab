// Which column a name means.
import type { SilcaError } from '../../base/errors.js';
import { fold, noSuchColumn } from '../../table/names.js';
import type { Name } from '../parse/syntax.js';
import { refuse } from '../refusal.js';
import type { Expr } from '../tree.js';

/** A column of FROM, or an item of the select list. */
export interface Entry {
  name: string;
  /** The names of its database and table, or its table's alias. */
  qualifiers: (string | undefined)[];
  expr: Expr;
  /** The same, for a query that uses it. Throws if it holds stray ciphertext. */
  value: () => Expr;
  /** One of Silca's own columns, which `*` leaves out. */
  isInternal?: boolean;
  /** One that is declared INVISIBLE, which `*` leaves out on the server too. */
  isInvisible?: boolean;
  /** Whether USING has merged it into another, so that only its qualified name finds it. */
  isMerged?: boolean;
  /** Its place in FROM, since USING moves columns to the front. */
  rank: number;
}

/** A name means `chosen`. It would have meant one of the `others`, had the server not listed that column. */
export interface Rivalry {
  chosen: Expr;
  others: Expr[];
  /** Whether USING or NATURAL has made them one. */
  isJoined?: boolean;
}

/** Where a clause looks first. The select list is `never` in sight of WHERE, and is the `last` resort of most clauses. */
export type Aliases = 'never' | 'last' | 'first';

/** Whether `*` and NATURAL take it in. */
export function isListed({ isInternal, isInvisible }: Entry): boolean {
  return !isInternal && !isInvisible;
}

export function isQualifiedBy({ qualifiers }: Entry, written: string[]): boolean {
  const own = qualifiers.slice(-written.length);
  const matches = (name: string, i: number): boolean =>
    own[i] === undefined || own[i].toLowerCase() === name.toLowerCase();
  return written.length === 0 || (own.length === written.length && written.every(matches));
}

/** The entries that have this name: in these letters, if any has. */
export function named(entries: Entry[], name: string): Entry[] {
  const exact = entries.filter((entry) => entry.name.toLowerCase() === name.toLowerCase());
  return exact.length > 0 ? exact : entries.filter((entry) => fold(entry.name) === fold(name));
}

export function ambiguous(name: string, [{ qualifiers }]: Entry[]): SilcaError {
  return refuse(
    `column ${name} is in more than one table`,
    `Say which, as in ${qualifiers.at(-1) ?? 't'}.${name}.`,
    'ER_NON_UNIQ_ERROR',
  );
}

/** The names that one SELECT has in sight. */
export class Scope {
  columns: Entry[] = [];
  items: Entry[] = [];
  aliases: Aliases = 'never';
  /** Columns that come before an alias even where those come first: the ones in GROUP BY. */
  grouped: Expr[] = [];
  /** The ids of this SELECT's sources. */
  readonly sources = new Set<number>();

  constructor(
    readonly id: number,
    readonly outer?: Scope,
  ) {}

  resolve(name: Name): Expr {
    const found = this.find(name);
    if (found) return found;
    const known = this.inSight().filter((entry) => isQualifiedBy(entry, name.qualifiers));
    const inNoTable = {
      problem: `there is no column named ${[...name.qualifiers, name.name].join('.')}`,
      remedy: 'Check the tables in FROM.',
    };
    const { problem, remedy } = known.length > 0 ? noSuchColumn(known, name.name) : inNoTable;
    throw refuse(problem, remedy, 'ER_BAD_FIELD_ERROR');
  }

  /** All that a bare name could mean, here and further out. */
  meaningsOf(name: string): Expr[] {
    const own = [...named(this.columns, name), ...(this.aliases === 'never' ? [] : named(this.items, name))];
    return [...own.map(({ expr }) => expr), ...(this.outer?.meaningsOf(name) ?? [])];
  }

  /** The innermost SELECT that has one of these sources. */
  ownerOf(ids: Set<number>): Scope | undefined {
    return [...ids].some((id) => this.sources.has(id)) ? this : this.outer?.ownerOf(ids);
  }

  private inSight(): Entry[] {
    return [...this.columns.filter(({ isInternal }) => !isInternal), ...(this.outer?.inSight() ?? [])];
  }

  private find(name: Name): Expr | undefined {
    const isBare = name.qualifiers.length === 0;
    const inSight = this.columns.filter((entry) => (isBare ? !entry.isMerged : isQualifiedBy(entry, name.qualifiers)));
    const columns = named(inSight, name.name);
    const isGrouped = columns.length === 1 && this.grouped.includes(columns[0].value());
    const prefersAlias = columns.length !== 1 || (this.aliases === 'first' && !isGrouped);
    const item = isBare && this.aliases !== 'never' && prefersAlias ? named(this.items, name.name).at(0) : undefined;
    if (item) return item.value();
    if (columns.length > 1) throw ambiguous(name.name, columns);
    return columns.at(0)?.value() ?? this.outer?.find(name);
  }
}
