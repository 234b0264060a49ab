// A packet is three bytes of length, a number that counts from the start of its command, and a payload.
import { WireError } from './errors.js';

const HEADER_BYTES = 4;

/** A payload of this length is continued in the next packet. */
const LONGEST = 0xffffff;

/** So nothing that a client may send is continued. */
export const MOST_PAYLOAD_BYTES = LONGEST - 1;

const FIRST_ROOM = 16 << 10;

/** No text of this many UTF-16 units needs more than one byte for its length. */
const SHORT_TEXT = 83;

/** Cuts what a client has sent into packets. */
export class Inbox {
  private pieces: Buffer[] = [];
  length = 0;

  push(piece: Buffer): void {
    this.pieces.push(piece);
    this.length += piece.length;
  }

  /** The next payload, if it has all come. A length that is over the limit is refused before its bytes are waited for. */
  take(number: number, mostBytes: number): Buffer | undefined {
    if (this.length < HEADER_BYTES) return undefined;
    const header = this.first(HEADER_BYTES);
    const size = header.readUIntLE(0, 3);
    if (size > mostBytes) throw new WireError('ER_NET_PACKET_TOO_LARGE', `Got a packet of over ${mostBytes} bytes`);
    if (header[3] !== number) throw new WireError('ER_NET_PACKETS_OUT_OF_ORDER', 'Got packets out of order');
    if (this.length < HEADER_BYTES + size) return undefined;
    return this.remove(HEADER_BYTES + size).subarray(HEADER_BYTES);
  }

  remove(count: number): Buffer {
    const piece = this.first(count);
    if (piece.length > count) this.pieces[0] = piece.subarray(count);
    else this.pieces.shift();
    this.length -= count;
    return piece.subarray(0, count);
  }

  /** The first piece, once that has at least this many bytes. */
  private first(count: number): Buffer {
    if ((this.pieces.at(0)?.length ?? -1) < count) this.pieces = [Buffer.concat(this.pieces)];
    return this.pieces[0];
  }
}

/** Gathers the packets for a client. */
export class Outbox {
  /** That of the next packet, whichever side sends it. */
  number = 0;
  length = 0;
  private buffer = Buffer.allocUnsafe(FIRST_ROOM);

  /** `fill` writes the payload. If it throws, there is no packet. */
  packet(fill: () => void): void {
    const start = this.reserve(HEADER_BYTES);
    try {
      fill();
    } catch (error) {
      this.length = start;
      throw error;
    }
    const size = this.length - start - HEADER_BYTES;
    if (size < LONGEST) return this.head(start, size);
    const payload = Buffer.from(this.buffer.subarray(start + HEADER_BYTES, this.length));
    this.length = start;
    for (let at = 0; at <= size; at += LONGEST) {
      const part = payload.subarray(at, at + LONGEST);
      this.head(this.reserve(HEADER_BYTES), part.length);
      this.bytes(part);
    }
  }

  /** Of up to six bytes, with no sign. */
  integer(value: number, size: number): void {
    const at = this.reserve(size);
    this.buffer.writeUIntLE(value, at, size);
  }

  bytes(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.buffer.set(bytes, at);
  }

  /** A number in as few bytes as it needs. */
  count(value: number): void {
    if (value < 0xfb) return this.integer(value, 1);
    if (value < 2 ** 16) return this.integer(value * 256 + 0xfc, 3);
    if (value < 2 ** 24) return this.integer(value * 256 + 0xfd, 4);
    this.integer(0xfe, 1);
    this.integer(value, 6);
    this.integer(0, 2);
  }

  /** Bytes, or a text in UTF-8, after their length. */
  counted(value: Uint8Array | string): void {
    if (typeof value === 'string' && value.length <= SHORT_TEXT) {
      const at = this.reserve(1 + 3 * value.length);
      this.buffer[at] = this.buffer.write(value, at + 1);
      this.length = at + 1 + this.buffer[at];
      return;
    }
    const bytes = typeof value === 'string' ? Buffer.from(value) : value;
    this.count(bytes.length);
    this.bytes(bytes);
  }

  ended(text: string): void {
    this.bytes(Buffer.from(`${text}\0`));
  }

  /** All that has been gathered. The view is good until the next packet. */
  remove(): Buffer {
    const gathered = this.buffer.subarray(0, this.length);
    this.length = 0;
    // One long row must not cost an idle client its memory for good.
    if (this.buffer.length > 16 * FIRST_ROOM) this.buffer = Buffer.allocUnsafe(FIRST_ROOM);
    return gathered;
  }

  private head(at: number, size: number): void {
    this.buffer.writeUIntLE(size, at, 3);
    this.buffer[at + 3] = this.number;
    this.number = (this.number + 1) % 256;
  }

  /** Returns where the bytes start. */
  private reserve(count: number): number {
    const start = this.length;
    this.length += count;
    if (this.length <= this.buffer.length) return start;
    const larger = Buffer.allocUnsafe(Math.max(this.length, 2 * this.buffer.length));
    this.buffer.copy(larger, 0, 0, start);
    this.buffer = larger;
    return start;
  }
}
