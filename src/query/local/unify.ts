// The one type that several values have together.
import { characterSetOf } from '../../types/collations.js';
import { BYTEWISE, type TextType } from '../../types/type.js';
import { bytesIn } from '../constants.js';
import { text } from '../expression.js';
import { unsupported } from '../refusal.js';
import {
  literalValue,
  microsSql,
  scaleOfSeconds,
  timeValue,
  toBytes,
  toDatetime,
  toDouble,
  toMoment,
  toText,
  toTime,
  typeName,
} from './convert.js';
import { SESSION_COLLATION, type Type, type Value, aligned, fixedScale, isExact, isMoment } from './values.js';

/** In the order in which they hold each other's characters. */
const CHARACTER_SETS = ['ascii', 'latin1', 'utf8mb3', 'utf8mb4'];

export const JSON_COLLATION = 'utf8mb4_bin';

/** The collation of text that is made of these values, or in which they are compared. */
export function collationOf(values: Value[]): string {
  const types = values.map(({ type }) => type);
  const named = types.flatMap((type) => (type.kind === 'text' && type.isNamed ? [type.collation] : []));
  const own = types.flatMap((type) => (type.kind === 'text' ? [type.collation] : []));
  const collations = new Set(named.length > 0 ? named : own);
  if (collations.has(BYTEWISE)) return BYTEWISE;
  if (named.length === 0 && types.some(({ kind }) => kind === 'json')) return JSON_COLLATION;
  collations.delete(SESSION_COLLATION);

  const reach = (name: string): number => CHARACTER_SETS.indexOf(characterSetOf(name));
  const widest = Math.max(...[...collations].map(reach));
  const rivals = [...collations].filter((name) => reach(name) === widest || reach(name) < 0);
  const binary = rivals.filter((name) => name.endsWith('_bin'));
  if (rivals.length > 1 && binary.length !== 1) throw unsupported(`a mix of the collations ${rivals.join(' and ')}`);
  return binary.at(0) ?? rivals.at(0) ?? SESSION_COLLATION;
}

/** Text that is made of these values. */
export function textOf(sql: string, values: Value[]): Value {
  const isNamed = values.some(({ type }) => type.kind === 'text' && type.isNamed);
  return { sql: `(${sql})`, type: { kind: 'text', collation: collationOf(values), isNamed } };
}

/** Beside a text that is no constant, a constant in hex is a text too. */
export function coerced(values: Value[]): Value[] {
  if (!values.some(({ type, literal }) => type.kind === 'text' && !literal)) return values;
  return values.map((value) => {
    const spelt = value.type.kind === 'bytes' && value.literal ? bytesIn(value.literal)?.toString('latin1') : undefined;
    if (spelt !== undefined && /[^\0-\x7f]/.test(spelt)) throw unsupported('bytes that are not ASCII beside a text');
    return spelt === undefined ? value : literalValue(text(spelt));
  });
}

/** The values in the one type that a choice among them, or a UNION of them, has. */
export function unified(operands: Value[]): Value[] {
  const values = coerced(operands);
  const present = values.filter(({ type }) => type.kind !== 'null');
  const all = (test: (value: Value) => boolean): boolean => present.every(test);
  const some = (kind: Type['kind']): boolean => present.some(({ type }) => type.kind === kind);
  if (present.length === 0) return values;
  if (some('bit') || some('other')) throw unsupported(`a choice or a UNION of ${present.map(typeName).join(' and ')}`);
  if (all(isExact)) return aligned(values);
  if (all((value) => isExact(value) || value.type.kind === 'double')) {
    const isFloat = all(({ type }) => type.kind === 'double' && type.isFloat === true);
    if (!isFloat && present.some(({ type }) => type.kind === 'double' && type.isFloat))
      throw unsupported('a choice or a UNION of FLOAT and another number');
    const scale = fixedScale(present);
    return values.map((value) => ({ sql: toDouble(value), type: { kind: 'double', scale, isFloat } }));
  }
  const scale = present.reduce((most, value) => Math.max(most, scaleOfSeconds(value)), 0);
  if (all(({ type }) => type.kind === 'date'))
    return values.map((value) => ({ ...toMoment(value), literal: undefined }));
  if (all(isMoment)) return values.map((value) => toDatetime(toMoment(value), scale));
  if (all(({ type }) => type.kind === 'time')) return values.map((value) => timeValue(microsSql(toTime(value)), scale));
  if (all((value) => isMoment(value) || value.type.kind === 'time')) throw unsupported('a choice of a date and a time');
  if (all(({ type }) => type.kind === 'json'))
    return values.map((value) => ({ sql: toText(value), type: { kind: 'json' } }));
  if (some('bytes')) return values.map((value) => ({ sql: toBytes(value), type: { kind: 'bytes' } }));

  const list = present.flatMap(({ type }) => (type.kind === 'text' && type.list) || []).at(0);
  const joint = { ...(textOf('', values).type as TextType), list };
  const keeps = ({ type }: Value): boolean => type.kind === 'text' && type.collation === joint.collation;
  return values.map((value) => ({ sql: `(${toText(value)})`, type: joint, key: keeps(value) ? value.key : undefined }));
}
