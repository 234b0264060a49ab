// A client's query, on the tables that it may see.
import { errorCode } from '../base/errors.js';
import { isInternal } from '../mysql/catalog/schema.js';
import type { FieldInfo } from '../mysql/connect/protocol.js';
import { type Parsed, limited } from '../query/parse/parse.js';
import type { Query } from '../query/parse/syntax.js';
import type { Request } from '../query/session.js';
import type { GivenTable } from '../query/tree.js';
import { WireError } from '../wire/errors.js';
import type { Shared } from './shared.js';
import { CATALOGUE, type Settings } from './settings.js';
import type { Visit } from './transaction.js';
import { NO_LIMIT } from './variables.js';

/** Every query gives at least one batch of these. */
export type Rows = GivenTable;

/** What a query calls the list of a SHOW. */
export const SHOWN = 'silca_shown';

/** What a server says when a table has been replaced since the snapshot was taken. */
const OVERTAKEN = ['ER_TABLE_DEF_CHANGED', 'SILCA_NO_RUN'];

export function isOvertaken(error: unknown): boolean {
  return OVERTAKEN.includes(errorCode(error) ?? '');
}

function hasLimit({ limit, body }: Query): boolean {
  return limit !== undefined || (body.kind === 'query' && hasLimit(body));
}

export class Selection {
  constructor(
    private readonly shared: Shared,
    private readonly settings: Settings,
    private readonly signal: AbortSignal,
    private readonly shown?: GivenTable,
  ) {}

  async *rows(parsed: Parsed, visit: Visit): AsyncGenerator<Rows, void> {
    const { selectLimit } = this.settings;
    const isCut = selectLimit < NO_LIMIT && !hasLimit(parsed.query);
    yield* this.shared.session.answer(isCut ? limited(parsed, selectLimit) : parsed, this.request(visit));
  }

  /** The columns that it would give. No row is fetched. */
  async fields(parsed: Parsed, visit: Visit): Promise<FieldInfo[]> {
    return this.shared.session.describe(limited(parsed, 0n), this.request(visit));
  }

  private request({ snapshot, leave }: Visit): Request {
    const { session, catalogue, halts, onNote } = this.shared;
    const { settings, signal, shown } = this;
    const tables = session.tablesIn(snapshot);
    const encrypted: string[] = [];

    const findTable: Request['findTable'] = async ({ name, schema }, usage) => {
      if (shown && name === SHOWN && schema === undefined) return shown;
      if (settings.databaseNamed(schema ?? settings.database) === CATALOGUE) return catalogue.table(name, snapshot);
      await catalogue.checkName(name, snapshot);
      halts.check(name);
      const table = await tables.find(session.key, name, schema, usage);
      if ('definition' in table || !table.stored) return table;
      const internal = table.names.find((column) => isInternal(column) && usage.names(column));
      if (internal) throw new WireError('ER_BAD_FIELD_ERROR', `Unknown column '${internal}'`);
      encrypted.push(name);
      return table;
    };
    // To halt only the table at fault would tell the server which that is.
    const onDamage = (): void => encrypted.forEach((table) => halts.add(table));
    return { snapshot, signal, findTable, leave, onDamage, onNote };
  }
}
