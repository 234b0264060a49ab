// What the server has in the place of a sealed view: a view of that name, which holds the record and cannot be read.
// So it is listed, renamed, dumped and dropped as any other is, and no client takes it for an empty one.
import { SilcaError } from '../../base/errors.js';
import type { Database } from '../connect/connection.js';
import { about, identifier } from '../sql.js';

export function stubColumn(index: number): string {
  return `silca_view_${index + 1}`;
}

/** The inverse. Undefined for any other name. */
export function placeInStub(column: string): number | undefined {
  const found = /^silca_view_(\d+)$/.exec(column);
  return found ? Number(found[1]) - 1 : undefined;
}

/** The sum overflows, and the server's error quotes it. The LIMIT keeps it from being tried before a row is wanted. */
export function createStub(name: string, width: number, record: string): string {
  const items = Array.from({ length: width }, (_, i) => `NULL AS ${stubColumn(i)}`);
  const failure = "~0 + n * LENGTH('This view is sealed. Use silca query or silca serve.')";
  const carrier = `LENGTH('silca:${Buffer.from(record).toString('base64')}')`;
  const rows = '(SELECT 1 AS n UNION SELECT 2 LIMIT 2) AS two';
  return `CREATE SQL SECURITY INVOKER VIEW ${identifier(name)} AS SELECT ${items.join(', ')} FROM ${rows} WHERE ${failure} > ${carrier}`;
}

export function recordInStub(definition: string): string | undefined {
  const encoded = /'silca:([\w+/=]*)'/.exec(definition)?.[1];
  return encoded && Buffer.from(encoded, 'base64').toString();
}

/** Undefined for a table, and empty for a view whose definition this user may not see. */
export async function readViewText(database: Database, name: string, schema?: string): Promise<string | undefined> {
  const views = await database.query(
    `SELECT VIEW_DEFINITION FROM information_schema.VIEWS WHERE ${about(name, schema)}`,
  );
  return views.length === 0 ? undefined : (views[0][0]?.toString() ?? '');
}

/** Undefined if it is no stub after all. */
export async function readStub(database: Database, name: string, schema?: string): Promise<string | undefined> {
  const definition = await readViewText(database, name, schema);
  if (definition !== '') return recordInStub(definition ?? '');
  throw new SilcaError(
    'database',
    `this user may not see the definition of view ${name}`,
    'Have SHOW VIEW granted on it.',
  );
}
