// Does what a client's statements say. Only a query that the planner has understood ever reaches the server.
import { SilcaError, errorCode } from '../base/errors.js';
import type { FieldInfo } from '../mysql/connect/protocol.js';
import { identifier } from '../mysql/sql.js';
import { type Parsed, isQuery, parse } from '../query/parse/parse.js';
import { Tokens } from '../query/parse/tokens.js';
import { WireError } from '../wire/errors.js';
import type { Parameter } from '../wire/parameters.js';
import { STATUS } from '../wire/replies.js';
import { notOffered, readOnly } from './failures.js';
import { assignedIn, withoutAssignments } from './odbc.js';
import { type Rows, SHOWN, Selection, isOvertaken } from './select.js';
import { afterSet, characteristics } from './set.js';
import { CATALOGUE, Settings } from './settings.js';
import type { Shared } from './shared.js';
import { type Showing, describing, showing } from './show.js';
import { parametersIn, standInsFor } from './stand-ins.js';
import { Transaction, type Visit } from './transaction.js';

export interface Statement {
  typed: Tokens;
  parameters: Parameter[];
  signal: AbortSignal;
}

const WRITES =
  'INSERT REPLACE UPDATE DELETE LOAD CREATE ALTER DROP RENAME TRUNCATE GRANT REVOKE OPTIMIZE REPAIR ANALYZE'.split(' ');
const OTHERS = 'CALL DO PREPARE EXECUTE DEALLOCATE HANDLER LOCK UNLOCK FLUSH RESET XA CHECK CHECKSUM HELP'.split(' ');

/** Nothing is written, so a savepoint has nothing to keep. */
function passSavepoint(tokens: Tokens): void {
  tokens.name();
  tokens.expectEnd();
}

export class Statements {
  settings: Settings;
  private readonly transaction: Transaction;

  constructor(
    private readonly shared: Shared,
    private readonly connection: number,
  ) {
    this.settings = new Settings(shared.facts, shared.idleSeconds);
    this.transaction = new Transaction(shared.session);
  }

  get status(): number {
    return (this.settings.isAutocommit ? STATUS.autocommit : 0) | (this.transaction.isOpen ? STATUS.inTransaction : 0);
  }

  /** A statement that has no rows gives no batch. */
  async *run(statement: Statement): AsyncGenerator<Rows, void> {
    const { catalogue } = this.shared;
    const { typed, parameters, signal } = statement;
    if (isQuery(typed)) return yield* this.select(statement);
    const tokens = typed.with(parametersIn(parameters));
    if (tokens.take('SHOW')) {
      yield* this.show(showing(tokens, catalogue, this.settings), statement);
    } else if (tokens.takeOne(['DESCRIBE', 'DESC', 'EXPLAIN'])) {
      if (isQuery(tokens) || tokens.takeOne(['ANALYZE', 'FORMAT', 'EXTENDED']))
        throw new WireError('ER_NOT_SUPPORTED_YET', 'The port explains no query. Use `silca query --explain`.');
      yield* this.show(describing(tokens, catalogue, this.settings), statement);
    } else {
      await this.command(tokens, signal);
    }
  }

  /** Empty if there are none, or if they cannot be known before the parameters are. */
  async fieldsOf(statement: Statement): Promise<FieldInfo[]> {
    if (WRITES.some((word) => statement.typed.sees(word))) throw readOnly();
    if (!isQuery(statement.typed)) return [];
    const parsed = this.parse(statement);
    const visit = await this.visit(statement.signal, false);
    try {
      return await new Selection(this.shared, this.settings, statement.signal).fields(parsed, visit);
    } catch (error) {
      const isOfValues = error instanceof SilcaError && !/_(FIELD|UNIQ)_/.test(errorCode(error) ?? '');
      if (isOvertaken(error) || (isOfValues && statement.parameters.length > 0)) return [];
      throw error;
    } finally {
      await visit.leave();
    }
  }

  /** As for a new connection, but in the same database. */
  async reset(): Promise<void> {
    const { database } = this.settings;
    this.settings = new Settings(this.shared.facts, this.shared.idleSeconds);
    this.settings.database = database;
    this.transaction.level = undefined;
    await this.transaction.end();
  }

  private parse({ typed, parameters }: Statement): Parsed {
    const assigned = assignedIn(typed.all);
    const parsed = parse(typed.with(standInsFor(parameters, this.settings, this.connection, assigned)));
    const databases = assigned.size > 0 ? this.databasesOf(parsed) : [];
    const isOfCatalogue = databases.length > 0 && databases.every((name) => name === CATALOGUE);
    return isOfCatalogue ? { ...parsed, query: withoutAssignments(parsed.query, typed.all) } : parsed;
  }

  /** That of each of its tables. */
  private databasesOf({ survey }: Parsed): string[] {
    const { settings } = this;
    return survey.tables.map(({ schema }) => settings.databaseNamed(schema ?? settings.database));
  }

  private visit(signal: AbortSignal, readsTables: boolean, settings: Settings = this.settings): Promise<Visit> {
    const { transaction } = this;
    const level = transaction.level ?? (settings.system.get('transaction_isolation') as string);
    transaction.isOpen ||= readsTables && !settings.isAutocommit;
    return transaction.visit(
      { signal, setting: settings.forServer },
      readsTables && transaction.isOpen && !level.startsWith('READ'),
    );
  }

  private async *select(statement: Statement, mayRetry = true): AsyncGenerator<Rows, void> {
    const { settings } = this;
    const parsed = this.parse(statement);
    const readsTables = this.databasesOf(parsed).some((name) => name !== CATALOGUE);
    const visit = await this.visit(statement.signal, readsTables);
    let hasAnswered = false;
    try {
      for await (const rows of new Selection(this.shared, settings, statement.signal).rows(parsed, visit)) {
        hasAnswered = true;
        yield rows;
      }
      return;
    } catch (error) {
      // The server says this by itself, so asking again owes nothing to a decrypted value.
      if (!mayRetry || hasAnswered || visit.isOld || !isOvertaken(error)) throw error;
    } finally {
      await visit.leave();
    }
    await this.transaction.dropSnapshot();
    yield* this.select(statement, false);
  }

  private async *show({ list, condition }: Showing, statement: Statement): AsyncGenerator<Rows, void> {
    const visit = await this.visit(statement.signal, false);
    try {
      const shown = await list(visit.snapshot);
      if (!condition) {
        yield shown;
        return;
      }
      const typed = Tokens.of(`SELECT * FROM ${SHOWN} WHERE ${condition(identifier(shown.fields[0].name))}`);
      const selection = new Selection(this.shared, this.settings, statement.signal, shown);
      yield* selection.rows(this.parse({ ...statement, typed }), visit);
    } finally {
      await visit.leave();
    }
  }

  private async command(tokens: Tokens, signal: AbortSignal): Promise<void> {
    if (tokens.peek().kind === 'end') throw new WireError('ER_EMPTY_QUERY', 'Query was empty');
    if (tokens.take('SET')) return this.set(tokens, signal);
    if (tokens.take('KILL')) return this.kill(tokens);
    if (tokens.take('USE')) {
      const database = this.settings.databaseNamed(tokens.name());
      tokens.expectEnd();
      this.settings.database = database;
      return;
    }
    if (tokens.take('BEGIN') || tokens.take('START', 'TRANSACTION')) return this.begin(tokens, signal);
    if (tokens.takeOne(['COMMIT', 'ROLLBACK'])) return this.end(tokens);
    if (tokens.take('SAVEPOINT') || tokens.take('RELEASE', 'SAVEPOINT')) return passSavepoint(tokens);
    if (tokens.takeOne(WRITES)) throw readOnly();
    const other = tokens.takeOne(OTHERS);
    throw other ? notOffered(other) : tokens.unexpected();
  }

  private async set(tokens: Tokens, signal: AbortSignal): Promise<void> {
    if (tokens.take('TRANSACTION')) {
      const level = characteristics(tokens);
      tokens.expectEnd();
      this.transaction.level = level ?? this.transaction.level;
      return;
    }
    const before = this.settings;
    const after = afterSet(tokens, before);
    // Only the server knows which zones it has.
    if (after.system.get('time_zone') !== before.system.get('time_zone')) {
      const visit = await this.visit(signal, false, after);
      await visit.leave();
    }
    this.settings = after;
    if (after.isAutocommit && !before.isAutocommit) await this.transaction.end();
  }

  private kill(tokens: Tokens): void {
    const isWhole = tokens.takeOne(['QUERY', 'CONNECTION']) !== 'QUERY';
    const { value } = tokens.next();
    tokens.expectEnd();
    if (!this.shared.kill(Number(value), isWhole))
      throw new WireError('ER_NO_SUCH_THREAD', `Unknown thread id: ${value}`);
  }

  private async begin(tokens: Tokens, signal: AbortSignal): Promise<void> {
    const trait = (): boolean =>
      !tokens.take('READ', 'ONLY') && !tokens.take('READ', 'WRITE') && tokens.take('WITH', 'CONSISTENT', 'SNAPSHOT');
    const startsNow = !tokens.take('WORK') && tokens.list(trait).includes(true);
    tokens.expectEnd();
    await this.transaction.end();
    this.transaction.isOpen = true;
    if (!startsNow) return;
    const visit = await this.visit(signal, true);
    await visit.leave();
  }

  private async end(tokens: Tokens): Promise<void> {
    tokens.take('WORK');
    if (tokens.take('TO', 'SAVEPOINT') || tokens.take('TO')) return passSavepoint(tokens);
    tokens.expectEnd();
    await this.transaction.end();
  }
}
