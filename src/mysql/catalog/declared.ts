// A protected column as it would be declared if it were readable, and as the protocol would then describe it.
import type { Column } from '../../table/columns.js';
import { integerNamed } from '../../types/integers.js';
import { SQL_TYPE, parseType } from '../../types/type.js';
import { BINARY_CHARSET, FLAGS, type FieldInfo, NOT_FIXED, TEXT_CHARSET } from '../connect/protocol.js';
import type { Habits } from '../server.js';

export interface Declared {
  /** Such as `decimal`, and `decimal(15,2) unsigned`. */
  name: string;
  whole: string;
  isNullable: boolean;
  collation?: string;
  /** Of a text or of bytes. */
  characters?: number;
  /** Of a number. */
  precision?: number;
  scale?: number;
  /** The decimals of its seconds. */
  seconds?: number;
  field: Omit<FieldInfo, 'name'>;
}

/** The number in the protocol of each type but the integers, and its length where the declaration does not give that. */
const OTHERS: Partial<Record<string, [type: number, length: number]>> = {
  float: [4, 12],
  double: [5, 22],
  timestamp: [7, 19],
  date: [10, 10],
  time: [11, 10],
  datetime: [12, 19],
  year: [13, 4],
  bit: [16, 1],
  vector: [242, 8192],
  json: [245, 2 ** 32 - 1],
  decimal: [246, 10],
  tinytext: [252, 2 ** 8 - 1],
  text: [252, 2 ** 16 - 1],
  mediumtext: [252, 2 ** 24 - 1],
  longtext: [252, 2 ** 32 - 1],
  varchar: [253, 255],
  char: [254, 1],
};

const BLOB = 252;
const STRING = 254;
const GEOMETRY = 255;

/** Every whole number of this many digits is a BIGINT. */
const BIGINT_DIGITS = 18;

/** A later load may have brought more decimals than the source had. */
function sqlOf(column: Column, { hasJson }: Pick<Habits, 'hasJson'>): string {
  const { sql } = column;
  if (sql === undefined && column.type === 'date') return 'date';
  if (column.type !== 'number') {
    const text = sql ?? 'mediumtext';
    return hasJson ? text : text.replace(/^json/i, 'longtext');
  }
  const own = sql === undefined ? undefined : parseType(sql);
  if (sql !== undefined && (own?.kind !== 'exact' || own.scale === column.decimals)) return sql;
  const { digits, decimals } = column;
  if (decimals === 0 && digits <= BIGINT_DIGITS) return 'bigint';
  return `decimal(${Math.max(BIGINT_DIGITS, digits + decimals)},${decimals})`;
}

export function declaredAs(column: Column, habits: Pick<Habits, 'hasJson'>): Declared {
  return declared(sqlOf(column, habits));
}

/** `written` is as CREATE TABLE spells it. */
export function declared(written: string): Declared {
  const sql = written.replace(/^boolean/i, 'tinyint(1)');
  const parts: Partial<Record<string, string>> = SQL_TYPE.exec(sql)?.groups ?? {};
  const name = (parts.name ?? 'mediumtext').toLowerCase();
  const inBrackets = parts.size ?? parts.members;
  const whole = [name, inBrackets && `(${inBrackets})`, parts.unsigned, parts.zerofill].join('');
  const isNullable = !/ NOT NULL( SRID \d+)?( INVISIBLE)?$/i.test(sql);
  const type = parseType(sql);
  const size = parts.size === undefined ? undefined : parseInt(parts.size);
  const integer = integerNamed(name);
  const [columnType, usual] = OTHERS[name.replace('blob', 'text').replace('binary', 'char')] ?? [STRING, 255];
  const length = size ?? usual;
  const signs = (parts.unsigned ? FLAGS.unsigned : 0) | (parts.zerofill ? FLAGS.zerofill : 0);
  const flags = signs | (columnType === BLOB ? FLAGS.blob : 0);
  const field = { columnType, columnLength: length, characterSet: BINARY_CHARSET, flags, decimals: 0 };
  const described = (more: Partial<FieldInfo>, facts: Partial<Declared> = {}): Declared => ({
    ...{ name, whole, isNullable, ...facts },
    field: { ...field, ...more },
  });
  const sign = parts.unsigned ? 0 : 1;

  if (integer) {
    // An unsigned BIGINT has one more digit, where the others lose their sign.
    const extra = Number(name === 'bigint' && !sign);
    const columnLength = size ?? integer.length - 1 + sign + extra;
    return described({ columnType: integer.code, columnLength }, { precision: integer.precision + extra, scale: 0 });
  }
  switch (type.kind) {
    case 'exact': {
      if (type.is === 'year') return described({ flags: FLAGS.unsigned | FLAGS.zerofill });
      const { digits, scale } = type;
      return described(
        { columnLength: digits + Math.sign(scale) + sign, decimals: scale },
        { precision: digits, scale },
      );
    }
    case 'double':
      return described({ decimals: type.scale ?? NOT_FIXED }, { precision: length, scale: type.scale });
    case 'bit':
      return described({ flags: FLAGS.unsigned }, { precision: length });
    case 'datetime':
    case 'time': {
      const { scale } = type;
      return described(
        { columnLength: usual + scale + Math.sign(scale), decimals: scale, flags: FLAGS.binary },
        { seconds: scale },
      );
    }
    case 'text': {
      const lengths = type.list?.members?.map((member) => [...member].length) ?? [];
      const ofList = type.list?.isSet
        ? lengths.reduce((sum, each) => sum + each + 1, -1)
        : lengths.reduce((a, b) => Math.max(a, b), 0);
      const characters = lengths.length > 0 ? ofList : length;
      const kind = type.list && (type.list.isSet ? FLAGS.set : FLAGS.enum);
      return described(
        { characterSet: TEXT_CHARSET, columnLength: Math.min(4 * characters, 2 ** 32 - 1), flags: kind ?? flags },
        { characters, collation: parts.collation ?? 'utf8mb4_bin' },
      );
    }
    case 'bytes':
      return described({ flags: flags | FLAGS.binary }, { characters: length });
    case 'other':
      if (!type.isBinary) return described({ characterSet: TEXT_CHARSET });
      return described({ columnType: name === 'vector' ? columnType : GEOMETRY, flags: FLAGS.blob | FLAGS.binary });
    case 'json':
      return described({ flags: FLAGS.blob | FLAGS.binary });
    case 'date':
    case 'null':
      return described({ flags: FLAGS.binary });
  }
}
