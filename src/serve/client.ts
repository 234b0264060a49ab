// One client, from its login to its leaving. It has one command under way at a time.
import type { Socket } from 'node:net';
import { identifier } from '../mysql/sql.js';
import { textField } from '../query/fields.js';
import { tokenise } from '../query/parse/tokens.js';
import { characterSetOf } from '../types/collations.js';
import { binaryRows, writePrepared } from '../wire/binary.js';
import { Channel, Gone } from '../wire/channel.js';
import { decodeStatement } from '../wire/charsets.js';
import { Cursor } from '../wire/cursor.js';
import { WireError } from '../wire/errors.js';
import { CAN, readChange } from '../wire/handshake.js';
import { type Parameter, readParameters } from '../wire/parameters.js';
import {
  type RowWriter,
  STATUS,
  textRows,
  writeEnd,
  writeError,
  writeField,
  writeFields,
  writeOk,
} from '../wire/replies.js';
import { replyTo } from './failures.js';
import type { Gate, Login, Visitor } from './gate.js';
import { LIMITS } from './limits.js';
import { PreparedStatements, newPrepared } from './prepared.js';
import type { Shared } from './shared.js';
import { NO_VALUE } from './stand-ins.js';
import { Statements } from './statements.js';

const COMMANDS = {
  quit: 1,
  use: 2,
  query: 3,
  fieldList: 4,
  statistics: 9,
  kill: 12,
  ping: 14,
  changeUser: 17,
  prepare: 22,
  execute: 23,
  longData: 24,
  close: 25,
  resetStatement: 26,
  setOption: 27,
  reset: 31,
};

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

export class Client implements Visitor {
  readonly channel: Channel;
  readonly address: string;
  private readonly statements: Statements;
  private readonly prepared = new PreparedStatements();
  private work = new AbortController();
  private login?: Login;
  private takesSeveral = false;

  constructor(
    socket: Socket,
    readonly connection: number,
    private readonly shared: Shared,
    private readonly gate: Gate,
  ) {
    this.address = socket.remoteAddress ?? 'the socket';
    this.channel = new Channel(socket, 1000 * LIMITS.loginSeconds, () => this.work.abort(new Gone()));
    this.statements = new Statements(shared, connection);
  }

  /** It never fails. `onLogin` may throw, to turn the client away. */
  async serve(onLogin: () => void): Promise<void> {
    const { channel } = this;
    try {
      this.login = await this.gate.admit(this);
      onLogin();
      this.takesSeveral = (this.login.abilities & CAN.multiStatements) !== 0;
      this.begin(this.login);
      channel.patienceMs = 1000 * this.shared.idleSeconds;
      for (;;) {
        await channel.flush();
        const cursor = new Cursor(await channel.command(LIMITS.packetBytes));
        const command = cursor.integer(1);
        if (command === COMMANDS.quit) return;
        // A login that fails ends the connection.
        if (command === COMMANDS.changeUser) await this.changeUser(cursor, this.login);
        else await this.attempt(() => this.dispatch(command, cursor));
      }
    } catch (error) {
      if (error instanceof Gone) return;
      this.fail(error);
      await channel.flush().catch(() => undefined);
    } finally {
      channel.close();
      await this.statements.reset();
    }
  }

  interrupt(reason: WireError): void {
    this.work.abort(reason);
  }

  private begin({ collation, database }: Pick<Login, 'collation' | 'database'>): void {
    const { settings } = this.statements;
    const name = settings.facts.collations.get(collation);
    if (name !== undefined) settings.setNames(characterSetOf(name), name);
    if (database?.length) settings.database = settings.databaseNamed(this.decode(database));
    this.ok();
  }

  private async changeUser(cursor: Cursor, login: Login): Promise<void> {
    const { user, database, collation = login.collation } = readChange(cursor);
    await this.gate.challenge(this, user, login.plugin);
    await this.reset({ collation, database });
  }

  private async reset(start: Pick<Login, 'collation' | 'database'>): Promise<void> {
    this.prepared.clear();
    await this.statements.reset();
    this.begin(start);
  }

  private async attempt(work: () => Promise<void> | void): Promise<void> {
    this.work = new AbortController();
    const { signal } = this.work;
    const { timeLimitMs } = this.statements.settings;
    const expire = (): void =>
      this.interrupt(
        new WireError('ER_QUERY_TIMEOUT', 'Query execution was interrupted, maximum statement execution time exceeded'),
      );
    const timer = timeLimitMs > 0 ? setTimeout(expire, timeLimitMs) : undefined;
    try {
      await work();
    } catch (thrown) {
      const error: unknown = signal.aborted ? signal.reason : thrown;
      if (error instanceof Gone) throw error;
      // Whoever hears of a halt can count on its being recorded.
      await this.shared.halts.settled();
      this.fail(error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** The message of an unforeseen error could hold a constant, so the note has only its place. */
  private fail(error: unknown): void {
    const reply = replyTo(error);
    const { stack = '', message } = error as Error;
    if (!reply)
      this.shared.onNote(
        `A statement failed unexpectedly ${/^ +(at .*:\d+\)?)$/m.exec(stack.replace(message, ''))?.[1] ?? ''}.`,
      );
    writeError(
      this.channel.out,
      reply ?? new WireError('ER_UNKNOWN_ERROR', message),
      this.statements.settings.ofResults,
    );
  }

  private dispatch(command: number, cursor: Cursor): Promise<void> | void {
    const { prepared, statements } = this;
    const { out } = this.channel;
    switch (command) {
      case COMMANDS.query:
        return this.query(this.decode(cursor.rest()));
      case COMMANDS.use:
        return this.query(`USE ${identifier(this.decode(cursor.rest()))}`);
      case COMMANDS.kill:
        return this.query(`KILL ${cursor.integer(4)}`);
      case COMMANDS.fieldList:
        return this.listFields(this.decode(cursor.ended()));
      case COMMANDS.prepare:
        return this.prepare(this.decode(cursor.rest()));
      case COMMANDS.execute:
        return this.execute(cursor);
      case COMMANDS.longData:
        return prepared.addPiece(cursor.integer(4), cursor.integer(2), cursor.rest());
      case COMMANDS.close:
        return prepared.remove(cursor.integer(4));
      case COMMANDS.resetStatement:
        prepared.dropPieces(prepared.get(cursor.integer(4)));
        return this.ok();
      case COMMANDS.setOption:
        this.takesSeveral = cursor.integer(2) === 0;
        return writeEnd(out, statements.status);
      case COMMANDS.reset:
        return this.reset({ collation: this.login?.collation ?? 0 });
      case COMMANDS.statistics:
        return out.packet(() => out.bytes(Buffer.from('silca serve keeps no statistics')));
      case COMMANDS.ping:
        return this.ok();
      default:
        throw new WireError('ER_UNKNOWN_COM_ERROR', 'Unknown command');
    }
  }

  private decode(bytes: Buffer): string {
    return decodeStatement(bytes, this.statements.settings.ofStatements);
  }

  private ok(): void {
    writeOk(this.channel.out, this.statements.status);
  }

  private split(text: string, takesSeveral: boolean): string[] {
    const all = statementsIn(text);
    if (all.length > 1 && !takesSeveral) throw new WireError('ER_PARSE_ERROR', 'Send one statement at a time');
    return all;
  }

  private async query(text: string): Promise<void> {
    const all = this.split(text, this.takesSeveral);
    for (const [i, sql] of all.entries())
      await this.answer(sql, [], textRows, i < all.length - 1 ? STATUS.moreResults : 0);
  }

  private async answer(sql: string, parameters: Parameter[], rowsFor: typeof textRows, more = 0): Promise<void> {
    const { channel, statements } = this;
    const { out } = channel;
    const { signal } = this.work;
    let write: RowWriter | undefined;
    for await (const { fields, rows } of statements.run({ sql, parameters, signal })) {
      if (!write) {
        out.packet(() => out.count(fields.length));
        writeFields(out, fields, statements.settings.ofResults, statements.status | more);
        write = rowsFor(out, fields, statements.settings.ofResults);
      }
      for (const row of rows) {
        write(row);
        if (out.length < FLUSH_BYTES) continue;
        await channel.flush();
        signal.throwIfAborted();
      }
    }
    (write ? writeEnd : writeOk)(out, statements.status | more);
    if (more) await channel.flush();
  }

  private async prepare(text: string): Promise<void> {
    const { statements } = this;
    const { out } = this.channel;
    const statement = newPrepared(this.split(text, false)[0]);
    const parameters = Array<Parameter>(statement.count).fill(NO_VALUE);
    const fields = await statements.fieldsOf({ sql: statement.sql, parameters, signal: this.work.signal });
    writePrepared(out, this.prepared.add(statement), fields.length, parameters.length);
    for (const list of [parameters.map(() => textField('?')), fields])
      if (list.length > 0) writeFields(out, list, statements.settings.ofResults, statements.status);
  }

  private async execute(cursor: Cursor): Promise<void> {
    const statement = this.prepared.get(cursor.integer(4));
    try {
      if (statement.fault) throw statement.fault;
      await this.answer(
        statement.sql,
        readParameters(cursor, statement, this.statements.settings.ofStatements),
        binaryRows,
      );
    } finally {
      this.prepared.dropPieces(statement);
    }
  }

  /** The stock clients complete names with this. */
  private async listFields(table: string): Promise<void> {
    const { statements } = this;
    const { out } = this.channel;
    const fields = await statements.fieldsOf({
      sql: `SELECT * FROM ${identifier(table)}`,
      parameters: [],
      signal: this.work.signal,
    });
    for (const field of fields) writeField(out, field, statements.settings.ofResults, true);
    writeEnd(out, statements.status);
  }
}
