import { readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { Readable, pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { SilcaError, errorCode, explain } from '../base/errors.js';
import { HEAD_BYTES } from './limits.js';

/** A path, or a stream of bytes such as stdin. */
export type Input = string | AsyncIterable<Uint8Array>;

/** Bytes in pieces. A piece is good only until the next is asked for. */
export type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const PIECE_BYTES = 256 << 10;

/** The bytes of a file or a pipe, unzipped if need be, with the first of them at hand. */
export class Bytes {
  head: Buffer = Buffer.alloc(0);
  /** Whether the head is all there is. */
  isShort = false;
  /** The bytes of the input that the current pass has read, before unzipping. */
  position = 0;
  private start: Buffer = this.head;
  private rest?: AsyncIterator<Uint8Array, void>;

  private isPaused = false;
  private handle?: FileHandle;
  /** The size of a regular file. A pipe has none, and can be read only once. */
  size?: number;
  isZipped = false;
  readonly name: string;

  private constructor(private readonly input: Input) {
    this.name = typeof input === 'string' ? input : 'stdin';
  }

  static async open(input: Input): Promise<Bytes> {
    const bytes = new Bytes(input);
    await bytes.begin();
    return bytes;
  }

  /** Closes a file and forgets its head, until `resume`. */
  async pause(): Promise<void> {
    if (this.size === undefined || this.isPaused) return;
    await this.close();
    this.head = Buffer.alloc(0);
    this.start = this.head;
    this.isPaused = true;
  }

  async resume(): Promise<void> {
    if (this.isPaused) await this.begin();
    this.isPaused = false;
  }

  /** Whether all of it can be looked at before it is encrypted. */
  get isRereadable(): boolean {
    return this.isShort || this.size !== undefined;
  }

  /** All the bytes, from the start. */
  async *read(): AsyncGenerator<Uint8Array, void> {
    if (this.size !== undefined && !this.isShort) return yield* this.unzipped();
    yield this.start;
    if (this.isShort) return;
    const { rest } = this;
    if (!rest) throw new Error('a pipe can be read only once');
    this.rest = undefined;
    yield* { [Symbol.asyncIterator]: () => rest };
  }

  async close(): Promise<void> {
    await this.rest?.return?.();
    await this.handle?.close();
  }

  private async begin(): Promise<void> {
    try {
      if (typeof this.input === 'string') {
        this.handle = await open(this.input, 'r');
        const stats = await this.handle.stat();
        if (stats.isDirectory()) throw isFolder(this.name);
        this.size = stats.isFile() ? stats.size : undefined;
      }
      await this.readHead();
    } catch (error) {
      await this.close();
      throw explain(error, this.name);
    }
  }

  private raw(): AsyncIterable<Uint8Array> {
    const { input, handle, size } = this;
    return typeof input === 'string' ? readPieces(handle as FileHandle, size !== undefined) : input;
  }

  private async readHead(): Promise<void> {
    this.rest = this.unzipped();
    this.start = await take(this.rest, HEAD_BYTES);
    // The head is cut to length, so that no guess depends on how a pipe happened to deliver it.
    this.head = this.start.subarray(0, HEAD_BYTES);
    this.isShort = this.head.length < HEAD_BYTES;
  }

  private async *counted(): AsyncGenerator<Uint8Array, void> {
    this.position = 0;
    for await (const piece of this.raw()) {
      // A stream with an encoding set yields strings.
      const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
      this.position += bytes.length;
      yield bytes;
    }
  }

  private async *unzipped(): AsyncGenerator<Uint8Array, void> {
    const raw = this.counted();
    try {
      const start = await take(raw, 2);
      if (start[0] !== 0x1f || start[1] !== 0x8b) {
        yield start;
        return yield* raw;
      }
      this.isZipped = true;
      const copies = async function* (): AsyncGenerator<Buffer> {
        yield start;
        for await (const piece of raw) yield Buffer.from(piece);
      };
      const zipped = Readable.from(copies(), { highWaterMark: 1 });
      yield* pipeline(zipped, createGunzip({ chunkSize: PIECE_BYTES }), () => undefined) as AsyncIterable<Buffer>;
    } catch (error) {
      if (!errorCode(error)?.startsWith('Z_')) throw explain(error, this.name);
      throw new SilcaError('input', `${this.name}: the gzip data is damaged or cut short`, 'Get a whole copy.');
    } finally {
      void raw.return(undefined);
    }
  }
}

function isFolder(path: string): SilcaError {
  return new SilcaError('input', `${path}: this is a folder`, 'Name a file, or several, as in FOLDER/*.parquet.');
}

/** At least `length` bytes, unless there are fewer. */
async function take(pieces: AsyncIterator<Uint8Array>, length: number): Promise<Buffer> {
  const taken: Buffer[] = [];
  for (let total = 0; total < length;) {
    const next = await pieces.next();
    if (next.done) break;
    taken.push(Buffer.from(next.value));
    total += next.value.length;
  }
  return Buffer.concat(taken);
}

/** One buffer serves every piece, so that no page is faulted in twice. */
async function* readPieces(handle: FileHandle, isFile: boolean): AsyncGenerator<Uint8Array, void> {
  const buffer = Buffer.allocUnsafeSlow(PIECE_BYTES);
  for (let position = 0; ;) {
    // A file's bytes are ready sooner than a thread of the pool wakes up to read them.
    const length = isFile
      ? readSync(handle.fd, buffer, 0, PIECE_BYTES, position)
      : (await handle.read(buffer)).bytesRead;
    if (length === 0) return;
    position += length;
    yield buffer.subarray(0, length);
  }
}
