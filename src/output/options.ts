import { SilcaError } from '../base/errors.js';

export interface FormatOptions {
  /** By default CSV, with a header. */
  format?: 'csv' | 'jsonl' | 'parquet';
  /** Puts an apostrophe before text of a CSV file that a spreadsheet would run as a formula. */
  excelSafe?: boolean;
}

export function checkFormat({ format = 'csv', excelSafe }: FormatOptions): void {
  if (excelSafe && format !== 'csv') throw new SilcaError('usage', '--excel-safe is only for CSV', 'Leave it out.');
}
