// A fingerprint is the hash of a value's key, which is the same for just those values that its type calls equal. A rule
// says how keys are made. Fingerprints of two rules are never compared.
import { carriedCollation, isCarried, usualName } from './collations.js';
import { MOST_SCALE, readMoment, readTime, spellMoment, spellTime } from './moments.js';
import { BYTEWISE, type SqlType } from './type.js';

/** The rule that a new column records: a collation, `moment` or `time`. With none, a value's key is its spelling. */
export function ruleToRecord(type: SqlType): string | undefined {
  if (type.kind === 'text') return isCarried(type.collation) ? usualName(type.collation) : undefined;
  if (type.kind === 'datetime' && type.scale > 0) return 'moment';
  return type.kind === 'time' && type.scale > 0 ? 'time' : undefined;
}

export function isRule(name: string): boolean {
  return name === 'moment' || name === 'time' || isCarried(name);
}

/** What makes a key under a recorded rule. */
export function keyMaker(rule: string): (value: string) => string {
  const trimmed = (text: string): string => text.replace(/\.?0*$/, '');
  if (rule === 'moment') {
    return (value) => {
      const moment = readMoment(value);
      return moment ? trimmed(spellMoment(moment, MOST_SCALE)) : value;
    };
  }
  if (rule === 'time') {
    return (value) => {
      const time = readTime(value);
      return time ? trimmed(spellTime(time.micros, MOST_SCALE)) : value;
    };
  }
  const collation = carriedCollation(rule);
  return (value) => collation.key(value);
}

/**
 * Names the equality that a column's fingerprints stand for. Undefined if that is not its type's own, and so they are of
 * no use to a query.
 */
export function equalityOf(type: SqlType, recorded: string | undefined): string | undefined {
  if (recorded !== ruleToRecord(type)) return undefined;
  switch (type.kind) {
    case 'exact':
      return type.is === 'year' ? 'year' : 'number';
    case 'text':
      return type.collation === BYTEWISE ? BYTEWISE : recorded;
    case 'datetime':
      return type.isTimestamp ? 'moment in UTC' : 'moment';
    case 'bit':
      return `${Math.ceil(type.bits / 8)} bytes of bits`;
    case 'date':
    case 'time':
    case 'bytes':
      return type.kind;
    case 'double':
    case 'json':
    case 'null':
    case 'other':
      return undefined;
  }
}
