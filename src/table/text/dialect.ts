import type { Syntax } from '../kernel.js';
import { USUAL_NULLS } from '../values/numbers.js';
import { UTF8 } from './encoding.js';
import type { LineRange } from './lines.js';

/** How a file is written. Whatever the user leaves out is guessed. */
export interface Dialect extends Syntax {
  encoding: string;
  /** The lines above the header. */
  skip: number;
  header: boolean;
  skipLines: LineRange[];
  /** What stands for a missing number or date. */
  nulls: string[];
  padRows: boolean;
  /** Whether spaces after a delimiter belong to it, as in `a, b, c`. */
  spaced: boolean;
  /** Of a workbook: its name, or its number from 1. */
  sheet?: string;
}

/** The dialect of a source that is not delimited text, for which most of it says nothing. */
export function plainDialect({ nulls = USUAL_NULLS, skipLines = [] }: Partial<Dialect>): Dialect {
  const syntax = { encoding: UTF8, delimiter: ',', quotes: true, padRows: false, spaced: false };
  return { ...syntax, skip: 0, header: true, skipLines, nulls };
}
