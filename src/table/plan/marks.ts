// Which decimal mark each column of a file has.
import type { DecimalMark } from '../values/numbers.js';
import type { ColumnProfile } from './profile.js';

/** Undefined where nothing in the file settles it. */
export type Marks = (DecimalMark | undefined)[];

/** A column's own numbers decide. Failing those, the other columns do, if they agree. */
export function settleMarks(columns: ColumnProfile[], tried: DecimalMark[], delimiter: string | undefined): Marks {
  const own = columns.map(({ sure, contrary, numbers, words, dates }, i) => {
    if (sure + contrary === 0 || numbers + contrary < words + dates) return undefined;
    return sure >= contrary === (tried[i] === '.') ? '.' : ',';
  });
  const seen = [...new Set(own.filter((mark) => mark !== undefined))];
  return columns.map(({ unsure, unsureCommas, fractions, numbers }, i) => {
    if (own[i] || seen.length > 1) return own[i];
    const borrowed = seen.at(0);
    if (unsure === 0 || unsureCommas > 0) return borrowed;
    // Only points are in doubt. Between commas they are decimal. Elsewhere, 950 beside 1.234 looks like thousands.
    if (delimiter === ',') return borrowed === ',' ? undefined : '.';
    if (borrowed === ',') return borrowed;
    return fractions < numbers || (delimiter === ';' && !borrowed) ? undefined : '.';
  });
}
