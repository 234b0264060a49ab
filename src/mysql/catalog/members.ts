// The members of a table's ENUMs and SETs, where its rows know more of them than the catalogue does.
import { type Remark, warning } from '../../table/remark.js';
import { SQL_TYPE, parseType, withMembers } from '../../types/type.js';
import type { Database } from '../connect/connection.js';
import { identifier } from '../sql.js';
import type { ColumnDefinition } from './definition.js';

interface List {
  name: string;
  isSet: boolean;
  members: string[];
}

function listOf({ name, sql = '' }: ColumnDefinition): List | undefined {
  const type = parseType(sql);
  return type.kind === 'text' && type.list?.members
    ? { name, isSet: type.list.isSet, members: type.list.members }
    : undefined;
}

/** The members that some row has, by their places from 0. A SET's text leaves an empty member out. */
async function membersInUse(
  database: Database,
  table: string,
  { name, isSet, members }: List,
): Promise<Map<number, string>> {
  const column = identifier(name);
  const rows = await database.query(
    `SELECT CAST(${column} AS UNSIGNED), MIN(CONCAT(${column})) FROM ${identifier(table)} WHERE ${column} IS NOT NULL GROUP BY 1`,
  );
  const found = new Map<number, string>();
  for (const [number, text] of rows.map((row) => row.map(String))) {
    const hasMember = (place: number): boolean =>
      members[place] !== '' && ((BigInt(number) >> BigInt(place)) & 1n) === 1n;
    const places = isSet ? [...members.keys()].filter(hasMember) : [Number(number) - 1];
    const texts = isSet ? text.split(',').filter((member) => member !== '') : [text];
    places.forEach((place, i) => found.set(place, texts[i]));
  }
  return found;
}

/** The names of the ENUMs that hold the empty value, which is no member. One scan does for all. */
async function withEmptyValues(database: Database, table: string, lists: List[]): Promise<string[]> {
  const names = lists.filter(({ isSet, members }) => !isSet && !members.includes('')).map(({ name }) => name);
  if (names.length === 0) return [];
  const tests = names.map((name) => `MAX(${identifier(name)} + 0 = 0)`);
  const [found] = await database.query(`SELECT ${tests.join(', ')} FROM ${identifier(table)}`);
  return names.filter((_, i) => Number(found[i]) === 1);
}

/** The catalogue spells an emoji as a question mark, and a strict server takes no empty value that is not a member. */
export async function withTrueMembers(
  database: Database,
  table: string,
  definitions: ColumnDefinition[],
): Promise<{ columns: ColumnDefinition[]; remarks: Remark[] }> {
  const columns: ColumnDefinition[] = [];
  const remarks: Remark[] = [];
  const emptied = await withEmptyValues(
    database,
    table,
    definitions.flatMap((column) => listOf(column) ?? []),
  );
  for (const column of definitions) {
    const { name, sql = '' } = column;
    const list = listOf(column);
    if (!list) {
      columns.push(column);
      continue;
    }
    const isInDoubt = list.members.some((member) => member.includes('?'));
    const used = isInDoubt ? await membersInUse(database, table, list) : new Map<number, string>();
    const known = list.members.map((member, place) => used.get(place) ?? member);
    const isLost = (member: string, place: number): boolean =>
      !used.has(place) && member.includes('?') && known.some((other, i) => other === member && i !== place);
    const members = known.map((member, place) => (isLost(member, place) ? `${member}${place + 1}` : member));
    if (known.some(isLost))
      remarks.push(
        warning(`The server cannot spell some members of ${name} that no row has, so they get other names.`),
      );
    if (emptied.includes(name)) {
      members.push('');
      remarks.push(warning(`${name} holds ENUM's empty value, which becomes its last member, and so sorts last.`));
    }
    const mended = withMembers(sql, members);
    columns.push({ ...column, sql: SQL_TYPE.test(mended) ? mended : undefined });
  }
  return { columns, remarks };
}
