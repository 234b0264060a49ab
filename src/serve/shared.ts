// What all the clients of one port have in common.
import type { SecureContext } from 'node:tls';
import type { Session } from '../query/session.js';
import type { Catalogue } from './catalogue.js';
import type { Facts } from './facts.js';
import type { Halts } from './halts.js';

export interface Shared {
  session: Session;
  catalogue: Catalogue;
  halts: Halts;
  facts: Facts;
  idleSeconds: number;
  closing: AbortSignal;
  tls?: { context: SecureContext; isRequired: boolean };
  /** Nothing that a client has sent may be in a note. */
  onNote: (note: string) => void;
  /** Stops a client's statement, or with `isWhole` its connection. Says whether there is such a client. */
  kill: (connection: number, isWhole: boolean) => boolean;
}
