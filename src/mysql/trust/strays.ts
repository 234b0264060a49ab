// Ciphertext that has left its column: by a rename, into a copy, or through a view. The server would read it as text
// or as a number and give a wrong answer, so it has to be recognised.
import { isUtf8 } from 'node:buffer';
import { isInParts } from '../../engine/answer.js';
import { isSealedLength } from '../../engine/envelope.js';
import { isCell } from '../../engine/packed.js';
import { isSealObject } from '../../engine/seal-format.js';
import { fold } from '../../table/names.js';
import { BINARY_CHARSET, type FieldInfo } from '../connect/protocol.js';
import { QUOTED_NAME, STRING_OR_PATH, namesIn } from '../sql.js';

/** Enough values that chance does not make them all look like ciphertext, and enough of each for the widest cell. */
export const SAMPLE = { values: 16, bytes: 64 } as const;

export interface Sample {
  length: number;
  /** Its first bytes. */
  head: Buffer;
}

const MEDIUMBLOB_BYTES = 2 ** 24 - 1;

/** The lengths of a sealed number of one digit, and of 65. */
const SHORT_SEAL = { least: 19, most: 84 } as const;

/** VARCHAR, the four BLOBs and VAR_STRING, as the protocol numbers them. */
const VARYING_TYPES = [15, 249, 250, 251, 252, 253];

/** Whether the column has a type in which Silca stores ciphertext: VARBINARY or a BLOB. */
export function mayHoldCiphertext({ characterSet, columnType = 0 }: FieldInfo): boolean {
  return characterSet === BINARY_CHARSET && VARYING_TYPES.includes(columnType);
}

/** Whether the values are cells or sealed values, which mean nothing without their table. */
export function areTableBound({ columnLength }: FieldInfo, samples: Sample[]): boolean {
  // A sealed number or date has no telling length, so there the type has to be just the one that Silca uses.
  const isShortSeal = (length: number): boolean =>
    columnLength === MEDIUMBLOB_BYTES && length >= SHORT_SEAL.least && length <= SHORT_SEAL.most;
  const areCells = samples.every(({ length, head }) => length === head.length && isCell(head));
  const areSealed = samples.every(
    ({ length, head }) => (isSealedLength(length) || isShortSeal(length)) && !isUtf8(head),
  );
  return samples.length > 0 && (areCells || areSealed);
}

export function areCiphertexts(field: FieldInfo, samples: Sample[]): boolean {
  // A packed sum starts with a cell.
  const standsAlone = ({ length, head }: Sample): boolean =>
    length > 40_000 && (isSealObject(head) || isInParts(head) || isCell(head.subarray(0, 12)));
  return areTableBound(field, samples) || (samples.length > 0 && samples.every(standsAlone));
}

const TOKEN = new RegExp(STRING_OR_PATH, 'gs');

/** A view's definition as a server rewrites it: every name is quoted and qualified, and every output has an alias. */
export class ViewText {
  /** The qualified names, each as its parts, with the text on either side. */
  private readonly references: { parts: string[]; before: string; after: string }[] = [];
  /** Whether each row of the view is one row of its tables, and no other SELECT reads its columns. */
  private readonly isPlain: boolean;

  constructor(definition: string) {
    for (const { 0: token, index } of definition.matchAll(TOKEN)) {
      const parts = token.startsWith('`') ? namesIn(token) : [];
      if (parts.length < 2) continue;
      this.references.push({
        parts,
        before: definition.slice(0, index),
        after: definition.slice(index + token.length),
      });
    }
    this.isPlain = !/.\bselect\b|^select distinct\b/i.test(definition.replace(TOKEN, '?'));
  }

  /** The names that may be tables. The others among them are an alias and a column. */
  get candidates(): [schema: string, table: string][] {
    return this.references.flatMap(({ parts }) => (parts.length === 2 ? [[parts[0], parts[1]]] : []));
  }

  mentions(column: string): boolean {
    return this.references.some(({ parts }) => fold(parts[parts.length - 1]) === fold(column));
  }

  /** The view's names for a column that it only passes on. Undefined if it computes with it. */
  outputsOf(column: string, showsNulls: boolean): string[] | undefined {
    const outputs: string[] = [];
    for (const { parts, before, after } of this.references) {
      if (fold(parts[parts.length - 1]) !== fold(column)) continue;
      const isCounted = /count\($/i.test(before) && after.startsWith(')');
      if (showsNulls && (isCounted || /^ is (not )?null/i.test(after))) continue;
      const alias = new RegExp(`^ AS (${QUOTED_NAME})(,| from )`, 'i').exec(after);
      if (!this.isPlain || !alias || !/(^select |,)$/i.test(before)) return undefined;
      outputs.push(...namesIn(alias[1]));
    }
    return outputs;
  }
}
