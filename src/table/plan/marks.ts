// Which decimal mark each column of a file has.
import type { DecimalMark } from '../values/numbers.js';
import type { ColumnProfile } from './profile.js';

/** Undefined where nothing in the file settles it. */
export type Marks = (DecimalMark | undefined)[];

/** A column's own numbers decide. Failing those, the other columns do, if they agree. */
export function settleMarks(columns: ColumnProfile[], tried: DecimalMark[], delimiter: string | undefined): Marks {
  const own = columns.map((column, i) => ownMark(column, tried[i], delimiter));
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

function ownMark(column: ColumnProfile, tried: DecimalMark, delimiter: string | undefined): DecimalMark | undefined {
  const { sure, contrary, numbers, words, dates, dotted, addresses } = column;
  if (numbers + contrary < words + dates) return undefined;
  const [points, commas] = tried === '.' ? [sure, contrary] : [contrary, sure];
  // Semicolons are for places where a comma is decimal. Without them, dots alone do not say that they group digits.
  const doubtful = delimiter === ';' && addresses < dotted ? 0 : dotted;
  if (points + commas - doubtful <= 0) return undefined;
  return commas > points && commas > doubtful ? ',' : '.';
}
