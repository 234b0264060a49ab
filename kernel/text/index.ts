// The byte loops of the table reader and writer, in AssemblyScript. src/table/kernel.ts lists what they take.
// They know only the plain cases. Whatever else they meet is handed back to TypeScript.
export { configure, countLines, findRecords, indexRecords, scanResult } from './scan';
export {
  checkDates,
  dropDates,
  groupNumbers,
  longestField,
  parseNumbers,
  pointAtCells,
  totalBytes,
  trimFields,
} from './fields';
export { placeSpans, spellDays, spellUnits } from './cells';
export { configureJson, scanJson } from './json';
export { formatRows, formatted } from './format';

export function heapBase(): usize {
  return __heap_base;
}
