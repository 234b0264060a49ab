// The views of a source, and which of them the moved tables can answer.
import { SilcaError, errorCode } from '../base/errors.js';
import { readColumns, readDefinition } from '../mysql/catalog/definition.js';
import { readPrograms } from '../mysql/catalog/listing.js';
import type { Database } from '../mysql/connect/connection.js';
import { QUOTED_NAME, STRING_OR_PATH, identifier, namesIn } from '../mysql/sql.js';
import { parse } from '../query/parse/parse.js';
import type { Survey } from '../query/parse/survey.js';
import type { View } from '../store/view.js';
import { fold } from '../table/names.js';
import { type Remark, warning } from '../table/remark.js';

/** The tables that move, each with those of its columns that get another name. */
export type Renamings = Map<string, string[]>;

/** A view that has been read, or why it cannot move. */
type Reading = { view: View; survey: Survey } | { obstacle: string };

const HEAD = new RegExp(`^CREATE (?:${QUOTED_NAME}|[^\`])*? VIEW (?:${QUOTED_NAME}|[ .,()])+? AS `);
const TAIL = / WITH (CASCADED|LOCAL) CHECK OPTION$/;

/** A string, or a name with its qualifiers and the bracket of a call. */
const TOKEN = new RegExp(String.raw`${STRING_OR_PATH}\(?`, 'gs');

export async function readViews(
  database: Database,
  names: string[],
  tables: Renamings,
): Promise<{ views: View[]; remarks: Remark[] }> {
  const [[own]] = await database.query('SELECT DATABASE()');
  const routines = (await readPrograms(database, 'routines')).map(fold);
  const readings = new Map<string, Reading>();
  for (const name of names) readings.set(name, await readView(database, name, String(own), routines));

  const obstacleTo = (name: string): string | undefined => {
    const reading = readings.get(name) as Reading;
    if ('obstacle' in reading) return reading.obstacle;
    const { survey } = reading;
    for (const { schema, name: table } of survey.tables) {
      if (schema !== undefined) return `it reads database ${schema}`;
      const doesMove = readings.has(table) ? obstacleTo(table) === undefined : tables.has(table);
      if (!doesMove) return `it reads ${table}, which does not move`;
      const renamed = tables.get(table)?.find((column) => survey.mentions(column));
      if (renamed !== undefined) return `it reads ${table}.${renamed}, which gets another name`;
    }
    return undefined;
  };
  const views: View[] = [];
  const remarks: Remark[] = [];
  for (const [name, reading] of readings) {
    const obstacle = obstacleTo(name);
    if (obstacle === undefined && 'view' in reading) views.push(reading.view);
    else remarks.push(warning(`View ${name} does not move, since ${obstacle}.`));
  }
  return { views, remarks };
}

/** No obstacle quotes the definition, whose constants may be protected values. */
async function readView(database: Database, name: string, own: string, routines: string[]): Promise<Reading> {
  const creation = await readDefinition(database, name).catch((error: unknown) => {
    if (errorCode(error) === 'ER_TABLEACCESS_DENIED_ERROR') return undefined;
    throw error;
  });
  if (creation === undefined) return { obstacle: 'this user lacks SHOW VIEW on it' };
  const columns = (await readColumns(database, name)).map((column) => ({ name: column.name, sql: column.sql }));
  if (columns.length === 0) return { obstacle: 'the source cannot answer it either' };
  const written = creation.replace(HEAD, '').replace(TAIL, '');
  const called = callsIn(written).find((routine) => routines.includes(fold(routine)));
  if (called !== undefined) return { obstacle: `it calls routine ${called}` };
  try {
    const definition = withoutDatabase(written, own);
    return { view: { name, definition, columns }, survey: parse(definition).survey };
  } catch (error) {
    if (!(error instanceof SilcaError)) throw error;
    return { obstacle: 'it has SQL that Silca does not read' };
  }
}

function callsIn(definition: string): string[] {
  const calls = definition.match(TOKEN)?.filter((found) => found.endsWith('(')) ?? [];
  return calls.flatMap((call) => namesIn(call).slice(-1));
}

/** A server may name the view's own database before each table, and the copy is in another. */
function withoutDatabase(definition: string, own: string): string {
  const tables = parse(definition).survey.tables.flatMap(({ schema, name }) => (schema === own ? name : []));
  const prefix = `${identifier(own)}.`;
  return definition.replace(TOKEN, (found) => {
    if (!found.startsWith(prefix)) return found;
    const path = namesIn(found);
    return path.length === 3 || tables.includes(path[1]) ? found.slice(prefix.length) : found;
  });
}
