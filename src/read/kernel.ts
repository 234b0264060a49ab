import { Arena } from '../base/arena.js';

type Column = [span: number, rows: number];
type Rows = [at: number, rows: number, fields: number, spans: number, stride: number];
type List = [list: number, count: number];
type Numbers = [units: number, scales: number];

/** The exports of kernel/read, which documents them. Numbers are addresses and counts, and a result of 0 is false. */
export interface ReadKernel {
  indexPackets(...rows: Rows): number;
  indexLines(...rows: Rows): number;
  parsePositions(...call: [...Column, to: number]): number;
  longestField(...column: Column): number;
  totalBytes(...column: Column): number;
  gatherCells(...call: [span: number, ...List, length: number, to: number]): number;
  storeLanes(...call: [digits: number, lanes: number, radix: number, scale: number, ...List, ...Numbers]): number;
  formatNumbers(...call: [...Column, ...Numbers, decimals: number, to: number]): number;
  storeUnits(...call: [...Column, ...Numbers, decimals: number, width: number, to: number, present: number]): number;
  parseNumbers(...call: [...Column, decimals: number, ...Numbers]): number;
  padDecimals(...call: [...Column, decimals: number, to: number]): number;
  spellInHex(...call: [...Column, to: number]): number;
  compact(...call: [...Column, base: number, copies: number]): number;
  formatCsv(columns: number, count: number, rows: number, to: number): number;
  formatJson(columns: number, count: number, rows: number, to: number): number;
  packPresence(...call: [...Column, to: number]): number;
  packBooleans(...call: [...Column, to: number]): number;
  packTexts(...call: [...Column, to: number]): number;
  packUnits(...call: [...Column, decimals: number, digits: number, width: number, to: number]): number;
  packDays(...call: [...Column, to: number]): number;
  packMicroseconds(...call: [...Column, to: number]): number;
  compressSnappy(at: number, length: number, to: number): number;
}

export function readArena(): Arena<ReadKernel> {
  return new Arena(new URL('read.wasm', import.meta.url));
}
