// Types for the benchmark.
export type TableName = 'part' | 'orders' | 'lineitem';
export const HEADERS: Record<TableName, string>;
export function generate(table: TableName, rows: number): Iterable<(string | number)[]>;
