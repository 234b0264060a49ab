// Group Replication refuses a large transaction, and only at its commit. So a table that is built out of sight is
// committed a statement at a time, and any other load is measured first.
import { hasFixedSize } from '../../table/columns.js';
import { measure } from '../catalog/row-size.js';
import { sqlTypes } from '../catalog/schema.js';
import { SUM_COLUMN_BYTES } from '../catalog/sum-index.js';
import { literal } from '../sql.js';
import type { Bulk, LoadPlan } from './plan.js';
import { checkSaying } from './script.js';

/** The group is sent a hash of each unique key of each row. */
const KEY_HASH_BYTES = 14;
const POSITION_BYTES = 8;

/** A value's length takes from one byte to three. */
const LENGTH_BYTES = 1.5;

function variable(name: string): string {
  return `(SELECT VARIABLE_VALUE FROM performance_schema.global_variables WHERE VARIABLE_NAME = 'group_replication_${name}')`;
}

/** The limit is 0 where there is none. A server that lacks the plugin would fail at any mention of its variables. */
export const READ_LIMIT = `SELECT 0 /*!80000 + IF(${variable('group_name')} <> '', ${variable('transaction_size_limit')}, 0) */ INTO @silca_limit`;

export const COMMIT_EACH_STATEMENT = 'SET autocommit = @silca_limit > 0';

export function transactionBytes({ rows, bytes }: Bulk, { key, columns, indexes, sumColumns }: LoadPlan): number {
  const keys = 1 + indexes.filter(({ kind }) => kind === 'unique').length;
  const types = sqlTypes(columns, key.parameters);
  const fields = columns.map((column, i) => (hasFixedSize(column) ? measure(types[i]).most : LENGTH_BYTES));
  const row = fields.reduce((sum, field) => sum + field, POSITION_BYTES + columns.length / 8 + keys * KEY_HASH_BYTES);
  return Math.ceil(bytes + rows * (row + sumColumns.length * SUM_COLUMN_BYTES));
}

/** `otherWay` is offered in place of splitting the file. */
export function checkTransaction(bytes: number, otherWay?: string): string[] {
  const problem = `silca: this load needs about ${Math.ceil(bytes / 1e6)} MB in one transaction which is over the group''s limit`;
  const split = `CONCAT('Split the file into ', CEIL(1.25 * ${bytes} / NULLIF(@silca_limit, 0)), ' parts and load each')`;
  const way = otherWay === undefined ? split : literal(otherWay);
  return checkSaying(
    `@silca_limit = 0 OR @silca_limit >= ${bytes}`,
    `CONCAT('${problem}. ', ${way}, ' or raise group_replication_transaction_size_limit.')`,
  );
}
