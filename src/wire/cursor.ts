// Reads the parts of a client's packet, and never past its end.
import { WireError } from './errors.js';

export function malformed(): WireError {
  return new WireError('ER_MALFORMED_PACKET', 'Malformed communication packet');
}

/** How many bytes follow each first byte of a long number. */
const LONG_NUMBERS: Partial<Record<number, number>> = { 0xfc: 2, 0xfd: 3, 0xfe: 8 };

export class Cursor {
  private at = 0;

  constructor(private readonly payload: Buffer) {}

  get hasMore(): boolean {
    return this.at < this.payload.length;
  }

  bytes(count: number): Buffer {
    if (count > this.payload.length - this.at) throw malformed();
    this.at += count;
    return this.payload.subarray(this.at - count, this.at);
  }

  /** Of up to six bytes. */
  integer(size: number): number {
    return this.bytes(size).readUIntLE(0, size);
  }

  /** Bytes after their length. */
  counted(): Buffer {
    const first = this.integer(1);
    if (first < 0xfb) return this.bytes(first);
    const size = LONG_NUMBERS[first];
    if (size === undefined) throw malformed();
    return this.bytes(size === 8 ? Number(this.bytes(size).readBigUInt64LE()) : this.integer(size));
  }

  /** Bytes up to a zero, or to the end. */
  ended(): Buffer {
    const end = this.payload.indexOf(0, this.at);
    return end < 0 ? this.rest() : this.bytes(end + 1 - this.at).subarray(0, -1);
  }

  rest(): Buffer {
    return this.bytes(this.payload.length - this.at);
  }
}
