// An output folder. Both of its files are checked whole before a row is given.
import { closeSync, openSync, readSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { readDocument } from '../base/document.js';
import { SilcaError, damaged, explain, within } from '../base/errors.js';
import { ifPresent } from '../base/files.js';
import type { SecretKey } from '../engine/keys.js';
import type { RawBatch } from '../read/batch.js';
import type { Cutter } from '../read/cutter.js';
import { Decoders } from '../read/decoders.js';
import { LINES } from '../read/framings.js';
import { Reader } from '../read/reader.js';
import { checkDescription } from '../store/description.js';
import { type Digest, FILES, MANIFEST, type Manifest } from '../store/manifest.js';
import type { ReadBlocks, StoredBlock } from '../store/table.js';
import { fingerprinted } from '../table/columns.js';
import { splitLine } from './lines.js';
import { MANY_ROWS, type SourceOptions, type TableSource, layoutOf } from './source.js';

const PIECE_BYTES = 256 << 10;
const LF = 0x0a;

/** Enough of a line of blocks.tsv to hold its position. */
const POSITION_BYTES = 20;

/** A piece is good until the next is asked for. A file's bytes are ready sooner than a thread wakes up to read them. */
async function* piecesOf(path: string): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafeSlow(PIECE_BYTES);
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    for (let length = readSync(fd, buffer); length > 0; length = readSync(fd, buffer)) {
      yield buffer.subarray(0, length);
      await breathe();
    }
  } catch (error) {
    throw explain(error, path);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** `onPiece` hears each piece, and where in the file it starts. */
async function verify(
  path: string,
  expected: Digest,
  onPiece?: (piece: Buffer, offset: number) => void,
): Promise<void> {
  const found = { bytes: 0, crc32: 0 };
  for await (const piece of piecesOf(path)) {
    onPiece?.(piece, found.bytes);
    found.bytes += piece.length;
    found.crc32 = crc32(piece, found.crc32);
  }
  if (found.bytes === expected.bytes && found.crc32 === expected.crc32) return;
  const problem = found.bytes < expected.bytes ? 'the file is cut short' : 'the file has been changed or damaged';
  throw damaged(problem).at(path);
}

/** blocks.tsv, whose lines for one block are next to each other. */
class BlockFile {
  private readonly places = new Map<number, { start: number; end: number }>();
  private fd?: number;

  constructor(private readonly path: string) {}

  async open(expected: Digest): Promise<void> {
    let start = 0;
    let head = '';
    await verify(this.path, expected, (piece, offset) => {
      for (let at = 0; at < piece.length;) {
        if (head.length < POSITION_BYTES) head += piece.toString('latin1', at, at + POSITION_BYTES);
        const feed = piece.indexOf(LF, at);
        if (feed < 0) return;
        at = feed + 1;
        const block = Number(head.split('\t', 1)[0]);
        this.places.set(block, { start: this.places.get(block)?.start ?? start, end: offset + at });
        start = offset + at;
        head = '';
      }
    });
    this.fd = openSync(this.path, 'r');
  }

  read(columns: number[], blocks: number[]): StoredBlock[] {
    return blocks.flatMap((block) => this.linesOf(block)).filter(({ column }) => columns.includes(column));
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private linesOf(block: number): StoredBlock[] {
    const { start, end } = this.places.get(block) ?? { start: 0, end: 0 };
    const text = Buffer.alloc(end - start);
    readSync(this.fd as number, text, 0, text.length, start);
    const lines: StoredBlock[] = [];
    for (let at = 0, feed = text.indexOf(LF); feed >= 0; at = feed + 1, feed = text.indexOf(LF, at)) {
      const [position, column, bytes, ...rest] = splitLine(text.subarray(at, feed));
      if (!position || !column || !bytes || rest.length !== 1) throw damaged('a line is malformed').at(this.path);
      lines.push({
        block: Number(position.toString()),
        column: Number(column.toString()),
        bytes: new Uint8Array(bytes),
      });
    }
    return lines;
  }
}

async function readManifest(folder: string): Promise<Manifest> {
  const path = join(folder, FILES.manifest);
  const text = await ifPresent(readFile(path, 'utf8'));
  if (text !== undefined) return within(path, () => readDocument(MANIFEST, text));
  throw new SilcaError(
    'input',
    `${path}: there is no manifest, so this is not a finished output folder`,
    'Check the path, or run `silca encrypt --out` again.',
  );
}

async function* batchesIn(path: string, cutter: Cutter): AsyncGenerator<RawBatch> {
  for await (const piece of piecesOf(path)) yield* cutter.push(piece);
  if (cutter.rest.length > 0) throw damaged('a line is malformed').at(path);
  yield cutter.cut();
}

export async function openFolder(folder: string, key: SecretKey, options: SourceOptions): Promise<TableSource> {
  const manifest = await readManifest(folder);
  const { files } = manifest;
  const blockFile = new BlockFile(join(folder, FILES.blocks));
  const uncheckedBlocks: ReadBlocks = async (...wanted) => Promise.resolve(blockFile.read(...wanted));
  const table = checkDescription({ place: folder, runs: new Map([[0, manifest]]), uncheckedBlocks }, key);
  const { columns } = table;
  const decoders = new Decoders(key, options.threads);
  const reader = new Reader(decoders, [table]);
  const close = async (): Promise<void> => {
    await decoders.close();
    blockFile.close();
  };

  const path = join(folder, FILES.rows);
  try {
    if (manifest.rows >= MANY_ROWS) reader.expectMuch();
    await verify(path, files.rows);
    await blockFile.open(files.blocks);
  } catch (error) {
    await close();
    throw error;
  }
  const { header, types, recipes } = layoutOf(columns, options);
  const cutter = reader.cutter(LINES, 1 + columns.length + fingerprinted(columns).length, recipes);
  return {
    stored: table,
    header,
    types,
    rows: manifest.rows,
    read: (form) => reader.decode(batchesIn(path, cutter), recipes, form),
    close,
  };
}
