// MongoDB's extended JSON, which writes a typed value as an object with one key, as in {"$numberDecimal": "12.50"}.
import { type Entry, KIND, type Tape } from './tape.js';

export interface Typed {
  type: 'number' | 'text' | 'timestamp' | 'bytes';
  /** In Silca's own spelling. */
  text: string | null;
}

const NUMBER_KEYS = ['$numberDecimal', '$numberDouble', '$numberInt', '$numberLong'];
const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,3})?(Z|[+-]\d\d:?\d\d)$/;

/** Undefined for any other object. */
export function typedValue(tape: Tape, object: Entry): Typed | undefined {
  const member = tape.first(object);
  if (member === tape.after(object) || !tape.keyStartsWith(member, '$')) return undefined;
  const key = tape.key(member);
  if (key === '$binary') return bytesOf(tape, member);
  if (tape.after(member) !== tape.after(object)) return undefined;
  if (key === '$date') return timeOf(tape, member);
  if (tape.kind(member) !== KIND.string) return undefined;
  const text = tape.text(member);
  if (NUMBER_KEYS.includes(key)) return { type: 'number', text: text === 'NaN' ? null : text };
  return ['$oid', '$uuid', '$symbol'].includes(key) ? { type: 'text', text } : undefined;
}

/** The older form has the base64 itself, and the newer has it under a key. */
function bytesOf(tape: Tape, member: Entry): Typed | undefined {
  let value = member;
  if (tape.kind(member) === KIND.object) {
    value = tape.first(member);
    while (value < tape.after(member) && tape.key(value) !== 'base64') value = tape.after(value);
  }
  if (value === tape.after(member) || tape.kind(value) !== KIND.string) return undefined;
  const bytes = Buffer.from(tape.text(value), 'base64');
  if (bytes.toString('base64') !== tape.text(value)) return undefined;
  return { type: 'bytes', text: `0x${bytes.toString('hex').toUpperCase()}` };
}

/** It is written out, or counts milliseconds. MySQL's years have four digits. */
function timeOf(tape: Tape, member: Entry): Typed | undefined {
  const written = tape.kind(member) === KIND.object ? (typedValue(tape, member)?.text ?? '') : tape.text(member);
  const isCount = tape.kind(member) !== KIND.string && /^-?\d+$/.test(written);
  if (!isCount && !ISO_TIME.test(written)) return undefined;
  const time = new Date(isCount ? Number(written) : written);
  const year = time.getUTCFullYear();
  if (!(year >= 1 && year <= 9999)) return undefined;
  return {
    type: 'timestamp',
    text: time
      .toISOString()
      .replace('T', ' ')
      .replace(/(\.000)?Z$/, ''),
  };
}
