import type { ColumnRecipe } from '../read/batch.js';
import type { BatchIn, Form } from '../read/reader.js';
import type { TableFacts } from '../store/table.js';
import { type Column, fingerprinted, isDerived, typeOf } from '../table/columns.js';
import { type ValueType, outputType } from '../types/output.js';
import { isBinary } from '../types/type.js';

/** A table that is open for reading. */
export interface TableSource {
  /** Absent for a table that Silca did not load. */
  stored?: TableFacts;
  header: string[];
  types: ValueType[];
  /** How many rows were loaded. Some may have been deleted since. */
  rows?: number;
  read<F extends Form>(form: F): AsyncGenerator<BatchIn<F>>;
  close(): Promise<void>;
}

export interface SourceOptions {
  threads: number;
  signal?: AbortSignal;
  omitDerived?: boolean;
  /** Adds the stored fingerprints, in hex, after all the columns, and leaves out any that were added in SQL. */
  withFingerprints?: boolean;
}

/** From this many rows on, the threads start before the first has come. */
export const MANY_ROWS = 50_000;

export interface Layout extends Pick<TableSource, 'header' | 'types'> {
  recipes: ColumnRecipe[];
}

function outputOf(column: Column): ValueType {
  const type = outputType(typeOf(column));
  return type.kind === 'timestamp' && column.type === 'text' && column.utc ? { ...type, isUtc: true } : type;
}

/** The layout of rows that are a position and then the table's columns. */
export function layoutOf(all: Column[], { omitDerived, withFingerprints }: SourceOptions): Layout {
  // Derived columns come last.
  const columns = all.filter((column) => !(omitDerived && isDerived(column)));
  const recipes = columns.map((column, index): ColumnRecipe => {
    const field = index + 1;
    if (column.treatment === 'clear') {
      if (isBinary(typeOf(column))) return { kind: 'bytes', field };
      const isPadded = column.type === 'number' && typeOf(column).kind === 'exact';
      return { kind: 'text', field, decimals: isPadded ? column.decimals : undefined };
    }
    return {
      kind: column.treatment === 'encrypt' ? 'encrypted' : 'sealed',
      table: 0,
      column: index,
      position: 0,
      field,
    };
  });
  if (withFingerprints)
    recipes.push(...fingerprinted(all).map((_, i): ColumnRecipe => ({ kind: 'bytes', field: 1 + all.length + i })));
  return {
    header: columns.map(({ name, header }) => header ?? name),
    types: columns.map(outputOf),
    recipes,
  };
}
