// What an earlier load of a table means for this one. A column that was protected stays so until the user names it.
import { shellWord } from '../../base/wording.js';
import { type Column, STATES, type Treated, type Treatment, isDerived } from '../columns.js';
import { fold, lookUp } from '../names.js';
import { type Remark, warning } from '../remark.js';
import type { Index } from '../source.js';
import { operandsOf, parseExpression } from '../values/expression.js';
import { type Choices, type Evidence, type Inference, inferColumn } from './infer.js';

export interface Precedent {
  /** How the home knows the columns to be treated. */
  known: Treated[];
  /** The columns as they were loaded. If that is the server's word, it may add protection, and never take any away. */
  columns: Column[];
  /** Whether the new rows go in among the old, and so need their types. */
  isJoined: boolean;
  indexes: Index[];
  sumIndexes: string[];
  /** Protected in a table of this name that may be another one. */
  elsewhere: Treated[];
}

export type PrecedentOf = (table: string) => Promise<Precedent>;

export const NO_PRECEDENT: Precedent = {
  known: [],
  columns: [],
  isJoined: false,
  indexes: [],
  sumIndexes: [],
  elsewhere: [],
};

/** How much a treatment keeps from the server. */
export const STRENGTH: Record<Treatment, number> = { clear: 0, fingerprint: 1, encrypt: 2, seal: 3 };

function find<Named extends { name: string }>(all: Named[], name: string): Named | undefined {
  return all.find((each) => fold(each.name) === fold(name));
}

function isNumeric({ field, profile }: Evidence): boolean {
  if (field.type !== undefined) return field.type === 'number' || field.type === 'boolean';
  return profile.numbers + profile.contrary >= profile.words + profile.dates;
}

/** The treatment that the column inherits, if any. */
function inherited(
  evidence: Evidence,
  choices: Choices,
  { known, columns, isJoined }: Precedent,
): Treatment | undefined {
  const before = find(columns, evidence.name);
  const remembered = find(known, evidence.name)?.treatment;
  if (remembered !== undefined && remembered !== 'clear') return remembered;
  if (before === undefined) return undefined;
  const { treatment } = before;
  if (STRENGTH[treatment] >= STRENGTH.encrypt) return treatment;

  // A text may have been readable only because of a few values that were no numbers.
  const mayStayReadable = choices.others === 'clear' && (isJoined || before.type === 'number');
  if (treatment === 'clear' && !mayStayReadable) return undefined;
  if (remembered === 'clear') return treatment;
  const usual = inferColumn(evidence, choices).column.treatment;
  return STRENGTH[treatment] >= STRENGTH[usual] ? treatment : undefined;
}

/** `isChosen` tells a column whose treatment is the user's own choice, now or before. */
export function inferAfter(
  precedent: Precedent,
  evidence: Evidence,
  choices: Choices,
): Inference & { isChosen: boolean } {
  const before = find(precedent.columns, evidence.name);
  const treatment = choices.treatment ?? inherited(evidence, choices, precedent);
  if (treatment === undefined) return { ...inferColumn(evidence, choices), isChosen: false };

  const isAsBefore = before?.treatment === treatment;
  const round = choices.round ?? (isAsBefore && before.type === 'number' && before.round ? before.decimals : undefined);
  const like = isAsBefore && precedent.isJoined && !choices.isText ? before : undefined;
  const isText = choices.isText || (isAsBefore && treatment !== 'clear' && before.type === 'text');
  const isNoNumber = !like && choices.treatment === undefined && (isText || !isNumeric(evidence));
  const kept = treatment === 'encrypt' && isNoNumber ? 'seal' : treatment;
  return {
    ...inferColumn(evidence, { ...choices, treatment: kept, round, like, isText: isText && !like }),
    isChosen: true,
  };
}

/** The definitions of the derived columns that can still be computed. */
export function inheritedDerivations({ columns: before }: Precedent, columns: Column[]): string[] {
  const isNumber = (name: string): boolean => columns[lookUp(columns, name)]?.type === 'number';
  return before
    .filter(isDerived)
    .filter(({ name, derive }) => lookUp(columns, name) < 0 && operandsOf(parseExpression(derive)).every(isNumber))
    .map(({ name, derive }) => `${name}=${derive}`);
}

/** Those of these columns that are protected elsewhere. */
export function doubtsAbout({ elsewhere }: Precedent, readableUnasked: string[]): Treated[] {
  return readableUnasked.flatMap((name) => find(elsewhere, name) ?? []);
}

export function remarkOnDoubt({ name, treatment }: Treated): Remark {
  const word = shellWord(name);
  const flag = treatment === 'fingerprint' ? '--fingerprint' : '--seal';
  return warning(
    `${name} stays readable, and is ${STATES[treatment]} in another table of this name. Protect it with ${flag} ${word}. If it may be read, say so with --clear ${word}.`,
  );
}

/** For a column of JSON that was loaded readable, perhaps because it held no numbers then. */
export function remarkOnNested(name: string): Remark {
  const word = shellWord(name);
  return warning(
    `${name} may hold numbers, and is readable in the table. To protect it, load all the rows with --replace --seal ${word}. If it may be read, say so with --clear ${word}.`,
  );
}
