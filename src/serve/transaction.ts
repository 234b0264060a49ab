// A client's transaction is a snapshot that it keeps from its first read of a table to its COMMIT or ROLLBACK.
import type { Snapshot } from '../mysql/catalog/snapshot.js';
import type { Use } from '../mysql/connect/readers.js';
import type { Session } from '../query/session.js';
import { WireError } from '../wire/errors.js';

/** A snapshot, for one statement. */
export interface Visit {
  snapshot: Snapshot;
  /** Whether earlier statements have seen it. */
  isOld: boolean;
  leave: () => Promise<void>;
}

export class Transaction {
  isOpen = false;
  /** That of SET TRANSACTION, which is for the next one only. */
  level?: string;
  private snapshot?: Snapshot;

  constructor(private readonly session: Session) {}

  /** With `keeps`, a new snapshot becomes the transaction's. */
  async visit(use: Use, keeps: boolean): Promise<Visit> {
    const old = this.snapshot;
    if (old && !old.database.isIdle) {
      await this.end();
      const cause = 'its connection to the server was lost, or a query was stopped in the middle of its rows';
      throw new WireError('ER_LOCK_DEADLOCK', `The transaction has been rolled back: ${cause}. Try restarting it.`);
    }
    await old?.resume(use);
    const snapshot = old ?? (await this.session.snapshot(use));
    if (keeps) {
      this.isOpen = true;
      this.snapshot = snapshot;
    }
    const leave = (): Promise<void> => (snapshot === this.snapshot ? snapshot.resume({}) : snapshot.close());
    return { snapshot, isOld: old !== undefined, leave };
  }

  /** The next statement sees a later moment. */
  async dropSnapshot(): Promise<void> {
    const { snapshot } = this;
    this.snapshot = undefined;
    await snapshot?.close();
  }

  async end(): Promise<void> {
    if (this.isOpen) this.level = undefined;
    this.isOpen = false;
    await this.dropSnapshot();
  }
}
