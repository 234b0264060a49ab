// The members of a table's ENUMs and SETs, where its rows know more of them than the catalogue does.
import { type Remark, warning } from '../../table/remark.js';
import { SQL_TYPE, parseType, withMembers } from '../../types/type.js';
import type { Database } from '../connect/connection.js';
import { identifier } from '../sql.js';
import type { ColumnDefinition } from './definition.js';

/** The members that some row has, by their places from 0. The empty value of an ENUM comes before those. */
async function membersInUse(
  database: Database,
  table: string,
  column: string,
  isSet: boolean,
): Promise<Map<number, string>> {
  const name = identifier(column);
  const rows = await database.query(
    `SELECT CAST(${name} AS UNSIGNED), MIN(CONCAT(${name})) FROM ${identifier(table)} WHERE ${name} IS NOT NULL GROUP BY 1`,
  );
  const found = new Map<number, string>();
  for (const [number, text] of rows.map((row) => row.map(String))) {
    const bits = [...BigInt(number).toString(2)].reverse();
    const places = isSet ? [...bits.keys()].filter((i) => bits[i] === '1') : [Number(number) - 1];
    const texts = isSet ? text.split(',') : [text];
    places.forEach((place, i) => found.set(place, texts[i]));
  }
  return found;
}

/** The catalogue spells an emoji as a question mark, and a strict server takes no empty value that is not a member. */
export async function withTrueMembers(
  database: Database,
  table: string,
  definitions: ColumnDefinition[],
): Promise<{ columns: ColumnDefinition[]; remarks: Remark[] }> {
  const columns: ColumnDefinition[] = [];
  const remarks: Remark[] = [];
  for (const column of definitions) {
    const { name, sql = '' } = column;
    const type = parseType(sql);
    if (type.kind !== 'text' || !type.list?.members) {
      columns.push(column);
      continue;
    }
    const used = await membersInUse(database, table, name, type.list.isSet);
    const known = type.list.members.map((member, place) => used.get(place) ?? member);
    const isLost = (member: string, place: number): boolean =>
      !used.has(place) && member.includes('?') && known.some((other, i) => other === member && i !== place);
    const members = known.map((member, place) => (isLost(member, place) ? `${member}${place + 1}` : member));
    if (known.some(isLost))
      remarks.push(
        warning(`The server cannot spell some members of ${name} that no row has, so they get other names.`),
      );
    if (used.has(-1) && !members.includes('')) {
      members.push('');
      remarks.push(warning(`${name} holds ENUM's empty value, which becomes its last member, and so sorts last.`));
    }
    const mended = withMembers(sql, members);
    columns.push({ ...column, sql: SQL_TYPE.test(mended) ? mended : undefined });
  }
  return { columns, remarks };
}
