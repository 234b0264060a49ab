// MySQL's integers, from the narrowest to the widest.

export interface IntegerKind {
  name: string;
  /** Its number in the protocol, and its bytes there. */
  code: number;
  bytes: number;
  /** The most that a value has, with a sign or without. */
  digits: number;
  /** What the catalogue says of one with a sign, and how many characters that may take. */
  precision: number;
  length: number;
}

export const INTEGERS: IntegerKind[] = [
  { name: 'tinyint', code: 1, bytes: 1, digits: 3, precision: 3, length: 4 },
  { name: 'smallint', code: 2, bytes: 2, digits: 5, precision: 5, length: 6 },
  { name: 'mediumint', code: 9, bytes: 4, digits: 8, precision: 7, length: 9 },
  { name: 'int', code: 3, bytes: 4, digits: 10, precision: 10, length: 11 },
  { name: 'bigint', code: 8, bytes: 8, digits: 20, precision: 19, length: 20 },
];

/** `name` is in small letters. */
export function integerNamed(name: string): IntegerKind | undefined {
  const usual = name === 'integer' ? 'int' : name;
  return INTEGERS.find((integer) => integer.name === usual);
}

export function integerCoded(code: number | undefined): IntegerKind | undefined {
  return INTEGERS.find((integer) => integer.code === code);
}
