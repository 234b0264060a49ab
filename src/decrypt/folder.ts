import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { readDocument } from '../document.js';
import { SLOTS } from '../engine/packed.js';
import { SilcaError, damaged, explain, within } from '../errors.js';
import { ifPresent } from '../files.js';
import { type Digest, FILES, MANIFEST, type Manifest } from '../store/manifest.js';
import type { StoredTable } from '../store/table.js';
import type { Value } from '../table/csv.js';
import { fingerprinted, isEncrypted } from '../table/plan.js';
import { readLines, splitLine } from './lines.js';
import type { Opener } from './opener.js';

type Line = (Buffer | null)[];

async function* read(path: string): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path, { highWaterMark: 1 << 20 }) as AsyncIterable<Buffer>;
  } catch (error) {
    throw explain(error, path);
  }
}

async function verify(path: string, expected: Digest): Promise<void> {
  const found = { bytes: 0, crc32: 0 };
  for await (const piece of read(path)) {
    found.bytes += piece.length;
    found.crc32 = crc32(piece, found.crc32);
  }
  if (found.bytes === expected.bytes && found.crc32 === expected.crc32) return;
  throw damaged(found.bytes < expected.bytes ? 'the file is cut short' : 'the file has been changed or damaged').at(
    path,
  );
}

/** The lines of a file, a block at a time. Each has an empty field after its `fields`. */
async function* readBlocks(path: string, fields: number): AsyncGenerator<Line[], undefined> {
  let [block, lines] = [0, [] as Line[]];
  for await (const batch of readLines(read(path))) {
    for (const line of batch.map(splitLine)) {
      const position = Number(line[0]?.toString('latin1'));
      if (line.length !== fields + 1 || !Number.isSafeInteger(position)) throw damaged('a line is malformed').at(path);
      if (Math.floor(position / SLOTS) !== block && lines.length > 0) {
        yield lines;
        lines = [];
      }
      block = Math.floor(position / SLOTS);
      lines.push(line);
    }
  }
  if (lines.length > 0) yield lines;
}

export async function readManifest(folder: string): Promise<Manifest> {
  const path = join(folder, FILES.manifest);
  const text = await ifPresent(readFile(path, 'utf8'));
  if (text !== undefined) return within(path, () => readDocument(MANIFEST, text));
  throw new SilcaError(
    'input',
    `${path}: there is no manifest, so this is not a finished output folder`,
    'Check the path, or run `silca encrypt --out` again.',
  );
}

/** Checks both files whole before it yields a row. */
export async function* decryptFolder(folder: string, manifest: Manifest, opener: Opener): AsyncGenerator<Value[][]> {
  const { keyId, columns } = manifest;
  let shared: Line[] = [];
  const table: StoredTable = {
    place: folder,
    keyId,
    columns,
    runs: new Map([[0, manifest]]),
    shared: (column) => {
      const lines = shared.filter(([, index]) => index?.toString() === String(column));
      return Promise.resolve(new Map(lines.map(([block, , c1]) => [Number(block?.toString()), c1 ?? Buffer.alloc(0)])));
    },
  };
  await opener.prepare(table);
  for (const part of ['rows', 'blocks'] as const) await verify(join(folder, FILES[part]), manifest.files[part]);

  // The two files go through the blocks in step.
  const blocks = readBlocks(join(folder, FILES.blocks), 3);
  try {
    for await (const rows of readBlocks(join(folder, FILES.rows), 1 + columns.length + fingerprinted(columns).length)) {
      if (columns.some(isEncrypted)) shared = (await blocks.next()).value ?? [];
      yield await opener.rows(table, rows);
    }
  } finally {
    await blocks.return(undefined);
  }
}
