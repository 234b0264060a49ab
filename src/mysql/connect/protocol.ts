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
