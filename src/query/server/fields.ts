// What a statement selects.
import { typeOfField } from '../../mysql/connect/protocol.js';
import type { Aggregate, Expr } from '../tree.js';
import type { Printer } from './print.js';

export interface Field {
  sql: string;
  /** Whether it is a column and no more. */
  isColumn?: boolean;
  /** ZEROFILL shows it with this many characters, though the server does not say so beforehand. */
  width?: number;
  /** Whether it is an IF or a CASE, which the server may not show as its type says. */
  isChoice?: boolean;
  /**
   * Its SQL when a group is gathered in stages, if it can be. `gather` gives the SQL for a group's value, from what to
   * take of each block and the aggregate that combines those. With no aggregate, any block's value will do.
   */
  staged?: (gather: (ofBlock: string, combine?: string) => string) => string;
}

/** How a group's value is made of its blocks'. */
const COMBINED_BY: Partial<Record<string, string>> = { COUNT: 'SUM', SUM: 'SUM', MIN: 'MIN', MAX: 'MAX' };

export function wrapped({ sql, staged }: Field, wrap: (sql: string) => string): Field {
  return { sql: wrap(sql), staged: staged && ((gather) => wrap(staged(gather))) };
}

export function aggregateField(name: string, argument: string): Field {
  return stagedAs(name, `${name}(${argument})`);
}

function stagedAs(name: string, sql: string): Field {
  const combine = COMBINED_BY[name];
  if (!combine) return { sql };
  // With no rows there is no block, and a count is still 0.
  return {
    sql,
    staged: (gather) => (name === 'COUNT' ? `COALESCE(${gather(sql, combine)}, 0)` : gather(sql, combine)),
  };
}

/** In a temporary table, the least or the greatest of a column has that column's leading zeros. */
function widthOfExtreme({ name, args }: Aggregate): number | undefined {
  const operand = args.at(0);
  if (!['MIN', 'MAX'].includes(name) || operand?.kind !== 'column' || operand.source.kind !== 'table') return undefined;
  const type = typeOfField(operand.source.table.fields[operand.index]);
  return type.kind === 'exact' ? type.width : undefined;
}

/** A readable expression of a grouped SELECT. `isPlain` says that it has no aggregate, subquery or quotient inside. */
export function groupField(expr: Expr, printer: Printer, isPlain: boolean, hasGroups: boolean): Field {
  const sql = printer.identity(expr) as string;
  if (!isPlain) return { sql };
  if (expr.kind === 'aggregate')
    return expr.isDistinct
      ? { sql }
      : { ...stagedAs(expr.name, sql), width: hasGroups ? widthOfExtreme(expr) : undefined };
  // With no groups and no rows, there would be no block to take such a value from.
  return { sql, isColumn: expr.kind === 'column', staged: hasGroups ? (gather) => gather(sql) : undefined };
}
