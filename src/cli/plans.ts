// Plans, and what came of them, as people read them.
import { count, grouped, size } from '../base/wording.js';
import type { Column, DatabasePlan, EncryptReport, Index, PlanReport } from '../index.js';
import { STATES } from '../table/columns.js';
import type { Remarked } from '../table/remark.js';
import { FORMAT_NAMES } from '../table/source.js';
import { alignColumns } from './print.js';

function describeColumn(column: Column, sqlType: string): string[] {
  const treatment = STATES[column.treatment];
  if (column.treatment === 'clear') return [column.name, treatment, sqlType];
  if (column.type !== 'number') return [column.name, treatment, column.type];
  return [
    column.name,
    treatment,
    `number, ${count(column.decimals, 'decimal')}${column.derive ? ` = ${column.derive}` : ''}`,
  ];
}

export function describeIndex({ kind, parts }: Index): string {
  return `${kind === 'plain' ? '' : `${kind} `}(${parts.map(({ column }) => column).join(', ')})`;
}

export function describePlan({
  table,
  format,
  scheme,
  dialect,
  columns,
  sqlTypes,
  indexes,
  sumIndexes,
  notes,
  warnings,
  rows,
  masks,
  bytes,
}: PlanReport): string {
  const names = (treatment: Column['treatment']): string =>
    columns.flatMap((column) => (column.treatment === treatment ? [column.name] : [])).join(', ');
  const form =
    format === 'text' ? `${dialect.encoding}, split at ${JSON.stringify(dialect.delimiter)}` : FORMAT_NAMES[format];
  const lines = [
    `Plan for table ${table} (${scheme}; read as ${form})`,
    ...alignColumns(columns.map((column, i) => describeColumn(column, sqlTypes[i]))).map((line) => `  ${line}`),
    `Readable by the server: ${names('clear') || 'no column'}.`,
  ];
  if (names('fingerprint')) lines.push(`Equal values are visible as equal in: ${names('fingerprint')}.`);
  if (indexes.length > 0) lines.push(`Indexes: ${indexes.map(describeIndex).join(', ')}.`);
  if (sumIndexes.length > 0) lines.push(`Sum indexes: ${sumIndexes.join(', ')}.`);
  if (rows !== undefined)
    lines.push(`${count(rows, 'row')}, ${count(masks ?? 0, 'mask')}, about ${size(bytes ?? 0)} of output.`);
  return [...lines, ...notesOf({ notes, warnings })].join('\n');
}

export function describeRun(
  { plan, rows, replacedRows, blankRows, nullMarks, bytes, cachedMasks, freshMasks }: EncryptReport,
  seconds: number,
): string {
  const skipped = blankRows > 0 ? `Skipped ${count(blankRows, 'blank row')}.\n` : '';
  // A plan that has seen every row has counted them already.
  const missing =
    nullMarks > 0 && plan.rows === undefined ? `Read ${count(nullMarks, 'missing-value mark')} as NULL.\n` : '';
  const replaced =
    replacedRows === undefined
      ? ''
      : `\nReplaced ${count(replacedRows, 'row')}, and added ${grouped(rows - replacedRows)}.`;
  const masks = `${grouped(cachedMasks)} cached and ${count(freshMasks, 'fresh mask')}`;
  return `${skipped}${missing}Encrypted ${count(rows, 'row')} into ${size(bytes)} in ${seconds.toFixed(1)} s, with ${masks}.${replaced}`;
}

function notesOf({ notes, warnings }: Remarked): string[] {
  return notes.filter((note) => !warnings.includes(note));
}

export function describeDatabasePlan(plan: DatabasePlan): string {
  const { tables, views, foreignKeys } = plan;
  const total = (measure: 'rows' | 'masks'): number => tables.reduce((sum, table) => sum + (table[measure] ?? 0), 0);
  const sizes = tables.every(({ rows }) => rows !== undefined)
    ? `, with ${count(total('rows'), 'row')} and ${count(total('masks'), 'mask')}`
    : '';
  const lines = [`In all ${count(tables.length, 'table')}${sizes}.`];
  if (views.length > 0) lines.push(`Views, which \`silca query\` and \`silca serve\` read: ${views.join(', ')}.`);
  if (foreignKeys.length > 0) lines.push(`Foreign keys: ${foreignKeys.map(({ name }) => name).join(', ')}.`);
  return [...tables.map(describePlan), [...lines, ...notesOf(plan)].join('\n')].join('\n\n');
}

/** Each table's remarks with its name before them, and then those about the whole. */
export function remarksOfAll(plan: DatabasePlan): Remarked {
  const gathered = (kind: keyof Remarked): string[] => [
    ...plan.tables.flatMap((table) => table[kind].map((text) => `${table.table}: ${text}`)),
    ...plan[kind],
  ];
  return { notes: gathered('notes'), warnings: gathered('warnings') };
}

export function describeRuns({ tables, views }: { tables: EncryptReport[]; views: string[] }, seconds: number): string {
  const total = (measure: 'rows' | 'bytes' | 'cachedMasks' | 'freshMasks'): number =>
    tables.reduce((sum, table) => sum + table[measure], 0);
  const what = `${count(tables.length, 'table')} and ${count(views.length, 'view')}`;
  const masks = `${grouped(total('cachedMasks'))} cached and ${count(total('freshMasks'), 'fresh mask')}`;
  return `Encrypted ${what}, ${count(total('rows'), 'row')}, into ${size(total('bytes'))} in ${seconds.toFixed(1)} s, with ${masks}.`;
}
