// Decrypts the partial sums of a batch of groups, and adds them up. Each block is opened once for all the groups.
import { damaged, within } from '../base/errors.js';
import { type Exact, add, multiply } from '../engine/integers.js';
import type { Packed } from '../engine/packed.js';
import { type Partial, readPartials } from './partials.js';

/** An encrypted column that is added up. */
export interface Summed {
  column: number;
  place: string;
  /** The most that any run gave it. */
  decimals: number;
}

export class GroupSums {
  /** For each term, the sum of each group. It is undefined where nothing went in. */
  readonly sums: (Exact | undefined)[][];
  private readonly byBlock = new Map<number, { group: number; partial: Partial }[]>();

  /** `fields` has the partial sums of each group. */
  constructor(
    fields: (Buffer | null)[],
    private readonly terms: Summed[],
  ) {
    this.sums = terms.map(() => fields.map(() => undefined));
    fields.forEach((field, group) => {
      for (const partial of field ? readPartials(field, terms.length) : []) {
        const others = this.byBlock.get(partial.block) ?? [];
        others.push({ group, partial });
        this.byBlock.set(partial.block, others);
      }
    });
  }

  get blocks(): number[] {
    return [...this.byBlock.keys()];
  }

  /** `sharedOf` gives what the table of blocks has for a column of this block. */
  openBlock(scheme: Packed, block: number, sharedOf: (column: number) => Uint8Array | undefined): void {
    const listed = (this.byBlock.get(block) ?? []).map(({ group, partial }) => ({
      group,
      terms: partial.terms,
      slots: partial.slots(),
    }));
    this.terms.forEach(({ column, place, decimals }, index) => {
      const totals = listed.flatMap(({ group, terms, slots }) =>
        terms[index] ? [{ group, slots, ...terms[index] }] : [],
      );
      if (totals.length === 0) return;
      const values = within(`${place}, block at ${block}`, () => scheme.decryptTotals(sharedOf(column), totals));
      if (values[0].decimals > decimals)
        throw damaged('the record of the run that wrote these rows is missing').at(place);
      const sums = this.sums[index];
      totals.forEach(({ group, weight }, i) => {
        const weighted = multiply(values[i], weight);
        sums[group] = add(sums[group] ?? { units: 0n, decimals: 0 }, weighted);
      });
    });
  }
}
