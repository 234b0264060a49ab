// The port: MySQL's protocol on the trusted side, over the same session as `silca query`.
//
//   client ─▶ gate ─▶ client.ts ─▶ statements ─┬─▶ SET, transactions, KILL: answered here
//                                              ├─▶ SHOW, DESCRIBE ─▶ catalogue ─┐
//                                              └─▶ SELECT ──────────────────────┴─▶ session ─▶ server
import { createServer } from 'node:net';
import { SilcaError } from '../base/errors.js';
import { Recent } from '../base/recent.js';
import { Home } from '../keys/home.js';
import { Session, type SessionOptions } from '../query/session.js';
import { Catalogue } from './catalogue.js';
import { Clients } from './clients.js';
import { type Facts, readFacts } from './facts.js';
import { Gate } from './gate.js';
import { Halts } from './halts.js';
import { LIMITS } from './limits.js';
import { type ListenOptions, type Place, choosePlace, listen } from './listen.js';
import type { Shared } from './shared.js';

export interface ServeOptions extends SessionOptions, ListenOptions {
  /** What clients log in with, as the user `silca`. */
  password: string;
  /** How many may be logged in at once. By default 64. */
  maxConnections?: number;
  /** How long one may be silent, or leave rows unread. By default eight hours. */
  idleSeconds?: number;
  /** Hears of each table that the port stops reading. */
  onWarning?: (warning: string) => void;
}

export interface Port {
  address: Place;
  /** Stops the queries that are under way, hangs up on all clients, and wipes the key. */
  close(): Promise<void>;
}

/** Each note is given once in this time, since a dashboard asks the same again and again. */
const QUIET_MS = 60_000;

/** No timer can wait longer. */
const MOST_SECONDS = 2_000_000;

function checkOptions({ password, maxConnections = 1, idleSeconds = 1 }: ServeOptions): void {
  if (!password)
    throw new SilcaError(
      'usage',
      'the port hands out plaintext, so it needs a password',
      'Put a long one in SILCA_SERVE_PASSWORD.',
    );
  for (const amount of [maxConnections, idleSeconds]) {
    if (!(Number.isInteger(amount) && amount >= 1 && amount <= MOST_SECONDS))
      throw new SilcaError('usage', `${amount} is not a limit`, `Give a whole number from 1 to ${MOST_SECONDS}.`);
  }
}

function sparingly(onNote: ServeOptions['onNote']): (note: string) => void {
  const recent = new Recent<true>(QUIET_MS);
  return (note) => {
    if (recent.get(note)) return;
    recent.set(note, true);
    onNote?.(note);
  };
}

async function factsOf(session: Session): Promise<Facts> {
  const snapshot = await session.snapshot({});
  try {
    return await readFacts(snapshot.database, session.readers.address.database);
  } finally {
    await snapshot.close();
  }
}

/** Resolves once the port is listening. */
export async function serve(options: ServeOptions): Promise<Port> {
  checkOptions(options);
  const { place, tls } = await choosePlace(options);
  const onNote = sparingly(options.onNote);
  const session = await Session.open({ ...options, onNote }, true);
  try {
    const facts = await factsOf(session);
    const clients = new Clients(options.maxConnections ?? LIMITS.clients);
    const closing = new AbortController();
    const halts = new Halts(new Home(options), facts.database, options.onWarning ?? options.onNote);
    const shared: Shared = {
      ...{ session, halts, facts, tls, onNote },
      catalogue: new Catalogue(session, facts.database, onNote),
      idleSeconds: options.idleSeconds ?? LIMITS.idleSeconds,
      closing: closing.signal,
      kill: (connection, isWhole) => clients.kill(connection, isWhole),
    };
    const gate = new Gate(shared, options.password);
    const server = createServer((socket) => clients.accept(socket, shared, gate));
    const address = await listen(server, place);
    server.on('error', (error) => onNote(`A connection could not be taken: ${error.message}.`));

    let closed: Promise<void> | undefined;
    const stop = async (): Promise<void> => {
      server.close();
      closing.abort();
      await clients.close();
      await Promise.all([halts.settled(), session.close()]);
    };
    const close = (): Promise<void> => {
      closed ??= stop();
      return closed;
    };
    return { address, close };
  } catch (error) {
    await session.close();
    throw error;
  }
}
