// Reads a result of MySQL's text protocol straight off the socket. The driver would make an object of every field.
import { damaged } from '../base/errors.js';
import type { FieldInfo } from '../mysql/connect/protocol.js';
import type { Exchange } from '../mysql/connect/exchange.js';
import type { RawBatch } from './batch.js';
import type { Cutter } from './cutter.js';
import { HEADER_BYTES, afterField, isTerminator, packetLength } from './framings.js';

/** The protocol counts columns in two bytes, and no packet that describes one is long. */
const MAX_FIELDS = 0xffff;
const MAX_DESCRIPTION_BYTES = 1 << 16;

/** A column's description starts with a catalog, a schema, and two names each of its table and itself. */
const NAMES = 6;

/** It ends with these: a character set, a length, a type, flags, decimals and a filler. */
const TRAILER_BYTES = 2 + 4 + 1 + 2 + 1 + 2;

function malformed(): Error {
  return damaged('the server sent a malformed result');
}

/** The first packet's payload, if it has all arrived. */
function payloadIn(bytes: Buffer): Buffer | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const end = HEADER_BYTES + packetLength(bytes, 0);
  return end <= bytes.length ? bytes.subarray(HEADER_BYTES, end) : undefined;
}

function describeField(payload: Buffer): FieldInfo {
  const trailer = payload.length - TRAILER_BYTES;
  const names: string[] = [];
  for (let at = 0; names.length < NAMES; at = afterField(payload, at)) {
    if (!(at < trailer && afterField(payload, at) <= trailer)) throw malformed();
    names.push(payload.toString('utf8', at + (payload[at] === 0xfc ? 3 : 1), afterField(payload, at)));
  }
  const [, schema, alias, table, name, column] = names;
  return {
    name,
    origin: { schema, alias, table, column },
    characterSet: payload.readUInt16LE(trailer),
    columnLength: payload.readUInt32LE(trailer + 2),
    columnType: payload[trailer + 6],
    flags: payload.readUInt16LE(trailer + 7),
    decimals: payload[trailer + 9],
  };
}

export class Result {
  /** Whether the server has any warning about the answer, once that has ended. */
  hasWarnings = true;
  private unread: Buffer = Buffer.alloc(0);

  constructor(private readonly exchange: Exchange) {}

  async fields(): Promise<FieldInfo[]> {
    const header = await this.nextPacket();
    if (header.length === 0) throw malformed();
    // Anything else here would be a request for a local file, or the answer to a statement that has no rows.
    const count = header[0] === 0xfc && header.length >= 3 ? header.readUInt16LE(1) : header[0];
    if (count === 0 || count > MAX_FIELDS || (header[0] >= 0xfb && header[0] !== 0xfc)) throw malformed();
    const fields: FieldInfo[] = [];
    while (fields.length < count) fields.push(describeField(await this.nextPacket()));
    if ((await this.nextPacket())[0] !== 0xfe) throw malformed();
    return fields;
  }

  /** Gives the connection back once all the rows have come. There is at least one batch, perhaps empty. */
  async *batches(cutter: Cutter): AsyncGenerator<RawBatch> {
    for (let piece = this.unread; ; piece = await this.exchange.next()) {
      yield* cutter.push(piece);
      const { rest } = cutter;
      const last = payloadIn(rest);
      if (!last || !isTerminator(rest, 0)) continue;
      this.check(last);
      this.hasWarnings = last[1] !== 0 || last[2] !== 0;
      this.exchange.end();
      yield cutter.cut();
      return;
    }
  }

  private async nextPacket(): Promise<Buffer> {
    for (;;) {
      const payload = payloadIn(this.unread);
      if (payload) {
        this.unread = this.unread.subarray(HEADER_BYTES + payload.length);
        this.check(payload);
        return payload;
      }
      if (this.unread.length > MAX_DESCRIPTION_BYTES) throw malformed();
      this.unread = Buffer.concat([this.unread, await this.exchange.next()]);
    }
  }

  /** An error has its mark, a number, the SQL state behind a #, and a message. */
  private check(payload: Buffer): void {
    if (payload[0] !== 0xff) return;
    if (payload.length < 3) throw malformed();
    this.exchange.end();
    const hasState = payload[3] === 0x23;
    throw this.exchange.failure({
      number: payload.readUInt16LE(1),
      state: hasState ? payload.toString('latin1', 4, 9) : 'HY000',
      message: payload.toString('utf8', hasState ? 9 : 3),
    });
  }
}
