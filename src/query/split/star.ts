// A join of one long table to shorter ones. The server would repeat their columns for each of its rows, so if the join
// leaves few of those out, it costs less to fetch each table and join them here.
import { POSITION } from '../../mysql/catalog/schema.js';
import type { Database } from '../../mysql/connect/connection.js';
import { isIntegerField } from '../../mysql/connect/protocol.js';
import type { StoredTable } from '../../store/description.js';
import { loadedRows } from '../../store/table.js';
import { raw } from '../expression.js';
import { type Printer, aliasOf } from '../server/print.js';
import { blocksOf } from '../server/sum.js';
import { type Expr, type Joined, type Rows, type TableSource, needsOf } from '../tree.js';

export interface Star {
  /** SQL that counts a sample of the long table's rows: all, those that pass its own conditions, and those of the join. */
  sample: string;
  longRows: number;
  otherRows: number;
}

/** A shorter answer is not worth the question. */
const LEAST_ROWS = 100_000;

const SAMPLE = { places: 8, rows: 256 };

/** The least that the join must leave of the long table's rows, and the most that the other tables may add to them. */
const LEAST_KEPT = 0.75;
const MOST_ADDED = 0.5;

type Stored = TableSource & { table: { stored: StoredTable } };

function isStored(item: Joined): item is Stored {
  return item.kind === 'table' && item.table.stored !== undefined;
}

export function spansTables(expr: Expr): boolean {
  return needsOf(expr).size > 1;
}

/** Integers are equal here just where they are on the server, and need no sort key. */
function equatesIntegers(condition: Expr): boolean {
  const isInteger = (expr: Expr): boolean =>
    expr.kind === 'column' && expr.source.kind === 'table' && isIntegerField(expr.source.table.fields[expr.index]);
  return condition.kind === 'call' && condition.name === '=' && condition.args.every(isInteger);
}

/** Undefined if these rows are not such a join. */
export function starOf({ from, conditions }: Rows, printer: Printer): Star | undefined {
  if (from.length < 2 || !from.every(isStored) || !conditions.filter(spansTables).every(equatesIntegers))
    return undefined;
  const rowsOf = ({ table }: Stored): number => loadedRows(table.stored);
  const [long, ...others] = from.toSorted((a, b) => rowsOf(b) - rowsOf(a));
  const longRows = rowsOf(long);
  const otherRows = others.reduce((sum, other) => sum + rowsOf(other), 0);
  if (longRows < LEAST_ROWS || otherRows > MOST_ADDED * longRows) return undefined;

  const blocks = blocksOf(long.table.stored);
  const ranges = Array.from({ length: SAMPLE.places }, (_, i) => {
    const first = blocks[Math.floor((i * blocks.length) / SAMPLE.places)];
    return `${aliasOf(long)}.${POSITION} BETWEEN ${first} AND ${first + SAMPLE.rows - 1}`;
  });
  const count = (rows: Rows): string =>
    `(SELECT COUNT(*)${printer.rows({ from: rows.from, conditions: [raw(`(${ranges.join(' OR ')})`), ...rows.conditions] }) as string})`;
  const own = conditions.filter((condition) => !spansTables(condition) && needsOf(condition).has(long.id));
  const counts = [
    { from: [long], conditions: [] },
    { from: [long], conditions: own },
    { from, conditions },
  ].map(count);
  return { sample: `SELECT ${counts.join(', ')}`, longRows, otherRows };
}

/** The answer comes from readable data alone. */
export async function isBetterJoinedHere({ sample, longRows, otherRows }: Star, database: Database): Promise<boolean> {
  const [all, passed, joined] = ((await database.query(sample)).at(0) ?? []).map(Number);
  const joinedRows = (longRows * joined) / all;
  return joinedRows >= LEAST_ROWS && joined >= LEAST_KEPT * passed && otherRows <= MOST_ADDED * joinedRows;
}
