// Puts the values of records into the cells of their columns.
import { SilcaError } from '../../base/errors.js';
import { quoted } from '../../base/wording.js';
import type { CellWriter } from '../../table/cells.js';
import { CELL } from '../../table/chunk.js';
import type { Field } from '../../table/source.js';
import { JSON_TYPE, namesOfPath } from '../nested.js';
import { Member, givenTwice } from './members.js';
import { typedValue } from './mongo.js';
import { type Entry, KIND, type Tape, WHOLE } from './tape.js';

/** The column of a path. It is -1 if there is none. */
interface Place {
  column: number;
  isJson: boolean;
  isBoolean: boolean;
}

export class RowWriter {
  private readonly root: Member<Place>;
  private record = 0;

  /** `unknown` is the error for a key that the columns were not made for. */
  constructor(
    fields: Field[],
    private readonly cells: CellWriter,
    private readonly unknown: (what: string) => SilcaError,
  ) {
    const columns = new Map(fields.map(({ name }, i) => [name, i]));
    this.root = new Member((path) => {
      const column = namesOfPath(path).reduce((found, name) => (found < 0 ? (columns.get(name) ?? -1) : found), -1);
      const field = column < 0 ? undefined : fields[column];
      return { column, isJson: field?.sql === JSON_TYPE, isBoolean: field?.type === 'boolean' };
    });
  }

  /** Fills the cells of the row that is being written. */
  write(tape: Tape): void {
    this.record++;
    this.writeMembers(tape, WHOLE, this.root);
  }

  private writeMembers(tape: Tape, object: Entry, parent: Member<Place>): void {
    const end = tape.after(object);
    for (let entry = tape.first(object); entry < end; entry = tape.after(entry)) {
      const member = parent.meet(tape, entry, this.record);
      if (tape.kind(entry) !== KIND.null) this.writeValue(tape, entry, member);
    }
  }

  private writeValue(tape: Tape, entry: Entry, member: Member<Place>): void {
    const { cells } = this;
    const { column, isJson, isBoolean } = member.facts;
    const kind = tape.kind(entry);
    const typed = kind === KIND.object && !isJson ? typedValue(tape, entry) : undefined;
    if (kind === KIND.object && !isJson && !typed) return this.writeMembers(tape, entry, member);
    if (column < 0) throw this.unknown(quoted(member.path.join('.')));
    if (cells.isSet(column)) throw givenTwice(member.path.join('.'));

    const { bytes } = tape.arena;
    if (isJson) cells.setText(column, tape.json(entry), CELL.written);
    else if (typed) cells.setText(column, typed.text, typed.type === 'number' ? CELL.typed : CELL.written);
    else if (kind === KIND.number) cells.setBytes(column, bytes, tape.start(entry), tape.end(entry), CELL.typed);
    else if (kind === KIND.array) throw this.unknown(`an array under ${quoted(member.path.join('.'))}`);
    else if (kind === KIND.string && !tape.hasEscapes(entry))
      cells.setBytes(column, bytes, tape.start(entry) + 1, tape.end(entry) - 1, CELL.written);
    else if (kind !== KIND.string && isBoolean) cells.setText(column, kind === KIND.true ? '1' : '0', CELL.typed);
    else cells.setText(column, tape.text(entry), CELL.written);
  }
}
