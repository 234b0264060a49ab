// How the protocol describes the columns of a result.

/** The digits of each type of integer, by its number. */
export const INTEGER_DIGITS: Partial<Record<number, number>> = { 1: 3, 2: 5, 3: 10, 8: 19, 9: 8, 13: 4 };
export const TYPES = {
  decimal: [0, 246],
  float: 4,
  double: 5,
  null: 6,
  date: [10, 14],
  datetime: [7, 12],
  time: 11,
  json: 245,
};
export const FLAGS = { unsigned: 32, enum: 256, set: 2048 };

/** What a server says of a column of a result. */
export interface FieldInfo {
  name: string;
  characterSet?: number;
  columnLength?: number;
  columnType?: number;
  flags: number;
  decimals: number;
}

export const BINARY_CHARSET = 63;

/** VARCHAR, BIT, VECTOR, the four BLOBs, VAR_STRING, STRING and GEOMETRY, as the protocol numbers them. */
const STRING_TYPES = [15, 16, 242, 249, 250, 251, 252, 253, 254, 255];

/** Whether the column's values are bytes, and not text. Numbers and dates have the binary character set too. */
export function holdsBytes(field: FieldInfo | undefined): boolean {
  return field?.characterSet === BINARY_CHARSET && STRING_TYPES.includes(field.columnType ?? 0);
}
