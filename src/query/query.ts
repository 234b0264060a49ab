import type { Observer } from '../base/observer.js';
import type { Rows } from '../decrypt/decrypt.js';
import type { Snapshot } from '../mysql/catalog/snapshot.js';
import { parse } from './parse/parse.js';
import { type Request, Session, type SessionOptions } from './session.js';

export interface QueryOptions extends SessionOptions, Observer {
  /** Hears who does the sums on the server, and which joins are done here. That sums are done here is a note. */
  onChoice?: (choice: string) => void;
  /** Hears each statement that is sent for the answer. */
  onSql?: (sql: string) => void;
  /** Hears the statement with which DuckDB finishes the query, if it has to. It may hold protected constants. */
  onRemainder?: (sql: string) => void;
}

function requestOn(snapshot: Snapshot, session: Session, options: QueryOptions): Request {
  const tables = session.tablesIn(snapshot);
  return {
    ...options,
    snapshot,
    findTable: ({ name, schema }, usage) => tables.find(session.key, name, schema, usage),
    leave: () => snapshot.close(),
  };
}

/** Runs a SELECT on tables that Silca loaded, and gives its decrypted answer. */
export async function* query(sql: string, options: QueryOptions): AsyncGenerator<Rows, void> {
  const parsed = parse(sql);
  const session = await Session.open(options, false);
  let snapshot: Snapshot | undefined;
  try {
    snapshot = await session.snapshot({ signal: options.signal });
    for await (const { columns, types, rows } of session.answer(parsed, requestOn(snapshot, session, options)))
      yield { columns, types, rows };
  } finally {
    await Promise.all([snapshot?.close(), session.close()]);
  }
}
