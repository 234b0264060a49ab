// With innodb_strict_mode on, a server refuses a table whose widest conceivable row outgrows a page: one of 197 texts,
// however short. From 8.0.26 on, MySQL wants a privilege to turn that off. A real row that is too wide is always an error.
import { MAX_RECORD_BYTES, measure, recordShape } from '../catalog/row-size.js';
import { storedTypes } from '../catalog/schema.js';
import { SUM_COLUMN_BYTES } from '../catalog/sum-index.js';
import type { LoadPlan } from './plan.js';
import { check, execute } from './script.js';

/** For some columns, by their place: the type that each is created with, and the one that it is then widened to. */
export type Narrowing = Map<number, { first: string; then: string }>;

/** A VARCHAR of up to 255 bytes is widened in place, and the server does not measure the row again. */
const WIDEST_IN_PLACE = 63;

/** Their share of the 65,535 bytes that MySQL allows a row, in characters. */
const NARROWED_BUDGET = 12_000;

const ACCOUNT = `CONCAT(QUOTE(SUBSTRING_INDEX(CURRENT_USER(), '@', 1)), '@', QUOTE(SUBSTRING_INDEX(CURRENT_USER(), '@', -1)))`;
const HAS_PRIVILEGE = `EXISTS (SELECT 1 FROM information_schema.USER_PRIVILEGES WHERE GRANTEE = ${ACCOUNT} AND PRIVILEGE_TYPE IN ('SUPER', 'SESSION_VARIABLES_ADMIN', 'SYSTEM_VARIABLES_ADMIN'))`;

function widestRow({ key, columns, sumColumns }: LoadPlan): number {
  return recordShape(columns, key.parameters).most + sumColumns.length * SUM_COLUMN_BYTES;
}

/** The fewest short texts to narrow, so that a strict server takes the table. Undefined if that cannot be done. */
export function narrowingOf(plan: LoadPlan): Narrowing | undefined {
  const { key, columns, indexes, longest = [] } = plan;
  const types = storedTypes(columns, key.parameters);
  const least = measure('VARCHAR(1)').most;
  const indexed = new Set(indexes.flatMap(({ parts }) => parts.map(({ column }) => column)));
  let excess = widestRow(plan) - MAX_RECORD_BYTES;
  const needed = Math.ceil(excess / (measure('TEXT').most - least));
  const room = Math.min(WIDEST_IN_PLACE, Math.floor(NARROWED_BUDGET / needed));

  const narrowing: Narrowing = new Map();
  for (const [i, column] of columns.entries()) {
    if (excess <= 0) break;
    const isShort = Number(/^varchar\((\d+)/i.exec(types[i])?.[1]) <= WIDEST_IN_PLACE;
    const isFree = column.type === 'text' && column.treatment === 'clear' && !column.sql && !indexed.has(column.name);
    if (!isShort && !(isFree && (longest[i] ?? 0) <= room)) continue;
    const then = isShort ? types[i] : `VARCHAR(${room})`;
    narrowing.set(i, { first: then.replace(/\d+/, '1'), then });
    excess -= measure(types[i]).most - least;
  }
  return excess <= 0 ? narrowing : undefined;
}

/** Turns strict mode off where that helps and is allowed, and says so in @silca_lax. `creates` is SQL. */
export function allowWideRows(plan: LoadPlan, creates: string): string[] {
  // For some types a server's estimate is a little higher than ours.
  if (widestRow(plan) <= 0.8 * MAX_RECORD_BYTES) return [];
  const narrowing = narrowingOf(plan);
  // An upsert makes a temporary table, and those cannot be widened in place.
  const hasOtherWay = narrowing !== undefined && (narrowing.size === 0 || plan.mode !== 'upsert');
  // What a role gives does not show, so it is tried only as the last resort.
  const mayHave = hasOtherWay ? HAS_PRIVILEGE : `(${HAS_PRIVILEGE} OR CURRENT_ROLE() <> 'NONE')`;
  const relaxing = [
    `SELECT NOT @@innodb_strict_mode OR (${creates} /*!80026 AND ${mayHave} */) INTO @silca_lax`,
    ...execute("'SET innodb_strict_mode = 0'", '@silca_lax AND @@innodb_strict_mode'),
  ];
  if (hasOtherWay) return relaxing;
  return [
    ...relaxing,
    ...check(
      `@silca_lax OR NOT ${creates}`,
      'the table has too many columns for innodb_strict_mode',
      'Split them between two tables or have SESSION_VARIABLES_ADMIN granted or that setting turned off',
    ),
  ];
}
