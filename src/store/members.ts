// The members of a protected ENUM or SET are its values, so a run's record holds them sealed, apart from its type.
import * as v from 'valibot';
import { damaged } from '../base/errors.js';
import { unwrapDataKey } from '../engine/envelope.js';
import type { SecretKey } from '../engine/keys.js';
import { type Column, typeOf } from '../table/columns.js';
import { withMembers } from '../types/type.js';
import type { Run } from './run.js';
import { openJson, sealJson } from './sealed-json.js';
import type { TableFacts } from './table.js';

/** For each column, its members if it has any. */
const Lists = v.array(v.nullable(v.array(v.string())));

const PURPOSE = 'silca members 1';

function hiddenMembers(column: Column): string[] | null {
  const type = typeOf(column);
  return (column.treatment !== 'clear' && type.kind === 'text' && type.list?.members) || null;
}

/** The columns as a record has them. */
export function concealed(columns: Column[], dataKey: Uint8Array | undefined): Pick<Run, 'columns' | 'members'> {
  const lists = columns.map(hiddenMembers);
  const bare = columns.map((column) =>
    column.sql !== undefined && column.treatment !== 'clear' ? { ...column, sql: withMembers(column.sql) } : column,
  );
  if (!dataKey || lists.every((list) => list === null)) return { columns: bare };
  return { columns: bare, members: sealJson(lists, dataKey, PURPOSE) };
}

/** Gives a table's columns their members back. The source may have gained some, so the latest run has the last word. */
export function reveal({ columns, runs, place }: TableFacts, key: SecretKey): void {
  for (const { members, dataKey } of runs.values()) {
    if (!members || !dataKey) continue;
    const lists = openJson(members, unwrapDataKey(dataKey, key.publicKey.wrapping, key.wrapping), PURPOSE, Lists);
    if (!lists) throw damaged('the members of an ENUM or a SET are damaged').at(place);
    columns.forEach((column, i) => {
      const list = lists.at(i);
      if (list && column.sql !== undefined) column.sql = withMembers(column.sql, list);
    });
  }
}
