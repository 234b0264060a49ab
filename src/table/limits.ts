import { SilcaError } from '../base/errors.js';
import { count } from '../base/wording.js';

// The largest row, in hex and padded, still fits the 16 MiB packets of a stock client.
export const MAX_FIELD_BYTES = 2 << 20;
export const MAX_ROW_BYTES = 3 << 20;

/** InnoDB allows 1017, and Silca adds some of its own. */
export const MAX_COLUMNS = 1000;

/** How much of the input the guesses start from. From a pipe it is all that can be seen. */
export const HEAD_BYTES = 1 << 20;

/** The head of a source that has rows and no bytes. */
export const HEAD_ROWS = 8192;

/** A run numbers its rows in 32 bits. */
export const MAX_ROWS = 2 ** 32;

/** DuckDB holds a page of each column, and may hold a whole row group. */
export const MAX_PARQUET_MEMORY_BYTES = 2e9;

/** A workbook's text is kept in memory, and a sheet streams. Real ones unpack to about ten times their size. */
export const MAX_WORKBOOK_TEXT_BYTES = 250e6;
export const MAX_SHEET_BYTES = 4e9;
export const MAX_ZIP_RATIO = 200;

/** A chunk of wide rows ends at this size, with slots to spare, to keep memory bounded. */
export const CHUNK_BYTES = 4 << 20;

/** A spreadsheet may end with a million blank rows. Far more than that, and than it has rows, is not a table. */
export const MAX_BLANK_ROWS = 10_000_000;
export const MAX_BLANK_BYTES = 250e6;

export function tooManyColumns(columns: number): SilcaError {
  return new SilcaError(
    'input',
    `${count(columns, 'column')} are over the limit of ${MAX_COLUMNS}`,
    'Split the table.',
  );
}

export function rowTooLong(): SilcaError {
  return new SilcaError('input', `this row is over the limit of ${MAX_ROW_BYTES >> 20} MiB`, 'Shorten it.');
}
