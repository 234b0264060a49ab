// The columns of JSON records. An object's keys become columns, unless they seem to be data themselves: then it is a map.
import { MAX_COLUMNS, tooManyColumns } from '../../table/limits.js';
import type { Field } from '../../table/source.js';
import { flatNames, jsonField } from '../nested.js';
import { Member } from './members.js';
import { typedValue } from './mongo.js';
import { type Entry, KIND, type Tape, WHOLE } from './tape.js';

/** What has been seen under a key, as bits. */
const SEEN = {
  boolean: 1,
  number: 2,
  timestamp: 4,
  bytes: 8,
  text: 16,
  blank: 32,
  string: 64,
  object: 128,
  whole: 256,
};

interface Facts {
  seen: number;
  holdsNumbers: boolean;
  /** In how many records it is, and in how many it is an object. */
  records: number;
  objects: number;
}

/** A number, a date, an id, an e-mail address, or one of MongoDB's rarer types. As a name it would be readable. */
const DATA_KEY = /^[-+]?[\d.]+$|^\d{4}-\d\d|^[\da-f-]{24,}$|\S@\S|^\$/i;

/** An object is also a map if it has more keys than this, or has many and each record only a few of them. */
const MOST_KEYS = 200;
const SPARSE = { keys: 20, share: 0.1 };

/** Objects within objects may each have that many. */
const MOST_MEMBERS = 50 * MAX_COLUMNS;

const SPACE = 0x20;

export class Survey {
  records = 0;
  private members = 0;
  private readonly root = new Member<Facts>(() => {
    this.members++;
    return { seen: 0, holdsNumbers: false, records: 0, objects: 0 };
  });

  add(tape: Tape): void {
    this.records++;
    this.addMembers(tape, WHOLE, this.root);
    const { size } = this.root.members;
    if (size > MAX_COLUMNS || this.members > MOST_MEMBERS)
      throw tooManyColumns(Math.max(size, this.leavesOf(this.root).length));
  }

  /** As a table is that has been written by its columns, or by its index. */
  get isOneNest(): boolean {
    return this.records === 1 && [...this.root.members.values()].every(({ facts }) => facts.seen >= SEEN.object);
  }

  /** Unless the survey `isComplete`, an array may yet hold numbers. */
  fields(isComplete: boolean): Field[] {
    const leaves = this.leavesOf(this.root);
    if (leaves.length > MAX_COLUMNS) throw tooManyColumns(leaves.length);
    const byName = new Map<string, Facts[]>();
    flatNames(leaves.map(({ path }) => path)).forEach((name, i) =>
      byName.set(name, [...(byName.get(name) ?? []), leaves[i].facts]),
    );
    return [...byName].map(([name, all]) => {
      const seen = all.reduce((bits, facts) => bits | facts.seen, 0);
      if (seen >= SEEN.object) return jsonField(name, !isComplete || all.some((facts) => facts.holdsNumbers));
      const type = typeOf(seen);
      return { name, type, isEmpty: seen === 0, isUtc: type === 'timestamp' };
    });
  }

  private addMembers(tape: Tape, object: Entry, parent: Member<Facts>): void {
    const end = tape.after(object);
    for (let entry = tape.first(object); entry < end; entry = tape.after(entry)) {
      const known = parent.members.size;
      const member = parent.meet(tape, entry, this.records);
      if (
        parent !== this.root &&
        parent.members.size > known &&
        (known >= MOST_KEYS || DATA_KEY.test(tape.key(entry)))
      ) {
        parent.facts.seen |= SEEN.whole;
        return parent.forgetMembers();
      }
      const { facts } = member;
      const seen = seenIn(tape, entry);
      facts.seen |= seen;
      facts.holdsNumbers ||= tape.hasNumbers(entry);
      facts.records++;
      if (facts.seen !== SEEN.object || seen === 0) continue;
      facts.objects++;
      this.addMembers(tape, entry, member);
    }
  }

  private leavesOf(parent: Member<Facts>): Member<Facts>[] {
    return [...parent.members.values()].flatMap((member) => (isFlattened(member) ? this.leavesOf(member) : member));
  }
}

function isFlattened({ facts, members }: Member<Facts>): boolean {
  const present = [...members.values()].reduce((sum, member) => sum + member.facts.records, 0);
  const isSparse = members.size >= SPARSE.keys && present < SPARSE.share * members.size * facts.objects;
  return facts.seen === SEEN.object && members.size > 0 && !isSparse;
}

function seenIn(tape: Tape, entry: Entry): number {
  switch (tape.kind(entry)) {
    case KIND.null:
      return 0;
    case KIND.number:
      return SEEN.number;
    case KIND.string:
      return isBlank(tape, entry) ? SEEN.blank : SEEN.string;
    case KIND.array:
      return SEEN.whole;
    case KIND.object:
      return SEEN[typedValue(tape, entry)?.type ?? 'object'];
    default:
      return SEEN.boolean;
  }
}

function isBlank(tape: Tape, entry: Entry): boolean {
  const start = tape.start(entry) + 1;
  return start + 1 === tape.end(entry) || (tape.arena.bytes[start] <= SPACE && tape.text(entry).trim() === '');
}

/**
 * Strings give a column no type, since JSON has nothing else for a date, and exact amounts are often quoted. A column
 * that has only blank ones is text, where in a CSV file that would be a guess.
 */
function typeOf(seen: number): Field['type'] {
  if (seen === SEEN.blank) return 'text';
  return (['number', 'boolean', 'timestamp', 'bytes', 'text'] as const).find((type) => seen === SEEN[type]);
}
