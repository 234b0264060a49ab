// Why some rows cannot be added to a table. A script has to get that from the server, which has the table's run records.
import { type Column, STATES, TREATMENTS, isDerived } from '../../table/columns.js';
import { literal } from '../sql.js';

const REMEDY = 'Give the same flags or first run silca trust';

/** As in `price (encrypted number)`. Names are cut short, to leave room for the rest of the message. */
function describe(column: Column): string {
  const derived = isDerived(column) ? ` = ${column.derive.slice(0, 20)}` : '';
  return `${column.name.slice(0, 24)} (${STATES[column.treatment]} ${column.type}${derived})`;
}

/** The same in SQL, of a column of a record. It is NULL if there is no such column. */
function describeStored(record: string, index: number): string {
  const setting = (name: string): string => `JSON_UNQUOTE(JSON_EXTRACT(${record}, '$.columns[${index}].${name}'))`;
  const states = TREATMENTS.map((treatment) => `WHEN '${treatment}' THEN '${STATES[treatment]}'`).join(' ');
  const derived = `COALESCE(CONCAT(' = ', LEFT(${setting('derive')}, 20)), '')`;
  return `CONCAT(LEFT(${setting('name')}, 24), ' (', CASE ${setting('treatment')} ${states} END, ' ', ${setting('type')}, ${derived}, ')')`;
}

/** SQL for the message of a failed check. `record` is SQL for a run record of the table, or NULL. */
export function describeConflict(record: string, columns: Column[]): string {
  const ours = [...columns.map(describe), 'nothing'];
  const differences = ours.map((own, index) => {
    const stored = `CONVERT(COALESCE(${describeStored(record, index)}, 'nothing') USING utf8mb4)`;
    const says = `CONCAT('column ${index + 1} is ', ${stored}, ' in the table and ', ${literal(own)}, ' here')`;
    return `WHEN ${stored} <> ${literal(own)} THEN ${says}`;
  });
  const unknown = "'the table has other columns or protects them otherwise'";
  const problem = `CASE WHEN ${record} IS NULL THEN ${unknown} ${differences.join(' ')} ELSE ${unknown} END`;
  return `CONCAT('silca: the schema conflicts: ', REPLACE(REPLACE(${problem}, ',', ''), '. ', '.'), '. ${REMEDY}.')`;
}
