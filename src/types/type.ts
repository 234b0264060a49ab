// MySQL's types. A column has one, from its source to an answer. Protecting it changes who can read it, and never this.
//
// A value of any type is held as the text that the server prints for it. Bytes and bits are `0x` and hex, and a TIMESTAMP
// is in UTC. The other files of this folder say how such texts are read, compared and fingerprinted.
import { integerNamed } from './integers.js';

export interface ExactType {
  kind: 'exact';
  /** The decimals that it shows. */
  scale: number;
  /** It has no more digits than this, decimals included. */
  digits: number;
  /** ZEROFILL shows it with this many characters. */
  width?: number;
  is?: 'boolean' | 'year';
}

export interface TextType {
  kind: 'text';
  collation: string;
  /** An ENUM or a SET is also a number. Its members are absent where they are not known. */
  list?: { isSet: boolean; members?: string[] };
}

export type SqlType =
  | ExactType
  | TextType
  /** With a `scale` it is shown with that many decimals. */
  | { kind: 'double'; scale?: number; isFloat?: boolean }
  | { kind: 'bit'; bits: number }
  /** The `scale` is the decimals of its seconds. */
  | { kind: 'datetime'; scale: number; isTimestamp?: boolean }
  | { kind: 'time'; scale: number }
  | { kind: 'date' }
  | { kind: 'bytes' | 'json' | 'null' }
  /** It is carried whole, and nothing is computed from it. */
  | { kind: 'other'; name: string; isBinary: boolean };

/** Text from a file has no collation once it is protected, and nor has anything made of it. */
export const BYTEWISE = 'bytewise';

export const BOOLEAN = 'BOOLEAN';

const SIZE = String.raw`\d+(?:,\d+)?`;
const MEMBER = String.raw`'(?:[^'\\\p{Cc}]|'')*'`;

/** A type goes into CREATE TABLE as it is, and may come from a server or a file, so nothing else may pass. */
export const SQL_TYPE = new RegExp(
  String.raw`^(?<name>[a-z]+\d?)(?:\((?:(?<size>${SIZE})|(?<members>${MEMBER}(?:,${MEMBER})*))\))?` +
    String.raw`(?<unsigned> unsigned)?(?<zerofill> zerofill)?(?: COLLATE (?<collation>\w+))?` +
    String.raw`(?:(?: NOT)? NULL)?(?: SRID \d+)?(?: INVISIBLE)?$`,
  'iu',
);

export const YEAR: ExactType = { kind: 'exact', scale: 0, digits: 4, width: 4, is: 'year' };

/** Reads a type as CREATE TABLE spells it. */
export function parseType(sql: string): SqlType {
  const parts: Partial<Record<string, string>> = SQL_TYPE.exec(sql)?.groups ?? {};
  const name = parts.name?.toLowerCase() ?? sql;
  const sizes = parts.size?.split(',').map(Number) ?? [];
  const collation = parts.collation?.toLowerCase() ?? BYTEWISE;
  const integerDigits = integerNamed(name)?.digits;
  if (integerDigits) {
    const width = parts.zerofill ? (sizes.at(0) ?? integerDigits) : undefined;
    return { kind: 'exact', scale: 0, digits: integerDigits, width };
  }
  switch (name) {
    case 'boolean':
      return { kind: 'exact', scale: 0, digits: 3, is: 'boolean' };
    case 'year':
      return YEAR;
    case 'decimal':
    case 'numeric': {
      const [digits = 10, scale = 0] = sizes;
      return { kind: 'exact', scale, digits, width: parts.zerofill ? digits + Math.sign(scale) : undefined };
    }
    case 'float':
    case 'double':
      return { kind: 'double', scale: sizes.at(1), isFloat: name === 'float' };
    case 'bit':
      return { kind: 'bit', bits: sizes.at(0) ?? 1 };
    case 'datetime':
    case 'timestamp':
      return { kind: 'datetime', scale: sizes.at(0) ?? 0, isTimestamp: name === 'timestamp' };
    case 'time':
      return { kind: 'time', scale: sizes.at(0) ?? 0 };
    case 'date':
    case 'json':
      return { kind: name };
    case 'enum':
    case 'set':
      return { kind: 'text', collation, list: { isSet: name === 'set', members: membersIn(parts.members) } };
  }
  if (/^((var)?char|\w*text)$/.test(name)) return { kind: 'text', collation };
  if (/^((var)?binary|\w*blob)$/.test(name)) return { kind: 'bytes' };
  return { kind: 'other', name, isBinary: /^(vector|geom\w+|(multi)?(point|linestring|polygon))$/.test(name) };
}

function membersIn(list: string | undefined): string[] | undefined {
  return list?.match(new RegExp(MEMBER, 'gu'))?.map((member) => member.slice(1, -1).replaceAll("''", "'"));
}

/** The same type with other members, or with none. */
export function withMembers(sql: string, members?: string[]): string {
  const list = members?.map((member) => `'${member.replaceAll("'", "''")}'`).join();
  const start = new RegExp(String.raw`^(enum|set)\b(?:\(${MEMBER}(?:,${MEMBER})*\))?`, 'iu');
  return sql.replace(start, (_, name: string) => (list === undefined ? name : `${name}(${list})`));
}

/** Whether its values are spelt as 0x and hex everywhere but in the database. */
export function isBinary(type: SqlType): boolean {
  return type.kind === 'bytes' || type.kind === 'bit' || (type.kind === 'other' && type.isBinary);
}

/** For messages. */
export function nameOf(type: SqlType): string {
  const names = { exact: 'a number', double: 'a number', text: 'a text', bytes: 'bytes', null: 'NULL' };
  if (type.kind === 'other') return type.name.toUpperCase();
  return (names as Partial<Record<string, string>>)[type.kind] ?? type.kind.toUpperCase();
}
