// The commands that carry SQL, and the packets of their answers.
import { identifier } from '../mysql/sql.js';
import { textField } from '../query/fields.js';
import { Tokens } from '../query/parse/tokens.js';
import { binaryRows, writePrepared } from '../wire/binary.js';
import type { Channel } from '../wire/channel.js';
import type { Cursor } from '../wire/cursor.js';
import { WireError } from '../wire/errors.js';
import { type Parameter, readParameters } from '../wire/parameters.js';
import { type RowWriter, STATUS, textRows, writeEnd, writeField, writeFields, writeOk } from '../wire/replies.js';
import { PreparedStatements, newPrepared } from './prepared.js';
import type { Rows } from './select.js';
import { NO_VALUE } from './stand-ins.js';
import type { Statement, Statements } from './statements.js';

/** Rows are handed to the socket in pieces of about this size. */
const FLUSH_BYTES = 64 << 10;

function split(text: string, takesSeveral: boolean): Tokens[] {
  const all = Tokens.of(text).statements();
  if (all.length > 1 && !takesSeveral) throw new WireError('ER_PARSE_ERROR', 'Send one statement at a time');
  return all;
}

export class Answers {
  readonly prepared = new PreparedStatements();
  takesSeveral = false;

  constructor(
    private readonly channel: Channel,
    private readonly statements: Statements,
  ) {}

  async query(text: string, signal: AbortSignal): Promise<void> {
    const all = split(text, this.takesSeveral);
    for (const [i, typed] of all.entries())
      await this.answer({ typed, parameters: [], signal }, textRows, i < all.length - 1 ? STATUS.moreResults : 0);
  }

  async prepare(text: string, signal: AbortSignal): Promise<void> {
    const { statements } = this;
    const { out } = this.channel;
    const [typed] = split(text, false);
    const statement = newPrepared(typed);
    const parameters = Array<Parameter>(statement.count).fill(NO_VALUE);
    const fields = await statements.fieldsOf({ typed, parameters, signal });
    writePrepared(out, this.prepared.add(statement), fields.length, parameters.length);
    for (const list of [parameters.map(() => textField('?')), fields])
      if (list.length > 0) writeFields(out, list, statements.settings.ofResults, statements.status);
  }

  async execute(cursor: Cursor, signal: AbortSignal): Promise<void> {
    const statement = this.prepared.get(cursor.integer(4));
    try {
      if (statement.fault) throw statement.fault;
      const parameters = readParameters(cursor, statement, this.statements.settings.ofStatements);
      await this.answer({ typed: Tokens.of(statement.sql), parameters, signal }, binaryRows);
    } finally {
      this.prepared.dropPieces(statement);
    }
  }

  /** The stock clients complete names with this. */
  async listFields(table: string, signal: AbortSignal): Promise<void> {
    const { statements } = this;
    const { out } = this.channel;
    const typed = Tokens.of(`SELECT * FROM ${identifier(table)}`);
    const fields = await statements.fieldsOf({ typed, parameters: [], signal });
    for (const field of fields) writeField(out, field, statements.settings.ofResults, true);
    writeEnd(out, statements.status);
  }

  /** A value that cannot be written is reported at the end. To stop at it would show the server where it was. */
  private async answer(statement: Statement, rowsFor: typeof textRows, more = 0): Promise<void> {
    const { channel, statements } = this;
    const { out } = channel;
    let write: RowWriter | undefined;
    let misfit: WireError | undefined;
    for await (const { fields, rows } of statements.run(statement)) {
      if (!write) {
        out.packet(() => out.count(fields.length));
        writeFields(out, fields, statements.settings.ofResults, statements.status | more);
        write = rowsFor(out, fields, statements.settings.ofResults);
      }
      misfit ??= await this.send(rows, write, statement.signal);
    }
    if (misfit) throw misfit;
    if (write) writeEnd(out, statements.status | more);
    else writeOk(out, statements.status | more);
    if (more) await channel.flush();
  }

  private async send(rows: Rows['rows'], write: RowWriter, signal: AbortSignal): Promise<WireError | undefined> {
    const { channel } = this;
    for (const row of rows) {
      try {
        write(row);
      } catch (error) {
        if (error instanceof WireError) return error;
        throw error;
      }
      if (channel.out.length < FLUSH_BYTES) continue;
      await channel.flush();
      signal.throwIfAborted();
    }
    return undefined;
  }
}
