// The zip file of a workbook, and the XML of its parts, with limits on both.
import { TextDecoder } from 'node:util';
import { crc32 } from 'node:zlib';
import { SaxesParser } from 'saxes';
import yauzl from 'yauzl';
import { SilcaError, errorCode, explain } from '../../base/errors.js';
import { size } from '../../base/wording.js';
import { MAX_ROW_BYTES, MAX_ZIP_RATIO } from '../../table/limits.js';
import { detectUnicode } from '../../table/text/encoding.js';

export type Attributes = Partial<Record<string, string>>;

/** Tags come without the prefix of their namespace. */
export interface XmlHandlers {
  open(tag: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(tag: string): void;
}

const MAX_ENTRIES = 10_000;
const MAX_DEPTH = 64;

/** A small part may well be mostly the same bytes. */
const SMALL_PART_BYTES = 10e6;

const SAVE_AGAIN = 'Save it again as .xlsx, or as CSV.';

export class Archive {
  /** The unpacked bytes that the last `scan` has read, and how many it has in all. */
  position = 0;
  total = 0;

  private constructor(
    private readonly name: string,
    private readonly zip: yauzl.ZipFile,
    private readonly entries: Map<string, yauzl.Entry>,
  ) {}

  static async open(name: string): Promise<Archive> {
    let zip: yauzl.ZipFile | undefined;
    try {
      zip = await new Promise<yauzl.ZipFile>((resolve, reject) =>
        yauzl.open(name, { lazyEntries: true, autoClose: false }, (error, opened) =>
          error ? reject(error) : resolve(opened),
        ),
      );
      if (zip.entryCount > MAX_ENTRIES) throw notAWorkbook(name);
      return new Archive(name, zip, await listEntries(zip));
    } catch (error) {
      zip?.close();
      throw explainFault(error, name);
    }
  }

  has(path: string): boolean {
    return this.entries.has(path.toLowerCase());
  }

  /** Parses a part, and yields after each piece of it, so that the caller can take what its handlers have gathered. */
  async *scan(path: string, mostBytes: number, handlers: XmlHandlers): AsyncGenerator<void> {
    const entry = this.entryWithin(path, mostBytes);
    const parser = new SaxesParser({ position: false, xmlns: false });
    let depth = 0;
    let sinceTag = 0;
    const local = (tag: string): string => tag.slice(tag.indexOf(':') + 1);
    parser.on('opentag', ({ name, attributes }) => {
      depth++;
      sinceTag = 0;
      if (depth > MAX_DEPTH) throw this.overLimit(`its XML is nested over ${MAX_DEPTH} deep`);
      handlers.open(local(name), attributes);
    });
    parser.on('closetag', ({ name }) => {
      depth--;
      handlers.close?.(local(name));
    });
    parser.on('text', (text) => handlers.text?.(text));
    parser.on('cdata', (text) => handlers.text?.(text));

    let decoder: TextDecoder | undefined;
    this.position = 0;
    this.total = entry.uncompressedSize;
    try {
      for await (const piece of await this.unpack(entry)) {
        this.position += piece.length;
        sinceTag += piece.length;
        if (sinceTag > 6 * MAX_ROW_BYTES)
          throw this.overLimit(`an element of its XML is over ${size(6 * MAX_ROW_BYTES)}`);
        decoder ??= new TextDecoder(detectUnicode(piece), { fatal: true });
        parser.write(decoder.decode(piece, { stream: true }));
        yield;
      }
      parser.close();
    } catch (error) {
      throw explainFault(error, this.name);
    }
  }

  async read(path: string, mostBytes: number, handlers: XmlHandlers): Promise<void> {
    const pieces = this.scan(path, mostBytes, handlers);
    while (!(await pieces.next()).done);
  }

  close(): void {
    this.zip.close();
  }

  /** yauzl holds an entry to the size that it declares. */
  private entryWithin(path: string, mostBytes: number): yauzl.Entry {
    const entry = this.entries.get(path.toLowerCase());
    if (!entry) throw explainFault(undefined, this.name);
    const { uncompressedSize, compressedSize } = entry;
    const allowed = Math.min(mostBytes, Math.max(SMALL_PART_BYTES, MAX_ZIP_RATIO * compressedSize));
    if (uncompressedSize <= allowed) return entry;
    const excess =
      allowed === mostBytes ? `the limit of ${size(mostBytes)}` : `the limit of ${MAX_ZIP_RATIO} times its packed size`;
    throw this.overLimit(`a part of it unpacks to ${size(uncompressedSize)}, which is over ${excess}`);
  }

  private overLimit(problem: string): SilcaError {
    return new SilcaError('input', `${this.name}: ${problem}`, 'If this is a real table, save it as CSV.');
  }

  /** yauzl does not look at an entry's checksum. */
  private async unpack(entry: yauzl.Entry): Promise<AsyncIterable<Buffer>> {
    const stream = await new Promise<AsyncIterable<Buffer>>((resolve, reject) =>
      this.zip.openReadStream(entry, (error, opened) => (error ? reject(error) : resolve(opened))),
    );
    return checked(stream, entry.crc32);
  }
}

async function* checked(pieces: AsyncIterable<Buffer>, expected: number): AsyncGenerator<Buffer> {
  let checksum = 0;
  for await (const piece of pieces) {
    checksum = crc32(piece, checksum);
    yield piece;
  }
  if (checksum !== expected) throw new Error('the checksum is wrong');
}

function listEntries(zip: yauzl.ZipFile): Promise<Map<string, yauzl.Entry>> {
  const entries = new Map<string, yauzl.Entry>();
  return new Promise((resolve, reject) => {
    zip.on('entry', (entry: yauzl.Entry) => {
      entries.set(entry.fileName.toLowerCase(), entry);
      zip.readEntry();
    });
    zip.on('end', () => resolve(entries));
    zip.on('error', reject);
    zip.readEntry();
  });
}

export function notAWorkbook(name: string): SilcaError {
  return new SilcaError(
    'input',
    `${name}: this is a zip archive, and no .xlsx workbook`,
    'Unpack it, and name the files that it holds. If it is an .ods or .xlsb spreadsheet, save it as .xlsx.',
  );
}

function explainFault(error: unknown, name: string): unknown {
  if (error instanceof SilcaError || /^E[A-Z]+$/.test(errorCode(error) ?? '')) return explain(error, name);
  return new SilcaError('input', `${name}: this workbook is damaged or cut short`, `Get a whole copy. ${SAVE_AGAIN}`);
}
