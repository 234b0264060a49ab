// What to tell the user to do about a value that does not fit its column. That depends on where the plan came from.
import { shellWord } from '../../base/wording.js';

/** A plan is made from all of a file or from the head of a pipe, or is given as a schema. */
export type Basis = 'file' | 'head' | 'schema';

/** The flags that keep a column as it is written, with those that protect it first. */
export function keepAsText(name: string): string {
  return `--text ${shellWord(name)} --seal ${shellWord(name)} (without --seal it is readable)`;
}

/** For a value that only needs more room than the plan has. */
export function widen(basis: Basis): string {
  const remedies: Record<Basis, string> = {
    file: 'The file may have changed while it was read. Run the command again',
    head: 'Name the file instead of piping it, so that all of it is seen first, or correct the plan from `silca schema` and pass it with --schema',
    schema:
      'Correct that column in the schema, or make one for this file with `silca schema` and pass it with --schema',
  };
  return remedies[basis];
}

/** What a spreadsheet shows for an error, or a short word that may stand for no value. */
function mayMarkNull(field: string): boolean {
  return /^#[A-Z/\d]+[!?]?$/i.test(field) || /^[^\d\p{Cc}]{1,24}$/u.test(field);
}

const MOST_MARKS = 3;

/** For fields that are no numbers, in columns that are to be encrypted. Leaving them readable comes last. */
export function mendOrProtect(fields: string[], names: string[], basis: Basis): string {
  const marks = [...new Set(fields.map((field) => field.trim()))];
  const flags = marks.map((mark) => (mark.startsWith('-') ? `--null=${shellWord(mark)}` : `--null ${shellWord(mark)}`));
  const areMarks = marks.length <= MOST_MARKS && marks.every(mayMarkNull);
  const list = shellWord(names.join());
  return [
    fields.length > 1 ? 'Fix the values.' : 'Fix the value.',
    ...(areMarks ? [`If that marks a missing value, pass ${flags.join(' ')}.`] : []),
    basis === 'schema'
      ? `${widen(basis)}.`
      : `To keep the column as text, protect it with --text ${list} --seal ${list}, or leave it readable with --clear ${list}.`,
  ].join(' ');
}
