// A client's socket, as packets. Neither direction holds more than its limit: a side that is ahead waits.
import type { Socket } from 'node:net';
import { type SecureContext, TLSSocket } from 'node:tls';
import { Inbox, Outbox } from './packets.js';

/** The client has gone, or has been cut off. */
export class Gone extends Error {}

/** This much is read ahead of a command that is still being answered. */
const MOST_BYTES_AHEAD = 64 << 10;

export class Channel {
  readonly out = new Outbox();
  isSecure = false;
  private readonly inbox = new Inbox();
  private isGone = false;
  private wake?: () => void;

  /** A client that keeps the port waiting for `patienceMs`, for a packet or to take one, is cut off. */
  constructor(
    private socket: Socket,
    public patienceMs: number,
    private readonly onGone: () => void,
  ) {
    socket.setNoDelay(true);
    this.listen();
  }

  /** The first packet of a command. */
  command(mostBytes: number): Promise<Buffer> {
    this.out.number = 0;
    return this.read(mostBytes);
  }

  async read(mostBytes: number): Promise<Buffer> {
    const { inbox, out } = this;
    const { number } = out;
    // An error about this packet comes after it.
    out.number = (number + 1) % 256;
    const timer = this.deadline();
    try {
      for (;;) {
        if (this.isGone) throw new Gone();
        const payload = inbox.take(number, mostBytes);
        if (payload) return payload;
        this.socket.resume();
        await this.event();
      }
    } finally {
      clearTimeout(timer);
    }
  }

  /** Waits until the socket has taken all that has been gathered. */
  async flush(): Promise<void> {
    if (this.isGone) throw new Gone();
    if (this.out.length === 0) return;
    const timer = this.deadline();
    const failure = await new Promise((resolve) => this.socket.write(this.out.remove(), resolve));
    clearTimeout(timer);
    if (failure) throw new Gone();
  }

  /** What came after the client's request for TLS is the start of that, and is never read as a packet. */
  secure(secureContext: SecureContext): void {
    const plain = this.socket.pause().off('data', this.onData);
    plain.unshift(this.inbox.remove(this.inbox.length));
    this.socket = new TLSSocket(plain, { isServer: true, secureContext });
    this.isSecure = true;
    this.listen();
  }

  close(): void {
    this.socket.destroy();
  }

  private listen(): void {
    this.socket.on('data', this.onData).on('error', this.onClose).on('close', this.onClose);
  }

  private deadline(): NodeJS.Timeout {
    return setTimeout(() => this.close(), this.patienceMs);
  }

  private async event(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    this.wake = undefined;
  }

  private readonly onData = (piece: Buffer): void => {
    this.inbox.push(piece);
    if (this.inbox.length > MOST_BYTES_AHEAD) this.socket.pause();
    this.wake?.();
  };

  private readonly onClose = (): void => {
    this.isGone = true;
    this.socket.destroy();
    this.wake?.();
    this.onGone();
  };
}
