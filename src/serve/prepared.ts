// One client's prepared statements. They are kept as text, and planned anew with each set of values.
import type { Tokens } from '../query/parse/tokens.js';
import { WireError } from '../wire/errors.js';
import type { Binding } from '../wire/parameters.js';
import { LIMITS } from './limits.js';
import { isPlaceholder } from './stand-ins.js';

interface Prepared extends Binding {
  sql: string;
  longBytes: number;
  /** A long value gets no answer, so what was wrong with one is told at the execution. */
  fault?: WireError;
}

/** The protocol counts them in two bytes. */
const MOST_PARAMETERS = 0xffff;

/** What holding one more piece of a long value costs, beside its bytes. */
const PIECE_BYTES = 128;

function overLimit(): WireError {
  const limits = `${LIMITS.statements} prepared statements, of ${LIMITS.heldBytes >> 20} MB with their values`;
  return new WireError('ER_MAX_PREPARED_STMT_COUNT_REACHED', `A connection may hold ${limits}. Close some.`);
}

export function newPrepared(typed: Tokens): Prepared {
  const count = typed.all.filter(isPlaceholder).length;
  if (count > MOST_PARAMETERS) throw new WireError('ER_WRONG_ARGUMENTS', 'The statement has too many placeholders');
  return { sql: typed.typedAhead(), count, long: new Map(), longBytes: 0 };
}

export class PreparedStatements {
  private readonly statements = new Map<number, Prepared>();
  private lastId = 0;
  private bytes = 0;

  /** Returns its number. */
  add(statement: Prepared): number {
    if (this.statements.size >= LIMITS.statements || this.bytes + statement.sql.length > LIMITS.heldBytes)
      throw overLimit();
    this.lastId = (this.lastId % 2 ** 31) + 1;
    this.statements.set(this.lastId, statement);
    this.bytes += statement.sql.length;
    return this.lastId;
  }

  get(id: number): Prepared {
    const statement = this.statements.get(id);
    if (!statement) throw new WireError('ER_UNKNOWN_STMT_HANDLER', `Unknown prepared statement handler (${id})`);
    return statement;
  }

  addPiece(id: number, place: number, piece: Buffer): void {
    const statement = this.statements.get(id);
    if (!statement) return;
    const cost = piece.length + PIECE_BYTES;
    if (this.bytes + cost > LIMITS.heldBytes) statement.fault ??= overLimit();
    if (place >= statement.count) statement.fault ??= new WireError('ER_WRONG_ARGUMENTS', 'There is no such parameter');
    if (statement.fault) return;
    const pieces = statement.long.get(place) ?? [];
    pieces.push(Buffer.from(piece));
    statement.long.set(place, pieces);
    statement.longBytes += cost;
    this.bytes += cost;
  }

  dropPieces(statement: Prepared): void {
    this.bytes -= statement.longBytes;
    statement.longBytes = 0;
    statement.long.clear();
    statement.fault = undefined;
  }

  remove(id: number): void {
    const statement = this.statements.get(id);
    if (statement) this.bytes -= statement.sql.length + statement.longBytes;
    this.statements.delete(id);
  }

  clear(): void {
    this.statements.clear();
    this.bytes = 0;
  }
}
