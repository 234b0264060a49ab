// From the text that a protected column holds to a value of its type.
import { MOST_SCALE, readMoment, readTime, spellMoment, spellTime } from '../../types/moments.js';
import type { SqlType } from '../../types/type.js';
import { refuse } from '../refusal.js';
import { SESSION_ZONE } from '../server/zones.js';
import { inZone } from './clock.js';
import { Dialect } from './dialect.js';
import { scalar } from './scalars.js';
import { JSON_COLLATION } from './unify.js';
import { type Value, quote } from './values.js';

/** A text file may have been appended to the table. */
function misfit(type: string): Error {
  return refuse(`a protected ${type} holds a value that is not one`, 'Select the column by itself to find it.');
}

function fits(micros: number, scale: string): boolean {
  return micros % 10 ** (MOST_SCALE - Number(scale)) === 0;
}

const storedMoment = scalar('stored_moment', ([text, scale]) => {
  const moment = readMoment(text);
  if (!moment || !fits(moment.micros, scale)) throw misfit(`DATETIME(${scale})`);
  return spellMoment(moment, Number(scale));
});

const storedTime = scalar('stored_time', ([text, scale]) => {
  const time = readTime(text);
  if (!time || !fits(time.micros, scale)) throw misfit(`TIME(${scale})`);
  return spellTime(time.micros, Number(scale));
});

const lists = new Map<string, string[]>();

/** As a readable one's arrives. */
const memberRank = scalar('member', ([text, list, isSet]) => {
  const members = lists.get(list) ?? (JSON.parse(list) as string[]);
  lists.clear();
  lists.set(list, members);
  const placeOf = (member: string): bigint => {
    if (!members.includes(member)) throw misfit('ENUM or SET');
    return BigInt(members.indexOf(member));
  };
  let rank = 0n;
  if (isSet === 'false') rank = text === '' && !members.includes('') ? 0n : placeOf(text) + 1n;
  else for (const member of text === '' ? [] : text.split(',')) rank |= 1n << placeOf(member);
  return String(rank).padStart(RANK_DIGITS, '0');
});

export const RANK_DIGITS = 20;

/** Whether a column of this type is shown just as it is held. */
export function isShownAsHeld(type: SqlType): boolean {
  if (type.kind === 'exact') return type.width === undefined;
  return type.kind !== 'double' && !(type.kind === 'datetime' && type.isTimestamp);
}

/** An exact number comes as an integer, and needs none of this. */
export function storedValue(sql: string, type: Exclude<SqlType, { kind: 'exact' }>, dialect: Dialect): Value {
  switch (type.kind) {
    case 'double':
      return { sql: `CAST(CAST(${sql} AS ${type.isFloat ? 'FLOAT' : 'DOUBLE'}) AS DOUBLE)`, type };
    case 'datetime': {
      const { scale } = type;
      const usual = String.raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d${scale > 0 ? String.raw`\.\d{${scale}}` : ''}`;
      const held = `(CASE WHEN regexp_full_match(${sql}, '${usual}') THEN ${sql} ELSE ${storedMoment(sql, scale)} END)`;
      if (!type.isTimestamp) return { sql: held, type };
      return { sql: inZone(held, dialect.zone('+00:00'), dialect.zone(SESSION_ZONE), scale), type, key: held };
    }
    case 'time':
      return { sql: storedTime(sql, type.scale), type };
    case 'text': {
      const { list } = type;
      const rank = list && memberRank(sql, quote(JSON.stringify(list.members ?? [])), list.isSet);
      return { sql, type: { ...type, countsExactly: dialect.habits.countsMembersExactly }, rank };
    }
    case 'json':
      return dialect.habits.hasJson
        ? { sql, type }
        : { sql, type: { kind: 'text', collation: JSON_COLLATION, isJson: true } };
    case 'bit':
    case 'bytes':
    case 'date':
    case 'null':
    case 'other':
      return { sql, type };
  }
}
