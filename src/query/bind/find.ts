// Looks up the tables of a query, and those of its views.
import type { CheckedTable } from '../../mysql/trust/checked.js';
import type { View } from '../../store/view.js';
import { parse } from '../parse/parse.js';
import type { Survey, TableName } from '../parse/survey.js';
import type { Query } from '../parse/syntax.js';
import type { GivenTable } from '../tree.js';

export type FindTable = (name: TableName, usage: Survey) => Promise<CheckedTable | GivenTable | View>;

export interface ParsedView {
  query: Query;
  names: string[];
}

export type Found = CheckedTable | GivenTable | ParsedView;

export function identify({ schema, name }: TableName): string {
  return JSON.stringify([schema, name]);
}

/** By `identify`. A table is checked for all that the query and its views do with it, so each new view starts the search again. */
export async function findAll(
  survey: Survey,
  findTable: FindTable,
  views = new Map<string, ParsedView>(),
): Promise<Map<string, Found>> {
  const found = new Map<string, Found>(views);
  for (const name of survey.tables) {
    if (found.has(identify(name))) continue;
    const table = await findTable(name, survey);
    if (!('definition' in table)) {
      found.set(identify(name), table);
      continue;
    }
    const { query, survey: inner } = parse(table.definition);
    for (const each of inner.tables) each.schema ??= name.schema;
    views.set(identify(name), { query, names: table.columns.map((column) => column.name) });
    return findAll(survey.with(inner), findTable, views);
  }
  return found;
}
