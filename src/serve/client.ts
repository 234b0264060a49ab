// One client, from its login to its leaving. It has one command under way at a time.
import type { Socket } from 'node:net';
import { identifier } from '../mysql/sql.js';
import { characterSetOf } from '../types/collations.js';
import { Channel, Gone } from '../wire/channel.js';
import { decodeStatement } from '../wire/charsets.js';
import { Cursor } from '../wire/cursor.js';
import { WireError } from '../wire/errors.js';
import { CAN, readChange } from '../wire/handshake.js';
import { writeEnd, writeError, writeOk } from '../wire/replies.js';
import { Answers } from './answers.js';
import { replyTo } from './failures.js';
import type { Gate, Login, Visitor } from './gate.js';
import { LIMITS } from './limits.js';
import type { Shared } from './shared.js';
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

const TIMED_OUT = 'Query execution was interrupted, maximum statement execution time exceeded';

/** The message of an unforeseen error could hold a constant, so a note has only its place. */
function placeOf({ stack = '', message }: Error): string {
  return /^ +at (.*:\d+\)?)$/m.exec(stack.replace(message, ''))?.[1] ?? 'an unknown place';
}

export class Client implements Visitor {
  readonly channel: Channel;
  readonly address: string;
  private readonly statements: Statements;
  private readonly answers: Answers;
  private work = new AbortController();
  private login?: Login;

  constructor(
    socket: Socket,
    readonly connection: number,
    private readonly shared: Shared,
    private readonly gate: Gate,
  ) {
    this.address = socket.remoteAddress ?? 'the socket';
    this.channel = new Channel(socket, 1000 * LIMITS.loginSeconds, () => this.work.abort(new Gone()));
    this.statements = new Statements(shared, connection);
    this.answers = new Answers(this.channel, this.statements);
  }

  /** It never fails. `onLogin` may throw, to turn the client away. */
  async serve(onLogin: () => void): Promise<void> {
    const { channel } = this;
    try {
      this.login = await this.gate.admit(this);
      onLogin();
      this.answers.takesSeveral = (this.login.abilities & CAN.multiStatements) !== 0;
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
    this.answers.prepared.clear();
    await this.statements.reset();
    this.begin(start);
  }

  private async attempt(work: () => Promise<void> | void): Promise<void> {
    this.work = new AbortController();
    const { signal } = this.work;
    const { timeLimitMs } = this.statements.settings;
    const expire = (): void => this.interrupt(new WireError('ER_QUERY_TIMEOUT', TIMED_OUT));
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

  private fail(error: unknown): void {
    const foreseen = replyTo(error);
    if (!foreseen) this.shared.onNote(`A statement failed unexpectedly, at ${placeOf(error as Error)}.`);
    const reply = foreseen ?? new WireError('ER_UNKNOWN_ERROR', (error as Error).message);
    writeError(this.channel.out, reply, this.statements.settings.ofResults);
  }

  private dispatch(command: number, cursor: Cursor): Promise<void> | void {
    const { answers, statements } = this;
    const { prepared } = answers;
    const { signal } = this.work;
    const { out } = this.channel;
    switch (command) {
      case COMMANDS.query:
        return answers.query(this.decode(cursor.rest()), signal);
      case COMMANDS.use:
        return answers.query(`USE ${identifier(this.decode(cursor.rest()))}`, signal);
      case COMMANDS.kill:
        return answers.query(`KILL ${cursor.integer(4)}`, signal);
      case COMMANDS.fieldList:
        return answers.listFields(this.decode(cursor.ended()), signal);
      case COMMANDS.prepare:
        return answers.prepare(this.decode(cursor.rest()), signal);
      case COMMANDS.execute:
        return answers.execute(cursor, signal);
      case COMMANDS.longData:
        return prepared.addPiece(cursor.integer(4), cursor.integer(2), cursor.rest());
      case COMMANDS.close:
        return prepared.remove(cursor.integer(4));
      case COMMANDS.resetStatement:
        prepared.dropPieces(prepared.get(cursor.integer(4)));
        return this.ok();
      case COMMANDS.setOption:
        this.answers.takesSeveral = cursor.integer(2) === 0;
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
}
