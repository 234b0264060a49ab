// The members of a protected ENUM or SET are its values, so a run's record holds them sealed, apart from its type.
import { hkdfSync } from 'node:crypto';
import * as v from 'valibot';
import { damaged } from '../base/errors.js';
import { KEY_BYTES, NONCE_BYTES, decryptBytes, encryptBytes, unwrapDataKey } from '../engine/envelope.js';
import type { SecretKey } from '../engine/keys.js';
import { type Column, typeOf } from '../table/columns.js';
import { withMembers } from '../types/type.js';
import type { Run } from './run.js';
import type { TableFacts } from './table.js';

/** For each column, its members if it has any. */
const Lists = v.array(v.nullable(v.array(v.string())));

/** Their length is rounded up to this. */
const PADDED_BYTES = 256;

/** The key is used once, so a fixed nonce is safe. */
const NONCE = Buffer.alloc(NONCE_BYTES);

function keyOf(dataKey: Uint8Array): Buffer {
  return Buffer.from(hkdfSync('sha256', dataKey, '', 'silca members 1', KEY_BYTES));
}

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
  const text = Buffer.from(JSON.stringify(lists));
  const padded = Buffer.alloc(PADDED_BYTES * Math.ceil(text.length / PADDED_BYTES), ' ');
  text.copy(padded);
  return { columns: bare, members: encryptBytes(keyOf(dataKey), NONCE, padded) };
}

/** Gives a table's columns their members back. The source may have gained some, so the latest run has the last word. */
export function reveal({ columns, runs, place }: TableFacts, key: SecretKey): void {
  for (const { members, dataKey } of runs.values()) {
    if (!members || !dataKey) continue;
    const opened = decryptBytes(keyOf(unwrapDataKey(dataKey, key.publicKey.wrapping, key.wrapping)), NONCE, members);
    const lists = v.safeParse(v.pipe(v.string(), v.parseJson(), Lists), opened?.toString());
    if (!lists.success) throw damaged('the members of an ENUM or a SET are damaged').at(place);
    columns.forEach((column, i) => {
      const list = lists.output.at(i);
      if (list && column.sql !== undefined) column.sql = withMembers(column.sql, list);
    });
  }
}
