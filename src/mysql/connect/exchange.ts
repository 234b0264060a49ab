// One statement whose answer is read as raw bytes. The driver, which must be idle, hears nothing until it has ended.
import type { Duplex } from 'node:stream';
import { SilcaError } from '../../base/errors.js';
import type { ErrorReply } from './failures.js';

const COM_QUERY = 3;
const MAX_STATEMENT_BYTES = 0xffffff - 2;

/** The server waits once this many pieces are unread. */
const MOST_PIECES = 16;

type Listener = (piece: Buffer) => void;

export class Exchange {
  hasEnded = false;
  /** Whether it is the server that is being waited for, and not the reader. */
  isWaiting = false;
  private readonly pieces: Buffer[] = [];
  private readonly driversListeners: Listener[];
  private isClosed: boolean;
  private wake?: () => void;

  /** `failure` explains a server's error, or with none a lost connection. */
  constructor(
    private readonly socket: Duplex,
    sql: string,
    readonly failure: (reply?: ErrorReply) => SilcaError,
  ) {
    const statement = Buffer.from(sql);
    if (statement.length > MAX_STATEMENT_BYTES)
      throw new SilcaError('usage', 'the query is over 16 MB long', 'Shorten it.');
    const header = Buffer.of(0, 0, 0, 0, COM_QUERY);
    header.writeUIntLE(statement.length + 1, 0, 3);

    this.isClosed = !socket.writable;
    this.driversListeners = socket.listeners('data') as Listener[];
    socket.removeAllListeners('data').on('data', this.onData).on('close', this.onClose);
    if (!this.isClosed) socket.write(Buffer.concat([header, statement]));
  }

  /** The next bytes of the answer. */
  async next(): Promise<Buffer> {
    while (this.pieces.length === 0) {
      if (this.isClosed) throw this.failure();
      this.socket.resume();
      this.isWaiting = true;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      this.isWaiting = false;
    }
    return this.pieces.shift() as Buffer;
  }

  /** Call this once the whole answer has been read. */
  end(): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.socket.off('data', this.onData).off('close', this.onClose);
    for (const listener of this.driversListeners) this.socket.on('data', listener);
    this.socket.resume();
  }

  /** Hangs up, unless the answer has ended. */
  abandon(): void {
    if (!this.hasEnded) this.socket.destroy();
  }

  private readonly onData = (piece: Buffer): void => {
    this.pieces.push(piece);
    if (this.pieces.length >= MOST_PIECES) this.socket.pause();
    this.wake?.();
  };

  private readonly onClose = (): void => {
    this.isClosed = true;
    this.wake?.();
  };
}
