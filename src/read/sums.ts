// Decrypts the partial sums of a batch of groups, and adds them up. Each block is opened once for all the groups.
import { within } from '../base/errors.js';
import { type Exact, add, multiply } from '../engine/integers.js';
import type { Packed } from '../engine/packed.js';
import type { Total } from '../engine/totals.js';
import { type Partial, type Piece, readPartials } from './partials.js';

/** An encrypted column that is added up. */
export interface Summed {
  column: number;
  place: string;
}

/** A partial sum on its way to being decrypted. It has a total for each term that is not NULL. */
interface Opening {
  group: number;
  /** The first that it has cells of. */
  block: number;
  totals: ({ weight: Exact; total: Total } | undefined)[];
}

export class GroupSums {
  private readonly openings: Opening[] = [];
  private readonly byBlock = new Map<number, { opening: Opening; piece: Piece }[]>();

  /** `fields` has the partial sums of each group. */
  constructor(
    private readonly scheme: Packed,
    private readonly fields: (Buffer | null)[],
    private readonly terms: Summed[],
  ) {
    fields.forEach((field, group) => {
      for (const partial of field ? readPartials(field, terms.length) : []) this.addPartial(group, partial);
    });
  }

  get blocks(): number[] {
    return [...this.byBlock.keys()];
  }

  /** `sharedOf` gives what the table of blocks has for a column of this block. */
  openBlock(block: number, sharedOf: (column: number) => Uint8Array | undefined): void {
    const listed = (this.byBlock.get(block) ?? []).map(({ opening, piece }) => ({ ...opening, slots: piece.slots() }));
    this.terms.forEach(({ column, place }, index) => {
      const parts = listed.flatMap(({ totals, slots }) => (totals[index] ? { total: totals[index].total, slots } : []));
      if (parts.length === 0) return;
      const shared = sharedOf(column);
      within(`${place}, block at ${block}`, () => this.scheme.openTotals(shared, parts));
    });
  }

  /** The sum of each group, once every block has been opened. It is undefined where nothing went in. */
  sumsOf(index: number): (Exact | undefined)[] {
    const { place } = this.terms[index];
    const sums: (Exact | undefined)[] = this.fields.map(() => undefined);
    for (const { group, block, totals } of this.openings) {
      if (!totals[index]) continue;
      const { weight, total } = totals[index];
      const value = within(`${place}, block at ${block}`, () => this.scheme.decryptTotal(total));
      sums[group] = add(sums[group] ?? { units: 0n, decimals: 0 }, multiply(value, weight));
    }
    return sums;
  }

  private addPartial(group: number, { pieces, terms }: Partial): void {
    const totals = terms.map((term) => term && { weight: term.weight, total: { lanes: term.lanes, cells: 0 } });
    const opening = { group, block: pieces[0].block, totals };
    this.openings.push(opening);
    for (const piece of pieces) {
      const others = this.byBlock.get(piece.block) ?? [];
      others.push({ opening, piece });
      this.byBlock.set(piece.block, others);
    }
  }
}
