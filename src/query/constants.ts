// What a query's constants stand for when they meet a value of another type.
import { formatExact, parseExact } from '../engine/integers.js';
import { readDate } from '../table/values/dates.js';
import { readNumber } from '../table/values/numbers.js';
import { keyMaker } from '../types/fingerprints.js';
import { type Moment, type Written, isOnCalendar, readMoment, readTime, spellDate } from '../types/moments.js';
import type { SqlType } from '../types/type.js';
import type { Literal } from './expression.js';

/** A date may also be written in any way that a file could have it, if that leaves no doubt. */
export function momentIn(text: string): Written<Moment> | undefined {
  const { dmy, mdy } = readDate(text);
  const moment = readMoment(dmy !== undefined && dmy === mdy ? dmy : text);
  return moment && (isOnCalendar(moment) || moment.month * moment.day === 0) ? moment : undefined;
}

export function spellBytes(bytes: Buffer): string {
  return `0x${bytes.toString('hex').toUpperCase()}`;
}

/** Undefined for a constant in another character set. */
export function bytesIn({ type, value, sql }: Literal): Buffer | undefined {
  if (type === 'text' || /^_BINARY '/.test(sql)) return Buffer.from(value);
  if (type !== 'bytes' || /^_(?!BINARY)/.test(sql)) return undefined;
  const digits = value.slice(2).replace("'", '');
  if (/^0?x/i.test(value)) return Buffer.from(digits.padStart(digits.length + (digits.length % 2), '0'), 'hex');
  const octets = digits.padStart(8 * Math.ceil(digits.length / 8), '0').match(/.{8}/g) ?? [];
  return Buffer.from(octets.map((octet) => parseInt(octet, 2)));
}

/** Bits, and hex that starts with 0x, are numbers among numbers. */
export function integerIn(literal: Literal): bigint | undefined {
  if (literal.type === 'number') return /^\d+$/.test(literal.value) ? BigInt(literal.value) : undefined;
  const bytes = /^(0[xb]|b')/i.test(literal.sql) ? bytesIn(literal) : undefined;
  return bytes && bytes.length <= 8 ? BigInt(`0x0${bytes.toString('hex')}`) : undefined;
}

/** The key of those values of a type that equal a constant. Undefined unless they are sure to have just one. */
export function keyOfConstant(literal: Literal, type: SqlType, rule: string | undefined): string | undefined {
  const { value } = literal;
  const isWritten = (...types: Literal['type'][]): boolean => types.includes(literal.type);
  switch (type.kind) {
    case 'exact': {
      if (type.is === 'year') return isWritten('number', 'text') && /^[12]\d{3}$/.test(value) ? value : undefined;
      const exact = isWritten('number') ? readNumber(value, '.') : parseExact(value.trim());
      return exact && isWritten('number', 'text') ? formatExact(exact) : undefined;
    }
    case 'text':
      if (!isWritten('text')) return undefined;
      return rule === undefined ? value : keyMaker(rule)(value);
    case 'date': {
      const moment = isWritten('text', 'date', 'number') ? momentIn(value) : undefined;
      return moment?.micros === 0 ? spellDate(moment) : undefined;
    }
    case 'datetime':
      return isWritten('text', 'date') && !type.isTimestamp && readMoment(value)
        ? keyMaker('moment')(value)
        : undefined;
    case 'time':
      // In a list, MySQL compares a TIME constant with the column's spelling.
      if (isWritten('time') && (value.split('.').at(1)?.length ?? 0) !== type.scale) return undefined;
      return isWritten('text', 'time') && readTime(value) ? keyMaker('time')(value) : undefined;
    case 'bytes': {
      const bytes = bytesIn(literal);
      return bytes && spellBytes(bytes);
    }
    case 'bit': {
      const digits = integerIn(literal)?.toString(16).toUpperCase();
      return digits && `0x${digits.padStart(2 * Math.ceil(type.bits / 8), '0')}`;
    }
    case 'double':
    case 'json':
    case 'null':
    case 'other':
      return undefined;
  }
}
