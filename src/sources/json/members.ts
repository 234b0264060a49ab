// The keys of records as a tree, with a member for each path. A member carries whatever a pass wants to know of it.
import { SilcaError } from '../../base/errors.js';
import { quoted } from '../../base/wording.js';
import type { Entry, Tape } from './tape.js';

export class Member<Facts> {
  readonly facts: Facts;
  readonly members = new Map<string, Member<Facts>>();
  private byId: (Member<Facts> | undefined)[] = [];
  private lastRecord = -1;

  constructor(
    private readonly factsOf: (path: string[]) => Facts,
    readonly path: string[] = [],
  ) {
    this.facts = factsOf(path);
  }

  /** The one below this that an entry stands for. `record` tells the records apart. */
  meet(tape: Tape, entry: Entry, record: number): Member<Facts> {
    const id = tape.keyId(entry);
    const member = (id >= 0 && this.byId[id]) || this.named(tape.key(entry), id);
    if (member.lastRecord === record) throw givenTwice(member.path.join('.'));
    member.lastRecord = record;
    return member;
  }

  forgetMembers(): void {
    this.members.clear();
    this.byId = [];
  }

  private named(key: string, id: number): Member<Facts> {
    const member = this.members.get(key) ?? new Member(this.factsOf, [...this.path, key]);
    this.members.set(key, member);
    // An array with gaps would be slow to read.
    while (this.byId.length <= id) this.byId.push(undefined);
    if (id >= 0) this.byId[id] = member;
    return member;
  }
}

export function givenTwice(key: string): SilcaError {
  return new SilcaError('input', `this record has ${quoted(key)} twice`, 'Remove one.');
}
