// The commands that carry SQL, and the packets of their answers.
import { identifier } from '../mysql/sql.js';
import { textField } from '../query/fields.js';
import { tokenise } from '../query/parse/tokens.js';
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

/** The statements of a text, without their semicolons. There is at least one. */
function statementsIn(text: string): string[] {
  if (!text.includes(';')) return [text];
  const tokens = tokenise(text);
  const ends = tokens.filter(({ kind, value }) => kind === 'symbol' && value === ';');
  const parts = [...ends, tokens[tokens.length - 1]].map(({ start }, i) =>
    text.slice(i > 0 ? ends[i - 1].end : 0, start),
  );
  return ends.length > 0 && ends.at(-1) === tokens.at(-2) ? parts.slice(0, -1) : parts;
}

function split(text: string, takesSeveral: boolean): string[] {
  const all = statementsIn(text);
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
    for (const [i, sql] of all.entries())
      await this.answer({ sql, parameters: [], signal }, textRows, i < all.length - 1 ? STATUS.moreResults : 0);
  }

  async prepare(text: string, signal: AbortSignal): Promise<void> {
    const { statements } = this;
    const { out } = this.channel;
    const statement = newPrepared(split(text, false)[0]);
    const parameters = Array<Parameter>(statement.count).fill(NO_VALUE);
    const fields = await statements.fieldsOf({ sql: statement.sql, parameters, signal });
    writePrepared(out, this.prepared.add(statement), fields.length, parameters.length);
    for (const list of [parameters.map(() => textField('?')), fields])
      if (list.length > 0) writeFields(out, list, statements.settings.ofResults, statements.status);
  }

  async execute(cursor: Cursor, signal: AbortSignal): Promise<void> {
    const statement = this.prepared.get(cursor.integer(4));
    try {
      if (statement.fault) throw statement.fault;
      const parameters = readParameters(cursor, statement, this.statements.settings.ofStatements);
      await this.answer({ sql: statement.sql, parameters, signal }, binaryRows);
    } finally {
      this.prepared.dropPieces(statement);
    }
  }

  /** The stock clients complete names with this. */
  async listFields(table: string, signal: AbortSignal): Promise<void> {
    const { statements } = this;
    const { out } = this.channel;
    const fields = await statements.fieldsOf({ sql: `SELECT * FROM ${identifier(table)}`, parameters: [], signal });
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
