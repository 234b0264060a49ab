// The byte loops of the read path, in AssemblyScript. src/read/kernel.ts lists what they take.
// A column is a span for each row. Vectors are loaded and stored whole, so every buffer needs 32 bytes of slack.
export { longestField, totalBytes } from '../text/fields';
export { formatJson } from './json';
export { formatNumbers, gatherCells, padDecimals, parseNumbers, storeLanes, storeUnits } from './numbers';
export { compact, formatCsv, spellInHex } from './output';
export { packBooleans, packDays, packMicroseconds, packPresence, packTexts, packUnits } from './parquet';
export { indexLines, indexPackets, parsePositions } from './rows';
export { compressSnappy } from './snappy';

export function heapBase(): usize {
  return __heap_base;
}
