// The one check of what a server or a folder says of a table. Only its result can be decrypted, queried or followed.
//
// A run that is signed is exactly what its writer wrote, and so are its blocks. Any other run must at least have the
// columns of those, or of the table as the home first met it: mysql/trust/pin.ts sees to that.
import { SilcaError, within } from '../base/errors.js';
import { shellWord } from '../base/wording.js';
import type { PublicKey } from '../engine/keys.js';
import { isSameLayout, readLabel } from '../engine/label.js';
import { hasConstantC1 } from '../engine/packed.js';
import { layoutFor, wrongKey } from '../engine/scheme.js';
import { type Column, isEncrypted, typeOf } from '../table/columns.js';
import { faultIn } from '../table/plan/schema-file.js';
import type { SqlType } from '../types/type.js';
import { RUN_SPAN, type Run } from './run.js';
import { changeBetween } from './shape.js';
import { BLOCK_TAG_BYTES, TAGS_COLUMN, isSameTag, signatureOf, tagOf, tagOffset } from './signature.js';
import type { Claim, ReadBlocks, StoredBlock, TableFacts } from './table.js';

/** Nothing outside this file can make a value that has it. */
const CHECKED = Symbol('checked');

/** An encrypted table, in a database or a folder. */
export interface StoredTable extends TableFacts {
  readonly [CHECKED]: true;
  /** The numbers of the runs whose signatures have been checked. */
  signed: Set<number>;
  blocks: ReadBlocks;
}

/** With no writer key, every run counts as unsigned. */
export interface Checker {
  publicKey: PublicKey;
  writer?: Uint8Array;
}

/** `names` are those that the table may have been signed under, its own first. Without them any will do. */
export function checkDescription(claim: Claim, checker: Checker, names?: string[]): StoredTable {
  const { place, runs } = claim;
  return within(place, () => {
    const { id: keyId } = checker.publicKey;
    const foreign = [...runs.values()].find((run) => run.keyId !== keyId);
    if (foreign) throw wrongKey(foreign.keyId, keyId);
    const signed = new Set([...runs].flatMap(([number, run]) => (isSigned(number, run, checker) ? number : [])));
    const columns = columnsOf(runs, [...signed].at(0));
    for (const number of signed) checkName((runs.get(number) as Run).table as string, names);
    return { [CHECKED]: true, place, keyId, columns, runs, signed, blocks: checkedBlocks(claim, checker, signed) };
  });
}

/** A description that is not what was written. */
class Forged extends SilcaError {
  constructor(problem: string) {
    super('damaged', problem, 'Find out who changed it, and restore the table from a backup or load it again.');
  }
}

function isSigned(number: number, run: Run, { writer }: Checker): boolean {
  if (!writer || !run.signature) return false;
  if (run.table !== undefined && isSameTag(run.signature, signatureOf(run, run.table, writer))) return true;
  throw new Forged(`the record of run ${number} has been changed since it was signed`);
}

function checkName(signedAs: string, names: string[] | undefined): void {
  if (!names || names.some((name) => name.toLowerCase() === signedAs.toLowerCase())) return;
  throw new SilcaError(
    'database',
    `it was signed as table ${signedAs}`,
    `If you renamed or copied it, accept that with \`silca trust --db URL --table ${shellWord(names[0])}\`.`,
  );
}

function hasFinerSeconds(type: SqlType, other: SqlType): boolean {
  return (type.kind === 'datetime' || type.kind === 'time') && other.kind === type.kind && type.scale > other.scale;
}

/** A column has the type that the first run gave it, with room for the numbers of all. The runs must be like `model`. */
export function columnsOf(runs: Map<number, Run>, model?: number): Column[] {
  const [first] = runs.values();
  const { columns: expected } = runs.get(model ?? NaN) ?? first;
  const columns = structuredClone(first.columns);
  if (new Set([...runs.values()].map(({ id }) => id)).size < runs.size) throw new Forged('a run is listed twice');
  for (const [number, run] of runs) {
    const fault = faultIn(run.columns) ?? changeBetween(expected, run.columns);
    if (fault !== undefined) throw new Forged(`in the record of run ${number}, ${fault}`);
    run.columns.forEach((column, i) => {
      const merged = columns[i];
      if (hasFinerSeconds(typeOf(column), typeOf(merged))) merged.sql = column.sql;
      if (merged.type !== 'number' || column.type !== 'number') return;
      merged.digits = Math.max(merged.digits, column.digits);
      merged.decimals = Math.max(merged.decimals, column.decimals);
    });
  }
  return columns;
}

/** With no tag, only the label can be held to the record. A server can choose c1 in ways that do not show. */
function faultOfUnsigned(bytes: Uint8Array, column: Column | undefined, { parameters }: PublicKey): string | undefined {
  if (hasConstantC1(bytes)) return 'its c1 is a constant';
  try {
    const fits = column && isEncrypted(column) && isSameLayout(readLabel(bytes), layoutFor(parameters, column));
    return fits ? undefined : "its label is not its run's";
  } catch {
    // Opening the block says what is wrong with such a label.
    return undefined;
  }
}

/** A block that fails is marked and not thrown, so that every block of an answer is asked for whatever the others were. */
function checkedBlocks({ runs, uncheckedBlocks }: Claim, checker: Checker, signed: Set<number>): ReadBlocks {
  const faultOf = (stored: StoredBlock, tags: Uint8Array = new Uint8Array()): string | undefined => {
    const { block, column, bytes } = stored;
    const number = Math.floor(block / RUN_SPAN);
    const run = runs.get(number);
    if (!run) return 'the record of the run that wrote these rows is missing';
    if (!checker.writer || !signed.has(number))
      return faultOfUnsigned(bytes, run.columns.at(column), checker.publicKey);
    const start = tagOffset(run.columns, column);
    const tag = tagOf(checker.writer, run.id, column, block % RUN_SPAN, bytes);
    return isSameTag(tags.subarray(start, start + BLOCK_TAG_BYTES), tag)
      ? undefined
      : 'the block or its tag has been changed since it was signed';
  };
  return async (columns, blocks) => {
    const all = await uncheckedBlocks(signed.size > 0 ? [TAGS_COLUMN, ...columns] : columns, blocks);
    const tags = new Map(all.flatMap(({ block, column, bytes }) => (column === TAGS_COLUMN ? [[block, bytes]] : [])));
    return all
      .filter(({ column }) => column !== TAGS_COLUMN)
      .map((stored) => ({ ...stored, fault: faultOf(stored, tags.get(stored.block)) }));
  };
}
